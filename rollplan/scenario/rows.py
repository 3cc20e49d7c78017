"""One frozen pydantic model for a row of each table."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from rollplan.model.finance import Repayment
from rollplan.scenario.measures import (
    COMPOUNDING,
    Capacity,
    CapacityUse,
    Content,
    CostPerKm,
    Days,
    Deliveries,
    Distance,
    Duration,
    FootprintPrice,
    HoldingCost,
    LeadTime,
    Lifetime,
    MaterialPrice,
    Money,
    Order,
    Overtime,
    Period,
    PeriodFootprint,
    Rate,
    RunningCost,
    Sales,
    SignedMoney,
    Speed,
    Stock,
    Subperiod,
    SupplyLimit,
    Term,
    TimeCost,
    TripCost,
    UnitFootprint,
    UnitMoney,
)
from rollplan.sheets.columns import Amount, Count, Factor, OtherWords, Share

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Growth = Annotated[float, Field(ge=-1, le=1), "percent", COMPOUNDING]
ProductKind = Annotated[
    Literal["raw", "intermediate", "finished"],
    OtherWords(
        (
            ("raw material", "raw"),
            ("finished product", "finished"),
            ("finished good", "finished"),
            ("semi-finished", "intermediate"),
            ("intermediate product", "intermediate"),
        )
    ),
]
SiteKind = Annotated[
    Literal["plant", "private_warehouse", "public_warehouse"],
    OtherWords(
        (
            ("factory", "plant"),
            ("warehouse (private)", "private_warehouse"),
            ("warehouse (public)", "public_warehouse"),
        )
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
_DELIVERIES = "Deliveries into a warehouse; unlimited to charge only for the closing stock"


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Located(Row):
    lat: Latitude | None = Field(None, description="Latitude in degrees, north positive")
    lon: Longitude | None = Field(None, description="Longitude in degrees, east positive")
    country: str | None = Field(None, description="A name by which duties can refer to it")


class Periodic(Row):
    period: Period | None = Field(None, description="Empty for every period")


class Timed(Periodic):
    subperiod: Subperiod | None = Field(None, description="Empty for every subperiod")


class Buildable(Row):
    operating_cost: RunningCost = Field(0.0, description="Fixed cost of each period in service")
    existing: bool = Field(False, description="yes if it is in service before period 1")
    lead_time: LeadTime = Field(0, description="Periods from paying for it to using it")
    lifetime: Lifetime | None = Field(
        None, description="Periods of useful life; what is left at the horizon counts in NPV"
    )
    ready_from: Period | None = Field(
        None, description="For a project that is ordered already: its first period in service"
    )
    still_to_pay: Money = Field(0.0, description="What is left of its price; capex of period 1")
    book_value: Money = Field(
        0.0, description="Of what is existing, at the start; lifetime is then the life left"
    )


class Worked(Row):
    overtime: Overtime = Field(0.0, description="Most time beyond its capacity")
    overtime_cost: TimeCost = Field(0.0, description="Of each unit of that time")


class Product(Row):
    """What is sold, and the materials it is made from."""

    product: str = Field(description="Name of a product or a raw material")
    kind: ProductKind = Field(description="raw, intermediate (made, but not sold) or finished")
    volume: CapacityUse = Field(1.0, description="Warehouse space that one unit takes")
    price: UnitMoney = Field(0.0, description="Selling price of one unit")
    stock_value: UnitMoney = Field(
        0.0, description="What one unit counts for in stock or in transit"
    )


class BomLine(Row):
    """The materials in each product."""

    product: str | None = Field(
        None, description="A product that is made; empty if there is only one"
    )
    material: str = Field(description="A raw material, or another product")
    quantity: Content = Field(description="Units of the material in one unit of the product")


class Supplier(Located):
    """Who sells materials, or products that are bought in."""

    supplier: str = Field(description="Name of the supplier")


class Offer(Timed):
    """Each supplier's terms for each material, or for a product that is bought in."""

    supplier: str = Field(description="A supplier")
    material: str | None = Field(
        None,
        description="A raw material, or a product that is bought in; empty if there is only one",
    )
    price: MaterialPrice | None = Field(
        None, description="Price of one unit, before transport; negative if you are paid to take it"
    )
    capacity: SupplyLimit | None = Field(
        None, description="Most that can be ordered; empty for no limit"
    )
    min_order: Order = Field(
        0.0, description="Least that can be ordered in a subperiod, other than nothing"
    )
    from_quantity: Order | None = Field(
        None,
        description="Makes the row a price break: the whole of an order this large has its price",
    )


