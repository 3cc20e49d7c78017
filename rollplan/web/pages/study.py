"""A study's pages. The guards let only the host reach anything under /host/."""

import secrets
from collections.abc import Sequence
from functools import partial
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse
from starlette.datastructures import FormData

from rollplan.errors import InputError
from rollplan.reporting.folder import REPORT
from rollplan.simulation.firm.policies import POLICIES
from rollplan.studies.comparison import DEFAULT_POLICIES
from rollplan.web import limits
from rollplan.web.jobs import runs, settings
from rollplan.web.pages.forms import (
    LARGEST_SEED,
    Form,
    TheSite,
    as_typed,
    errors_of,
    given_file,
    given_scenario,
    text,
    whole,
)
from rollplan.web.pages.home import home_page
from rollplan.web.pages.rendering import download, go, report_page, show, stamp_of, unchanged
from rollplan.web.site import Site
from rollplan.web.study_desk import Run, Study

router = APIRouter(prefix="/host")


@router.post("/studies")
def create(request: Request, site: TheSite, form: Form) -> Response:
    try:
        return go(f"/host/studies/{site.desk.create(given_scenario(form))}")
    except InputError as error:
        return home_page(request, site, errors_of(error), {"study": as_typed(form)})


@router.get("/studies/{key}")
def workbench(request: Request, site: TheSite, key: str, like: int = 0) -> Response:
    """The form is filled as for the run that it is `like`."""
    runs_of = (run for run in site.desk.runs() if run.id == like and run.study == key)
    earlier = next((run.request for run in runs_of if run.request.kind != "review"), None)
    return _study_page(request, site, _study(site, key), _form_of(earlier) if earlier else None)


def _form_of(asked: runs.Request) -> FormData:
    fields = {key: settings.shown(key, figure) for key, figure in asked.changes.items()}
    fields |= {"seed": str(asked.seed), "future": asked.future}
    fields |= {"time_limit": str(asked.time_limit or ""), "worlds": str(asked.replications or "")}
    fields |= {f"about_{asked.kind}": "\n".join(asked.about), "by": asked.by}
    name = "policies" if asked.kind == "compare" else "policy"
    return FormData([*fields.items(), *((name, policy) for policy in asked.policies)])


def _study_page(
    request: Request,
    site: Site,
    study: Study,
    form: FormData | None = None,
    errors: Sequence[str] = (),
) -> Response:
    all_runs = site.desk.runs()
    stamp = stamp_of([(run.id, run.state) for run in all_runs])
    stated = {key: settings.shown(key, figure) for key, figure in study.reading.settings.items()}
    usual = {"policy": POLICIES[0], "seed": "0", "time_limit": "", "worlds": "", "future": ""}
    usual |= {"about_explain": "", "about_sensitivity": "", "by": ""}
    return unchanged(request, stamp) or show(
        request,
        "study",
        study=study,
        errors=errors,
        stated=stated,
        typed=stated | usual | (as_typed(form) if form else {}),
        compared=(form and form.getlist("policies")) or DEFAULT_POLICIES,
        policies=POLICIES,
        runs=all_runs,
        filling=secrets.token_hex(8),
        stamp=stamp,
    )


@router.post("/studies/{key}/reviews")
def review(request: Request, site: TheSite, key: str, form: Form) -> Response:
    study = _study(site, key)
    try:
        if not (books := given_file(form)):
            raise InputError("Choose the books to upload.")
        record = whole(form, "record", 1, LARGEST_SEED)
        if record and _finished(site, record).study != key:
            raise InputError("The plan of record has to be a run of this study.")
        changes = _run(site, record).request.changes if record else {}
        asked = runs.Request("review", [], 0, None, None, changes, record=record)
        number = site.desk.start(study, asked, text(form, "filling"), books)
    except InputError as error:
        return _study_page(request, site, study, form, errors_of(error))
    return go(f"/host/runs/{number}")


@router.post("/studies/{key}/runs")
def start(request: Request, site: TheSite, key: str, form: Form) -> Response:
    study = _study(site, key)
    try:
        number = site.desk.start(study, _request(form), text(form, "filling"))
    except InputError as error:
        return _study_page(request, site, study, form, errors_of(error))
    return go(f"/host/runs/{number}")


