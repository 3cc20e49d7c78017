"""The tables of format 1: each one's row, key, other headers and shapes."""

from dataclasses import replace
from functools import lru_cache

from rollplan.scenario.rows import (
    Actual,
    BomLine,
    Buildable,
    Customer,
    Decision,
    Demand,
    DesignRow,
    Duty,
    Event,
    Facility,
    Footprint,
    Future,
    Lane,
    LaneRate,
    Loan,
    OfAPeriod,
    OfAUnit,
    Offer,
    Option,
    Product,
    Production,
    Resource,
    Routing,
    Season,
    SiteLimit,
    Storage,
    Supplier,
)
from rollplan.sheets.columns import match_word
from rollplan.sheets.schema import Catalogue, Schema

_WHEN = ("period", "subperiod")
_LOCATED, _OWNED = ("lat", "lon"), ("ready_from", "still_to_pay", "book_value")
_BUILDABLE = tuple(name for name in Buildable.model_fields if name not in _OWNED)
_MAP = (("latitude", "lat"), ("longitude", "lon"), ("lng", "lon"), ("long", "lon"))
_PRICE = (("selling price", "price"), ("sales price", "price"))
_SOLD = (*((word, "quantity") for word in ("qty", "units", "demand")), *_PRICE)
_MACHINE = (("facility", "plant"), ("site", "plant"), ("machine", "resource"))
_SITE = (("site", "facility"), ("site name", "facility"), ("type", "kind"))
_WORKED, _STOCK_RULES = (
    ("overtime", "overtime_cost"),
    ("min_stock", "max_stock", "final_stock", "cover_days"),
)
_OF_LANES = ("transit_days", "fixed_cost", "min_quantity")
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
        Schema(
            "bom",
            BomLine,
            ("product", "material"),
            synonyms=(("component", "material"), ("qty", "quantity")),
        ),
        Schema(
            "suppliers",
            Supplier,
            ("supplier",),
            last=("country",),
            rare=("country",),
            synonyms=_MAP,
        ),
        Schema(
            "supply",
            Offer,
            ("supplier", "material", "from_quantity", *_WHEN),
            last=("from_quantity",),
            rare=("from_quantity",),
        ),
        Schema(
            "facilities",
            Facility,
            ("facility",),
            optional=False,
            last=(
                *_BUILDABLE,
                *_LOCATED,
                "throughput",
                "closing_cost",
                "group",
                *_OWNED,
                *_WORKED,
                "country",
            ),
            rare=(*_OWNED, *_WORKED, "country"),
            synonyms=(*_MAP, *_SITE, ("net book value", "book_value")),
        ),
        Schema(
            "options",
            Option,
            ("facility", "option"),
            last=(*_BUILDABLE, "throughput", *_OWNED, "resource"),
            rare=(*_OWNED, "resource"),
            synonyms=(*_SITE[:2], ("machine", "resource")),
        ),
        Schema("site_limits", SiteLimit, ("sites", "period"), last=("period",)),
        Schema(
            "production",
            Production,
            ("plant", "product", "period"),
            last=("period", "rate"),
            rare=("rate",),
        ),
        Schema(
            "storage",
            Storage,
            ("warehouse", "product", "period"),
            last=("period", *_STOCK_RULES),
            rare=_STOCK_RULES,
            synonyms=(
                *((word, "warehouse") for word in ("facility", "plant", "site")),
                ("holding cost", "cost"),
                ("opening stock", "initial_stock"),
                ("days of cover", "cover_days"),
            ),
        ),
        Schema(
            "customers",
            Customer,
            ("customer",),
            last=("country",),
            rare=("country",),
            synonyms=_MAP,
        ),
        Schema(
            "demand",
            Demand,
            ("customer", "product", *_WHEN),
            optional=False,
            rare=("min_quantity",),
            synonyms=_SOLD,
            wide="quantity",
            a_gap_means="no demand from this row",
        ),
        Schema("seasons", Season, ("season", "subperiod"), wide="factor"),
        Schema(
            "lanes",
            Lane,
            ("origin", "destination", "product", "period"),
            last=("capacity", "period", *_OF_LANES),
            rare=_OF_LANES,
            optional=False,
            synonyms=(("from", "origin"), ("to", "destination"), ("fixed charge", "fixed_cost")),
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
        Schema(
            "resources",
            Resource,
            ("plant", "resource", *_WHEN),
            last=(*_WHEN, *_WORKED),
            synonyms=_MACHINE,
            wide="capacity",
        ),
        Schema("routings", Routing, ("plant", "product", "resource"), synonyms=_MACHINE),
        Schema(
            "duties",
            Duty,
            ("origin", "destination", "product", "period"),
            synonyms=(
                ("from", "origin"),
                ("to", "destination"),
                ("duty", "rate"),
                ("tariff", "rate"),
            ),
        ),
        Schema("footprints", Footprint, ("footprint", "period"), synonyms=(("cap", "at_most"),)),
    )
}
# The tables that may have a column for each footprint.
COUNTED = {"supply": OfAUnit, "production": OfAUnit, "lanes": OfAUnit, "facilities": OfAPeriod}
DESIGN = Schema("design", DesignRow)
SCENARIO = Catalogue(
    "scenario",
    SCHEMAS,
    (("bill of materials", "bom"), ("machines", "resources"), ("tariffs", "duties")),
)


@lru_cache(64)
def schema_with(name: str, footprints: tuple[str, ...]) -> Schema:
    schema = SCHEMAS[name]
    further = tuple(own for own in footprints if not match_word(own, schema.columns))
    if name not in COUNTED or not further:
        return schema
    return replace(schema, further=further, further_like=COUNTED[name], rare=schema.rare + further)
