"""The class beside the policies: a page for the teacher and the students, and a CSV file."""

from statistics import median_high

from fastapi import APIRouter, HTTPException, Request, Response

from rollplan.reporting.game.standings import Standing, beside, results_table
from rollplan.sheets.writing import write_csv
from rollplan.system.scratch import scratch_folder
from rollplan.web.classes import Class, Player
from rollplan.web.pages.drawings import race_chart
from rollplan.web.pages.forms import TheSite
from rollplan.web.pages.rendering import download, show, stamp_of, unchanged
from rollplan.web.pages.student import class_named, seated
from rollplan.web.site import Site

router = APIRouter()


@router.get("/class/{code}/debrief")
def own_debrief(request: Request, site: TheSite, code: str, period: int = 0) -> Response:
    game, player = seated(request, site, code)
    if not game.ended:
        raise HTTPException(403, "The debrief opens when your teacher ends the class.")
    return _page(request, site, game, player, period)


@router.get("/host/classes/{code}/debrief")
def debrief(request: Request, site: TheSite, code: str, period: int = 0) -> Response:
    return _page(request, site, class_named(site, code), None, period)


@router.get("/host/classes/{code}/results.csv")
def results(site: TheSite, code: str, period: int = 0) -> Response:
    game = class_named(site, code)
    (standings, _), brief = _scored(site, game, period), game.start.briefing
    with scratch_folder(site.store.folder) as scratch:
        write_csv(results_table(standings, brief.labels, brief.has_prices), scratch / "results.csv")
        return download((scratch / "results.csv").read_bytes(), f"class-{game.code}.csv")


def _scored(site: Site, game: Class, through: int) -> tuple[list[Standing], int]:
    """By default, a class that has ended is scored where half of it had got to."""
    players = site.classroom.entrants(game)
    if not 1 <= through <= game.periods:
        played = [len(player.scores) for player in players if player.scores]
        through = median_high(played) if game.ended and played else game.periods
    return beside(players, game.policies.scores if game.policies else {}, through), through


def _page(
    request: Request, site: Site, game: Class, player: Player | None, period: int
) -> Response:
    played = [(each.nickname, each.played) for each in site.roster.players(game)]
    stamp = stamp_of(bool(game.rivals), game.trouble, game.ended, played)
    if same := unchanged(request, stamp):
        return same
    (standings, through), brief = _scored(site, game, period), game.start.briefing
    return show(
        request,
        "debrief",
        game=game,
        player=player,
        brief=brief,
        standings=standings,
        through=through,
        furthest=max((count for _, count in played), default=0),
        chart=race_chart(brief, standings),
        stamp=stamp,
    )
