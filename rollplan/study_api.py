"""`compare` and `sweep` for Python: with `out=`, they write what the commands write."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from rollplan import studies
from rollplan.reporting.folder import STUDY_FILES, check_destination, write_results
from rollplan.reporting.results import results_of

Arguments = ParamSpec("Arguments")


def _reporting(conduct: Callable[Arguments, studies.Study]) -> Callable[Arguments, studies.Study]:
    @wraps(conduct)
    def reported(*arguments: Arguments.args, **options: Arguments.kwargs) -> studies.Study:
        if options.get("out") is None:
            return conduct(*arguments, **options)
        folder = Path(str(options["out"])).expanduser()
        resumes = (folder / STUDY_FILES[0]).exists()
        check_destination(folder, overwrite=resumes or bool(options.get("overwrite")))
        study = conduct(*arguments, **options)
        write_results(results_of(study), folder, overwrite=True, workbook=False)
        return study

    return reported


compare = _reporting(studies.compare)
sweep = _reporting(studies.sweep)
