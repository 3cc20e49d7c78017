"""Reads a column's cells in the light of their unit, which is honoured or refused."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from rollplan.sheets.cells import Formatted, Percentage, WithUnit, is_blank, is_dash, is_unknown
from rollplan.sheets.claims import LOOSE, Claims
from rollplan.sheets.columns import Column, as_text
from rollplan.sheets.limits import LARGEST_NUMBER
from rollplan.sheets.numbers import NumberStyle, looks_numeric
from rollplan.sheets.problems import Place, Problems, listing, quoted
from rollplan.sheets.timeline import IN_A_YEAR, Timeline
from rollplan.sheets.units import DIMENSIONS, Unit, known_unit, read_unit

KM_IN_A_MILE = Decimal("1.609344")
_DAYS = {time: 365 / count for time, count in IN_A_YEAR.items()} | {"day": 1, "week": 7}
_HOLDERS = ("pallet", "truck", "container", "m2", "m3")
_NUMBER_THEN_UNIT = re.compile(r"(\D{0,5}\d[\d.,'’\s]*?)\s*([^\d.,'’\s].*)")


@dataclass
class Context:
    """What all the cells of a scenario are read against."""

    problems: Problems
    timeline: Timeline = field(default_factory=Timeline)
    claims: Claims = field(default_factory=Claims)


class Flow(NamedTuple):
    """A quantity that states its own time basis."""

    amount: float
    times_a_period: float


def split_amount(cell: object) -> tuple[object, str]:
    """`£250k` gives `£250` and `k`."""
    if isinstance(cell, Formatted | Percentage):
        return cell, cell.unit
    if isinstance(cell, str) and len(cell) < 100 and not looks_numeric(cell):
        match = _NUMBER_THEN_UNIT.fullmatch(cell.strip())
        if match and looks_numeric(match[1]) and known_unit(match[2]):
            return match[1], match[2]
    return cell, ""


class ValueReader:
    def __init__(
        self, column: Column, place: Place, style: NumberStyle, context: Context, unit: str = ""
    ) -> None:
        """ValueError if the column cannot be in this unit."""
        self.column, self.place, self.style, self.context = column, place, style, context
        self.unit = read_unit(unit) if column.is_number else Unit()
        self._factors: dict[Unit, Decimal] = {}
        self._measures: dict[str, set[str]] = {}
        self._said: set[str] = set()
        if self.unit.currency and not column.measure.money:
            raise ValueError(f"{quoted(unit)} is money, but {column.name} is not")
        if not column.time:
            self._factor(self.unit)

    def read(self, cell: object) -> object:
        """None for an empty cell. ValueError says why a cell has no value."""
        column, beside = self.column, ""
        while isinstance(cell, WithUnit):
            beside = f"{beside} {cell.unit}".strip()
            cell = cell.cell
        if is_blank(cell):
            return None
        if is_dash(cell, names=column.kind is str) and not (column.required and column.kind is str):
            if column.takes_unlimited:
                self._warn(f"{quoted(cell)} is read as no limit; write 0 for none at all")
            self._note(f"{quoted(cell)} is an empty cell")
            return None
        if column.time and (position := self._time(cell)) is not None:
            return position
        if not column.is_number or column.time:
            return column.read(cell, self.style)
        cell, own = split_amount(cell)
        # Nobody writes pounds with a decimal comma.
        in_pounds = not self.style.mark and "£" in self.unit.text + beside
        style = replace(self.style, mark=".") if in_pounds else self.style
        number, unit = column.read(cell, style), self.unit
        for sign in self.style.currencies:
            self.context.claims.currencies.setdefault(sign, self.place)
        self.style.currencies.clear()
        for text in filter(None, (beside, own)):
            if sign := read_unit(text).currency or "":
                self.context.claims.currencies.setdefault(sign, self.place)
            unit = read_unit(text).over(unit)
        assert isinstance(number, float)
        return self._converted(number, cell, unit) if unit.text or column.takes_percent else number

    def _time(self, cell: object) -> int | None:
        if not isinstance(cell, str | int | float | datetime.date) or isinstance(
            cell, bool | Percentage
        ):
            return None
        if self.column.time == "period":
            return self.context.timeline.period(cell)
        kind = self.unit.lasts if self.unit.lasts in IN_A_YEAR else None
        return self.context.timeline.subperiod(cell, kind)

    def _converted(self, number: float, cell: object, unit: Unit) -> float | Flow:
        column, text = self.column, as_text(cell)
        if math.isinf(number):
            return number
        exact = Decimal(repr(number)) * self._factor(unit)
        if self._is_speed(unit):
            if number <= 0:
                raise ValueError(f"{quoted(text)} is a speed, and so must be above 0")
            return float(1 / exact)
        is_percent = isinstance(cell, Percentage) or text.endswith(("%", "%)"))
        is_signed = text.startswith("+") or number < 0
        if unit.percent and not is_percent:
            if column.is_share and 0 < number <= 1 + column.is_factor and not is_signed:
                raise ValueError(
                    f"{quoted(text)} under a percent sign could be {number:g}% or "
                    f"{number * 100:g}%; write the one you mean, with its sign"
                )
            if 0 < abs(number) < 1:
                self._warn(f"a number such as {quoted(text)} is read as {number:g}%")
            exact /= 100
        if column.is_factor and is_signed and (is_percent or unit.percent):
            self._note(f"a change of {float(exact * 100):+g}% is a factor of {float(1 + exact):g}")
            exact += 1
        elif column.is_factor and is_signed and 0 < number < 1:
            raise ValueError(
                f"{quoted(text)} could be a factor or a change; write {number:g} or {1 + number:g}"
            )
        if column.measure.compounds:
            exact = Decimal(self._for_a_period(float(exact), unit))
        if exact > 1 and column.is_at_most_one and (is_percent or unit.percent):
            raise ValueError(f"{100 * float(exact):.6g}% is more than 100%, which is the most")
        if column.measure.compounds:
            return float(exact)
        if abs(exact) > LARGEST_NUMBER:
            raise ValueError(f"{quoted(text)} must be at most {LARGEST_NUMBER:g}")
        number = round(float(exact), 9) if unit.lasts else float(exact)
        if unit.lasts and column.kind is int and not number.is_integer():
            raise ValueError(
                f"{text} {unit.lasts}s are {number:.3g} {column.measure.lasts}s; it must be a "
                "whole number of them"
            )
        if unit.per and column.measure.is_flow:
            return Flow(number, self.context.timeline.in_a_period(unit.per))
        return number

    def _is_speed(self, unit: Unit) -> bool:
        """`units per hour`, where the hours that a unit takes are asked for."""
        measure, dimensions = (
            self.column.measure,
            (DIMENSIONS.get(w or "") for w in (unit.counts, unit.each)),
        )
        is_use = measure.counts == LOOSE and bool(measure.each)
        return is_use and [dimension == "time" for dimension in dimensions] == [False, True]

    def _for_a_period(self, rate: float, unit: Unit) -> float:
        timeline = self.context.timeline
        if not unit.per:
            if rate and (length := timeline.odd_length):
                self._warn(
                    f"a rate is for one period, here {length}; write a year beside a yearly one"
                )
            return rate
        if (times := timeline.in_a_period(unit.per)) == 1 or rate <= -1:
            return rate
        converted = math.expm1(min(times * math.log1p(rate), 100))
        self._note(f"{rate:.4%} a {unit.per} compounds to {converted:.4%} a period")
        return converted

    def _factor(self, unit: Unit) -> Decimal:
        """What a number in this unit is multiplied by, but for a percent sign and a flow's time."""
        if unit not in self._factors:
            self._check(unit)
            if self._is_speed(unit):
                self._note(f"{quoted(unit.text)} is a speed, so a unit takes 1 over it")
            elif DIMENSIONS.get(unit.each or "") == "time" and self.column.measure.each != LOOSE:
                self._warn(
                    f"this is read as a figure for one unit, so a unit has to be one {unit.each}"
                )
            self._claim(
                replace(unit, counts=unit.each, each=unit.counts) if self._is_speed(unit) else unit
            )
            factor = (unit.scale or Decimal(1)) * self._time_factor(unit)
            if unit.distance == "mile":
                factor *= KM_IN_A_MILE ** (-1 if self.column.measure.money else 1)
            self._factors[unit] = factor
            if factor != 1:
                self._note(f"{quoted(unit.text)} multiplies by {float(factor):,.10g}")
            if unit.percent:
                self._note(f"{quoted(unit.text)} makes plain numbers percentages")
        return self._factors[unit]

    def _check(self, unit: Unit) -> None:
        measure, name = self.column.measure, self.column.name
        named = {unit.counts, unit.each} - {None}
        strange = [w for w in unit.unknown if w.removesuffix("s") not in named or not w.isalpha()]
        causes = (
            (strange, f"{quoted(next(iter(strange), ''))} is not understood"),
            (unit.percent and not self.column.takes_percent, f"{name} is not a percentage"),
            (unit.scale not in (None, 1) and self.column.takes_percent, f"{name} has no scale"),
            (
                unit.needs_money and not (measure.money or unit.counts),
                "it could be a measure or a scale; write million, or leave it out",
            ),
            (unit.counts and not measure.counts, f"{name} is not measured in {unit.counts}"),
            (unit.each and not measure.each, f"{name} is not a figure for each {unit.each}"),
            (
                measure.counts == LOOSE and unit.counts == "unit" and unit.each in _HOLDERS,
                f"{name} is what one unit takes; give {unit.each}s per unit, which is 1 over this",
            ),
            (unit.distance and not measure.distance, f"{name} does not depend on distance"),
            (unit.per and not measure.per, f"{name} is not a figure for each {unit.per}"),
            (unit.lasts and not measure.lasts, f"{name} is not a length of time"),
        )
        if cause := next((cause for applies, cause in causes if applies), None):
            raise ValueError(f"the unit {quoted(unit.text)} cannot be used: {cause}")

    def _claim(self, unit: Unit) -> None:
        claims, measure = self.context.claims, self.column.measure
        if unit.currency:
            claims.currencies.setdefault(unit.currency, self.place)
        if measure.money and (unit.scale or 1) > 1:
            claims.scaled_money = claims.scaled_money or self.place
        for subject, word in ((measure.counts, unit.counts), (measure.each, unit.each)):
            if subject and word and (word != "unit" or word == unit.counts):
                self._measures.setdefault(subject, set()).add(word)

    def finish(self, cells: Sequence[object], values: Sequence[object]) -> None:
        """What only the whole column shows. Its measure has to agree with the other columns'."""
        column, length = self.column, self.context.timeline.odd_length
        is_lifetime = column.measure.lasts == "period" and column.kind is float
        if not any(value is not None for value in values):
            if len(cells) and (self._is_speed(self.unit) or any(map(is_unknown, cells))):
                self.warn_of_default()
        elif length and is_lifetime and any(values) and not any(u.lasts for u in self._factors):
            self._warn(f"this counts periods, here of {length}; write years beside years")
        for subject, words in self._measures.items():
            first, *others = sorted(words)
            if others:  # each product may have its own
                self._warn(
                    f"measures are not converted, and these rows mix {listing(sorted(words))}"
                )
                continue
            self.context.claims.measures.setdefault((subject, first), self.place)
            if DIMENSIONS.get(first) == "load" and self.column.measure.money:
                self._warn(f"this is read as the cost of one unit, so a unit has to be one {first}")
            elif first not in DIMENSIONS and not self.column.measure.money:
                self._warn(f"{quoted(first)} is taken as the name of a measure, and not as a scale")
            elif first != "unit":
                self._note(f"one unit of {subject} is one {first}")

    def warn_of_default(self) -> None:
        if self.column.is_number and self.column.default in (0, 1):
            self._warn(f"no figure is given, so it is {self.column.default:g}")

    def _time_factor(self, unit: Unit) -> Decimal:
        measure, times = self.column.measure, self.context.timeline.in_a_period
        factor = 1.0
        if unit.lasts and measure.lasts == "day" and unit.lasts in _DAYS:
            factor = _DAYS[unit.lasts]
        elif unit.lasts and measure.lasts:
            factor = times(measure.lasts) / times(unit.lasts)
        elif unit.per and measure.per:
            factor = times(unit.per) / times(measure.per)
        return Decimal(1 if measure.is_flow or measure.compounds else factor)

    def _note(self, text: str) -> None:
        if text not in self._said and len(self._said) < 10:
            self._said.add(text)
            self.context.problems.note(self.place, text)

    def _warn(self, text: str) -> None:
        if "warned" not in self._said:
            self._said.add("warned")
            self.context.problems.warn(self.place, text)
