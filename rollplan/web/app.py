"""The web application."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from rollplan.errors import RollplanError
from rollplan.web.guards import Guards
from rollplan.web.pages import debrief, home, student, study, teacher
from rollplan.web.pages.rendering import refusal
from rollplan.web.site import Site

NOT_FOUND = "There is no such page."


def create_app(site: Site) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.site = site
    app.add_middleware(Guards, site=site, refusal=refusal)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for pages in (home, student, teacher, debrief, study):
        app.include_router(pages.router)
    for kind in (HTTPException, RequestValidationError, RollplanError, Exception):
        app.add_exception_handler(kind, _explain)
    return app


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(
            error.status_code, NOT_FOUND if error.detail == "Not Found" else error.detail
        )
    if isinstance(error, RequestValidationError):
        return refusal(404, NOT_FOUND)
    if isinstance(error, RollplanError):
        return refusal(400, str(error))
    return refusal(500, "rollplan met an unexpected fault. The host's terminal has the details.")
