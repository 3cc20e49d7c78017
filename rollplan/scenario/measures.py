"""What each kind of number is measured in. Headers, the glossary and notes all follow this."""

from typing import Annotated

from pydantic import Field

from rollplan.sheets.claims import LOOSE
from rollplan.sheets.columns import Amount, Column, Count, Fraction, Limit, Measure, Signed

PRODUCT, MATERIAL, FOOTPRINT = "product", "material", "footprint"
COMPOUNDING = Measure(per="period", compounds=True)

Period = Annotated[int, Field(ge=1), "period"]
Subperiod = Annotated[int, Field(ge=1), "subperiod"]
LeadTime = Annotated[Count, Measure(lasts="period")]
Lifetime = Annotated[Amount, Measure(lasts="period")]
Term = Annotated[int, Field(ge=1, le=100_000), Measure(lasts="period")]
Days = Annotated[Amount, Measure(lasts="day")]
Duration = Annotated[int, Field(ge=1), Measure(lasts="subperiod")]

Rate = Annotated[Fraction, COMPOUNDING]
Money = Annotated[Amount, Measure(money=True)]
SignedMoney = Annotated[Signed, Measure(money=True)]
RunningCost = Annotated[Amount, Measure(money=True, per="period")]
UnitMoney = Annotated[Amount, Measure(money=True, each=PRODUCT)]
HoldingCost = Annotated[Amount, Measure(money=True, each=PRODUCT, per="subperiod")]
MaterialPrice = Annotated[Signed, Measure(money=True, each=MATERIAL)]
TripCost = Annotated[Amount, Measure(money=True, per="subperiod")]
TimeCost = Annotated[Amount, Measure(money=True, each=LOOSE)]
FootprintPrice = Annotated[Amount, Measure(money=True, each=FOOTPRINT)]
CostPerKm = Annotated[Amount, Measure(money=True, each=PRODUCT, distance=True)]
Distance = Annotated[Amount, Measure(distance=True)]

Stock = Annotated[Amount, Measure(counts=PRODUCT)]
Order = Annotated[Amount, Measure(counts=MATERIAL)]
Content = Annotated[Amount, Measure(counts=MATERIAL, each=PRODUCT)]
CapacityUse = Annotated[Amount, Measure(counts=LOOSE, each=PRODUCT)]
Speed = Annotated[Amount, Field(gt=0), Measure(counts=PRODUCT, each=LOOSE)]
UnitFootprint = Annotated[Amount, Measure(counts=FOOTPRINT, each=PRODUCT)]
PeriodFootprint = Annotated[Amount, Measure(counts=FOOTPRINT, per="period")]
Deliveries = Annotated[Limit, Field(gt=0), Measure(per="subperiod")]

# The flows: `quantities_per` covers just these.
Sales = Annotated[Amount, Measure(counts=PRODUCT, per="subperiod")]
SupplyLimit = Annotated[Limit, Measure(counts=MATERIAL, per="subperiod")]
Capacity = Annotated[Limit, Measure(counts=LOOSE, per="subperiod")]
Overtime = Annotated[Amount, Measure(counts=LOOSE, per="subperiod")]


def unit_of(column: Column) -> str:
    measure = column.measure
    if measure.lasts:
        return f"{measure.lasts}s"
    if column.takes_percent and not column.name.endswith("outage_rate"):
        return "factor or %" if column.is_factor else "fraction or %"
    if measure.money:
        return "money" + " a unit" * bool(measure.each) + " and km" * measure.distance
    if measure.counts:
        units = (
            "the site's or lane's own" if measure.counts == LOOSE else f"units of {measure.counts}"
        )
        return units + " a unit" * bool(measure.each)
    return "km" if measure.distance else ""


def time_basis_of(column: Column) -> str:
    measure = column.measure
    if measure.is_flow:
        return "as quantities_per"
    return f"a {measure.per}" if measure.per else ""
