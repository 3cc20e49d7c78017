"""CSV text to a sheet, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from rollplan.sheets import limits
from rollplan.sheets.cells import Sheet, trimmed
from rollplan.sheets.headers import TITLE_ROWS, header_position, header_score, known_column
from rollplan.sheets.problems import Place, refusal
from rollplan.sheets.schema import Schema

SEPARATORS = ",;\t|"
# Text that a spreadsheet would run is written after an apostrophe, which reading takes off again.
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_SPLIT_NUMBER = re.compile(r"\W?\d+,\d+(\.\d+)?")


def protected(text: str) -> str:
    return f"'{text}" if FORMULA_START.match(text) else text


def unprotected(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA_START.match(text) else text


def _rows(text: str, separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(text: str, schema: Schema) -> str:
    """The one under which the header is best recognised; for a matrix, the most regular one."""

    def merit(separator: str) -> tuple[int, int]:
        rows = list(islice(filter(any, _rows(text[:100_000], separator)), TITLE_ROWS))
        widths = [len(row) for row in rows]
        scores = [header_score(row, schema) for row in rows]
        if any(scores):
            return max(scores), widths[scores.index(max(scores))]
        return 0, max((widths.count(width) for width in widths if width > 1), default=0)

    # Decimal commas can make a matrix look regular, so a tie there goes to the other separators.
    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = [separator for separator in SEPARATORS if merits[separator] == max(merits.values())]
    return best[-1] if max(merits.values()) > (0, 0) and not merits[best[0]][0] else best[0]


def read_delimited(text: str, label: str, schema: Schema) -> Sheet:
    text = text.replace("\r\r\n", "\n")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared and declared[1] in SEPARATORS:
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text, schema)
    lines = max(text.count("\n"), text.count("\r"))
    limits.check_table_size(label, lines - 1, text.count(separator) + lines)
    has_apostrophes = "'" in text
    # A space between a closing quote and the separator is harmless, but strict reading refuses it.
    if '" ' in text:
        text = re.sub(rf'(?<=[^"{separator} ]") +(?=[{separator}\r\n]|\Z)', "", text)
    rows, numbers, widths, number = [], [], [], 0
    try:
        for number, cells in enumerate(_rows(text, separator, strict=True), 1):
            row = trimmed([unprotected(cell) for cell in cells] if has_apostrophes else cells)
            if row:
                rows.append(tuple(row))  # which the garbage collector need not revisit
                numbers.append(number)
                widths.append(len(cells))
    except csv.Error:
        raise refusal(
            Place(label, number + 1), "a double quote here is not closed at the end of its cell"
        ) from None
    limits.check_table_size(label, 0, len(rows) * max(map(len, rows), default=0))
    sheet = Sheet(label, rows, numbers, point_is_usual=separator == ",", dialect=separator)
    if separator == "," and rows:
        _refuse_split_numbers(sheet, widths, schema)
    return sheet


def _refuse_split_numbers(sheet: Sheet, widths: list[int], schema: Schema) -> None:
    """An unquoted 1,200 pushes a row's cells along, unseen if its last cell is empty."""
    start = header_position(sheet, schema)
    if widths[start + 1 :].count(widths[start]) in (0, len(widths) - start - 1):
        return  # every row ends alike, as some programs write them
    names = [known_column(title, schema) for title in sheet.rows[start]]
    amounts = [at for at, name in enumerate(names) if name and schema.columns[name].kind is float]
    for row, number, width in islice(
        zip(sheet.rows, sheet.numbers, widths, strict=True), start, None
    ):
        for at in amounts if width > widths[start] else ():
            if _SPLIT_NUMBER.fullmatch(joined := ",".join(map(str, row[at : at + 2]))):
                raise refusal(
                    Place(sheet.label, number),
                    "this row has more cells than the header. If a number such as "
                    f"{joined} holds a comma, put it in double quotes; or remove the spare comma",
                )
