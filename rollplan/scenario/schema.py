"""The tables of format 1: one frozen pydantic model for a row of each."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from rollplan.sheets.columns import (
    Amount,
    Count,
    Factor,
    Fraction,
    Limit,
    OtherWords,
    Signed,
    match_word,
)
from rollplan.sheets.schema import Schema

Period = Annotated[int, Field(ge=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Positive = Annotated[Amount, Field(gt=0)]
Growth = Annotated[float, Field(ge=-1, le=1), "percent"]
ProductKind = Annotated[
    Literal["raw", "finished"],
    OtherWords(
        (("raw material", "raw"), ("finished product", "finished"), ("finished good", "finished"))
    ),
]
LegName = Annotated[
    Literal["inbound", "trunk", "delivery", "direct", "transfer"],
    OtherWords(
        (
            ("supplier to plant", "inbound"),
            ("plant to warehouse", "trunk"),
            ("warehouse to customer", "delivery"),
            ("plant to customer", "direct"),
            ("warehouse to warehouse", "transfer"),
        )
    ),
]


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Located(Row):
    lat: Latitude | None = Field(None, description="Latitude in degrees, north positive")
    lon: Longitude | None = Field(None, description="Longitude in degrees, east positive")


class Periodic(Row):
    period: Period | None = Field(None, description="Empty for every period")


class Timed(Periodic):
    subperiod: Period | None = Field(None, description="Empty for every subperiod")


class Buildable(Row):
    operating_cost: Amount = Field(0.0, description="Fixed cost of each period in service")
    existing: bool = Field(False, description="yes if it is in service before period 1")
    lead_time: Count = Field(0, description="Periods from paying for it to using it")
    lifetime: Amount | None = Field(
        None, description="Periods of useful life; what is left at the horizon counts in NPV"
    )


class Product(Row):
    """What is sold, and the materials it is made from."""

    product: str = Field(description="Name of a finished product or a raw material")
    kind: ProductKind = Field(description="raw or finished")
    volume: Amount = Field(1.0, description="Warehouse space that one unit takes")
    price: Amount = Field(0.0, description="Selling price of one unit")


class BomLine(Row):
    """The materials in each product."""

    product: str | None = Field(None, description="A finished product; empty if there is only one")
    material: str = Field(description="A raw material")
    quantity: Amount = Field(description="Units of the material in one unit of the product")


class Supplier(Located):
    """Who sells materials, or products that are bought in."""

    supplier: str = Field(description="Name of the supplier")


class Offer(Timed):
    """Each supplier's terms for each material, or for a product that is bought in."""

    supplier: str = Field(description="A supplier")
    material: str = Field(description="A raw material, or a finished product that is bought in")
    price: Signed = Field(
        description="Price of one unit, before transport; negative if you are paid to take it"
    )
    capacity: Limit | None = Field(
        None, description="Most that can be ordered in a subperiod; empty for no limit"
    )
    min_order: Amount = Field(0.0, description="Least that can be ordered, other than nothing")


class Facility(Located, Buildable):
    """Plants and warehouses, standing or possible."""

    facility: str = Field(description="Name of the site")
    kind: Literal["plant", "private_warehouse", "public_warehouse"] = Field(
        description="plant, private_warehouse (built once) or public_warehouse (hired by period)"
    )
    capacity: Limit | None = Field(
        None,
        description="Plant: production time a subperiod. Warehouse: volume. Empty for no limit",
    )
    max_capacity: Limit | None = Field(None, description="Most capacity with options added")
    min_utilisation: Fraction = Field(0.0, description="Least share of a plant's capacity used")
    max_utilisation: Fraction = Field(1.0, description="Largest share of a plant's capacity used")
    opening_cost: Amount = Field(0.0, description="Capex, paid once")
    max_options: Count | None = Field(None, description="Most options that the site can have")
    throughput: Limit | None = Field(
        None, description="Most volume that a warehouse ships in a subperiod; empty for no limit"
    )
    closing_cost: Signed | None = Field(
        None, description="Paid on closing; negative for a sale's proceeds. Empty if it stays"
    )
    group: str | None = Field(None, description="A name by which site_limits can count it")


class Option(Buildable):
    """Capacity that can be added to a plant or a private warehouse."""

    facility: str = Field(description="The site that it enlarges")
    option: str = Field(description="Name of the option")
    capacity: Limit | None = Field(
        None, description="Capacity added; empty beside a throughput for none"
    )
    cost: Amount = Field(description="Capex, paid once")
    throughput: Limit | None = Field(None, description="Throughput added to a warehouse")


class SiteLimit(Periodic):
    """How many sites may be in service."""

    sites: str = Field(description="plant, warehouse, or a group of the facilities table")
    at_least: Count | None = Field(None, description="Fewest in service")
    at_most: Count | None = Field(None, description="Most in service")


class Production(Periodic):
    """What each plant can make."""

    plant: str = Field(description="A plant")
    product: str | None = Field(None, description="Empty for every finished product")
    time: Amount = Field(1.0, description="Capacity that one unit takes")
    cost: Amount = Field(0.0, description="Cost of making one unit, without materials")


class Storage(Periodic):
    """What stock costs, and how much there is at the start."""

    warehouse: str = Field(description="A warehouse")
    product: str | None = Field(None, description="Empty for every finished product")
    cost: Amount = Field(0.0, description="Cost of holding one unit for a subperiod")
    initial_stock: Amount = Field(0.0, description="Units in stock before period 1")


class Customer(Located):
    """Who buys."""

    customer: str = Field(description="Name of the customer or market")
    single_source: bool = Field(
        False, description="yes if all its deliveries in a period come from one place"
    )


