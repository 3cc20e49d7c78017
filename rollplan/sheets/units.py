"""The words that stand beside a number or a header: `£k`, `%`, `t a year`, `EUR per 100 kg`."""

import re
import unicodedata
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from rollplan.sheets.currencies import CODES, SIGNS, codes_of


def _table(groups: dict[Any, str]) -> dict[str, Any]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


_SCALES = _table(
    {
        100: "hundred",
        10**3: "k thousand thous tsd tausend 000",
        10**5: "lakh",
        10**6: "m mm mn mio mln mil million millionen 000000",
        10**7: "crore",
        10**9: "bn mrd billion",
    }
)
_HUNDREDTHS = ("p", "pence", "cent", "ct", "¢")
TIMES = _table(
    {
        "year": "year yr y annum",
        "half": "half",
        "quarter": "quarter qtr q",
        "month": "month mo mth",
        "week": "week wk",
        "day": "day",
        "period": "period",
        "subperiod": "subperiod",
    }
)
_EVERY = _table(
    {"year": "annual annually yearly pa", "quarter": "quarterly", "month": "monthly"}
    | {"week": "weekly", "day": "daily"}
)
# Measures of one dimension differ by a factor, so they must not be mixed.
DIMENSIONS = _table(
    {
        "mass": "g kg t kt lb oz",
        "volume": "ml l hl m3 gallon",
        "time": "second minute hour",
        "distance": "km mile",
        "load": "pallet truck load container trip shipment order delivery case box carton crate",
        "piece": "unit dozen bottle bag pack can jar keg m2",
    }
)
_SPELLINGS = _table(
    {
        "unit": "each ea pc piece item qty",
        "t": "tonne ton mt",
        "kg": "kilo kilogram",
        "g": "gram",
        "l": "litre liter ltr",
        "hl": "hectolitre",
        "m3": "cbm",
        "hour": "h hr",
        "minute": "min",
        "second": "sec s",
        "mile": "mi",
        "box": "boxes",
    }
)
_REMARKS = re.compile(
    r"in|of|x|all|are|the|(figure|amount|value|cost|price|number)s?|quantities|net|gross|est|"
    r"estimated?|forecast|avg|average|approx|ex|excl|incl|vat|total|fraction|deg(rees)?|fixed|"
    r"machine|one|off"
)
_TOKEN = re.compile(rf"(?:\b(?:US|CA|AU|NZ|HK|MX|[CASR]))?[{SIGNS}]|[%/]|m[23]\b|\d+s?|[^\W\d_]+")
_CODE = "|".join(CODES)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Unit:
    """None where it says nothing."""

    text: str = ""
    scale: Decimal | None = None
    percent: bool | None = None
    currency: str | None = None
    counts: str | None = None  # the measure above the line: kg in `kg/unit`
    each: str | None = None  # and below it
    per: str | None = None  # the time below the line
    lasts: str | None = None  # and above it
    distance: str | None = None
    needs_money: bool | None = None  # `m` may be metres, and `p` is a hundredth only of money
    unknown: tuple[str, ...] = ()  # words that may be a measure, such as `barrels`, or anything

    @property
    def changes_numbers(self) -> bool:
        return bool(self.scale or self.percent or self.per)

    def over(self, general: "Unit") -> "Unit":
        """This unit, and what `general` says where it says nothing."""
        gaps = [field.name for field in fields(self) if not getattr(self, field.name)]
        text = ", ".join(dict.fromkeys(filter(None, (general.text, self.text))))
        return replace(replace(self, **{gap: getattr(general, gap) for gap in gaps}), text=text)


def _tokens(text: str) -> list[str]:
    text = re.sub(r"°\s*[NE]\b", "", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?<=\d)[,.' ](?=000)", "", text)
    text = re.sub(r"(?i)\bp\.a\b\.?", " pa ", re.sub(r"(?i)\bper ?cent(age)?\b|\bpct\b", "%", text))
    text = re.sub(rf"\bT(?=€|(?:{_CODE})\b)", "k", text)
    text = re.sub(rf"(?i)\b([km])({_CODE})\b|\b({_CODE})(k|m|bn)\b", r"\1 \2 \3 \4", text)
    return _TOKEN.findall(re.sub("(?<=0)['’]s", "s", text))


@lru_cache(4096)
def read_unit(text: str) -> Unit:
    found: dict[str, Any] = {}
    unknown, below = [], False

    def put(name: str, value: object) -> None:
        if found.setdefault(name, value) != value:
            unknown.append(word)

    for token in _tokens(text[:200]):
        word = token.casefold()
        single = word if word in _SPELLINGS else word.removesuffix("s")
        single = _SPELLINGS.get(single, single)
        number = int(single) if single.isdecimal() and len(single) < 13 else 0
        if word in ("/", "per", "a"):
            below = True
        elif word == "%":
            put("percent", True)
        elif single in _SCALES or (number and (below or re.fullmatch("1(00+)?", single))):
            size = Decimal(_SCALES.get(single, number))
            found["scale"] = found.get("scale", 1) * (1 / size if below else size)
            if token in ("m", "mm"):
                put("needs_money", True)
        elif single in _HUNDREDTHS and not below:
            found["scale"] = found.get("scale", 1) * Decimal("0.01")
            put("needs_money", True)
        elif codes_of(token):
            put("currency", token)
        elif word in _EVERY:
            put("per", _EVERY[word])
        elif single in TIMES:
            put("per" if below else "lasts", TIMES[single])
        elif DIMENSIONS.get(single) == "distance":
            put("distance", single)
        elif not _REMARKS.fullmatch(word):
            found.setdefault("each" if below else "counts", single)
            if single not in DIMENSIONS or found["each" if below else "counts"] != single:
                unknown.append(word)
    return Unit(text.strip(), unknown=tuple(unknown), **found)


def known_unit(text: object) -> Unit | None:
    """The unit that a text spells, if it holds one and nothing else."""
    if not isinstance(text, str) or len(text) > 60 or re.fullmatch(r"[\d\W]*[1-9][\d\W]*", text):
        return None
    unit = read_unit(text)
    return None if unit.unknown or unit == Unit(unit.text) else unit


def split_brackets(text: str) -> tuple[str, str]:
    """`Cost (£k)` gives `Cost` and `£k`."""
    return _BRACKETS.sub(" ", text).strip(), " ".join(_BRACKETS.findall(text))
