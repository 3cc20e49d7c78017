"""Turns a cell as a person typed it into the value that a pydantic field accepts."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel, Field, TypeAdapter

from rollplan.sheets.cells import Unreadable
from rollplan.sheets.limits import LARGEST_NUMBER
from rollplan.sheets.numbers import NumberStyle, parse_number
from rollplan.sheets.problems import quoted, suggestion

Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Signed = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER, allow_inf_nan=False)]
Limit = Annotated[float, Field(ge=0), "unlimited"]
Factor = Annotated[Amount, "percent", "share", "factor"]
Fraction = Annotated[float, Field(ge=0, le=1), "percent"]
Share = Annotated[Fraction, "share"]  # a part of a whole, which is seldom below 1%
Count = Annotated[int, Field(ge=0, le=100_000)]

YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "1_0", "x", "on"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "0_0", "off"), False
)
Synonyms = tuple[tuple[str, str], ...]  # another word, and the one that it stands for
_NO_LIMIT = re.compile(r"unlimited|no ?limit|\+?\.?inf(inity|inite)?|∞", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060")) | {0xA0: " "}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def squeezed(word: object) -> str:
    """A header or keyword without its case and spacing."""
    return _squeezed(str(word)[:1000])


@lru_cache(4096)
def _squeezed(word: str) -> str:
    letters = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word).casefold())
    return letters.replace("utiliz", "utilis")


def match_word(word: object, choices: Iterable[str], synonyms: Synonyms = ()) -> str | None:
    """The choice that `word` spells, in whatever case and spacing."""
    return _by_spelling(tuple(choices), synonyms).get(squeezed(word))


@lru_cache(256)
def _by_spelling(choices: tuple[str, ...], synonyms: Synonyms) -> dict[str, str]:
    spellings = [*((choice, choice) for choice in choices), *synonyms]
    return {squeezed(other): choice for other, choice in reversed(spellings)}


@dataclass(frozen=True)
class OtherWords:
    """Annotates a field with synonyms for its choices."""

    synonyms: Synonyms


@dataclass(frozen=True)
class Measure:
    """Annotates a field with what its numbers are in, and so which units can be honoured."""

    money: bool = False
    counts: str | None = None  # what it is a quantity of
    each: str | None = None  # it is a figure for one unit of this
    per: str | None = None  # it is a figure for one period or subperiod
    lasts: str | None = None  # it is a number of periods or subperiods
    distance: bool = False
    compounds: bool = False  # it is a rate of interest or growth

    @property
    def is_flow(self) -> bool:
        return bool(self.counts) and self.per == "subperiod"

    @property
    def adds_up(self) -> bool:
        return bool((self.money or self.counts) and not self.each)


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return (
        unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).replace("_x000D_", "").strip()
    )


@dataclass(frozen=True)
class Column:
    """A table's column, or a setting."""

    name: str
    kind: type  # str, bool, int, float, or a nested model
    choices: tuple[str, ...]
    synonyms: Synonyms
    takes_percent: bool
    takes_unlimited: bool
    is_share: bool
    is_at_most_one: bool
    is_factor: bool  # +30% is 1.3
    time: str | None  # period or subperiod, if its cells name one
    measure: Measure
    is_list: bool
    required: bool
    default: Any
    description: str
    annotation: Any

    @property
    def is_number(self) -> bool:
        return self.kind in (int, float)

    @property
    def validator(self) -> TypeAdapter[list[Any]]:
        return _list_validator(self.annotation)

    def read(self, cell: object, style: NumberStyle) -> object:
        """The value that a cell which is not blank stands for. ValueError says why it has none."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.cause)
        if isinstance(cell, list | tuple | Mapping):
            raise ValueError("one value is expected here, not a list or a mapping")
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(
                f"this is a date or a time ({cell}), perhaps made by the spreadsheet; format the "
                f"cell as {'a number' if self.is_number else 'text'} and type it again"
            )
        if self.takes_unlimited and _NO_LIMIT.fullmatch(str(cell).strip()):
            return math.inf
        if self.is_number:
            number = parse_number(cell, style, percent=self.takes_percent)
            if self.takes_unlimited and number > LARGEST_NUMBER:
                raise ValueError(
                    f"{quoted(number)} must be at most {LARGEST_NUMBER:g}, or unlimited"
                )
            return number
        text = as_text(cell)
        if self.kind is bool:
            if (answer := YES_NO.get(re.sub("[.,]", "_", text.casefold()))) is None:
                raise ValueError(f"{quoted(text)} is not yes or no")
            return answer
        if self.choices:
            if choice := match_word(text, self.choices, self.synonyms):
                return choice
            containing = [choice for choice in self.choices if squeezed(text) in squeezed(choice)]
            hint = suggestion(text * (not containing), containing or self.choices, of_keywords=True)
            raise ValueError(f"unknown {self.name} {quoted(text)}{hint}")
        text = re.sub(r"\s*[\t\r\n]\s*", " ", text)
        if _CONTROL.search(text) or not 0 < len(text) <= 1000:
            raise ValueError(f"{quoted(text)} must be 1 to 1,000 printable characters")
        return text

    def explain(self, error: Any) -> str:
        """A pydantic error in the user's words."""
        value, limits = error["input"], error.get("ctx", {})
        if limits.get("ge") == 0:
            return f"{quoted(value)} is negative; it must be 0 or more"
        if limits.get("le") == 1 and self.takes_percent and value <= 100:
            return f"{quoted(value)} is more than 100%; write {value / 100:g} or {value:g}%"
        for key, words in (("ge", "at least"), ("gt", "above"), ("le", "at most"), ("lt", "below")):
            if key in limits:
                return f"{quoted(value)} must be {words} {limits[key]:,g}"
        if error["type"].startswith("int_"):
            return f"{quoted(value)} must be a whole number, and not a huge one"
        return f"{quoted(value)}: {error['msg'].removeprefix('Value error, ')}"


@cache
def _list_validator(annotation: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[annotation | None])


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from _parts(part)


@cache
def columns_of(model: type[BaseModel]) -> dict[str, Column]:
    # As written, since older versions of pydantic drop the marks that they do not know.
    columns, written = {}, get_type_hints(model, include_extras=True)
    for name, field in model.model_fields.items():
        annotation = field.rebuild_annotation()
        parts = list(_parts(written[name]))
        literals = [get_args(part) for part in parts if get_origin(part) is Literal]
        classes = [part for part in parts if isinstance(part, type) and part is not type(None)]
        columns[name] = Column(
            name=name,
            kind=classes[0] if classes else str,
            choices=literals[0] if literals else (),
            synonyms=next((part.synonyms for part in parts if isinstance(part, OtherWords)), ()),
            takes_percent="percent" in parts,
            takes_unlimited="unlimited" in parts,
            is_share="share" in parts,
            is_at_most_one=any(getattr(rule, "le", None) == 1 for rule in field.metadata),
            is_factor="factor" in parts,
            time=next((word for word in ("period", "subperiod") if word in parts), None),
            measure=next((part for part in parts if isinstance(part, Measure)), Measure()),
            is_list=any(get_origin(part) in (list, tuple) for part in parts),
            required=field.is_required(),
            default=None if field.is_required() else field.get_default(call_default_factory=True),
            description=field.description or "",
            annotation=annotation,
        )
    return columns
