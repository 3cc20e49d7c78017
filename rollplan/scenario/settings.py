"""A scenario's settings, and how they are read from raw entries."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_serializer

from rollplan.model.calendar import Calendar
from rollplan.model.finance import BudgetRule
from rollplan.scenario import size_limits
from rollplan.scenario.horizon import LABELS, Refused, with_labels_apart
from rollplan.scenario.measures import COMPOUNDING, Days, Money, Rate, SignedMoney
from rollplan.scenario.uncertainty import Uncertainty
from rollplan.sheets.cells import Entry, WithUnit, is_blank, is_dash, is_unknown
from rollplan.sheets.columns import (
    Column,
    Measure,
    OtherWords,
    Share,
    as_text,
    columns_of,
    match_word,
)
from rollplan.sheets.currencies import SIGNS
from rollplan.sheets.headers import read_heading
from rollplan.sheets.numbers import NumberStyle
from rollplan.sheets.problems import Place, Problems, quoted, suggestion
from rollplan.sheets.timeline import Timeline
from rollplan.sheets.values import Context, ValueReader

FORMAT = 1
TABLES = "tables"
OTHER_NAMES = (
    ("discount_rate", "interest_rate"),
    ("maximize", "maximise"),
    ("debtor_days", "receivable_days"),
    ("creditor_days", "payable_days"),
)
Basis = Annotated[Literal["subperiod", "period"], OtherWords((("year", "period"),))]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: int = Field(FORMAT, ge=1, le=FORMAT, description="Version of the scenario format")
    name: str = Field("scenario", description="A label; by default the folder's or file's name")
    currency: str | None = Field(None, description="A label for amounts of money")
    periods: Annotated[int, Field(ge=1, le=size_limits.PERIODS)] = Field(
        description="The steps in which sites open and grow: a count, 2027-2031 or a list of labels"
    )
    subperiods: Annotated[int, Field(ge=1, le=size_limits.SUBPERIODS)] = Field(
        1, description="The steps in which goods move: a count, quarters, months, weeks or labels"
    )
    period_labels: tuple[str, ...] = ()  # both are given as periods and subperiods
    subperiod_labels: tuple[str, ...] = ()
    quantities_per: Basis = Field(
        "subperiod", description="subperiod or period: the time that demand and other flows are for"
    )
    interest_rate: Rate = Field(0.0, description="Discount rate; also called discount_rate")
    tax_rate: Share = Field(0.0, description="Share of a profit that is paid as tax")
    dividend_share: Share = Field(0.0, description="Share of after-tax profit that is paid out")
    investment: tuple[Money, ...] = Field(
        (), description="Outside money: a list by period, or amounts by label"
    )
    budget_rule: BudgetRule = Field("cash", description="cash, paper or none")
    credit_limit: Money = Field(0.0, description="Most that may be owed at once")
    credit_rate: Rate = Field(0.0, description="Interest on what is owed")
    cash_reserve: Money = Field(0.0, description="Cash that expansion may not touch")
    opening_cash: SignedMoney = Field(0.0, description="Cash in hand before period 1")
    opening_debt: Money = Field(0.0, description="Owed on the credit line before period 1")
    depreciation: bool = Field(False, description="yes to write assets off over their lifetime")
    carry_losses: bool = Field(False, description="yes if losses lower later tax")
    opening_tax_loss: Money = Field(0.0, description="Losses carried into period 1")
    receivable_days: Days = Field(0.0, description="How long customers take to pay")
    payable_days: Days = Field(0.0, description="How long the firm takes to pay for materials")
    days_per_period: Annotated[Days, Field(gt=0)] | None = Field(
        None, description="Empty to go by the calendar, or else 365"
    )
    opening_receivables: Money = Field(0.0, description="Owed by customers before period 1")
    opening_payables: Money = Field(0.0, description="Owed to suppliers before period 1")
    stay_solvent: bool = Field(False, description="yes if no period may close with cash below 0")
    profit_timing: Literal["start", "middle", "end"] = Field(
        "start", description="start, middle or end: when in its period profit is discounted from"
    )
    maximise: Literal["npv", "after_tax_npv"] = Field("npv", description="npv or after_tax_npv")
    must_serve: bool = Field(False, description="yes if all demand has to be delivered")
    cost_inflation: Annotated[float, Field(gt=-1, le=1), "percent", COMPOUNDING] = Field(
        0.0, description="Growth of every cost"
    )
    risk_aversion: Share = Field(
        0.0, description="In hedging, the weight on the worst fifth of outcomes, against all"
    )
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.period_labels, self.subperiod_labels)

    @property
    def days_in_a_period(self) -> float:
        years = Timeline(self.periods, self.subperiods, self.period_labels).years_a_period
        return self.days_per_period or 365 * (years or 1)

    @model_serializer(mode="wrap")
    def _dumped(self, dump: Callable[["Settings"], dict[str, Any]]) -> dict[str, Any]:
        """As a user writes them, so that `from_data` takes a dump back."""
        return _with_labels_for_counts(dump(self))


def _with_labels_for_counts(values: dict[str, Any]) -> dict[str, Any]:
    for key, labels in LABELS.items():
        if given := values.pop(labels, None):
            values[key] = given
    return values


class Directions(BaseModel):
    """Settings that say how to read the files. They are spent once the scenario is loaded."""

    extends: str | None = None
    replace: tuple[str, ...] = ()
    decimal_mark: Literal["point", "comma"] | None = None
    encoding: str | None = None


def _leaves(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Column]]:
    for name, column in columns_of(model).items():
        if issubclass(column.kind, BaseModel):
            yield from _leaves(column.kind, f"{prefix}{name}.")
        else:  # nested settings are shares and chances
            yield prefix + name, replace(column, takes_percent=True) if prefix else column


SETTINGS = dict(_leaves(Settings))
KEYS = SETTINGS | dict(_leaves(Directions))
TYPED = tuple(key for key in KEYS if key not in LABELS.values())  # what a user may write
SCALE = "scale."
_SCALE_FACTOR = replace(
    SETTINGS["cash_reserve"],
    name="scale",
    takes_percent=True,
    is_factor=True,
    required=True,
    measure=Measure(),
)


def setting_named(key: object) -> str | None:
    """The setting that a key names, with or without a unit."""
    heading = read_heading(as_text(key), (*TYPED, TABLES), OTHER_NAMES)
    return heading.name if heading else None


def add_entry(
    entries: dict[str, Entry], key: str, value: object, place: Place, problems: Problems
) -> None:
    """File a raw setting under its proper dotted key; a mapping gives one for each of its items."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    heading = read_heading(key, (*TYPED, TABLES), OTHER_NAMES)
    if isinstance(value, Mapping) and not (heading and heading.name in ("investment", TABLES)):
        for inner, item in value.items():
            row = getattr(value, "lines", {}).get(inner, place.row)
            add_entry(entries, f"{key}.{inner}", item, place._replace(row=row), problems)
        return
    place = place._replace(setting=key)
    name = key if key.casefold().startswith(SCALE) else heading and heading.name
    if heading and heading.unit and heading.name != TABLES:
        value = WithUnit(value, heading.unit)
    if name is None and match_word(key, ["uncertainty"]):
        if not is_blank(value) and not match_word(value, ["none"]):
            problems.error(place, "it holds settings of its own, such as uncertainty.demand_noise")
            return
        for name in (name for name in SETTINGS if name.startswith("uncertainty.")):
            entries.setdefault(name, Entry(SETTINGS[name].default, place))
    elif name is None:
        inner_names = [name for name in TYPED if match_word(key, [name.rpartition(".")[2]])]
        known = (*TYPED, *(other for other, _ in OTHER_NAMES))
        hint = suggestion(inner_names[0] if inner_names else key, known, of_keywords=True)
        problems.error(place, f"unknown setting{hint}")
    elif name in entries:
        problems.error(place, "this setting is given twice")
    else:
        entries[name] = Entry(value, place)


