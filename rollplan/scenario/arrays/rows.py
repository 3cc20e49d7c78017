"""Which row of a table holds for each cell of an array."""

from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.sheets.table import Table


def governing_rows(shape: tuple[int, ...], *positions: Ints) -> Ints:
    """The most specific row for each cell, or -1. A position of -1 covers its whole axis."""
    governing = np.full(shape, -1, dtype=np.int64)
    given = np.array(positions) >= 0
    patterns = 2 ** np.arange(len(shape)) @ given
    for pattern in sorted(np.unique(patterns).tolist(), key=int.bit_count):
        rows = np.flatnonzero(patterns == pattern)
        axes = np.flatnonzero(given[:, rows[0]])
        view = np.moveaxis(governing, axes.tolist(), range(len(axes)))
        widened = rows.reshape(-1, *[1] * (len(shape) - len(axes)))
        view[tuple(positions[axis][rows] for axis in axes)] = widened
    return governing


def spread(values: Floats, rows: Ints, absent: float = 0.0) -> Floats:
    return np.append(values, absent)[rows]


def times(table: Table, column: str) -> Ints:
    """Each row's period or subperiod from 0, or -1 for all."""
    return table.floats(column, 0).astype(np.int64) - 1


def sales_rows(
    table: Table, customers: tuple[str, ...], products: tuple[str, ...], horizon: tuple[int, ...]
) -> Ints:
    """[period, subperiod, customer, product]"""
    return governing_rows(
        (*horizon, len(customers), len(products)),
        times(table, "period"),
        times(table, "subperiod"),
        table.positions("customer", customers),
        table.positions("product", products),
    )


class Offers(NamedTuple):
    """Price breaks come after all the others."""

    supplier: Ints
    item: Ints
    base: Ints
    from_quantity: Floats
    rows: Ints  # [period, subperiod, offer]


def supply_rows(
    table: Table, suppliers: tuple[str, ...], items: tuple[str, ...], horizon: tuple[int, ...]
) -> Offers:
    codes = table.positions("supplier", suppliers) * len(items) + table.positions("material", items)
    keys = np.array([table.floats("from_quantity", 0), codes])
    (least, offered), offer = np.unique(keys, axis=1, return_inverse=True)
    offered, when = offered.astype(np.int64), (times(table, "period"), times(table, "subperiod"))
    return Offers(
        offered // len(items),
        offered % len(items),
        np.asarray(np.searchsorted(offered[least == 0], offered)),
        least,
        governing_rows((*horizon, len(offered)), *when, offer.ravel()),
    )
