"""What a plan may choose to do, and the rules that forbid or require it."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.sheets.problems import listing, quoted

CLOSE = "close "  # before a site, in the name of a project


class Project(NamedTuple):
    """To build or first hire an asset, or to close a site."""

    asset: int
    is_closing: bool = False

    def name(self, network: Network) -> str:
        return CLOSE * self.is_closing + network.asset_name(self.asset)


class Rule(NamedTuple):
    project: Project
    is_required: bool
    period: int = -1  # in which what is required is in service, or closed


def projects_of(plan: Plan) -> frozenset[Project]:
    new = np.flatnonzero(plan.dates.owned & ~plan.state.owned).tolist()
    return frozenset([*map(Project, new), *(Project(s, True) for s, _ in plan.dates.closings)])


def possible_projects(network: Network) -> list[Project]:
    """In the scenario's order: one for each asset that is not there yet, or that may close."""
    owned, may_close = State.initial(network).owned, network.is_closable & ~network.is_option
    return [Project(a, bool(owned[a])) for a in np.flatnonzero(~owned | may_close).tolist()]


def named_project(network: Network, name: str) -> Project:
    """A closing goes by its site's name too."""
    known = {project.name(network): project for project in possible_projects(network)}
    spellings = {
        verb * project.is_closing + network.asset_name(project.asset): project
        for verb in ("", "closing ", CLOSE)
        for project in known.values()
    }
    folded = {_folded(each): project for each, project in spellings.items()}
    typed = " ".join(str(name).split())
    if project := spellings.get(typed) or folded.get(_folded(typed)):
        return project
    assets = {_folded(network.asset_name(asset)) for asset in range(network.asset_count)}
    fault = "is there already, and no project" if _folded(typed) in assets else "is no project"
    close = difflib.get_close_matches(_folded(typed)[:200], folded, 5, 0.6)
    near = [each for each, own in known.items() if own in map(folded.get, close)]
    near = list(dict.fromkeys([*near, *(n for n in known if _folded(typed) in _folded(n))]))
    hint = f"Did you mean {listing(near)}?" if near else f"Choose from {listing(list(known), 12)}."
    raise InputError(f"{quoted(typed)} {fault}. {hint if known else 'This scenario has none.'}")


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()


def names_of(network: Network, projects: Iterable[Project]) -> str:
    """For one cell, the dearest first."""
    ordered = sorted(projects, key=lambda project: (-network.assets.cost[project.asset], project))
    return "; ".join(project.name(network) for project in ordered)


def restricted(network: Network, rules: Collection[Rule]) -> Network:
    assets, sites = network.assets, network.sites
    required, forbidden = assets.required.copy(), assets.forbidden.copy()
    closing_cost = sites.closing_cost.copy()
    for (asset, is_closing), is_required, period in rules:
        if is_required:
            (forbidden if is_closing else required)[period, asset] = True
        elif is_closing:
            closing_cost[:, asset] = np.inf
        else:
            forbidden[:, asset] = True
    return replace(
        network,
        assets=replace(assets, required=required, forbidden=forbidden),
        sites=replace(sites, closing_cost=closing_cost),
    )


def mended(network: Network, design: Bools, rules: Collection[Rule]) -> Bools:
    """A design near this one that keeps to the rules, for a search to start from."""
    design, site = design.copy(), network.assets.site
    for (asset, is_closing), is_required, period in rules:
        with_options = (site == asset) | (np.arange(len(site)) == asset)
        if is_required and is_closing:
            design[period:, with_options] = False
        elif is_required:
            design[period:, asset] = True
            design[max(period % len(design) - (site[asset] != asset), 0) :, site[asset]] = True
        elif is_closing:
            design[:, with_options] = np.logical_or.accumulate(design[:, with_options])
        else:
            design[:, with_options] = False
    return design
