"""Finds a sheet's header, and the column and unit that each of its cells names."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rollplan.sheets.cells import Sheet, is_blank
from rollplan.sheets.columns import Synonyms, as_text, match_word
from rollplan.sheets.currencies import SIGNS
from rollplan.sheets.schema import Schema
from rollplan.sheets.units import known_unit, split_brackets

TITLE_ROWS = 30  # how far down the header may stand
_NEVER_WITH_WORDS = ("period", "subperiod", "from_period", "to_period")  # as in `Units per year`
Cells = Sequence[object]


class Heading(NamedTuple):
    name: str
    unit: str
    is_exact: bool  # it wins over another header that only amounts to this name


@lru_cache(4096)
def read_heading(text: str, names: tuple[str, ...], synonyms: Synonyms = ()) -> Heading | None:
    """`Cost (£k)`, `Cost in £k` and `Annual cost` all name `cost`, each with a unit."""
    if len(text) > 200 or not re.search(r"[^\W\d]", text):
        return None
    signs = " ".join(re.findall(f"[%{SIGNS}]", text))
    if name := match_word(text, names):
        return Heading(name, signs, True)
    plain, unit = split_brackets(text)
    cuts = [match.span() for match in re.finditer(rf"[\s_,]+|(?=[%/{SIGNS}])", plain)][:12]
    splits = [(plain, " ".join(re.findall(f"[%{SIGNS}]", plain)))]
    splits += [(plain[:start], plain[end:]) for start, end in reversed(cuts)]
    splits += [(plain[end:], plain[:start]) for start, end in cuts]
    for words, rest in splits:
        name = match_word(words, names, synonyms)
        # `Price unit` and `Price currency` head a column of units, not of prices.
        is_unit = not rest or known_unit(rest) or re.fullmatch(r"(?i)(/|per )\s*[a-z]+", rest)
        if name in _NEVER_WITH_WORDS and rest:
            continue
        if name and is_unit and not match_word(plain, [f"{words} unit"]):
            if words != plain and re.search(f"[%{SIGNS}]", words):
                continue
            rest = "per unit" if match_word(plain, [f"unit {words}"]) else rest
            return Heading(name, f"{rest} {unit}".strip(), False)
    return None


def unit_in_header(text: str) -> str:
    """The unit of a header whose name is not known: in brackets, or its last or first words."""
    plain, unit = split_brackets(text)
    words = re.sub(rf"([%{SIGNS}])", r" \1", plain).replace("_", " ").split()[:12]
    ends = [*(words[at:] for at in range(1, len(words))), words[:1]]
    found = (known_unit(" ".join(end)) for end in ends)
    stated = (u.text for u in found if u and (u.changes_numbers or u.currency))
    return f"{next(stated, '')} {unit}".strip()


def heading_of(header: object, schema: Schema) -> Heading | None:
    if is_blank(header):
        return None
    return read_heading(as_text(header), tuple(schema.columns), schema.all_synonyms)


def known_column(header: object, schema: Schema) -> str | None:
    heading = heading_of(header, schema)
    return heading.name if heading else None


def header_score(row: Cells, schema: Schema) -> int:
    return len({known_column(cell, schema) for cell in row[:100]} - {None})


def header_position(sheet: Sheet, schema: Schema) -> int:
    if sheet.starts_with_header:
        return 0
    top = sheet.rows[:TITLE_ROWS]
    # A lone word such as "Cost" is a title if a fuller row can be the header.
    scores = [header_score(row, schema) * (sum(not is_blank(c) for c in row) > 1) for row in top]
    if not any(scores) and not schema.matrix:
        exact = [[h for cell in row[:100] if (h := heading_of(cell, schema))] for row in top]
        scores = [sum(1 + heading.is_exact for heading in row) for row in exact]
    if max(scores):
        return scores.index(max(scores))
    widths = [len(row) for row in top]
    return widths.index(max(widths))
