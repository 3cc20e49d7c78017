"""The teacher's pages. The guards let only the host reach anything under /host/."""

import segno
from fastapi import APIRouter, HTTPException, Request, Response

from rollplan.errors import InputError
from rollplan.reporting.game.standings import results_table
from rollplan.sheets.writing import write_csv
from rollplan.system.scratch import scratch_folder
from rollplan.web.classroom import Class, Player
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
from rollplan.web.pages.rendering import go, show, stamp_of, unchanged
from rollplan.web.pages.student import class_named, debrief_page, player_report
from rollplan.web.site import Site

router = APIRouter(prefix="/host/classes")


@router.post("")
def create(request: Request, site: TheSite, form: Form) -> Response:
    try:
        code = site.classroom.create(
            given_scenario(form),
            text(form, "title")[:60] or "The expansion game",
            whole(form, "seed", 0, LARGEST_SEED),
            in_rounds=text(form, "pace") == "rounds",
        )
    except InputError as error:
        typed = {name: text(form, name) for name in ("title", "seed", "pace", "example")}
        return home_page(request, site, errors_of(error), typed)
    return go(f"/host/classes/{code}")


@router.get("/{code}")
def control(request: Request, site: TheSite, code: str) -> Response:
    return _live_page(request, site, class_named(site, code), "class")


@router.get("/{code}/standings")
def projector(request: Request, site: TheSite, code: str) -> Response:
    return _live_page(request, site, class_named(site, code), "standings")


def _live_page(request: Request, site: Site, game: Class, template: str) -> Response:
    players = site.classroom.players(game)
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
        standings=site.classroom.standings(game),
        links=links,
        is_shared=site.address.is_shared,
        qr=segno.make_qr(links[0], error="m", mask=0).svg_data_uri(scale=8, light="white"),
        stamp=stamp,
    )


@router.post("/{code}")
def steer(site: TheSite, code: str, form: Form) -> Response:
    game, action, classroom = class_named(site, code), text(form, "action"), site.classroom
    if action == "round":
        classroom.open_round(game, whole(form, "period", 1, game.periods) or 0)
    elif action in ("admit", "lock"):
        classroom.admit(game, action == "admit")
    elif action in ("end", "reopen"):
        classroom.end(game, action == "end")
    elif action == "delete":
        classroom.delete(game)
        return go("/host/")
    else:
        raise InputError("The form asks for nothing that can be done with a class.")
    return go(f"/host/classes/{game.code}{'/standings' * bool(text(form, 'projector'))}")


@router.get("/{code}/debrief")
def debrief(request: Request, site: TheSite, code: str) -> Response:
    return debrief_page(request, site, class_named(site, code), None)


@router.get("/{code}/results.csv")
def results(site: TheSite, code: str) -> Response:
    game = class_named(site, code)
    standings = site.classroom.standings(game, with_policies=True)
    with scratch_folder(site.store.folder) as scratch:
        write_csv(results_table(standings, game.start.briefing.labels), scratch / "results.csv")
        content = (scratch / "results.csv").read_bytes()
    headers = {"content-disposition": f'attachment; filename="class-{game.code}.csv"'}
    return Response(content, media_type="text/csv", headers=headers)


@router.get("/{code}/players/{number}/report")
def report(request: Request, site: TheSite, code: str, number: int) -> Response:
    return player_report(request, site, *_player(site, code, number))


@router.post("/{code}/players/{number}/remove")
def remove(site: TheSite, code: str, number: int, form: Form) -> Response:
    game = class_named(site, code)
    site.classroom.remove(game, number)
    return go(f"/host/classes/{game.code}")


def _player(site: Site, code: str, number: int) -> tuple[Class, Player]:
    game = class_named(site, code)
    for player in site.classroom.players(game):
        if player.id == number:
            return game, player
    raise HTTPException(404, "There is no such player in this class.")
