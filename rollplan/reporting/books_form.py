"""Books written from stored results."""

from pathlib import Path

from rollplan.books.saving import write_books
from rollplan.errors import InputError
from rollplan.reporting.folder import MANIFEST
from rollplan.reporting.record import check_has_a_plan, outcome_of
from rollplan.reporting.results import Results
from rollplan.sheets.timeline import Timeline


def write_form(results: Results, through: int | str, path: Path, *, overwrite: bool) -> list[str]:
    """Returns what the form lacks."""
    check_has_a_plan(results)
    if (path / MANIFEST).exists() or any(path.glob("scenario.y*ml")):
        raise InputError(f"{path} holds results or a scenario. Books need a place of their own.")
    calendar, periods = results.calendar, int(results.ledger["period"].max())
    try:
        last = Timeline(periods, 1, calendar.periods).period(through) or int(through)
    except ValueError:
        last = 0
    if not 1 <= last <= periods:
        span = f"{calendar.label(1)} to {calendar.label(periods)}"
        raise InputError(f"Books close through one of the periods {span}, not {through}.")
    record = outcome_of(results, last)
    write_books(record.form(last), calendar, path, overwrite=overwrite)
    return list(record.notes)