class Facility(Located, Buildable, Worked):
    """Plants and warehouses, standing or possible."""

    facility: str = Field(description="Name of the site")
    kind: SiteKind = Field(
        description="plant, private_warehouse (built once) or public_warehouse (hired by period)"
    )
    capacity: Capacity | None = Field(
        None,
        description="Plant: production time. Warehouse: volume held at once. Empty for no limit",
    )
    max_capacity: Capacity | None = Field(None, description="Most capacity with options added")
    min_utilisation: Share = Field(0.0, description="Least share of a plant's capacity used")
    max_utilisation: Share = Field(1.0, description="Largest share of a plant's capacity used")
    opening_cost: Money = Field(0.0, description="Capex, paid once")
    max_options: Count | None = Field(None, description="Most options that the site can have")
    throughput: Capacity | None = Field(
        None, description="Most volume that a warehouse ships; empty for no limit"
    )
    closing_cost: SignedMoney | None = Field(
        None, description="Paid on closing; negative for a sale's proceeds. Empty if it stays"
    )
    group: str | None = Field(None, description="A name by which site_limits can count it")


class Option(Buildable):
    """Capacity that can be added to a plant or a private warehouse."""

    facility: str = Field(description="The site that it enlarges")
    option: str = Field(description="Name of the option")
    capacity: Capacity | None = Field(
        None, description="Capacity added; empty beside a throughput for none"
    )
    cost: Money = Field(description="Capex, paid once")
    throughput: Capacity | None = Field(None, description="Throughput added to a warehouse")
    resource: str | None = Field(
        None, description="Gets the capacity, in place of the plant itself"
    )


class SiteLimit(Periodic):
    """How many sites may be in service."""

    sites: str = Field(description="plant, warehouse, or a group of the facilities table")
    at_least: Count | None = Field(None, description="Fewest in service")
    at_most: Count | None = Field(None, description="Most in service")


class Production(Periodic):
    """What each plant can make."""

    plant: str = Field(description="A plant")
    product: str | None = Field(None, description="Empty for every product that is made")
    time: CapacityUse = Field(1.0, description="Capacity that one unit takes")
    cost: UnitMoney = Field(0.0, description="Cost of making one unit, without materials")
    rate: Speed | None = Field(None, description="Units made in a unit of time, in place of time")


class Resource(Timed, Worked):
    """Machines and labour. Each limits the time used, beside the plant's own capacity."""

    plant: str = Field(description="A plant")
    resource: str = Field(description="Name of the resource")
    capacity: Capacity = Field(description="Time available; 0 whenever no row applies")


class Routing(Row):
    """The time that each product takes of each resource."""

    plant: str | None = Field(None, description="Empty for every plant that has the resource")
    product: str = Field(description="A product that is made")
    resource: str = Field(description="A resource")
    time: CapacityUse | None = Field(None, description="What one unit takes")
    rate: Speed | None = Field(None, description="Units made in a unit of time, in place of time")


class Storage(Periodic):
    """What stock costs, how much there is at the start, and the rules that it keeps."""

    warehouse: str = Field(description="A warehouse, or a plant that may hold stock; also facility")
    product: str | None = Field(None, description="Empty for all goods that the site handles")
    cost: HoldingCost = Field(0.0, description="Cost of holding one unit")
    initial_stock: Stock = Field(0.0, description="Units in stock before period 1")
    min_stock: Stock = Field(0.0, description="Least at the end of each subperiod in service")
    max_stock: Stock | None = Field(None, description="Most then")
    final_stock: Stock = Field(0.0, description="Least at the horizon's end, if in service")
    cover_days: Days = Field(0.0, description="Least closing stock, in days of what the site ships")


class Customer(Located):
    """Who buys."""

    customer: str = Field(description="Name of the customer or market")
    single_source: bool = Field(
        False, description="yes if all its deliveries in a period come from one place"
    )


class Sale(Row):
    customer: str = Field(description="A customer")
    product: str | None = Field(None, description="A finished product; empty if there is only one")
    quantity: Sales = Field(description="Units wanted")


class Demand(Timed, Sale):
    """The forecast."""

    price: UnitMoney | None = Field(None, description="Empty for the product's price")
    shortage_cost: UnitMoney = Field(0.0, description="Penalty for each unit not delivered")
    growth: Growth | None = Field(None, description="Growth a period; quantity is then period 1's")
    season: str | None = Field(None, description="A profile in the seasons table")
    must_serve: bool | None = Field(
        None, description="yes if it has to be delivered; empty for the setting must_serve"
    )
    min_quantity: Sales = Field(
        0.0, description="The part of the quantity that has to be delivered"
    )


class Season(Row):
    """Seasonal profiles for demand."""

    season: str = Field(description="Name of the profile")
    subperiod: Subperiod = Field(description="Every subperiod needs a row")
    factor: Factor = Field(description="Multiplies the quantity; 1 is an ordinary subperiod")


