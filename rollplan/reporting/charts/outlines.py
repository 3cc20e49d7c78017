"""Country outlines for the map, from a file in the package: Plotly's own would be downloaded."""

import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np

from rollplan.model.arrays import Floats

POINTS_ACROSS = 500  # finer detail than this would not show


def outlines(low: Floats, high: Floats) -> Floats:
    """The (lon, lat) rings that reach into a box, with a row of NaN after each."""
    step = float((high - low).max()) / POINTS_ACROSS / 3
    parts = [np.empty((0, 2))]
    rings, least, most = _rings()
    turns = np.array([[-360.0, 0.0], [0.0, 0.0], [360.0, 0.0]])
    reaches = (most[:, None] + turns >= low) & (least[:, None] + turns <= high)
    for ring, turn in np.argwhere(reaches.all(axis=2)):
        points = (rings[ring] + turns[turn]).clip(low, high)
        moved = np.diff(np.round(points / step), axis=0, prepend=np.inf).any(axis=1)
        if moved.sum() > 3:
            parts += [points[moved], points[:1], np.full((1, 2), np.nan)]
    return np.concatenate(parts)


@cache
def _rings() -> tuple[list[Floats], Floats, Floats]:
    """With their boxes. TopoJSON's arcs are quantised differences, and ~i is arc i reversed."""
    packed = files("rollplan.reporting").joinpath("assets/countries-50m.json.gz").read_bytes()
    atlas = json.loads(gzip.decompress(packed))
    scale, origin = atlas["transform"]["scale"], atlas["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in atlas["arcs"]]
    rings = []
    for country in atlas["objects"]["countries"]["geometries"]:
        polygons = country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]
        for outer, *_holes in polygons:
            ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in outer])
            if np.ptp(ring[:, 0]) > 180:
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            rings.append(ring)
    points, starts = np.concatenate(rings), np.cumsum([0, *map(len, rings[:-1])])
    return rings, np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
