"""A study's pages. The guards let only the host reach anything under /host/."""

import secrets
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse
from starlette.datastructures import FormData

from rollplan.errors import InputError
from rollplan.reporting.folder import REPORT
from rollplan.simulation.firm.policies import POLICIES
from rollplan.studies.comparison import DEFAULT_POLICIES
from rollplan.web import limits
from rollplan.web.jobs import runs
from rollplan.web.pages.forms import (
    LARGEST_SEED,
    Form,
    TheSite,
    errors_of,
    given_scenario,
    text,
    whole,
)
from rollplan.web.pages.home import home_page
from rollplan.web.pages.rendering import go, report_page, show, stamp_of, unchanged
from rollplan.web.site import Site
from rollplan.web.study_desk import Run, Study

router = APIRouter(prefix="/host")


@router.post("/studies")
def create(request: Request, site: TheSite, form: Form) -> Response:
    try:
        return go(f"/host/studies/{site.desk.create(given_scenario(form))}")
    except InputError as error:
        return home_page(request, site, errors_of(error))


@router.get("/studies/{key}")
def workbench(request: Request, site: TheSite, key: str) -> Response:
    return _study_page(request, site, _study(site, key))


def _study_page(
    request: Request,
    site: Site,
    study: Study,
    form: FormData | None = None,
    errors: Sequence[str] = (),
) -> Response:
    usual = {"policy": POLICIES[0], "seed": "0", "time_limit": ""}
    typed = {name: text(form, name) for name in form} if form else {}
    return show(
        request,
        "study",
        study=study,
        errors=errors,
        typed=study.reading.settings | usual | typed,
        compared=form.getlist("policies") if form else DEFAULT_POLICIES,
        settings=runs.SETTINGS,
        policies=POLICIES,
        runs=site.desk.runs(),
        filling=secrets.token_hex(8),
    )


@router.post("/studies/{key}/runs")
def start(request: Request, site: TheSite, key: str, form: Form) -> Response:
    study = _study(site, key)
    try:
        number = site.desk.start(study, _request(form, study), text(form, "filling"))
    except InputError as error:
        return _study_page(request, site, study, form, errors_of(error))
    return go(f"/host/runs/{number}")


def _request(form: FormData, study: Study) -> runs.Request:
    is_comparison, stated = text(form, "kind") == "compare", study.reading.settings
    return runs.Request(
        kind="compare" if is_comparison else "simulate",
        policies=list(dict.fromkeys(map(str, form.getlist("policies"))))
        if is_comparison
        else [text(form, "policy")],
        seed=whole(form, "seed", 0, LARGEST_SEED) or 0,
        replications=whole(form, "worlds", 1, limits.REPLICATIONS) if is_comparison else None,
        time_limit=whole(form, "time_limit", 1, 3600),
        changes={k: text(form, k) for k in runs.SETTINGS if text(form, k) not in ("", stated[k])},
    )


@router.post("/studies/{key}/delete")
def delete(site: TheSite, key: str, form: Form) -> Response:
    site.desk.delete(_study(site, key))
    return go("/host/")


@router.get("/runs/{number}")
def run_page(request: Request, site: TheSite, number: int) -> Response:
    run = _run(site, number)
    stamp = stamp_of(run.status, progress := run.progress)
    return unchanged(request, stamp) or show(
        request, "run", run=run, progress=progress, settings=runs.SETTINGS, stamp=stamp
    )


@router.post("/runs/{number}/cancel")
def cancel(site: TheSite, number: int, form: Form) -> Response:
    site.desk.cancel(_run(site, number))
    return go(f"/host/runs/{number}")


@router.get("/runs/{number}/report")
def report(site: TheSite, number: int) -> Response:
    file = _finished(site, number).folder / runs.RESULTS / REPORT
    return report_page(file.read_text(encoding="utf-8"))


@router.get("/runs/{number}/results.zip")
def download(site: TheSite, number: int) -> Response:
    return FileResponse(_finished(site, number).folder / runs.ARCHIVE, filename=f"run-{number}.zip")


@router.get("/side-by-side")
def side_by_side(
    request: Request, site: TheSite, run: Annotated[list[int] | None, Query()] = None
) -> Response:
    if not run or len(set(run)) != 2:
        raise InputError("Tick exactly two finished runs.")
    pair = [_finished(site, number) for number in sorted(set(run))]
    stated = [_study(site, each.study).reading.settings | each.request.changes for each in pair]
    differing = {
        label: [each[key] for each in stated]
        for key, label in runs.SETTINGS.items()
        if stated[0][key] != stated[1][key]
    }
    first, second = (each.digest.figures if each.digest else {} for each in pair)
    figures = {name: (first.get(name), second.get(name)) for name in first | second}
    return show(request, "side_by_side", pair=pair, differing=differing, figures=figures)


def _study(site: Site, key: str) -> Study:
    if not (study := next((each for each in site.desk.studies() if each.id == key), None)):
        raise HTTPException(404, "There is no such study.")
    return study


def _run(site: Site, number: int) -> Run:
    if not (run := next((each for each in site.desk.runs() if each.id == number), None)):
        raise HTTPException(404, "There is no such run.")
    return run


def _finished(site: Site, number: int) -> Run:
    if (run := _run(site, number)).status != "done":
        raise HTTPException(404, f"Run {number} has no results.")
    if not (run.folder / runs.ARCHIVE).exists():
        raise HTTPException(404, f"The results of run {number} have left the data folder.")
    return run
