"""Numbers as people read them. Stored files keep full precision instead."""

import math
from collections.abc import Iterable, Sequence

from rollplan.model.calendar import Calendar

UNKNOWN = "-"
SCALES = ((1e9, "bn"), (1e6, "M"), (1e3, "k"))


def is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def amount(value: float | None, *, signed: bool = False) -> str:
    """Three significant digits, but all the digits below 10,000: 95.5, 1,099, 12.3k, 4.56M."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    size = float(f"{abs(value):.3g}") if abs(value) >= 1e-6 else 0.0
    scale, suffix = next((step for step in SCALES if size >= step[0]), (1.0, ""))
    size /= scale
    if 100 <= abs(value) < 9999.5:
        digits, suffix = f"{abs(value):,.0f}", ""
    elif not suffix:
        digits = f"{size:.6f}".rstrip("0").rstrip(".")
    else:
        digits = f"{size:,.{2 if size < 10 else 1 if size < 100 else 0}f}"
    sign = "" if not size else "-" if value < 0 else "+" if signed else ""
    return f"{sign}{digits}{suffix}"


def money(value: float | None, currency: str = "") -> str:
    return f"{amount(value)} {currency}".strip() if is_known(value) else UNKNOWN


def exact(value: float | None) -> str:
    """With thousands separators, and decimals only where the figure is small."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    decimals = 0 if abs(value) >= 1000 or abs(value - round(value)) < 0.005 else 2
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or not math.isfinite(share):
        return UNKNOWN
    return f"{round(share, decimals + 2) + 0.0:.{decimals}%}"


def chance(probability: float) -> str:
    """`50%` or `12.5%`."""
    return f"{100 * probability:.3g}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Sequence[str], most: int = 5) -> str:
    """`A, B and C`, ending with `and 4 more` where the list is long."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def periods(numbers: Iterable[int], calendar: Calendar) -> str:
    """`period 2`, `periods 1 and 3` or `periods 1 to 4`; with labels, `2027 to 2030`."""
    ordered = sorted({int(number) for number in numbers})
    labels = list(map(calendar.label, ordered))
    noun = "" if calendar.periods else "period " if len(ordered) == 1 else "periods "
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"{noun}{labels[0]} to {labels[-1]}"
    return noun + listing(labels, 8)


def asset_name(facility: str, option: str) -> str:
    return f"{facility} ({option})" if option else facility