def read_entries(
    entries: Mapping[str, Entry], style: NumberStyle, context: Context
) -> dict[str, Entry]:
    """Entries with validated values. An empty one has its default, and a refused one None."""
    read, problems = {}, context.problems
    for key, (raw, place) in with_labels_apart(entries, KEYS, problems).items():
        column = KEYS.get(key, _SCALE_FACTOR)
        try:
            if key != TABLES and not isinstance(raw, Refused):
                read[key] = Entry(_read_value(column, raw, place, style, context), place)
        except ValidationError as error:
            for detail in error.errors():
                problems.error(place, column.explain(detail))
        except ValueError as error:
            problems.error(place, str(error))
        if key != TABLES:
            read.setdefault(key, Entry(None, place))
    return read


def _read_value(
    column: Column, raw: object, place: Place, style: NumberStyle, context: Context
) -> object:
    unit = ""
    while isinstance(raw, WithUnit):
        unit = f"{unit} {raw.unit}".strip()
        raw = raw.cell
    is_none = column.is_list and isinstance(raw, str) and match_word(raw, ["none"])
    if is_blank(raw) or is_none or is_dash(raw, names=column.kind is str):
        if column.required:
            raise ValueError("a value is needed")
        if is_unknown(raw):
            ValueReader(column, place, style, context).warn_of_default()
        return column.default
    reader = ValueReader(column, place, style, context, unit)
    if not column.is_list:
        return column.validator.validate_python([reader.read(raw)])[0]
    items = list(raw.values()) if isinstance(raw, Mapping) else _items(raw)
    if column.is_number and _is_split_at_commas(items):
        raise ValueError("commas separate the list's items; write amounts as in [1000000, 250000]")
    if column.is_number and (number := _as_one_number(raw)):
        cause = f"{quoted(number)} is read as {len(items)} amounts; write one amount without commas"
        context.problems.warn(place, cause)
    read = [reader.read(item) or 0.0 for item in items]
    values = column.validator.validate_python([read])[0]
    return dict(zip(map(as_text, raw), values, strict=True)) if isinstance(raw, Mapping) else values


