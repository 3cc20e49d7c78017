"""A class's games. A worker keeps them alive, and replays the decisions of one it does not have."""

import secrets
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from rollplan.errors import InputError
from rollplan.reporting.document import render
from rollplan.reporting.game.announcements import announcements
from rollplan.reporting.game.briefing import Briefing, briefing_of
from rollplan.reporting.game.layout import Layout, layout_of
from rollplan.reporting.game.outcome import Outcome, Score, outcome_of, world_news
from rollplan.reporting.game.report import player_page
from rollplan.reporting.kinds import chart_specs
from rollplan.reporting.results import results_of
from rollplan.scenario import Scenario
from rollplan.simulation import Decision, Game
from rollplan.simulation.firm.policies import POLICIES
from rollplan.simulation.game import carry_out, checked, run_so_far
from rollplan.simulation.league import rival_runs
from rollplan.simulation.shared_game import Openings, SharedGame
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.futures import true_future
from rollplan.web import limits
from rollplan.web.jobs.uploads import Given, keep, load_kept

# Stands for Plotly's 5 MB in a stored report. Names are escaped, so that none can hold it.
PLOTLY = "<!--plotly-->"
SEEDS_TRIED = 50_000


@dataclass(frozen=True)
class Choice:
    build: list[int]
    release: list[int]
    close: list[int]


@dataclass(frozen=True)
class Seat:
    """All that it takes to bring one player's game to where it stands."""

    home: Path
    seed: int
    player: int
    history: list[Choice]


@dataclass(frozen=True)
class Opening:
    """What every player knows at the start."""

    briefing: Briefing
    layout: Layout
    warnings: list[str] = field(default_factory=list)  # about the files, for the teacher alone


@dataclass(frozen=True)
class Rivals:
    """What is told only in the debrief."""

    scores: dict[str, list[Score]]
    news: list[list[str]]  # what the world did in each period
    future: str | None  # the named one that came true


_games: OrderedDict[tuple[Path, int], tuple[list[Choice], Game]] = OrderedDict()


def open_class(given: Given, home: Path, seed: int | None, future: str) -> tuple[str, int, Opening]:
    keep(given, home)
    scenario = load_kept(home)
    game = Game(scenario, seed=(seed := _seed_for(scenario, seed, future)))
    layout, warnings = layout_of(game.epoch.forecast), list(scenario.warnings)
    return scenario.name, seed, Opening(_briefing(game), layout, warnings)


def _seed_for(scenario: Scenario, asked: int | None, future: str) -> int:
    """The seed alone makes the world, so that a terminal can play the same one."""
    start = secrets.randbelow(10**9) if asked is None else asked
    if not future:
        return start
    true_future(scenario, Draws(start, 0), future)  # refuses an unknown name
    for seed in range(start, start + (SEEDS_TRIED if asked is None else 1)):
        if true_future(scenario, Draws(seed, 0), None) == future:
            return seed
    if asked is None:
        raise InputError(f"The future “{future}” is too unlikely to be drawn.")
    raise InputError(
        f"Seed {asked} brings another future than “{future}”. Leave one of the two empty."
    )


def wake() -> None:
    """Have the worker start, and import all this, before the first student needs it."""


def prepare(seat: Seat) -> None:
    """Do now what the next turn would otherwise have to wait for."""
    _put_back(seat, seat.history, _take(seat))


def play(seat: Seat, choice: Choice) -> tuple[Outcome, Briefing | None]:
    game = _take(seat)
    epoch = game.epoch
    try:
        carry_out(game, checked(epoch, choice.build, choice.release, choice.close))
    except InputError:  # a refusal leaves the game as it was
        _put_back(seat, seat.history, game)
        raise
    _put_back(seat, [*seat.history, choice], game)
    outcome = outcome_of(run_so_far(game), len(seat.history) + 1, epoch)
    return outcome, None if game.finished else _briefing(game)


def report(seat: Seat, nickname: str) -> str:
    """A finished game's report."""
    results = results_of(_take(seat).run)
    shown = player_page(results, nickname)
    drawn = {name for section in shown.sections for name in section.charts}
    charts = {name: chart for name, chart in chart_specs(results).items() if name in drawn}
    return render("report.html.j2", page=shown, charts=charts, plotly=PLOTLY)


def play_rivals(home: Path, seed: int) -> Rivals:
    runs = rival_runs(load_kept(home), seed, POLICIES)
    periods = range(1, len(runs[0].plans) + 1)
    return Rivals(
        {run.policy: [outcome_of(run, k).score for k in periods] for run in runs},
        [world_news(runs[0], k) for k in periods],
        runs[0].future,
    )


def _briefing(game: Game) -> Briefing:
    return briefing_of(game.epoch, announcements(game))


@lru_cache(maxsize=4)
def _class_at(home: Path) -> tuple[Scenario, Openings]:
    return load_kept(home), {}


def _take(seat: Seat) -> Game:
    history, game = _games.pop((seat.home, seat.player), ([], None))
    if game is None or history != seat.history[: len(history)]:
        scenario, openings = _class_at(seat.home)
        history, game = [], SharedGame(scenario, seat.seed, openings)
    for choice in seat.history[len(history) :]:
        carry_out(game, Decision(build=choice.build, release=choice.release, close=choice.close))
    return game


def _put_back(seat: Seat, history: list[Choice], game: Game) -> None:
    _games[seat.home, seat.player] = history, game
    while len(_games) > limits.PLAYERS:
        _games.popitem(last=False)