class Lane(Periodic):
    """Where goods may move, and at what cost."""

    origin: str = Field(description="A supplier, plant or warehouse")
    destination: str = Field(description="A plant, warehouse or customer")
    cost: UnitMoney | None = Field(
        None,
        description="Cost of moving one unit; empty only in a row of limits or charges alone",
    )
    product: str | None = Field(None, description="Empty for everything that can use the lane")
    deliveries: Deliveries = Field(1.0, description=_DELIVERIES)
    capacity: Capacity | None = Field(
        None, description="Most units; of all products together if none is named"
    )
    transit_days: Days = Field(0.0, description="Days on the road, for which goods tie up money")
    fixed_cost: TripCost = Field(0.0, description="Paid in each subperiod in which it is used")
    min_quantity: Stock = Field(0.0, description="Least in a subperiod, other than nothing")


class LaneRate(Row):
    """Lanes worked out from coordinates. Rows of the lanes table override them."""

    leg: LegName = Field(
        description="inbound (from suppliers), trunk (plant to warehouse), delivery (warehouse "
        "to customer), direct (plant to customer) or transfer (between warehouses)"
    )
    cost_per_km: CostPerKm = Field(description="Cost of moving one unit one great-circle km")
    product: str | None = Field(None, description="Empty for everything on the leg")
    base_cost: UnitMoney = Field(0.0, description="Cost of one unit whatever the distance")
    max_km: Distance | None = Field(None, description="No lane is made that is longer")
    deliveries: Deliveries = Field(1.0, description=_DELIVERIES)


class Actual(Sale):
    """What really happens, hidden from the planner until it does."""

    period: Period = Field(description="The period")
    subperiod: Subperiod | None = Field(
        None, description="The subperiod; empty only where the quantity is a period's total"
    )
    price: UnitMoney | None = Field(None, description="Empty for the forecast's price")


class Decision(Row):
    """Sites and options that you force or forbid."""

    facility: str = Field(description="A site")
    option: str | None = Field(None, description="Empty for the site itself")
    decision: Literal["require", "forbid"] = Field(
        description="require (in service) or forbid (out of service)"
    )
    from_period: Period = Field(1, description="First period to which it applies")
    to_period: Period | None = Field(None, description="Last such period; empty for the horizon")


class Loan(Row):
    """Term loans. They change what the firm can afford, and are not in NPV."""

    loan: str = Field(description="Its name")
    amount: Money = Field(description="What is drawn, or is owed at the start")
    rate: Rate = Field(description="Interest on the balance during a period")
    term: Term = Field(description="Periods until it is repaid")
    period: Period | None = Field(None, description="When it is drawn; empty if it is owed already")
    repayment: Repayment = Field(
        "even", description="even (equal parts of the amount), annuity or bullet (all at the end)"
    )


class Duty(Periodic):
    """Import duties, on the supplier's price or else on the stock_value."""

    origin: str = Field(description="A place or a country")
    destination: str = Field(description="A place or a country")
    product: str | None = Field(None, description="Empty for all goods")
    rate: Annotated[Amount, "percent"] = Field(description="Share of the value")


class Footprint(Periodic):
    """Anything counted, such as co2. A column of its name in supply, production or lanes gives that
    of a unit, and in facilities that of a period in service."""

    footprint: str = Field(description="Its name")
    at_most: PeriodFootprint | None = Field(None, description="Cap on a period's total")
    price: FootprintPrice = Field(0.0, description="Charged on all of it")


class OfAUnit(Row):
    footprint: UnitFootprint = 0.0


class OfAPeriod(Row):
    footprint: PeriodFootprint = 0.0


class Event(Row):
    """Scripted shocks for the simulation."""

    event: Literal["demand", "price", "material_price", "outage", "delay", "duty"] = Field(
        description="demand, price, material_price, outage, delay or duty"
    )
    target: str | None = Field(
        None, description="A customer, supplier, site or origin of duties; empty for all"
    )
    product: str | None = Field(
        None, description="A product or material, or for a delay an option; empty for all"
    )
    period: Period = Field(description="The period in which it starts")
    subperiod: Subperiod = Field(1, description="The subperiod in which it starts")
    duration: Duration | None = Field(None, description="How long it lasts; empty for to the end")
    factor: Factor = Field(
        0.0,
        description="Multiplier, or a change such as +30%. "
        "Outage: share of capacity left. Delay: periods added. Duty: the new rate",
    )
    known: bool = Field(False, description="yes if the planner knows of it beforehand")
    future: str | None = Field(
        None, description="The one future in which it happens; empty for all"
    )


class Future(Row):
    """Named futures, of which one comes true. The firm knows their events, but not which."""

    future: str = Field(description="Its name")
    probability: Share | None = Field(
        None, description="The probabilities sum to 1; empty cells share what is left"
    )


class DesignRow(Row):
    """A row of a plan's design.csv."""

    period: Period
    facility: str
    option: str | None = None
    period_label: str | None = None  # which counts, if the scenario has labels too
