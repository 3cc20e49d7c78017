"""Forced and forbidden decisions that no plan could keep, named before any solver runs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.scenario.arrays.network import asset_positions
from rollplan.scenario.checks.names import FACILITIES, Names
from rollplan.scenario.schema import SCHEMAS
from rollplan.sheets.problems import Place, Problems, quoted, refusal
from rollplan.sheets.table import Table, Tables


def check_decisions(tables: Tables, network: Network, problems: Problems) -> None:
    decisions, positions = tables["decisions"], asset_positions(tables)
    places = {}
    for row, (site, option, word) in enumerate(decisions.zipped("facility", "option", "decision")):
        if word == "require" or positions[site, option] not in places:
            places[positions[site, option]] = decisions.place(row)
    for asset, cause in _impossibilities(network):
        if asset < network.site_count and network.sites.initial_stock[asset].any():
            first = network.calendar.name(1)
            cause += f"; it holds initial_stock, which needs it in service in {first}"
        place = places.get(asset) or tables["facilities"].place(asset, "existing")
        problems.error(place, f"{quoted(network.asset_name(asset))} {cause}")


def _impossibilities(network: Network) -> Iterator[tuple[int, str]]:
    assets, name = network.assets, network.calendar.name
    deadlines: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
    for asset in np.flatnonzero((assets.required | assets.forbidden).any(axis=0)).tolist():
        required, forbidden = assets.required[:, asset], assets.forbidden[:, asset]
        site = assets.site[asset]
        # An option leaves only with its site, so the site has to be free to close by then.
        needed = assets.required[:, assets.site == site].sum(axis=1) > 0
        is_done_with = np.cumsum(needed[::-1])[::-1] == 0
        may_close = np.isfinite(network.sites.closing_cost[:, site]) & is_done_with
        stays = not network.is_hired[asset]
        due = int(required.argmax())
        out_from = due + int(forbidden[due:].argmax())
        if (required & forbidden).any():
            period = int((required & forbidden).argmax()) + 1
            yield asset, f"is both required and forbidden in {name(period)}"
        elif assets.existing[asset]:
            first = int(forbidden.argmax())
            if stays and forbidden.any() and (needed if asset == site else required)[first:].any():
                cause = "it or an option of it is required from then on"
                yield asset, f"closes for good in {name(first + 1)}, but {cause}"
            elif stays and forbidden.any() and not may_close[first]:
                yield asset, "exists and cannot close, so it cannot be forbidden"
            elif (
                stays and forbidden[0] and asset == site and network.sites.initial_stock[site].any()
            ):
                yield asset, f"is forbidden in {name(1)}"
        elif assets.under_way[asset]:
            ready = int(assets.ready_from[asset])
            out, serves = ready + int(forbidden[ready:].argmax()), f"serves from {name(ready + 1)}"
            if required[:ready].any():
                yield asset, f"is required in {name(due + 1)}, but {serves}"
            elif stays and forbidden[out] and (out == ready or not may_close[out]):
                yield asset, f"{serves} and cannot close in {name(out + 1)}, but is forbidden then"
        elif not required.any():
            continue
        elif (
            stays
            and forbidden[due:].any()
            and (required[out_from:].any() or not may_close[out_from])
        ):
            yield (
                asset,
                f"is required in {name(due + 1)} and stays once built, "
                f"but is forbidden in {name(out_from + 1)}",
            )
        elif (soonest := _earliest(network, asset))[0] > due:
            yield asset, f"is required in {name(due + 1)}, but {soonest[1]}"
        elif network.is_option[asset]:
            deadlines[int(assets.site[asset])][asset] = soonest[0], due
    for site, windows in deadlines.items():
        yield from _crowded(network, site, windows)


def _earliest(network: Network, asset: int) -> tuple[int, str]:
    """The first period in which an asset could be in service, and what holds it back."""
    assets, name = network.assets, network.calendar.name
    lead_time, site = int(assets.lead_time[asset]), int(assets.site[asset])
    if assets.under_way[asset]:
        return int(assets.ready_from[asset]), ""
    bounds = [
        (
            lead_time,
            f"its lead_time of {lead_time} makes {name(lead_time + 1)} the earliest",
        )
    ]
    needed_by = assets.required[:, assets.site == site].any(axis=1)
    barred = assets.forbidden[:, asset].copy()
    if network.is_closable[asset]:  # a later ban can be met by closing
        barred[np.flatnonzero(assets.required[:, asset] if asset != site else needed_by)[-1] :] = (
            False
        )
    if not network.is_hired[asset] and barred.any():
        last = int(np.flatnonzero(barred)[-1]) + 1
        bounds.append((last, f"it is forbidden until {name(last)}"))
    if site != asset and not assets.existing[site]:
        opens = _earliest(network, site)[0]
        ready = opens + max(1, (lead_time - int(assets.lead_time[site])) * ~assets.owned[site])
        when = f"before {name(opens + 1)}" if opens < network.periods else "at all"
        bounds.append((ready, f"an option follows its site, which cannot be in service {when}"))
    return max(bounds)


def _crowded(
    network: Network, site: int, windows: dict[int, tuple[int, int]]
) -> Iterator[tuple[int, str]]:
    """Whether the required options of one site fit it, and fit in one a period."""
    assets, sites, last = network.assets, network.sites, max(windows)
    name = network.calendar.name
    standing = np.flatnonzero((assets.site == site) & assets.owned & network.is_option)
    options = [*standing, *windows]
    capacity = assets.capacity[[site, *options]].sum()
    if len(options) > sites.max_options[site]:
        yield (
            last,
            f"is required, but its site would exceed max_options {sites.max_options[site]:g}",
        )
    elif capacity > sites.max_capacity[site] * (1 + 1e-12):
        yield (
            last,
            (
                f"is required, but its site would have a capacity of {capacity:,.10g}, above "
                f"max_capacity {sites.max_capacity[site]:,.10g}"
            ),
        )
    taken: set[int] = set()
    for asset, (first, due) in sorted(windows.items(), key=lambda item: item[1][::-1]):
        free = [period for period in range(first, due + 1) if period not in taken]
        if not free:
            yield (
                asset,
                (
                    f"is required in {name(due + 1)}, but a site adds only one option a period, "
                    "and its other required options leave no period free"
                ),
            )
        taken.update(free[:1])


def decisions_for_design(
    design: Table, tables: Tables, network: Network, problems: Problems
) -> Table:
    """Decisions that put in service exactly what a design lists, period by period."""
    names, positions, periods = Names(tables), asset_positions(tables), network.periods
    active = np.zeros((len(positions), periods), bool)
    places: dict[int, Place] = {}
    try:
        shift = network.calendar.shift_from(design.zipped("period", "period_label"))
    except InputError as error:
        raise refusal(Place(design.label, None, "period_label"), str(error)) from None
    last = max(filter(None, design["period"]), default=0) + shift
    if shift:
        cause = f"its periods are matched by label, from {network.calendar.name(1)} on"
        problems.warn(
            Place(design.label), cause + ", and its last one carries on" * (last < periods)
        )
    for row, (period, site, option) in enumerate(design.zipped("period", "facility", "option")):
        period = period and max(period + shift, 0)
        if site and names.check(design, row, "facility", site, FACILITIES, problems):
            names.check_option(design.place(row, "option"), site, option, problems)
        if period and period > periods:
            problems.error(design.place(row, "period"), f"the scenario has only {periods} periods")
        elif period and (site, option) in positions:
            active[positions[site, option], period - 1] = True
            places.setdefault(positions[site, option], design.places[row])
    if 0 < last < periods:  # what cannot leave stays on; from another calendar, all does
        carried = ~(network.is_hired | network.is_closable) | bool(shift)
        active[:, last:] = (active[:, last - 1] & carried)[:, None]
    stays = network.assets.existing & ~network.is_hired & ~network.is_option
    for asset in np.flatnonzero(stays & ~active.all(axis=1)).tolist():
        # As a decision, this would close the site for nothing, which the scenario does not allow.
        if np.isinf(network.sites.closing_cost[period := int(active[asset].argmin()), asset]):
            when = network.calendar.name(period + 1)
            cause = f"exists and cannot close in {when}: it has no closing_cost"
            problems.error(
                places.get(asset, Place(design.label)),
                f"{quoted(network.asset_name(asset))} {cause}",
            )
    rows, row_places = [], []
    for (site, option), asset in positions.items():
        starts = [0, *(np.flatnonzero(np.diff(active[asset])) + 1).tolist()]
        for first, end in zip(starts, [*starts[1:], periods], strict=True):
            rows.append(
                (site, option, "require" if active[asset, first] else "forbid", first + 1, end)
            )
            row_places.append(places.get(asset, Place(design.label)))
    columns = ("facility", "option", "decision", "from_period", "to_period")
    cells = dict(zip(columns, zip(*rows, strict=True), strict=True))
    return replace(design, schema=SCHEMAS["decisions"], cells=cells, places=tuple(row_places))
