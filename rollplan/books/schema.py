"""The tables that books may hold, and the lines of their ledger."""

from typing import Annotated

from pydantic import Field, create_model

from rollplan.model.state import Earnings, Holdings
from rollplan.scenario.measures import (
    PRODUCT,
    Money,
    Period,
    SignedMoney,
    Stock,
    Subperiod,
    UnitMoney,
)
from rollplan.scenario.rows import Row
from rollplan.sheets.claims import LOOSE
from rollplan.sheets.columns import Amount, Measure, Signed
from rollplan.sheets.schema import Catalogue, Schema

COSTS = (*Earnings._fields[1:], "closing_cost", "interest")
CHARGES = ("depreciation", "loan_interest")  # between operating profit and tax
BALANCES = ("closing_cash", "closing_debt", "closing_loans", "working_capital", *Holdings._fields)
# These are read whatever their sign.
ONE_WAY = (
    *CHARGES,
    "dividends",
    "investment",
    "borrowed",
    "repaid",
    "capex",
    "closing_debt",
    "closing_loans",
    *Holdings._fields,
)
# Each line in an accountant's order, and what holds where it is absent.
LINES = {
    "revenue": "Empty for the total of sales",
    **dict.fromkeys(COSTS[:-2], "A cost"),
    "closing_cost": "Of the sites that closed, less what they fetched",
    "interest": "On the credit line",
    "other": "Operating income (positive) or expense (negative) that the model lacks",
    "operating_profit": "After interest. Empty for the sum of the lines",
    "depreciation": "Empty for the scenario's",
    "loan_interest": "On term loans. Empty for that of the loans table",
    "tax": "Empty for the scenario's rate",
    "after_tax_profit": "Empty for operating profit less those three",
    "dividends": "Empty for the scenario's share",
    "investment": "Outside money. Empty for the scenario's",
    "borrowed": "Drawn on the credit line",
    "repaid": "Paid back on the credit line",
    "capex": "Empty for what the projects were paid",
    "closing_cash": "Empty for what the lines leave",
    "closing_debt": "Empty for what the lines leave",
    "closing_loans": "Owed on term loans. Empty for what the loans table leaves",
    "receivables": "Empty for the scenario's receivable_days",
    "payables": "Empty for the scenario's payable_days",
    "in_transit": "The value of the goods on the road. Empty for what the flows give",
    "working_capital": "Empty for receivables less payables, plus what is in transit",
    "stock_value": "Empty for the stock table at the scenario's values",
}
IGNORE = "ignore"
OTHER_NAMES = (
    *((word, "revenue") for word in ("revenues", "sales", "turnover")),
    *((f"{cost} {noun}", cost) for cost in COSTS[:5] for noun in ("cost", "costs")),
    ("fixed costs", "fixed_cost"),
    ("closings", "closing_cost"),
    *((word, "duty") for word in ("duties", "import duty", "import duties")),
    ("profit after tax", "after_tax_profit"),
    ("outside investment", "investment"),
    ("cash", "closing_cash"),
    ("debt", "closing_debt"),
    *((word, "closing_loans") for word in ("loans", "term loans")),
    *((word, "loan_interest") for word in ("interest on loans", "interest on term loans")),
    *(
        (word, "receivables")
        for word in ("accounts receivable", "trade receivables", "debtors", "trade debtors")
    ),
    *(
        (word, "payables")
        for word in ("accounts payable", "trade payables", "creditors", "trade creditors")
    ),
    ("goods in transit", "in_transit"),
    *((word, "tax") for word in ("corporation tax", "income tax", "taxation")),
    *((word, "closing_cash") for word in ("cash at bank", "cash and cash equivalents")),
    ("bank loans", "closing_loans"),
    # These are in ledger.csv, but are no facts of a period.
    *((word, IGNORE) for word in ("budget", "budget_multiplier", "discounted_income", "booked")),
    *((word, IGNORE) for word in ("residual_value", "period_label", "ignored")),
)


class Entry(Row):
    """One figure of the ledger, in whichever shape that was typed."""

    period: Period
    part: str | None = None  # of the period, such as a month
    account: str | None = None
    amount: SignedMoney | None = None


class Account(Row):
    """The firm's own names for what is in its ledger."""

    account: str = Field(description="As the ledger names it")
    line: str | None = Field(None, description="The line that it is added to, or ignore")


