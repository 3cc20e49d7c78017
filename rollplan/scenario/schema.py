"""The tables of format 1: each one's row, key, other headers and shapes."""

from rollplan.scenario.rows import (
    Actual,
    BomLine,
    Buildable,
    Customer,
    Decision,
    Demand,
    DesignRow,
    Event,
    Facility,
    Future,
    Lane,
    LaneRate,
    Loan,
    Located,
    Offer,
    Option,
    Product,
    Production,
    Season,
    SiteLimit,
    Storage,
    Supplier,
)
from rollplan.sheets.schema import Catalogue, Schema

_WHEN = ("period", "subperiod")
_LOCATED, _OWNED = tuple(Located.model_fields), ("ready_from", "still_to_pay", "book_value")
_BUILDABLE = tuple(name for name in Buildable.model_fields if name not in _OWNED)
_MAP = (("latitude", "lat"), ("longitude", "lon"), ("lng", "lon"), ("long", "lon"))
_PRICE = (("selling price", "price"), ("sales price", "price"))
_SOLD = (*((word, "quantity") for word in ("qty", "units", "demand")), *_PRICE)
_SITE = (("site", "facility"), ("site name", "facility"), ("type", "kind"))
SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema(
            "products",
            Product,
            ("product",),
            rare=("stock_value",),
            synonyms=(("type", "kind"), *_PRICE),
        ),
        Schema("bom", BomLine, ("product", "material")),
        Schema("suppliers", Supplier, ("supplier",), synonyms=_MAP),
        Schema("supply", Offer, ("supplier", "material", *_WHEN)),
        Schema(
            "facilities",
            Facility,
            ("facility",),
            optional=False,
            last=(*_BUILDABLE, *_LOCATED, "throughput", "closing_cost", "group", *_OWNED),
            rare=_OWNED,
            synonyms=(*_MAP, *_SITE),
        ),
        Schema(
            "options",
            Option,
            ("facility", "option"),
            last=(*_BUILDABLE, "throughput", *_OWNED),
            rare=_OWNED,
        ),
        Schema("site_limits", SiteLimit, ("sites", "period"), last=("period",)),
        Schema("production", Production, ("plant", "product", "period"), last=("period",)),
        Schema("storage", Storage, ("warehouse", "product", "period"), last=("period",)),
        Schema("customers", Customer, ("customer",), synonyms=_MAP),
        Schema(
            "demand",
            Demand,
            ("customer", "product", *_WHEN),
            optional=False,
            synonyms=_SOLD,
            wide="quantity",
            a_gap_means="no demand from this row",
        ),
        Schema("seasons", Season, ("season", "subperiod"), wide="factor"),
        Schema(
            "lanes",
            Lane,
            ("origin", "destination", "product", "period"),
            last=("capacity", "period", "transit_days"),
            rare=("transit_days",),
            optional=False,
            synonyms=(("from", "origin"), ("to", "destination")),
            matrix=("origin", "destination", "cost"),
        ),
        Schema("lane_rates", LaneRate, ("leg", "product")),
        Schema("actuals", Actual, ("customer", "product", *_WHEN), synonyms=_SOLD, wide="quantity"),
        Schema("decisions", Decision, ("facility", "option", "decision", "from_period")),
        Schema("events", Event, ("event", "target", "product", *_WHEN)),
        Schema("futures", Future, ("future",)),
        Schema(
            "loans", Loan, ("loan",), synonyms=(("interest rate", "rate"), ("principal", "amount"))
        ),
    )
}
DESIGN = Schema("design", DesignRow)
SCENARIO = Catalogue("scenario", SCHEMAS, (("bill of materials", "bom"),))
