"""The `uncertainty` settings: how the world departs from the forecast."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from rollplan.sheets.columns import Measure

Frequency = Annotated[float, Measure(per="period")]


class Uncertainty(BaseModel):
    """With every default, the world follows the forecast, the actuals and the scripted events."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    demand_noise: float = Field(
        default=0.0, ge=0, le=3, description="Relative standard deviation of each demand cell"
    )
    demand_shock: float = Field(
        default=0.0,
        ge=0,
        le=3,
        description="Relative standard deviation of each period's step in all demand",
    )
    demand_persistence: float = Field(
        default=0.8, ge=0, le=1, description="Share of a demand shock left a period later"
    )
    forecast_bias: float = Field(
        default=0.0,
        gt=-1,
        le=3,
        description="The forecast stays as written, and true demand is divided by 1 + this",
    )
    price_shock: float = Field(
        default=0.0,
        ge=0,
        le=3,
        description="Relative standard deviation of each period's shock to a product's price",
    )
    material_price_shock: float = Field(
        default=0.0,
        ge=0,
        le=3,
        description="Relative standard deviation of each period's shock to a material's price",
    )
    price_persistence: float = Field(
        default=0.8, ge=0, le=1, description="Share of a price shock left a period later"
    )
    supplier_outage_rate: Frequency = Field(
        default=0.0, ge=0, description="Outages that a working supplier can expect in a period"
    )
    plant_outage_rate: Frequency = Field(
        default=0.0, ge=0, description="Outages that a working plant can expect in a period"
    )
    warehouse_outage_rate: Frequency = Field(
        default=0.0, ge=0, description="Outages that a working warehouse can expect in a period"
    )
    outage_duration: Annotated[float, Measure(lasts="subperiod")] = Field(
        default=1.0, ge=1, description="Mean length of a random outage, in subperiods"
    )
    outage_severity: float = Field(
        default=1.0, gt=0, le=1, description="Share of capacity lost in a random outage"
    )
    delay_chance: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="Chance that a project with a lead time slips a period, each time it falls due",
    )
    optimism: float = Field(
        default=0.0,
        gt=-1,
        le=3,
        description="Demand as written stays true, and the firm's forecast is 1 + this times it",
    )

    @property
    def is_random(self) -> bool:
        """Whether one replication can differ from another."""
        shocks = (self.demand_noise, self.demand_shock, self.price_shock, self.material_price_shock)
        rates = (self.supplier_outage_rate, self.plant_outage_rate, self.warehouse_outage_rate)
        return any((*shocks, *rates, self.delay_chance))
