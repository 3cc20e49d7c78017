"""A class's games. A worker keeps them alive, and replays the decisions of one it does not have."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from rollplan.errors import InputError
from rollplan.reporting.document import render
from rollplan.reporting.game.briefing import Briefing, briefing_of
from rollplan.reporting.game.layout import Layout, layout_of
from rollplan.reporting.game.outcome import Outcome, Score, outcome_of, world_news
from rollplan.reporting.kinds import chart_specs, page
from rollplan.reporting.results import results_of
from rollplan.scenario import Scenario
from rollplan.simulation import Decision, Game
from rollplan.simulation.firm.policies import POLICIES
from rollplan.simulation.game import announcements, carry_out, rival_runs, run_so_far
from rollplan.simulation.shared_game import Openings, SharedGame
from rollplan.web import limits
from rollplan.web.jobs.uploads import Given, keep, load_kept

# Stands for Plotly's 5 MB in a stored report. Names are escaped, so that none can hold it.
PLOTLY = "<!--plotly-->"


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


@dataclass(frozen=True)
class Rivals:
    """What is told only in the debrief."""

    scores: dict[str, list[Score]]
    news: list[list[str]]  # what the world did in each period
    future: str | None  # the named one that came true


_games: OrderedDict[tuple[Path, int], tuple[list[Choice], Game]] = OrderedDict()


def open_class(given: Given, home: Path, seed: int) -> tuple[str, Opening]:
    keep(given, home)
    scenario = load_kept(home)
    game = Game(scenario, seed=seed)
    return scenario.name, Opening(_briefing(game), layout_of(game.epoch.forecast))


def wake() -> None:
    """Have the worker start, and import all this, before the first student needs it."""


def prepare(seat: Seat) -> None:
    """Do now what the next turn would otherwise have to wait for."""
    _put_back(seat, seat.history, _take(seat))


def play(seat: Seat, choice: Choice) -> tuple[Outcome, Briefing | None]:
    game = _take(seat)
    try:
        game.play(choice.build, release=choice.release, close=choice.close)
    except InputError:  # a refusal leaves the game as it was
        _put_back(seat, seat.history, game)
        raise
    _put_back(seat, [*seat.history, choice], game)
    outcome = outcome_of(run_so_far(game), len(seat.history) + 1)
    return outcome, None if game.finished else _briefing(game)


def report(seat: Seat, nickname: str) -> str:
    """A finished game's report. It leaves out the seed, since others may still be playing."""
    results = results_of(_take(seat).run)
    shown = replace(page(results), title=nickname, subtitle="Your game", footer="")
    return render("report.html.j2", page=shown, charts=chart_specs(results), plotly=PLOTLY)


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
