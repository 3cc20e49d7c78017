"""A stored plan or run: the yardstick for real books, and the source of a form for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import LATER_COLUMNS
from rollplan.books.closing import Frames
from rollplan.books.projects import assets_of
from rollplan.books.schema import BOOKS, COSTS, LINES
from rollplan.model.arrays import Bools
from rollplan.model.network import Network

_FACTS = ("revenue", *COSTS, "other", "borrowed", "repaid")  # the other lines follow by rule


@dataclass(frozen=True, eq=False)
class Record:
    """Its tables are those of the results, each of one future and one plan."""

    npv: float
    bound: float | None
    ledger: pd.DataFrame
    design: pd.DataFrame
    projects: pd.DataFrame
    flows: pd.DataFrame
    sales: pd.DataFrame  # as sales_detail.csv; with no price where that was not stored
    stock: pd.DataFrame
    existing: tuple[str, ...]  # sites
    output: pd.DataFrame | None = None  # where flows do not show it
    notes: tuple[str, ...] = ()  # what a reader should know about it
    after_tax_npv: float | None = None
    value: float = 0.0  # the NPV that its `bound` refers to

    @property
    def is_booked(self) -> "pd.Series[bool]":
        """By period: it started from books that closed it."""
        return self.ledger.get("booked", self.ledger["period"] < 0).set_axis(self.ledger["period"])

    def active(self, network: Network) -> Bools:
        """[period, asset]. Past the record's own horizon, its last period repeats."""
        active = np.zeros((len(self.ledger), network.asset_count), dtype=bool)
        rows = self.design.assign(asset=assets_of(network, self.design)).query("asset >= 0")
        active[rows["period"].to_numpy() - 1, rows["asset"].to_numpy()] = True
        return active[np.arange(network.periods).clip(max=len(active) - 1)]

    def books(self, through: int) -> Frames:
        """What its books would be, had all gone as it says."""
        ledger = self.ledger.set_index("period").reindex(columns=list(LINES)).loc[:through]
        flows = self.flows
        if self.output is not None:
            made = self.output[~self.output["plant"].isin(self.sales["customer"])]
            flows = pd.concat([flows, made.assign(origin=made["plant"], destination=made["plant"])])
        tables = {
            "sales": self.sales[self.sales["period"] <= through],
            "projects": self.booked_projects(through),
            "stock": self.stock[self.stock["period"] == through],
            "flows": flows[flows["period"] <= through].reset_index(drop=True),
        }
        return {"ledger": ledger} | {
            name: table.reindex(columns=list(BOOKS.schemas[name].columns))
            for name, table in tables.items()
        }

    def form(self, through: int) -> Frames:
        """The same, less all that follows by rule, so that a changed line takes effect."""
        books = self.books(through)
        ledger, sales, projects = books["ledger"], books["sales"], books["projects"]
        kept = pd.DataFrame(False, ledger.index, ledger.columns)
        kept[list(_FACTS)] = True
        is_priced = sales["price"].notna().groupby(sales["period"]).all()
        kept["revenue"] = ~is_priced.reindex(ledger.index, fill_value=False)
        paid = projects["paid"].groupby(projects["committed"].fillna(1)).sum()
        paid = paid.reindex(ledger.index, fill_value=0.0)
        kept["capex"] = not np.allclose(paid, ledger["capex"], 1e-12, 0)
        kept["stock_value"] = ledger.index < through  # the stock table has only the last
        kept.loc[self.is_booked.loc[:through]] = True
        for line in LATER_COLUMNS:
            kept[line] &= bool(ledger[line].any())
        if not ledger[["borrowed", "repaid", "closing_debt"]].any(axis=None):
            kept[["borrowed", "repaid"]] = False
        return books | {"ledger": ledger.where(kept)}

    def booked_projects(self, through: int) -> pd.DataFrame:
        """A row for each order, and for each further spell of a hired warehouse."""
        still_owed = through == self.is_booked.sum()
        rows: dict[tuple[str, str], list[dict[str, Any]]] = {(s, ""): [] for s in self.existing}
        for project in self.projects[self.projects["committed"] <= through].to_dict("records"):
            owed = project.get("still_to_pay", 0.0) * still_owed
            row = {"committed": project["committed"] or None, "in_service": project["in_service"]}
            row |= {"paid": project["capex"] - owed, "still_to_pay": owed or None}
            rows[project["facility"], project["option"]] = [row]
        sites = self.design[self.design["option"] == ""]
        serves = set(zip(sites["facility"], sites["period"], strict=True))
        for (site, option), spells in rows.items():
            is_on = True
            for period in range(spells[0]["in_service"] if spells else 1, through + 1):
                if not option and is_on != ((site, period) in serves):
                    is_on = not is_on
                    spells += [{"committed": period}] if is_on else [] if spells else [{}]
                    spells[-1]["closed"] = None if is_on else period
        listed = [
            {"facility": site, "option": option or None, **spell}
            for (site, option), spells in rows.items()
            for spell in spells
        ]
        table = pd.DataFrame(listed, columns=list(BOOKS.schemas["projects"].columns))
        return table.astype(dict.fromkeys(list(table)[2:], float))
