"""Cells of a table as exact numbers, and the choice between general and specific rows."""

import math
from fractions import Fraction

try:
    from gmpy2 import mpq as Rational
except ImportError:  # the same answers, several times slower
    Rational = Fraction

ZERO, ONE = Rational(0), Rational(1)
UNLIMITED = math.inf


def empty(cell):
    return cell is None or cell == "" or cell != cell  # pandas writes an empty cell as NaN


def filled(row):
    return {column: cell for column, cell in row.items() if not empty(cell)}


def yes(cell):
    return str(cell).lower() in ("yes", "true", "1")


def number(cell):
    """The decimal that was meant, so that ten times 0.1 fits a capacity of 1."""
    if isinstance(cell, Rational):
        return cell
    if str(cell).lower() in ("unlimited", "inf"):
        return UNLIMITED
    if str(cell).endswith("%"):
        return number(cell[:-1]) / 100
    return Rational(f"{float(cell):.15g}")


def measured(value):
    """A computed float as the simple fraction that it stands for, if there is one.

    A stock of 9.999999999999998 would otherwise fail to serve a demand of 10.
    """
    simple = Fraction(float(value)).limit_denominator(10_000)
    if abs(simple - value) <= 1e-11 * max(1, abs(value)):
        return Rational(simple.numerator, simple.denominator)
    return number(value)


def row_for(rows, **cell):
    """The most specific of the rows that cover a cell, or None."""
    covering = [row for row in rows if all(row.get(key, at) == at for key, at in cell.items())]
    for row in covering:
        named = row.keys() & cell
        if all(other is row or other.keys() & cell < named for other in covering):
            return row
    if covering:
        raise ValueError(f"No row is the most specific for {cell}: {covering}")
    return None
