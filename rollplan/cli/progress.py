"""Progress on standard error: one live line in a terminal, occasional lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING

from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from rollplan.cli.printing import console, plain
from rollplan.reporting.terms import terms_for
from rollplan.reporting.wording import exact, percent

if TYPE_CHECKING:
    from rollplan.accounts.plan import Progress as Step

SECONDS_BETWEEN_LOG_LINES = 5.0


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """Show `text`, and yield a function that replaces it.

    Whatever the work prints meanwhile, a user's policy for one, goes to standard error.
    """
    errors = console(stderr=True)
    with redirect_stdout(sys.stderr):
        if not errors.is_interactive:
            yield _Log(text).show
            return
        line = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True))
        columns = SpinnerColumn(), TimeElapsedColumn(), line
        with Progress(*columns, console=errors, transient=True, refresh_per_second=4) as live:
            task = live.add_task(plain(text).plain)
            yield lambda latest: live.update(task, description=plain(latest).plain)


def search_status(step: "Step", has_prices: bool) -> str:
    """Where a planner stands: best NPV, bound and gap."""
    terms = terms_for(has_prices)
    best, bound = exact(terms.shown(step.npv)), exact(terms.shown(step.bound))
    return f"best {terms.measure} {best}  bound {bound}  gap {percent(step.gap, 2)}"


class _Log:
    def __init__(self, text: str) -> None:
        self._started = self._last_line = time.monotonic()
        self._write(text)

    def show(self, text: str) -> None:
        if time.monotonic() - self._last_line >= SECONDS_BETWEEN_LOG_LINES:
            self._write(text)

    def _write(self, text: str) -> None:
        self._last_line = time.monotonic()
        seconds = self._last_line - self._started
        print(f"[{seconds:4.0f} s] {plain(text).plain}", file=sys.stderr, flush=True)
