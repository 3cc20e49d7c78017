"""What a policy is given at an epoch, and what it gives back."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from numbers import Integral
from typing import Protocol

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import affordable, ledger_of, spendable
from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Bools, share_of
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State
from rollplan.planning.horizon import Concede
from rollplan.simulation.firm import hedging
from rollplan.simulation.firm.beliefs import Prospects
from rollplan.simulation.firm.order_rules import closing_obstacle, in_service, obstacle
from rollplan.simulation.firm.planner import Kind, Planner

# "Leeds", ("Leeds", "second line"), "Leeds (second line)", or a row label of `Epoch.projects`.
Project = str | tuple[str, str] | int


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """One period's choices. A public warehouse stays hired until it is released."""

    build: Iterable[Project] = ()  # to order or hire, most wanted first
    release: Iterable[Project] = ()  # public warehouses to give up
    close: Iterable[Project] = ()  # sites to close for good, with their options
    plan: Plan | None = None  # guides the stock carried forward; made for you if left out


class Policy(Protocol):
    """Anything with this one method. Every run works on its own copy."""

    def decide(self, epoch: "Epoch") -> Decision | Plan:
        """A Plan stands for the decision to do what it does in this period."""


@dataclass(frozen=True, eq=False, repr=False)
class Epoch:
    """All that is known at the start of a period. Nothing in it leads to the true world."""

    forecast: Network
    state: State
    last_plan: Plan | None
    hired: Bools  # [asset]: the public warehouses on hire
    _planner: Planner
    # False while the forecast is the scenario as written: its infeasibility is the user's to mend,
    # but for demand that cannot be served.
    _concede: bool
    _prospects: Prospects

    def __repr__(self) -> str:
        return f"Epoch(period {self.period} of {self.forecast.periods}, budget {self.budget:,.2f})"

    @property
    def period(self) -> int:
        """Counted from 1."""
        return self.state.period + 1

    @property
    def budget(self) -> float:
        """The most that may be committed now, credit included."""
        return float(spendable(self.forecast, self.state))

    @property
    def ledger(self) -> pd.DataFrame:
        return ledger_of(self.forecast, self.state).table()

    @property
    def projects(self) -> pd.DataFrame:
        """Every site and option, with its status and what prevents ordering it now.

        `closing_cost` is given for the sites that can close now.
        """
        network, state, assets = self.forecast, self.state, self.forecast.assets
        ready = np.where(state.owned, state.ready_in, state.period + assets.lead_time)
        status = [self._status(asset) for asset in range(network.asset_count)]
        may_close = [not closing_obstacle(network, state, a) for a in range(network.asset_count)]
        kind = np.where(network.sites.is_public, "public_warehouse", "private_warehouse")
        return pd.DataFrame(
            {
                "facility": [network.sites.names[site] for site in assets.site],
                "option": assets.option,
                "kind": np.where(network.sites.is_plant, "plant", kind)[assets.site],
                "capacity": assets.capacity,
                "cost": np.where(state.owned, 0.0, network.capex[state.period]),
                "operating_cost": network.fixed_cost[state.period],
                "in_service": ready.clip(min=state.period) + 1,
                "status": [label for label, _ in status],
                "reason": [reason for _, reason in status],
                "throughput": assets.throughput,
                "closing_cost": np.where(
                    may_close, network.sites.closing_cost[state.period, assets.site], np.nan
                ),
            }
        )

    @property
    def outlook(self) -> pd.DataFrame:
        """A row for each period left: forecast demand, and the capacity now owned or hired."""
        network, first = self.forecast, self.state.period
        demand = network.market.demand[first:]
        periods = np.arange(first, network.periods)
        active = in_service(network, self.state, self.hired)[first:]
        capacity, sites = network.installed(active), network.sites
        return pd.DataFrame(
            {
                "period": periods + 1,
                "demand": demand.sum(axis=(1, 2, 3)),
                "demand_value": (demand * network.market.price[first:]).sum(axis=(1, 2, 3)),
                "peak_demand": demand.sum(axis=(2, 3)).max(axis=1),
                "plant_capacity": share_of(capacity, sites.is_plant * sites.max_utilisation).sum(
                    axis=1
                ),
                "warehouse_capacity": share_of(capacity, ~sites.is_plant).sum(axis=1),
                "investment": network.finance.investment[first:],
            }
        )

    @property
    def futures(self) -> dict[str, float]:
        """The named futures that are still possible, each with its probability by now."""
        steps, prior = self.state.period * self.forecast.subperiods, self._prospects.futures
        if prior.names == ("",):
            return {}
        left = prior.among(self._prospects.weights(self.forecast, steps, self.state))
        return {
            name: float(p) for name, p in zip(left.names, left.probability, strict=True) if name
        }

    def plan(self, *, look_ahead: int | None = None, hedge: bool = False) -> Plan:
        """Plan the rest of the horizon, on the forecast or else for all futures still possible.

        Beyond a look-ahead, its last period is taken to repeat.
        """
        network = self.forecast
        if hedge and look_ahead is not None:
            raise InputError("A hedged plan takes no look-ahead.")
        if look_ahead is not None:
            check_look_ahead(look_ahead)
            network = network.seen_only_until(self.state.period + look_ahead)
        concede: Concede = (
            "anything" if self._concede or network is not self.forecast else "service"
        )
        solve = partial(self._planner.plan, network, self.state, self.last_plan, concede=concede)
        if hedge:
            known = hedging.Knowledge(self._prospects, network, self.state, self.last_plan)
            solve = partial(hedging.hedge, known, self._planner, concede)
        kind: Kind = "hedged" if hedge else look_ahead
        return solve() if self.last_plan else self._planner.first_plan(kind, solve)

    def _status(self, asset: int) -> tuple[str, str]:
        network, state = self.forecast, self.state
        if state.owned[asset] and state.closed_in(network)[asset] != NEVER:
            return "closed", "it has closed for good"
        if state.owned[asset] and state.ready_in[asset] > state.period:
            return "under construction", ""
        if self.hired[asset]:
            return "hired", ""
        if state.owned[asset] and not network.is_hired[asset]:
            return "in service", ""
        if reason := obstacle(network, state, asset, self.hired):
            return "unavailable", reason
        if state.owned[asset] or affordable(network, state, network.capex[state.period, asset]):
            return "affordable", ""
        return "unaffordable", "it costs more than the budget"


def check_look_ahead(periods: object) -> None:
    if not isinstance(periods, Integral) or int(periods) < 1:
        raise InputError(f"A look-ahead is a whole number of periods, 1 or more, not {periods!r}.")


def find_assets(network: Network, projects: Iterable[Project]) -> list[int]:
    """The index of each project, in order and without repeats."""
    listed = [projects] if isinstance(projects, str | Integral) else list(projects)
    return list(dict.fromkeys(find_asset(network, project) for project in listed))


def find_asset(network: Network, project: object) -> int:
    if isinstance(project, Integral) and 0 <= int(project) < network.asset_count:
        return int(project)
    names = [network.asset_name(asset) for asset in range(network.asset_count)]
    if isinstance(project, tuple | list) and len(project) == 2:
        project = f"{project[0]} ({project[1]})" if project[1] else project[0]
    text = str(project)
    if text in names:
        return names.index(text)
    alike = [a for a, name in enumerate(names) if name.casefold() == text.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    nearest = get_close_matches(text, names, 1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"There is no site or option called {text!r}.{hint}")
