"""Terminal output. Users' text is never read as markup or as control codes."""

import json
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    return Text(CONTROL_CODES.sub("?", str(text)), style=style)


def say(text: object = "", style: str = "") -> None:
    """A paragraph on standard output, wrapped only for a terminal."""
    out = console()
    out.print(plain(text, style), soft_wrap=not out.is_terminal)


def warn(text: object, *, label: str = "Warning", style: str = "yellow") -> None:
    console(stderr=True).print(Text.assemble((f"{label}: ", style), plain(text)), soft_wrap=True)


def print_json(summary: Mapping[str, object]) -> None:
    sys.stdout.write(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, left: Collection[int] = (0,)
) -> None:
    """Columns whose position is in `left` hold text and may wrap; the others hold figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        is_text = position in left
        table.add_column(
            plain(header),
            justify="left" if is_text else "right",
            no_wrap=not is_text,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(plain, row))
    console().print(table)
