"""Where each place of a network stands in a small picture: on a map, or else in columns."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.model.arrays import Floats
from rollplan.model.lanes import Role
from rollplan.model.network import Network
from rollplan.reporting.charts.network_map import is_geographic
from rollplan.reporting.charts.outlines import outlines

WIDTH, HEIGHT, MARGIN = 360, 360, 30  # about a phone's pixels, so that its labels can be read
MOST_LABELS, LONGEST_LABEL = 40, 22
LETTER, LINE, MARK = 6.6, 14, 7  # a label's letter and line, and half of a place's mark
_Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Place:
    node: int
    name: str
    role: str
    x: float
    y: float
    label: str  # empty where there is no room
    label_x: float
    label_y: float
    is_apart: bool = False  # its label stands too far away to do without a line


@dataclass(frozen=True)
class Layout:
    land: str  # an SVG path, or nothing without coordinates
    places: list[Place]
    width: int = WIDTH
    height: int = HEIGHT


def layout_of(network: Network) -> Layout:
    groups = network.sites, network.supply, network.market
    names = [*network.sites.names, *network.supply.suppliers, *network.market.customers]
    roles = [Role(role).name.lower() for role in network.lanes.role[: len(names)]]
    lat, lon = np.concatenate([group.coordinates.reshape(-1, 2) for group in groups]).T
    if is_geographic(pd.DataFrame({"role": roles, "lat": lat, "lon": lon})):
        points, land = _on_map(lon, lat)
    else:
        points, land = _in_columns(network.lanes.role[: len(names)]), ""
    nodes = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    _part_twins(points, nodes[:MOST_LABELS])
    marks = {
        n: (x - MARK, y - MARK, x + MARK, y + MARK)
        for n, (x, y) in zip(nodes, points[nodes].tolist(), strict=True)
    }
    sites = [box for node, box in marks.items() if node < network.site_count]
    labels, places = list[_Box](), []
    for order, node in enumerate(nodes):
        x, y = points[node].round(1).tolist()
        label = names[node] if order < MOST_LABELS else ""
        label = label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…"
        width, away = len(label) * LETTER, 0
        box = _room_for(width, x, y, [*marks.values(), *labels]) if label else None
        # A site has to be named, even over a customer's mark or at the end of a line.
        for away in (
            range(0, WIDTH // 2, LINE // 2)
            if label and node < network.site_count and not box
            else ()
        ):
            if box := _room_for(width, x, y, [*sites, *labels], away):
                break
        labels += [box] if box else []
        at_x, at_y = (round((box[0] + box[2]) / 2, 1), round(box[3] - 3, 1)) if box else (x, y)
        shown = label if box else ""
        places.append(
            Place(node, names[node], roles[node], x, y, shown, at_x, at_y, bool(box and away))
        )
    return Layout(land, places)


def _on_map(lon: Floats, lat: Floats) -> tuple[Floats, str]:
    spans = [np.nanmax(each) - np.nanmin(each) for each in (lon % 360, lon)]
    degrees = np.column_stack([lon % 360 if spans[0] < spans[1] - 1 else lon, lat])
    low, high = np.nanmin(degrees, axis=0), np.nanmax(degrees, axis=0)
    middle, size = (low + high) / 2, np.array([WIDTH, HEIGHT])
    stretch = np.array([max(math.cos(math.radians(middle[1])), 0.2), 1.0])
    scale = stretch * ((size - 2 * MARGIN) / ((high - low).clip(min=0.1) * stretch)).min()

    def projected(points: Floats) -> Floats:
        return size / 2 + (points - middle) * scale * [1, -1]

    reach = (size / 2 + 4) / scale
    steps, last = [], None
    for x, y in projected(outlines(middle - reach, middle + reach)).round().tolist():
        if math.isnan(x):
            last = None
        elif (x, y) != last:
            steps.append(f"{' ' if last else 'M'}{x:.0f},{y:.0f}")
            last = x, y
    return projected(degrees), "".join(steps)


def _in_columns(roles: np.ndarray) -> Floats:
    points, columns = np.zeros((len(roles), 2)), np.unique(roles)
    for column, role in enumerate(columns):
        count = int((roles == role).sum())
        points[roles == role, 0] = WIDTH * (column + 0.5) / len(columns)
        points[roles == role, 1] = 10 + (HEIGHT - 20) * (np.arange(count) + 0.5) / count
    return points


def _part_twins(points: Floats, nodes: list[int]) -> None:
    """A plant and a depot in one town would hide each other."""
    for at, node in enumerate(nodes):
        while (np.abs(points[nodes[:at]] - points[node]).max(axis=1) < 3).any():
            points[node, 0] += 1.6 * MARK


def _room_for(width: float, x: float, y: float, taken: list[_Box], away: int = 0) -> _Box | None:
    """The first free place for a label: above, below, to either side, or at a corner."""
    aside, apart = MARK + 2 + width / 2 + away, MARK + 1 + LINE / 2 + away
    sides = [(0, -apart), (0, apart), (aside, 0), (-aside, 0)]
    for dx, dy in sides + [(a * width / 2, b * apart) for a in (1, -1) for b in (-1, 1)]:
        left, top = x + dx - width / 2, y + dy - LINE / 2
        left = min(max(left, 0), WIDTH - width) if dy else left
        right, bottom = left + width, top + LINE
        is_inside = left >= 0 and top >= 0 and right <= WIDTH and bottom <= HEIGHT
        if is_inside and not any(
            left < r and right > le and top < b and bottom > t for le, t, r, b in taken
        ):
            return left, top, right, bottom
    return None
