"""Limits on the number of sites that contradict each other, or the sites themselves."""

import numpy as np

from rollplan.model.arrays import Bools
from rollplan.model.network import Network, SiteLimits
from rollplan.model.state import State
from rollplan.scenario.arrays.rows import governing_rows, times
from rollplan.scenario.reading.implied import SITE_KINDS
from rollplan.sheets.problems import Problems
from rollplan.sheets.table import Tables


def check_site_limits(tables: Tables, network: Network, problems: Problems) -> None:
    table, limits = tables["site_limits"], network.site_limits
    at = times(table, "period"), table.positions("sites", limits.groups)
    rows, (certain, possible) = governing_rows(limits.at_most.shape, *at), _range(network)
    can_leave = (network.is_closable | network.is_hired)[: network.site_count]
    for group, members in enumerate(limits.members):
        staying = 0.0  # of the sites that earlier periods needed
        for k in range(network.periods):
            fewest, most, others = _counts(limits, k, group, certain[k], possible[k])
            named = [f"row {table.places[rows[k, other]].row}" for other in others]
            why = f"{' and '.join(named)} of this table" if named else "the sites and decisions"
            cause = None
            if limits.at_least[k, group] > most:
                cause = "at_least", f"{why} allow at most {most:g}"
            elif limits.at_most[k, group] < fewest:
                hint = "" if named else " (a site that exists closes only with a closing_cost)"
                cause = "at_most", f"{why} need at least {fewest:g}{hint}"
            elif limits.at_most[k, group] < staying:
                cause = "at_most", f"earlier periods need {staying:g} that cannot close"
            if cause:
                problems.error(
                    table.place(rows[k, group], cause[0]),
                    f"in {network.calendar.name(k + 1)} this limit cannot hold: {cause[1]}",
                )
                break
            staying = max(
                staying, max(fewest, limits.at_least[k, group]) - (members & can_leave).sum()
            )


def _range(network: Network) -> tuple[Bools, Bools]:
    """[period, site]: certain to be in service, and possibly so."""
    assets, sites = network.assets, slice(network.site_count)
    stays = ~network.is_hired[sites] & ~np.logical_or.accumulate(
        np.isfinite(network.sites.closing_cost)
    )
    period = np.arange(network.periods)[:, None]
    standing = period >= State.initial(network).ready_in[sites]
    owned = standing | np.logical_or.accumulate(assets.required[:, sites])
    ready = np.where(assets.owned[sites], standing, period >= assets.lead_time[sites])
    return assets.required[:, sites] | owned & stays, ready & ~assets.forbidden[:, sites]


def _counts(
    limits: SiteLimits, period: int, group: int, certain: Bools, possible: Bools
) -> tuple[float, float, list[int]]:
    """The fewest and most of a group's sites that can be in service, and the limits that say so.

    Groups do not overlap, nor do kinds, so each of one family narrows the other family's count.
    """
    members, is_kind = limits.members[group], np.isin(limits.groups, SITE_KINDS)
    fewest, most, others = (
        float((certain & members).sum()),
        float((possible & members).sum()),
        list[int](),
    )
    for other in np.flatnonzero(is_kind != is_kind[group]).tolist():
        inside, outside = limits.members[other] & members, limits.members[other] & ~members
        needed = (
            limits.at_least[period, other] - (possible & outside).sum() - (certain & inside).sum()
        )
        barred = (
            (possible & inside).sum() - limits.at_most[period, other] + (certain & outside).sum()
        )
        if inside.any() and max(needed, barred) > 0:
            fewest, most, others = fewest + max(needed, 0), most - max(barred, 0), [*others, other]
    return fewest, most, others
