"""A student's pages. They are filled only from that student's own stored turns."""

from collections.abc import Sequence

from fastapi import APIRouter, HTTPException, Request, Response
from plotly.offline import get_plotlyjs
from starlette.datastructures import FormData

from rollplan.errors import InputError
from rollplan.reporting.game.briefing import Briefing
from rollplan.web.classes import Class, Player
from rollplan.web.jobs.games import PLOTLY, Choice
from rollplan.web.pages.drawings import demand_chart
from rollplan.web.pages.forms import Form, TheSite, text, whole
from rollplan.web.pages.rendering import go, report_page, show, stamp_of, unchanged
from rollplan.web.site import Site

router = APIRouter(prefix="/class/{code}")


def class_named(site: Site, code: str) -> Class:
    if not (game := site.classroom.find(code.upper())):
        raise HTTPException(404, "There is no class with that code.")
    return game


def seated(request: Request, site: Site, code: str) -> tuple[Class, Player]:
    game = class_named(site, code)
    if not (player := site.roster.player(game.code, request.state.visitor)):
        raise HTTPException(403, "You have not joined this class. Open its join link.")
    return game, player


def _public(game: Class) -> dict[str, object]:
    """All that a student's template gets of a class. Even the scenario's name may tell too much."""
    return {
        "code": game.code,
        "title": game.title,
        "ended": game.ended,
        "admits": game.takes_players and not game.ended,
    }


@router.get("")
def desk(request: Request, site: TheSite, code: str, late: str = "") -> Response:
    """`late` is the period for which this browser sent a second, different decision."""
    game = class_named(site, code)
    if not (player := site.roster.player(game.code, request.state.visitor)):
        return _join_page(request, game)
    is_open = player.played < game.open_period and not game.ended
    stamp = stamp_of(player.played, player.is_running, is_open, game.ended, player.nickname)
    if same := unchanged(request, stamp):
        return same
    names = {str(k): name for k, name in enumerate(game.start.briefing.names, 1)}
    common = {"game": _public(game), "player": player, "stamp": stamp, "late": names.get(late)}
    if player.is_running:
        name = game.start.briefing.names[player.played]
        return show(request, "waiting", **common, doing=f"Running {name}", is_saved=True)
    outcomes, brief = site.turns.story(game, player)
    choice, refusal = site.turns.refused(player) or (Choice([], [], []), "")
    return show(
        request,
        "desk",
        **common,
        brief=brief,
        outcomes=outcomes,
        layout=game.start.layout,
        chart=demand_chart(brief, outcomes),
        is_open=is_open,
        is_finished=player.played == game.periods,
        ticked={*choice.build, *choice.release, *choice.close},
        errors=[refusal] if refusal and is_open else [],
    )


def _join_page(
    request: Request, game: Class, errors: Sequence[object] = (), nickname: str = ""
) -> Response:
    stamp = stamp_of(game.takes_players, game.ended)
    values = {"errors": errors, "nickname": nickname, "stamp": stamp}
    return unchanged(request, stamp) or show(request, "join", game=_public(game), **values)


@router.post("/join")
def join(request: Request, site: TheSite, code: str, form: Form) -> Response:
    game, nickname = class_named(site, code), text(form, "nickname")
    try:
        if player := site.roster.join(game, request.state.visitor, nickname):
            site.turns.prepare(player.id)
    except InputError as error:
        return _join_page(request, game, [error], nickname)
    return go(f"/class/{game.code}")


@router.get("/return")
def offer_return(request: Request, site: TheSite, code: str, key: str = "") -> Response:
    game = class_named(site, code)
    return show(
        request, "return", game=_public(game), key=key, seat=site.roster.seat_named(game, key)
    )


@router.post("/return")
def take_seat(request: Request, site: TheSite, code: str, form: Form) -> Response:
    game = class_named(site, code)
    if request.state.is_host:
        raise InputError("This is the host's browser. Give the code to the student instead.")
    site.roster.move_seat(game, text(form, "key"), request.state.visitor)
    return go(f"/class/{game.code}")


@router.post("/decide")
def decide(request: Request, site: TheSite, code: str, form: Form) -> Response:
    game, player = seated(request, site, code)
    if not (period := whole(form, "period", 1, game.periods)):
        raise InputError("The form names no period. Reload the page and try again.")
    stands = site.turns.decide(game, player, period, _choice(form, game.start.briefing))
    return go(
        f"/class/{game.code}" + f"?late={period}" * (not stands and period <= player.played + 1)
    )


def _choice(form: FormData, brief: Briefing) -> Choice:
    """Whether the rules allow it is for the game to say."""
    assets = {str(project.asset): project.asset for project in brief.projects}
    ticked: list[Sequence[object]] = [form.getlist(each) for each in ("build", "release", "close")]
    if any(not isinstance(value, str) or value not in assets for each in ticked for value in each):
        raise InputError("The form names a project that does not exist.")
    return Choice(*(sorted({assets[str(value)] for value in each}) for each in ticked))


@router.get("/report")
def own_report(request: Request, site: TheSite, code: str) -> Response:
    game, player = seated(request, site, code)
    return player_report(request, site, game, player, f"/class/{game.code}")


def player_report(request: Request, site: Site, game: Class, player: Player, back: str) -> Response:
    if player.played < game.periods:
        raise HTTPException(403, "The report comes after the last period.")
    html = site.turns.report(player)
    stamp = stamp_of(bool(html))
    if same := unchanged(request, stamp):
        return same
    if html:
        return report_page(html.replace(PLOTLY, get_plotlyjs()), back, game.title)
    values = {"game": _public(game), "player": player, "stamp": stamp, "is_saved": False}
    return show(request, "waiting", **values, doing="Writing the report")