def _request(form: FormData) -> runs.Request:
    changes = {key: text(form, key) for key in settings.SETTINGS if text(form, key)}
    time_limit, kind = whole(form, "time_limit", 1, 3600), text(form, "kind")
    if kind in runs.QUESTIONS:
        about = [
            name for line in text(form, f"about_{kind}").splitlines() if (name := line.strip())
        ]
        by = text(form, "by") if kind == "sensitivity" else ""
        return runs.Request(kind, [], 0, None, time_limit, changes, about=about, by=by)
    is_comparison = kind == "compare"
    return runs.Request(
        kind="compare" if is_comparison else "simulate",
        policies=list(dict.fromkeys(map(str, form.getlist("policies"))))
        if is_comparison
        else [text(form, "policy")],
        seed=whole(form, "seed", 0, LARGEST_SEED) or 0,
        replications=whole(form, "worlds", 1, limits.REPLICATIONS) if is_comparison else None,
        time_limit=time_limit,
        changes=changes,
        future="" if is_comparison else text(form, "future"),
    )


@router.post("/studies/{key}/delete")
def delete(site: TheSite, key: str, form: Form) -> Response:
    for study in site.desk.studies():  # a second click finds it gone
        if study.id == key:
            site.desk.delete(study)
    return go("/host/")


@router.get("/runs/{number}")
def run_page(request: Request, site: TheSite, number: int) -> Response:
    run = _run(site, number)
    stamp = stamp_of(run.status, progress := run.progress)
    return unchanged(request, stamp) or show(
        request, "run", run=run, progress=progress, stamp=stamp
    )


@router.post("/runs/{number}/cancel")
def cancel(site: TheSite, number: int, form: Form) -> Response:
    site.desk.cancel(_run(site, number))
    return go(f"/host/runs/{number}")


@router.get("/runs/{number}/report")
def report(site: TheSite, number: int) -> Response:
    file = _finished(site, number).folder / runs.RESULTS / REPORT
    return report_page(file.read_text(encoding="utf-8"), f"/host/runs/{number}", f"run {number}")


@router.get("/runs/{number}/books.xlsx")
def books_form(site: TheSite, number: int) -> Response:
    content = site.desk.read(partial(runs.books_form, _finished(site, number).folder))
    return download(content, f"books-of-run-{number}.xlsx")


@router.get("/runs/{number}/results.zip")
def archive(site: TheSite, number: int) -> Response:
    return FileResponse(_finished(site, number).folder / runs.ARCHIVE, filename=f"run-{number}.zip")


Ticked = Annotated[list[int] | None, Query()]


def _pair(site: Site, ticked: list[int] | None) -> list[Run]:
    if not ticked or len(set(ticked)) != 2:
        raise InputError("Tick exactly two finished runs.")
    return [_finished(site, number) for number in sorted(set(ticked))]


@router.get("/side-by-side/report")
def diff_report(site: TheSite, run: Ticked = None) -> Response:
    a, b = _pair(site, run)
    page = site.desk.read(partial(runs.diff_report, a.folder, b.folder))
    return report_page(page, f"/host/side-by-side?run={a.id}&run={b.id}", "the two runs")


@router.get("/side-by-side")
def side_by_side(request: Request, site: TheSite, run: Ticked = None) -> Response:
    pair, diff, no_diff = _pair(site, run), None, ""
    try:
        diff = site.desk.read(partial(runs.diff_digest, *(each.folder for each in pair)))
    except InputError as error:
        no_diff = str(error)
    studies = [_study(site, each.study) for each in pair]
    stated = [
        study.reading.settings | each.request.changes
        for study, each in zip(studies, pair, strict=True)
    ]
    differing = {
        label: [
            settings.shown(key, own[key], each.currency)
            for own, each in zip(stated, pair, strict=True)
        ]
        for key, label in settings.SETTINGS.items()
        if stated[0][key] != stated[1][key]
    }
    one, other = (study.reading.parts for study in studies)
    parts = [name for name in one | other if one.get(name) != other.get(name)]
    first, second = (each.digest.figures if each.digest else {} for each in pair)
    return show(
        request,
        "side_by_side",
        pair=pair,
        diff=diff,
        no_diff=no_diff,
        studies=studies,
        differing=differing,
        parts=parts if one and other else None,
        figures={name: (first.get(name), second.get(name)) for name in first | second},
    )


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