class Sale(Row):
    customer: str = Field(description="A customer")
    product: str | None = Field(None, description="A finished product; empty if there is only one")
    quantity: Amount = Field(description="Units wanted in one subperiod")


class Demand(Timed, Sale):
    """The forecast."""

    price: Amount | None = Field(None, description="Empty for the product's price")
    shortage_cost: Amount = Field(0.0, description="Penalty for each unit not delivered")
    growth: Growth | None = Field(None, description="Growth a period; quantity is then period 1's")
    season: str | None = Field(None, description="A profile in the seasons table")
    must_serve: bool | None = Field(
        None, description="yes if it has to be delivered; empty for the setting must_serve"
    )


class Season(Row):
    """Seasonal profiles for demand."""

    season: str = Field(description="Name of the profile")
    subperiod: Period = Field(description="Every subperiod needs a row")
    factor: Factor = Field(description="Multiplies the quantity; 1 is an ordinary subperiod")


class Lane(Periodic):
    """Where goods may move, and at what cost."""

    origin: str = Field(description="A supplier, plant or warehouse")
    destination: str = Field(description="A plant, warehouse or customer")
    cost: Amount = Field(description="Cost of moving one unit")
    product: str | None = Field(None, description="Empty for everything that can use the lane")
    deliveries: Positive = Field(1.0, description="Deliveries a subperiod, into a warehouse")
    capacity: Limit | None = Field(
        None, description="Most units a subperiod; of all products together if none is named"
    )


class LaneRate(Row):
    """Lanes worked out from coordinates. Rows of the lanes table override them."""

    leg: LegName = Field(
        description="inbound (from suppliers), trunk (plant to warehouse), delivery (warehouse "
        "to customer), direct (plant to customer) or transfer (between warehouses)"
    )
    cost_per_km: Amount = Field(description="Cost of moving one unit one great-circle km")
    product: str | None = Field(None, description="Empty for everything on the leg")
    base_cost: Amount = Field(0.0, description="Cost of one unit whatever the distance")
    max_km: Amount | None = Field(None, description="No lane is made that is longer")
    deliveries: Positive = Field(1.0, description="Deliveries a subperiod, into a warehouse")


class Actual(Sale):
    """What really happens, hidden from the planner until it does."""

    period: Period = Field(description="The period")
    subperiod: Period = Field(description="The subperiod")
    price: Amount | None = Field(None, description="Empty for the forecast's price")


class Decision(Row):
    """Sites and options that you force or forbid."""

    facility: str = Field(description="A site")
    option: str | None = Field(None, description="Empty for the site itself")
    decision: Literal["require", "forbid"] = Field(
        description="require (in service) or forbid (out of service)"
    )
    from_period: Period = Field(1, description="First period to which it applies")
    to_period: Period | None = Field(None, description="Last such period; empty for the horizon")


class Event(Row):
    """Scripted shocks for the simulation."""

    event: Literal["demand", "price", "material_price", "outage", "delay"] = Field(
        description="demand, price, material_price, outage or delay"
    )
    target: str | None = Field(None, description="A customer, supplier or site; empty for all")
    product: str | None = Field(
        None, description="A product or material, or for a delay an option; empty for all"
    )
    period: Period = Field(description="The period in which it starts")
    subperiod: Period = Field(1, description="The subperiod in which it starts")
    duration: Period | None = Field(None, description="In subperiods; empty for to the end")
    factor: Factor = Field(
        0.0, description="Multiplier. Outage: share of capacity left. Delay: periods added"
    )
    known: bool = Field(False, description="yes if the planner knows of it beforehand")


class DesignRow(Row):
    """A row of a plan's design.csv."""

    period: Period
    facility: str
    option: str | None = None


_WHEN = ("period", "subperiod")
_LOCATED, _BUILDABLE = tuple(Located.model_fields), tuple(Buildable.model_fields)
_MAP = (("latitude", "lat"), ("longitude", "lon"), ("lng", "lon"), ("long", "lon"))
SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("products", Product, ("product",)),
        Schema("bom", BomLine, ("product", "material")),
        Schema("suppliers", Supplier, ("supplier",), synonyms=_MAP),
        Schema("supply", Offer, ("supplier", "material", *_WHEN)),
        Schema(
            "facilities",
            Facility,
            ("facility",),
            optional=False,
            last=(*_BUILDABLE, *_LOCATED, "throughput", "closing_cost", "group"),
            synonyms=_MAP,
        ),
        Schema("options", Option, ("facility", "option"), last=(*_BUILDABLE, "throughput")),
        Schema("site_limits", SiteLimit, ("sites", "period"), last=("period",)),
        Schema("production", Production, ("plant", "product", "period"), last=("period",)),
        Schema("storage", Storage, ("warehouse", "product", "period"), last=("period",)),
        Schema("customers", Customer, ("customer",), synonyms=_MAP),
        Schema("demand", Demand, ("customer", "product", *_WHEN), optional=False, wide="quantity"),
        Schema("seasons", Season, ("season", "subperiod"), wide="factor"),
        Schema(
            "lanes",
            Lane,
            ("origin", "destination", "product", "period"),
            last=("capacity", "period"),
            optional=False,
            synonyms=(("from", "origin"), ("to", "destination")),
            matrix=("origin", "destination", "cost"),
        ),
        Schema("lane_rates", LaneRate, ("leg", "product")),
        Schema("actuals", Actual, ("customer", "product", *_WHEN), wide="quantity"),
        Schema("decisions", Decision, ("facility", "option", "decision", "from_period")),
        Schema("events", Event, ("event", "target", "product", *_WHEN)),
    )
}
DESIGN = Schema("design", DesignRow)


def match_table(title: object) -> str | None:
    """The table that a file, a sheet or a key is named after."""
    return match_word(title, SCHEMAS, (("bill of materials", "bom"),))
