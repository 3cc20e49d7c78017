"""The two ways in: a student's code, and the host's link."""

from collections.abc import Mapping, Sequence
from functools import cache

from fastapi import APIRouter, HTTPException, Request, Response

from rollplan.examples.shipped import example_names, example_path
from rollplan.web.guards import COOKIE, is_same
from rollplan.web.pages.forms import TheSite
from rollplan.web.pages.rendering import go, show
from rollplan.web.site import Site

router = APIRouter()


@router.get("/")
def front_door(request: Request, site: TheSite, code: str = "") -> Response:
    if game := site.classroom.find("".join(code.split()).upper()):
        return go(f"/class/{game.code}")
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


def home_page(
    request: Request,
    site: Site,
    errors: Sequence[str] = (),
    typed: Mapping[str, object] | None = None,
) -> Response:
    return show(
        request,
        "host",
        errors=errors,
        typed=typed or {},
        examples=_examples(),
        classes=site.classroom.classes(),
        studies=site.desk.studies(),
    )


@cache
def _examples() -> dict[str, str]:
    """Each with the title of its README."""
    readmes = {name: example_path(name) / "README.md" for name in example_names()}
    return {
        name: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, file in readmes.items()
    }
