"""The teacher's pages. The guards let only the host reach anything under /host/."""

import segno
from fastapi import APIRouter, HTTPException, Request, Response

from rollplan.errors import InputError
from rollplan.reporting.game.standings import ranked
from rollplan.web.classes import Class, Player
from rollplan.web.pages.forms import (
    LARGEST_SEED,
    Form,
    TheSite,
    as_typed,
    errors_of,
    given_scenario,
    text,
    whole,
)
from rollplan.web.pages.home import home_page
from rollplan.web.pages.rendering import go, show, stamp_of, unchanged
from rollplan.web.pages.student import class_named, player_report
from rollplan.web.site import Site

router = APIRouter(prefix="/host/classes")


@router.post("")
def create(request: Request, site: TheSite, form: Form) -> Response:
    try:
        code = site.classroom.create(
            given_scenario(form),
            text(form, "title")[:60],
            whole(form, "seed", 0, LARGEST_SEED),
            text(form, "future"),
            in_rounds=text(form, "pace") == "rounds",
        )
    except InputError as error:
        return home_page(request, site, errors_of(error), {"class": as_typed(form)})
    site.turns.wake()
    return go(f"/host/classes/{code}")


@router.get("/{code}")
def control(request: Request, site: TheSite, code: str) -> Response:
    return _live_page(request, site, class_named(site, code), "class")


@router.get("/{code}/standings")
def projector(request: Request, site: TheSite, code: str) -> Response:
    return _live_page(request, site, class_named(site, code), "standings")


def _live_page(request: Request, site: Site, game: Class, template: str) -> Response:
    players = site.roster.players(game)
    stamp = stamp_of(players, game.open_period, game.takes_players, game.ended, game.trouble)
    if same := unchanged(request, stamp):
        return same
    origins = site.address.for_students()
    # The teacher knows best which of this computer's addresses the class can reach.
    used = f"http://{request.headers['host']}"
    links = [f"{each}/class/{game.code}" for each in sorted(origins, key=lambda o: o != used)]
    return show(
        request,
        template,
        game=game,
        brief=game.start.briefing,
        players={player.nickname: player for player in players},
        standings=ranked(site.classroom.entrants(game)),
        links=links,
        is_shared=site.address.is_shared,
        qr=segno.make_qr(links[0], error="m", mask=0).svg_data_uri(scale=8, light="white"),
        stamp=stamp,
    )


@router.post("/{code}")
def steer(site: TheSite, code: str, form: Form) -> Response:
    action, classroom = text(form, "action"), site.classroom
    if action == "delete":  # a second click finds it gone
        if gone := classroom.find(code.upper()):
            classroom.delete(gone)
        return go("/host/")
    game = class_named(site, code)
    if action in ("round", "undo"):
        period = whole(form, "period", 1, game.periods) or 0
        (classroom.open_round if action == "round" else classroom.close_round)(game, period)
    elif action in ("admit", "lock"):
        classroom.admit(game, action == "admit")
    elif action in ("end", "reopen"):
        classroom.end(game, action == "end")
    else:
        raise InputError("The form asks for nothing that can be done with a class.")
    return go(f"/host/classes/{game.code}{'/standings' * bool(text(form, 'projector'))}")


@router.get("/{code}/players/{number}/report")
def report(request: Request, site: TheSite, code: str, number: int) -> Response:
    game, player = _player(site, code, number)
    return player_report(request, site, game, player, f"/host/classes/{game.code}")


@router.post("/{code}/players/{number}/rename")
def rename(site: TheSite, code: str, number: int, form: Form) -> Response:
    game, player = _player(site, code, number)
    site.roster.rename(game, player, text(form, "nickname"))
    return go(f"/host/classes/{game.code}")


@router.post("/{code}/players/{number}/remove")
def remove(site: TheSite, code: str, number: int, form: Form) -> Response:
    game = class_named(site, code)
    site.roster.remove(game, number)
    return go(f"/host/classes/{game.code}")


def _player(site: Site, code: str, number: int) -> tuple[Class, Player]:
    game = class_named(site, code)
    for player in site.roster.players(game):
        if player.id == number:
            return game, player
    raise HTTPException(404, "There is no such player in this class.")