class Sale(Row):
    """What was sold, and what was wanted."""

    customer: str = Field(description="A customer")
    product: str | None = Field(None, description="Empty if there is only one")
    period: Period = Field(description="A closed period")
    subperiod: Subperiod | None = Field(None, description="Empty for the period's total")
    quantity: Annotated[Signed, Measure(counts=PRODUCT)] = Field(description="Units sold")
    revenue: SignedMoney | None = Field(None, description="What they were sold for")
    price: UnitMoney | None = Field(None, description="Of one unit, in place of revenue")
    demand: Stock | None = Field(None, description="Units wanted, if that is known")


class Project(Row):
    """What was ordered, hired or closed."""

    facility: str = Field(description="A site")
    option: str | None = Field(None, description="Empty for the site itself")
    committed: Period | None = Field(
        None, description="When it was ordered or hired; empty for what the scenario starts with"
    )
    in_service: Period | None = Field(
        None, description="Its first period in service, which may lie ahead; empty for on time"
    )
    paid: Money | None = Field(None, description="Empty for its price less what is still to pay")
    still_to_pay: Money = Field(0.0, description="Capex of the first open period")
    closed: Period | None = Field(None, description="At whose start it closed, or was released")


class Holding(Row):
    """What the sites held at the end of the last closed period."""

    facility: str = Field(description="A warehouse, or a plant that holds stock")
    product: str | None = Field(None, description="Empty if there is only one")
    quantity: Stock = Field(description="Units held")


class Flow(Row):
    """What was shipped. It tests the model, and changes no plan."""

    origin: str = Field(description="A supplier, plant or warehouse")
    destination: str = Field(
        description="A plant, warehouse or customer. The origin again, for what a plant made"
    )
    product: str | None = Field(None, description="Empty if the lane carries only one thing")
    period: Period = Field(description="A closed period")
    subperiod: Subperiod | None = Field(None, description="Empty for the period's total")
    quantity: Annotated[Amount, Measure(counts=LOOSE)] = Field(description="Units shipped")


_WHEN = ("period", "subperiod")
_UNITS = tuple((word, "quantity") for word in ("qty", "units", "volume"))
_SITE = tuple((word, "facility") for word in ("site", "warehouse", "plant", "project"))
_SCHEMAS = (
    Schema(
        "ledger",
        Entry,
        optional=False,
        synonyms=(
            *((word, "account") for word in ("line", "item", "account name", "description")),
            *((word, "part") for word in ("subperiod", "month", "quarter")),
            *((word, "amount") for word in ("value", "actual", "actuals")),
        ),
        wide="amount",
    ),
    Schema("accounts", Account, ("account",), synonyms=(("name", "account"), ("maps to", "line"))),
    Schema(
        "sales",
        Sale,
        ("customer", "product", *_WHEN),
        synonyms=(*_UNITS, ("sold", "quantity"), ("turnover", "revenue"), ("value", "revenue")),
        wide="quantity",
    ),
    Schema(
        "projects", Project, ("facility", "option"), synonyms=(*_SITE, ("ordered", "committed"))
    ),
    Schema("stock", Holding, ("facility", "product"), synonyms=(*_UNITS, *_SITE[:2])),
    Schema(
        "flows",
        Flow,
        ("origin", "destination", "product", *_WHEN),
        synonyms=(*_UNITS, ("from", "origin"), ("to", "destination"), ("material", "product")),
        wide="quantity",
    ),
)
BOOKS = Catalogue(
    "books",
    {schema.name: schema for schema in _SCHEMAS},
    (
        *((title, "ledger") for title in ("P&L", "profit and loss", "income statement")),
        ("chart of accounts", "accounts"),
        ("inventory", "stock"),
        ("shipments", "flows"),
    ),
    needs_settings=False,
)
# The ledger as `rollplan books` writes it: a row a period, and a column a line.
LEDGER_FORM = Schema(
    "ledger",
    create_model(  # type: ignore[call-overload]
        "LedgerRow",
        __base__=Row,
        __doc__="A row for each closed period. Costs are all positive, or all negative.",
        period=(Period, Field(description="A closed period")),
        **{line: (SignedMoney | None, Field(None, description=d)) for line, d in LINES.items()},
    ),
)
