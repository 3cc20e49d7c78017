"""Numbers as people write them: 1 234,50 €, $1,234.50, 25%.

`1.234` and `1,234` can each be read two ways. They are read by the decimal mark that the
file's other numbers show, or else refused.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

from rollplan.sheets.cells import Numeral, Percentage, texts_among
from rollplan.sheets.currencies import CODES, SIGNS
from rollplan.sheets.problems import quoted

_CURRENCY = rf"(?:[A-Z]{{0,2}}[{SIGNS}]|{'|'.join(CODES)}|kr[.]?|zł|Kč|Fr[.]|Rs[.]?)"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner_sign>[-+]?) ?"
    r"(?P<digits>[0-9.,][0-9., ']*?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    rf" ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?"
)
_AS_IN_ACCOUNTS = re.compile(rf"({_CURRENCY})? ?\((.*)\) ?({_CURRENCY})?|([0-9][0-9., ']*[0-9])-")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Most numbers have just a decimal point and cannot be misread, so they take a short cut.
_PLAIN = re.compile(rf"(?!{_AMBIGUOUS.pattern}$)[0-9]+\.[0-9]+")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[ '{other}])(?:[0-9]{{3}}(?P=gap))*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:{lakh}[0-9]{{2}})+{lakh}[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other, lakh in ((".", ",", ","), (",", ".", "_"))
}
_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})
MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class NumberStyle:
    """How one file writes its numbers."""

    mark: str | None = None  # the decimal mark, where it is known
    point_is_usual: bool = False  # 1.234 needs no evidence, as in a comma-separated file
    currencies: dict[str, str] = field(default_factory=dict)  # each sign met, with an example
    relied_on: str | None = None  # the first number that only `mark` settled


def _undressed(text: str) -> re.Match[str] | None:
    if len(text) > 100:
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_TIDY).split())
    if negative := _AS_IN_ACCOUNTS.fullmatch(text):
        text = "-" + " ".join(part.strip() for part in negative.groups() if part)
    match = _DRESSED.fullmatch(text)
    if not match or (match["sign"] and match["inner_sign"]) or not match["digits"].strip("., '"):
        return None
    return match


def _possible_marks(match: re.Match[str]) -> list[str]:
    digits = match["digits"]
    if match["exponent"] and _AMBIGUOUS.fullmatch(digits):
        return [digits[-4]]
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]


def looks_numeric(cell: object) -> bool:
    if isinstance(cell, str) and (cell.isdecimal() or _PLAIN.fullmatch(cell)):
        return True
    return isinstance(cell, Real) or (isinstance(cell, str) and _undressed(cell) is not None)


def marks_shown(cells: Sequence[object]) -> set[str]:
    """The decimal marks that some number among `cells` proves to be in use."""
    shown = set()
    for text in texts_among(cells):
        if text.isdigit():
            continue
        if _PLAIN.fullmatch(text):
            shown.add(".")
        elif (match := _undressed(text)) and len(marks := _possible_marks(match)) == 1:
            shown.add(marks[0])
        elif match and text.startswith("£") and "," in text:
            shown.add(".")
    return shown


def plain_number(text: str) -> float | None:
    """The short cut for a number that has only digits and a decimal point."""
    is_plain = len(text) < 16 and ((text.isascii() and text.isdigit()) or _PLAIN.fullmatch(text))
    return float(text) if is_plain else None


def parse_number(cell: object, style: NumberStyle, *, percent: bool = False) -> float:
    if isinstance(cell, bool):
        raise ValueError(f"{quoted(cell)} is not a number")
    if isinstance(cell, Percentage) and not percent:
        raise ValueError(f"'{cell * 100:g}%' is a percentage, but an amount is expected")
    if isinstance(cell, Numeral) and not style.point_is_usual and _AMBIGUOUS.fullmatch(cell):
        raise ValueError(
            f"YAML reads {quoted(cell)} with a decimal point, but decimal commas are in use; "
            f"write {cell.replace('.', '')} or {cell}0"
        )
    if isinstance(cell, Real | Decimal | Numeral):
        number = float(str(cell) if isinstance(cell, int) else cell)
    else:
        number = _parse_text(str(cell).strip(), style, percent)
    if not math.isfinite(number):
        raise ValueError(f"{quoted(cell)} is not a finite number")
    return number + 0.0


def _parse_text(text: str, style: NumberStyle, percent: bool) -> float:
    if (text.isascii() and text.isdigit()) or _PLAIN.fullmatch(text):
        return float(text)
    match = _undressed(text)
    marks = _possible_marks(match) if match else []
    if not match or not marks:
        if re.fullmatch(r"[-+.]*(inf|infinity|nan|∞)", text, re.IGNORECASE):
            raise ValueError(f"{quoted(text)} is not a finite number")
        blank = re.fullmatch(r"\W*|#?n/?a|null|none", text, re.IGNORECASE)
        hint = "; write a number, or leave the cell empty" if blank else ""
        raise ValueError(f"{quoted(text)} is not a number{hint}")
    if match["percent"] and not percent:
        raise ValueError(f"{quoted(text)} is a percentage, but an amount is expected")
    if sign := match["before"] or match["after"]:
        style.currencies.setdefault(sign, text)
    digits, mark = match["digits"], marks[0]
    if len(marks) == 2 and _AMBIGUOUS.fullmatch(digits):
        mark = _settle(text, digits, style)
    plain = re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".")
    # Decimal makes 7.3% the very same float as 0.073.
    number = Decimal(match["sign"] + match["inner_sign"] + plain + (match["exponent"] or ""))
    return float(number / 100 if match["percent"] else number)


def _settle(text: str, digits: str, style: NumberStyle) -> str:
    if "." in digits and style.point_is_usual:
        return "."
    if style.mark:
        style.relied_on = style.relied_on or text
        return style.mark
    if text.startswith("£"):  # nobody writes pounds with a decimal comma
        return "."
    whole = re.sub("[.,]", "", digits)
    fraction = digits.rstrip("0").rstrip(".,") if digits.endswith("0") else f"{digits}0"
    raise ValueError(
        f"{quoted(text)} could have a decimal mark or a thousands separator, and the other numbers "
        f"do not show which; write {whole} or {fraction}, or add the setting decimal_mark: point "
        "or decimal_mark: comma"
    )
