"""What stands around a table's figures: titles, footnotes, and rows or columns of units."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from rollplan.sheets.cells import Sheet, WithUnit, is_blank, is_dash
from rollplan.sheets.columns import as_text, squeezed
from rollplan.sheets.currencies import SIGNS
from rollplan.sheets.headers import Cells, known_column
from rollplan.sheets.layout import Layout
from rollplan.sheets.numbers import looks_numeric
from rollplan.sheets.problems import Place, quoted
from rollplan.sheets.schema import Schema
from rollplan.sheets.units import Unit, known_unit, read_unit, split_brackets
from rollplan.sheets.values import Context

_FOOTNOTE = re.compile(r"(sources?|notes?|nb|n\.b\.)\s*:|notes$", re.IGNORECASE)
_UNIT_HEADER = re.compile(r"(.*?)(?:units?|uom|unitofmeasure|currency|ccy|scale|per|basis)")
_TIME_WORD = re.compile(r"\b(annual|yearly|monthly|weekly|(per|a) (year|month|week))", re.I)
_SCALE_WORD = re.compile(
    rf"\b(thousand|million|billion)s?\b|\b000s?\b|[{SIGNS}]\s?(k|m|bn)\b|\b[km][{SIGNS}]",
    re.IGNORECASE,
)


def _filled(row: Cells) -> list[str]:
    return [as_text(cell) for cell in row if not is_blank(cell)]


def footnotes_start(sheet: Sheet, start: int, schema: Schema) -> int:
    """The position of the first row below the table."""
    end = position = len(sheet.rows)
    # Where one name makes a whole row, only a word such as `Source:` tells a footnote from it.
    needs_more = sum(column.required for column in schema.columns.values()) > 1
    while (position := position - 1) > start and not sheet.starts_with_header:
        first, *rest = _filled(sheet.rows[position])
        is_apart = sheet.numbers[position] > sheet.numbers[position - 1] + 1
        is_prose = len(first.split()) > 2 and not any(map(looks_numeric, rest))
        is_remark = first.startswith(("*", "†")) or (is_apart and is_prose and not rest)
        if _FOOTNOTE.match(first) or (
            needs_more and is_remark and not any(map(looks_numeric, rest))
        ):
            end = position
        elif rest or end - position > 20 or not (needs_more or is_prose):
            break
    return end


def with_unit_row(header: Cells, row: Cells, schema: Schema) -> Cells | None:
    """The header with the units of the row below it, if that is such a row."""
    pairs = list(zip_longest(header, row))
    columns = [schema.columns.get(known_column(title, schema) or "") for title, _ in pairs]
    cells = [
        (column, cell)
        for column, (_, cell) in zip(columns, pairs, strict=True)
        if not is_blank(cell) and not is_dash(cell) and squeezed(cell) not in ("unit", "name")
    ]
    if any(c and (c.kind is str or c.time) and str(x)[:1] not in "([" for c, x in cells):
        return None
    if any(looks_numeric(cell) and not known_unit(cell) for _, cell in cells):
        return None
    if not any(known_unit(cell) for column, cell in cells if not column or column.is_number):
        return None
    if schema.matrix and not is_blank(row[0]) and not known_unit(row[0]):
        return None
    return [
        f"{as_text(title)} ({as_text(cell).strip('()[]')})"
        if not (is_blank(title) or is_blank(cell) or is_dash(cell))
        else title
        for title, cell in pairs
    ]


def unit_in(text: str) -> Unit | None:
    """The unit in a caption such as `Sites (£000)` or `Forecast, in thousands of cases`."""
    plain, bracketed = split_brackets(text[:300])
    after_in = [plain[match.end() :] for match in re.finditer(r"(?i)\bin\s", plain)]
    words = plain.split()
    # Last words count only with a currency: `Freight £/t` is a unit, `Reviewed monthly` is none.
    ends = (" ".join(words[at:]) for at in range(1, len(words)) if not words[at - 1][-1].isdigit())
    priced = [end for end in ends if (unit := known_unit(end)) and unit.currency]
    for phrase in (bracketed, plain, *after_in, *re.split(r"[,;:]\s|\s[-–]\s", plain), *priced):
        unit = known_unit(phrase.strip(" .*"))
        if unit and (unit.changes_numbers or unit.currency or unit.counts or unit.each):
            return unit
    return None


def mentions_scale(text: str) -> bool:
    """Whether `thousands` or the like stands by itself, and not in an amount such as £5 million."""
    return bool(_SCALE_WORD.search(re.sub(r"[1-9][\d,.']*\s*[a-z]*", "", text[:300])))


def _suited(unit: Unit, layout: Layout, schema: Schema) -> list[str]:
    """The columns that a unit could be meant for."""
    columns = (schema.columns[name] for name in layout.columns)
    return [
        column.name
        for column in columns
        if column.kind is float
        and column.takes_percent == bool(unit.percent)
        and (column.takes_percent or column.measure.money or column.measure.counts)
        and (column.measure.money if unit.currency else not (unit.counts and column.measure.money))
        and (column.measure.per or not unit.per)
        and (column.measure.each or not unit.each)
        and (column.measure.counts or not unit.counts)
    ]


def apply_captions(
    layout: Layout, captions: Sequence[tuple[Place, Cells]], schema: Schema, context: Context
) -> None:
    for place, row in captions:
        text = ", ".join(_filled(row))
        unit = unit_in(text)
        if not unit:
            if mentions_scale(text):
                context.problems.error(place, _unplaced(text))
            elif _TIME_WORD.search(text) and _leaves_time_open(layout, schema, context):
                context.problems.warn(place, _unplaced(text))
            elif place != layout.at:
                context.problems.note(place, f"{quoted(text)} is a title or a footnote")
            continue
        if unit.currency:
            context.claims.currencies.setdefault(unit.currency, place)
        suited = _suited(unit, layout, schema)
        bare = [n for n in suited if not read_unit(layout.units.get(n, "")).changes_numbers]
        kinds = {(schema.columns[n].measure.money, schema.columns[n].measure.each) for n in bare}
        if unit.changes_numbers and (len(kinds) > 1 or not suited):
            report = context.problems.error if unit.scale or unit.percent else context.problems.warn
            report(place, _unplaced(text))
        elif unit.changes_numbers or (len(kinds) == 1 and (unit.counts or unit.each)):
            for name in bare:
                layout.units[name] = f"{unit.text} {layout.units.get(name, '')}".strip()


def _leaves_time_open(layout: Layout, schema: Schema, context: Context) -> bool:
    flows = [name for name in layout.columns if schema.columns[name].measure.is_flow]
    is_unstated = any(not read_unit(layout.units.get(name, "")).per for name in flows)
    return is_unstated and context.timeline.subperiods != 1


def _unplaced(text: str) -> str:
    return (
        f"{quoted(text)} gives a unit, but not the columns that it is for; put it in their "
        "headers instead, as in cost (thousands) or quantity (a year)"
    )


def apply_unit_columns(layout: Layout, schema: Schema, context: Context) -> None:
    """A column such as `Currency` or `Unit` says for each row what its figures are in."""
    for title, cells in list(layout.others.items()):
        texts = {as_text(cell) for cell in cells if not is_blank(cell) and not is_dash(cell)}
        header = _UNIT_HEADER.fullmatch(squeezed(title))
        named = known_column(header[1], schema) if header else None
        if not 0 < len(texts) <= 50 or (
            any(map(looks_numeric, texts)) and squeezed(title) != "scale"
        ):
            continue
        per = "per " * (squeezed(title).endswith("per"))
        units = {text: read_unit(per + text) for text in sorted(texts)}
        is_of_units = header and (named or not header[1] or all(map(known_unit, texts)))
        is_of_scales = all(len(t) > 1 and u.scale and not u.unknown for t, u in units.items())
        if not is_of_units and not is_of_scales:
            continue
        at = layout.at._replace(column=title)
        for text, unit in units.items():
            if unit.needs_money and not unit.currency:
                continue  # metres, or a size
            if unit.currency and any(schema.columns[n].measure.money for n in layout.columns):
                context.claims.currencies.setdefault(unit.currency, at)
            suited = [named] if named and named in layout.columns else _suited(unit, layout, schema)
            if unit.scale and unit.scale > 1 and not unit.currency and not named:
                # Beside a price, `thousand` may be what is sold, and not a scale of the money.
                suited = [n for n in suited if not schema.columns[n].measure.each]
            is_measure = (unit.counts or unit.each) and not unit.unknown
            if len(suited) == 1 and (unit.changes_numbers or unit.lasts or is_measure):
                _attach(layout, suited[0], unit, [as_text(cell) == text for cell in cells], schema)
            elif unit.changes_numbers or (
                unit.lasts and any(schema.columns[n].measure.lasts for n in layout.columns)
            ):
                context.problems.error(at, _unplaced(text))
        context.problems.note(at, "this column gives units")
        layout.notes[f"note {title}"] = layout.others.pop(title)
        layout.unit_columns.add(f"note {title}")


def _attach(layout: Layout, name: str, unit: Unit, rows: Sequence[bool], schema: Schema) -> None:
    measure = schema.columns[name].measure
    if measure.each and not unit.each and not unit.changes_numbers and not measure.money:
        return  # beside a volume or a time, the measure may be that of the product
    text = f"per {unit.text}" if measure.money and unit.counts and not unit.currency else unit.text
    cells = zip(layout.columns[name], rows, strict=True)
    layout.columns[name] = [WithUnit(cell, text) if chosen else cell for cell, chosen in cells]
