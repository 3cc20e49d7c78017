"""A review as tables: the new plan's, the plan of record's, and the bridge between the two."""

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import ledger_of
from rollplan.model.arrays import Floats
from rollplan.reporting.bridge import (
    OPERATING,
    Bridge,
    Side,
    bridge_between,
    effects,
    money_effects,
)
from rollplan.reporting.tables import Tables, plan_tables
from rollplan.simulation.review import Review

PARTIAL_SALES = 0.1  # sales that are further than this from the revenue do not split it
_CELLS = (1, 2, 3)
_LINES = ["revenue", *OPERATING[2:], "other"]


def review_tables(review: Review) -> Tables:
    record, bridge = review._record, _bridge(review)
    tables = plan_tables(review.plan, review._past) | {
        "bridge": bridge.by_period,
        "bridge_npv": bridge.npv.to_frame().T,
        "project_changes": review.project_changes,
        "unexplained": review.books.unexplained,
    }
    if bridge.margin is not None and not bridge.margin["volume_at_margin"].equals(
        bridge.by_period["volume_and_mix"]
    ):
        tables["bridge_margin"] = bridge.margin
    if len(review.model_check):
        tables["model_check"] = review.model_check
    for name in ("ledger", "design", "projects"):
        table = getattr(record, name)
        own = [column for column in table if not column.endswith(("_label", "future"))]
        tables[f"record_{name}"] = table[own]
    return tables


def _bridge(review: Review) -> Bridge:
    """Over the closed periods. Revenue is split only where both sides have their sales."""
    network, through = review.plan.network, review.closed_through
    ledger = ledger_of(network, review.plan.state)
    planned, booked = (
        _lines(table, network.finance.charges_capex_early)
        for table in (review._record.ledger.head(through), ledger.table())
    )
    # Where a profit stands with no costs, or alone, nothing can be said of those lines.
    is_rough = ~booked[_LINES[1:]].any(axis=1) & (booked["operating_profit"] != booked["revenue"])
    is_bare = is_rough & (booked["revenue"] == 0)
    booked.loc[is_rough, _LINES[1:]] = planned.loc[is_rough, _LINES[1:]]
    booked.loc[is_bare, "revenue"] = planned.loc[is_bare, "revenue"]
    for row in review.books.unexplained.query("line == 'revenue'").to_dict("records"):
        if abs(row["amount"]) > PARTIAL_SALES * abs(row["booked"]):
            is_bare[row["period"] - 1] = True
        else:
            booked.loc[row["period"] - 1, "revenue"] = row["from_lines"]
    for side in (planned, booked):
        rest = side["operating_profit"] - side[_LINES].sum(axis=1)
        side["unexplained"] = rest.where(rest.abs() > 1e-12 * side.abs().sum(axis=1), 0.0)

    further = [
        money_effects(network, own)
        for own in (ledger_of(network, review._as_planned.state), ledger)
    ]
    for side, own in zip((planned, booked), further, strict=True):
        for part in further[0] | further[1]:
            side[part] = own.get(part, 0.0)

    meant, sales = review._as_planned.sales, review._past.sales
    usual = review.books._scenario.network.market.price[:through]
    is_stored = ~np.isnan(meant.price).all(axis=_CELLS)
    planned_price = np.where(np.isnan(meant.price), usual, meant.price)
    # Results that hold no prices are split at the scenario's, if those give their revenue.
    at_usual = np.nansum(meant.sold * planned_price, axis=_CELLS)
    is_split = (is_stored | np.isclose(at_usual, planned["revenue"], 1e-9, 0)) & ~is_bare.to_numpy()
    sold = np.where(is_split[:, None, None, None], sales.sold, np.nan)
    price = _to_total(np.where(np.isnan(sales.price), planned_price, sales.price), sold, booked)
    unit_cost = np.where(is_rough.to_numpy()[:, None], np.nan, _unit_costs(review))
    return bridge_between(
        Side(planned, np.nan_to_num(meant.sold), planned_price, unit_cost),
        Side(booked, sold, price, unit_cost),
        network.finance,
    )


def _lines(ledger: pd.DataFrame, charges_capex_early: bool) -> pd.DataFrame:
    other = ledger["other"].to_numpy() if "other" in ledger else 0.0
    return effects(ledger, charges_capex_early).assign(other=other)


def _to_total(price: Floats, sold: Floats, lines: pd.DataFrame) -> Floats:
    """Prices that give the booked revenue, which may be all that the books say of them."""
    units, revenue = sold.sum(axis=_CELLS), lines["revenue"].to_numpy()
    rest = revenue - (sold * price).sum(axis=_CELLS)
    rest[np.abs(rest) <= 1e-12 * np.abs(revenue)] = 0.0
    return (
        price + (rest / np.where(units > 0, units, np.where(rest, np.nan, 1)))[:, None, None, None]
    )


def _unit_costs(review: Review) -> Floats:
    """[period, product], as the plan of record stored them."""
    sales, products = review._record.sales, review.plan.network.goods.products
    sales = sales.reindex(columns=["period", "product", "unit_cost"])
    costs = sales.groupby(["period", "product"])["unit_cost"].first()
    cells = pd.MultiIndex.from_product([range(1, review.closed_through + 1), products])
    return costs.reindex(cells).to_numpy(float).reshape(-1, len(products))
