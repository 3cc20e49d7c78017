"""A study in a results folder, which it has to itself. Earlier results stay until it is whole."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from rollplan.reporting import folder as stored
from rollplan.reporting.results import results_of
from rollplan.studies.journal import DESIGN_FILE, OtherStudyError
from rollplan.studies.study import Study

UNFINISHED = "unfinished-study"  # inside a folder whose earlier results it is to replace


def conduct_in(
    folder: Path,
    run_study: Callable[..., Study],
    *,
    overwrite: bool,
    workbook: bool,
    storing: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> tuple[Study, Path]:
    """`run_study` takes `out` and `overwrite`. Also returns the folder that holds its results."""
    apart = folder / UNFINISHED
    stored.check_destination(folder, overwrite=overwrite or _is_study(folder) or _is_study(apart))
    with stored.in_use(folder):
        place, study = apart if overwrite and stored.holds_results(folder) else folder, None
        if not overwrite and _is_study(apart):
            try:
                place, study = apart, run_study(out=apart, overwrite=False)
            except OtherStudyError:  # the earlier one may be what is asked for
                if not _is_study(folder):
                    raise
        study = study or run_study(out=place, overwrite=overwrite)
        if place == apart and study.failed:
            kept = f"As some runs failed, the earlier results stay, and these are in {apart}."
            study = replace(study, warnings=(*study.warnings, kept))
        with storing():
            stored.store(results_of(study), place, overwrite=True, workbook=workbook)
            if place == apart and not study.failed:
                stored.replace_with(apart, folder)
                with suppress(OSError):
                    apart.rmdir()
                place = folder
    return study, place


def _is_study(folder: Path) -> bool:
    return (folder / DESIGN_FILE).exists()
