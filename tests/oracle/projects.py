"""Optima among the plans that have, or lack, certain projects. Each is known by its name."""

import itertools

from tests.oracle.planner import _Planner
from tests.oracle.scenario import Scenario


def name_of(asset):
    site, option = asset
    return f"{site} ({option})" if option else site


def projects_in(history):
    new = {name_of(asset) for asset in history.dates if asset not in history.scenario.owned}
    return frozenset(new | ({f"close {history.site}"} if history.closes is not None else set()))


def best_where(data, allows):
    """`allows` takes the history of one site."""
    planner = _Planner(Scenario(data))
    planner.histories = {site: list(filter(allows, own)) for site, own in planner.histories.items()}
    plan = planner.solve()
    return plan and plan.value


def best_without(data, project):
    return best_where(data, lambda history: project not in projects_in(history))


def best_with(data, site, option, is_closing):
    """It is in service in the last period, or closed by then."""

    def allows(history):
        serves = history.scenario.periods - 1 in history.service.get((site, option), ())
        return history.site != site or serves != is_closing

    return best_where(data, allows)


def sets_of_projects(data):
    """Each is a mapping from a site to its projects."""
    histories = _Planner(Scenario(data)).histories
    choices = [set(map(projects_in, own)) for own in histories.values()]
    return [dict(zip(histories, each, strict=True)) for each in itertools.product(*choices)]


def best_of_each_set(data):
    values = {
        frozenset().union(*chosen.values()): best_where(
            data, lambda history, chosen=chosen: projects_in(history) == chosen[history.site]
        )
        for chosen in sets_of_projects(data)
    }
    return {projects: value for projects, value in values.items() if value is not None}
