"""The built-in policies, and the ways to name a policy."""

import copy
import importlib
import runpy
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.simulation.firm.commitment import due_closings, due_orders
from rollplan.simulation.firm.decision_table import DecisionTable
from rollplan.simulation.firm.epoch import Decision, Epoch, Policy, check_look_ahead

PolicyLike = str | Path | pd.DataFrame | Policy | type[Policy]


@dataclass(frozen=True)
class Rolling:
    """Replans at every epoch."""

    name: str = "rolling"
    look_ahead: int | None = None

    def decide(self, epoch: Epoch) -> Plan:
        return epoch.plan(look_ahead=self.look_ahead)


class Hedged:
    """Replans at every epoch, for all the futures that are still possible."""

    name = "hedged"

    def decide(self, epoch: Epoch) -> Plan:
        return epoch.plan(hedge=True)


class Static:
    """Keeps to the first plan. What the budget does not cover waits until it does."""

    name = "static"

    def decide(self, epoch: Epoch) -> Plan:
        return epoch.last_plan or epoch.plan()


class NeverExpand:
    """Sets up at once the network with which the first plan starts selling, and keeps it."""

    name = "none"

    def decide(self, epoch: Epoch) -> Decision:
        if epoch.last_plan:
            return Decision()
        plan = epoch.plan()
        orders, opening = due_orders(epoch, plan), plan.active[epoch.state.period]
        selling = np.flatnonzero(plan.shipments.sales.any(axis=(1, 2)))
        if orders and selling.size:
            opening = plan.active[selling[0]]
        orders += np.flatnonzero(opening & ~epoch.state.owned & ~epoch.forecast.is_option).tolist()
        release = np.flatnonzero(epoch.hired & ~opening).tolist()
        return Decision(build=orders, release=release, close=due_closings(epoch, plan))


class Hindsight(Static):
    """Only a name here: no epoch leads to the truth, so `simulation.hindsight` plays its part."""

    name = "hindsight"


_BUILT_IN: dict[str, Policy] = {
    "rolling": Rolling(),
    "static": Static(),
    "myopic": Rolling("myopic", look_ahead=1),
    "none": NeverExpand(),
    "hindsight": Hindsight(),
    "hedged": Hedged(),
}
POLICIES = tuple(_BUILT_IN)


def make_policy(policy: PolicyLike, look_ahead: int | None = None) -> Policy:
    """A policy of its own for one run, from a name, a table, a class or an object."""
    if look_ahead is not None:
        if not isinstance(policy, str) or policy.strip().lower() != "rolling":
            raise InputError("Only the policy 'rolling' takes a look-ahead.")
        check_look_ahead(look_ahead)
        return Rolling(f"rolling:{look_ahead}", look_ahead)
    if isinstance(policy, pd.DataFrame):
        return DecisionTable.read(policy)
    if isinstance(policy, str | Path):
        return _named(str(policy).strip())
    if not callable(getattr(policy, "decide", None)):
        raise InputError(f"{policy!r} is not a policy: it has no method decide(epoch).")
    if not isinstance(policy, type):
        return copy.deepcopy(policy)
    try:
        return policy()
    except TypeError as error:
        raise InputError(f"Cannot make a {policy.__name__} without arguments: {error}") from error


def is_built_in(policy: Policy) -> bool:
    return type(policy) in (Rolling, Hedged, Static, NeverExpand, Hindsight, DecisionTable)


def policy_name(policy: Policy) -> str:
    return str(getattr(policy, "name", type(policy).__name__))


def _named(text: str) -> Policy:
    if text.lower() in _BUILT_IN:
        return _BUILT_IN[text.lower()]
    if Path(text).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        return DecisionTable.read(Path(text))
    source, _, last = text.rpartition(":")
    if source.lower() == "rolling":
        check_look_ahead(int(last) if last.isdecimal() else last)
        return make_policy("rolling", int(last))
    if source and last.isidentifier():
        return make_policy(_users_class(source, last))
    nearest = get_close_matches(text.lower(), POLICIES, 1)
    raise InputError(
        f"Unknown policy {text!r}.{f' Did you mean {nearest[0]!r}?' if nearest else ''} Choose "
        f"from {', '.join(POLICIES)}, rolling:PERIODS, a table FILE.csv, or FILE.py:CLASS."
    )


def _users_class(source: str, name: str) -> PolicyLike:
    try:
        is_file = source.endswith(".py")
        defined = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except Exception as error:
        raise InputError(f"Cannot load {source}: {type(error).__name__}: {error}") from error
    if name not in defined:
        raise InputError(f"{source} defines nothing called {name!r}.")
    return defined[name]
