"""What `generate` can be asked for: a size and the economics."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rollplan.model.finance import BudgetRule
from rollplan.scenario import size_limits
from rollplan.sheets.columns import columns_of, match_word
from rollplan.sheets.problems import Place, Problem, ScenarioError, quoted, refusal, suggestion

Many = Annotated[int, Field(ge=1, le=100_000)]


class _Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise ScenarioError([self._problem(detail) for detail in error.errors()]) from None

    @classmethod
    def _problem(cls, detail: Any) -> Problem:
        name, columns = str(detail["loc"][0]), columns_of(cls)
        if name not in columns:
            return Problem(Place(name), f"unknown{suggestion(name, columns)}")
        missing = detail["type"] == "missing"
        return Problem(Place(name), "is needed" if missing else columns[name].explain(detail))


class Size(_Request):
    suppliers: Many
    plants: Many
    warehouses: Many
    customers: Many
    products: Many
    materials: Many
    periods: int = Field(ge=1, le=size_limits.PERIODS)
    subperiods: int = Field(default=4, ge=1, le=size_limits.SUBPERIODS)


class Economics(_Request):
    seed_money: float = Field(
        default=0.2,
        ge=0,
        le=1000,
        description="Period 1's investment, as a share of every site's cost",
    )
    payback: float = Field(
        default=1.3, gt=0, le=1000, description="Periods of full output that pay for a plant"
    )
    growth: float = Field(
        default=0.08, ge=-0.5, le=0.5, description="Mean growth of demand a period"
    )
    seasonality: float = Field(
        default=0.25, ge=0, le=1, description="How far a product's peak lies above its mean demand"
    )
    min_order: float = Field(
        default=0.25, ge=0, le=1, description="A typical minimum order, as a share of the offer"
    )
    min_utilisation: float = Field(default=0.3, ge=0, le=0.9, description="Of every plant")
    lane_density: float = Field(
        default=1.0,
        gt=0,
        le=1,
        description="Share of the warehouses, nearest first, that reach a customer",
    )
    transport: float = Field(default=1.0, ge=0, le=1000, description="Multiplies every cost per km")
    budget_rule: BudgetRule = "cash"


_CLASS_DIMENSIONS = {
    #      suppliers, plants, warehouses, customers, products, materials, periods
    "P1": (3, 3, 4, 10, 2, 2, 4),
    "P2": (4, 4, 5, 15, 2, 3, 5),
    "P3": (5, 5, 6, 20, 3, 3, 5),
    "P4": (6, 6, 8, 30, 3, 4, 5),
    "P5": (8, 8, 10, 40, 3, 4, 6),
    "P6": (10, 10, 12, 50, 4, 5, 6),
    "P7": (10, 12, 15, 70, 4, 6, 8),
    "P8": (12, 14, 18, 90, 5, 6, 8),
    "P9": (15, 16, 24, 120, 6, 8, 10),
    "P10": (20, 20, 30, 150, 8, 10, 10),
}


def size_of(size_class: str, **changes: int) -> Size:
    """A class from P1 to P10, with any dimensions changed."""
    if not (name := match_word(size_class, _CLASS_DIMENSIONS)):
        raise refusal("size", f"there is no class {quoted(size_class)}; choose from P1 to P10")
    return Size(**dict(zip(Size.model_fields, _CLASS_DIMENSIONS[name], strict=False)) | changes)