def _is_split_at_commas(items: list[object]) -> bool:
    """As [1,000] and [£1,200] are."""
    text = ";".join(map(str, items))
    return bool(re.search(rf"(^|;)(0\d\d|[{SIGNS}]\d{{1,3}};\d{{3}})(;|$)", text))


def _as_one_number(raw: object) -> str | None:
    """[1,200] could be one amount. Hardly so [100,200,300]."""
    text = str(getattr(raw, "text", raw if type(raw) is str and raw.startswith("[") else ""))
    match = re.fullmatch(r"\[ *([1-9]\d?(,\d{3})+|[1-9]\d\d,\d{3}) *]", text)
    return match[1] if match else None


def _items(raw: object) -> list[object]:
    text = getattr(raw, "text", "")
    if re.search(r",\s", text) and re.search(r"(?<![\d.])\d{1,3},\d{3}(?!\d)", text):
        # Where other commas have a space after them, one that has none is inside a number.
        return list(re.split(r",\s+|,(?!\d{3}(?!\d))", text[1:-1].strip()))
    if isinstance(raw, list | tuple | np.ndarray):
        return list(raw)
    if type(raw) is not str:
        return [raw]
    text = raw.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
        if ";" not in text and ", " not in text:
            return list(text.split(",")) if text.strip() else []
    return list(re.split(";" if ";" in text else r",\s", text))


def make_settings(entries: Mapping[str, Entry], label: str, problems: Problems) -> Settings | None:
    """None if the horizon is unknown. Other refused settings take their default, for the checks."""
    if "periods" not in entries:
        problems.error(Place(label, setting="periods"), "this required setting is missing")
    values: dict[str, Any] = {}
    for key, entry in entries.items():
        if key in SETTINGS and entry.value is not None:
            *groups, name = key.split(".")
            inner = values
            for group in groups:
                inner = inner.setdefault(group, {})
            inner[name] = entry.value
    if "periods" not in values or ("subperiods" in entries and "subperiods" not in values):
        return None
    try:
        settings = Settings(**values)
    except ValidationError as error:
        for detail in error.errors():
            key = ".".join(map(str, detail["loc"]))
            place = entries[key].place if key in entries else Place(label, setting=key)
            problems.error(place, detail["msg"].removeprefix("Value error, "))
        return None
    if any(settings.investment[settings.periods :]):
        problems.warn(
            entries["investment"].place,
            f"money after {settings.calendar.name(settings.periods)} is not used",
        )
    return settings


def as_typed(settings: Settings) -> dict[str, Any]:
    """The stated settings as a user writes them, with labels in place of their count."""
    return _with_labels_for_counts(stated(settings))


def stated(settings: Settings) -> dict[str, Any]:
    """The settings that differ from their defaults, by dotted key, after the format and name."""
    values = {}
    for key, column in SETTINGS.items():
        value: Any = settings
        for part in key.split("."):
            value = getattr(value, part, None)
        if value != column.default or key in ("format", "name"):
            values[key] = list(value) if column.is_list else value
    return values
