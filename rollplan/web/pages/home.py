"""The two ways in: a student's code, and the host's link."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

from fastapi import APIRouter, HTTPException, Request, Response

from rollplan.examples.shipped import example_names, example_path
from rollplan.scenario import load
from rollplan.web.classes import SEAT_CODE, typed_code
from rollplan.web.guards import COOKIE, is_same
from rollplan.web.jobs import runs
from rollplan.web.pages.forms import TheSite
from rollplan.web.pages.rendering import download, go, show
from rollplan.web.site import Site

router = APIRouter()


@router.get("/")
def front_door(request: Request, site: TheSite, code: str = "") -> Response:
    if game := site.classroom.find(typed := typed_code(code)):
        return go(f"/class/{game.code}")
    for game in site.classroom.classes() if len(typed) == SEAT_CODE else ():
        if site.roster.seat_named(game, typed):
            return go(f"/class/{game.code}/return?key={typed}")
    return show(request, "front", code=code)


@router.get("/host")
def become_host(request: Request, site: TheSite, key: str = "") -> Response:
    if not request.state.is_host and not is_same(key, site.store.secret):
        raise HTTPException(
            403, "This is not the host's link. Use the one that the server printed."
        )
    response = go("/host/")  # which takes the secret out of the address bar, and off a projector
    response.headers.append("set-cookie", COOKIE.format(site.host_cookie, site.signed("host")))
    return response


@router.get("/host/")
def host_home(request: Request, site: TheSite) -> Response:
    return home_page(request, site)


@router.get("/host/example")
def example(site: TheSite, name: str = "starter") -> Response:
    content = site.desk.read(partial(runs.example_workbook, site.store.folder, name))
    return download(content, f"{example_path(name).name}.xlsx")


def home_page(
    request: Request,
    site: Site,
    errors: Sequence[str] = (),
    typed: Mapping[str, Mapping[str, str]] | None = None,  # by form
) -> Response:
    return show(
        request,
        "host",
        errors=errors,
        typed={"class": {}, "study": {}, **(typed or {})},
        futures=_futures(),
        examples=_examples(),
        classes=[(game, len(site.roster.players(game))) for game in site.classroom.classes()],
        studies=site.desk.studies(),
    )


@cache
def _futures() -> dict[str, list[str]]:
    """Of the examples that name some."""
    paths = {name: example_path(name) for name in example_names()}
    return {
        name: list(load(path).futures)
        for name, path in paths.items()
        if (path / "futures.csv").exists()
    }


@cache
def _examples() -> dict[str, str]:
    """Each with the title of its README."""
    readmes = {name: example_path(name) / "README.md" for name in example_names()}
    return {
        name: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, file in readmes.items()
    }
