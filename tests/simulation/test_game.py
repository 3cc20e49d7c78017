"""The game, step by step and with scripted input."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from rollplan import cli
from rollplan.errors import InputError
from rollplan.scenario import from_data, save
from rollplan.simulation import Game, simulate
from rollplan.simulation.shared_game import SharedGame
from tests.simulation.cases import feasible_data, near, shop
from tests.simulation.storms import stormy


def test_a_game_step_by_step():
    game = Game(shop())
    assert game.epoch.projects["status"].tolist() == ["affordable", "in service", "unavailable"]
    assert game.epoch.outlook["demand"].tolist() == [10, 20, 20]
    assert game.play(["Works"]).iloc[-1]["amount"] == near(80)
    assert (game.epoch.period, game.epoch.budget) == (2, near(80))
    game.play()
    game.play([("Works", "Line")])
    assert game.finished
    debrief = game.debrief().set_index("policy")
    expected = {"you": 210, "none": 190, "myopic": 290, "rolling": 290, "hindsight": 290}
    assert debrief["realised_npv"].to_dict() == near(expected)
    assert debrief.loc["you", "regret"] == near(80)
    with pytest.raises(InputError, match="last period has been played"):
        game.play()


def test_a_refused_decision_gives_its_reason_and_takes_no_time():
    game = Game(shop(investment=[45]))
    with pytest.raises(InputError, match="Works costs 50, and the budget has only 45"):
        game.play(["Works"])
    with pytest.raises(InputError, match="only a public warehouse"):
        game.play(release=["Store"])
    with pytest.raises(InputError, match="not over"):
        game.debrief()
    assert game.epoch.period == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_saved_game_replays_to_the_last_digit(seed, tmp_path):
    scenario, rng = from_data(stormy(feasible_data(70 + seed), seed)), np.random.default_rng(seed)
    game = Game(scenario, seed=seed)
    while not game.finished:
        projects = game.epoch.projects
        chosen = projects[rng.random(len(projects)) < 0.6]
        try:
            build, release = (chosen.index[chosen["status"] == s] for s in ("affordable", "hired"))
            game.play(build, release=release)
        except InputError:
            assert len(chosen)
    game.save(tmp_path / "game.csv")
    replayed = simulate(scenario, policy=tmp_path / "game.csv", seed=seed)
    assert replayed.realised_npv == game.run.realised_npv
    assert replayed.design.equals(game.run.design)


def test_games_that_begin_alike_share_a_plan_and_change_no_figure():
    scenario, openings = shop(uncertainty={"demand_noise": 0.02}), {}
    for first, second in ((["Works"], [2]), ([], ["Works"]), (["Works"], [])):
        games = Game(scenario, seed=3), SharedGame(scenario, 3, openings)
        for game in games:
            for build in (first, second, []):
                game.play(build)
        assert games[0].run.ledger.equals(games[1].run.ledger)
    assert len(openings) == 2


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(shop(uncertainty={"price_shock": 0.01}), "shop")

    def run(line, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        status = cli.run(line.split())
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def test_play_with_scripted_input(command):
    typed = "1 3\nWroks\n9\n?\nworks\n3\n\n"
    status, shown = command("play shop --seed 4 --out mine", typed)
    assert status == 0
    for expected in (
        "Refused: Works (Line) cannot be ordered",
        "Did you mean 'Works'?",
        "There is no project 9",
        "Period 3 of 3",
        "Ledger",
        "mug 10 10 2 8",  # demand, price, unit cost and margin
        "Works Town 50 0 10 made 8 at once 0",
        "Demand was as forecast, and you served 100% of it",
        "hindsight (knew the future)",
        "the same as a planner who knew only what you knew",
    ):
        assert expected in shown
    assert pd.read_csv("decisions.csv")["period"].tolist() == [1, 2]
    assert pd.read_csv("mine/ledger.csv")["capex"].tolist() == [50, 60, 0]


def test_a_game_cut_short_keeps_its_decisions_and_never_replaces_others(command):
    assert command("play shop", "1\nq\n")[0] == 0
    status, shown = command("play shop", "1\n3\n")
    assert status == 2
    assert "The input ended before period 3" in shown
    assert [len(pd.read_csv(name)) for name in ("decisions.csv", "decisions-2.csv")] == [1, 2]
    assert command("play shop --save decisions.csv")[0] == 2


def test_a_teacher_ranks_a_folder(command, tmp_path, capsys):
    for name, typed in {"late": "1\n\n3\n", "best": "1\n3\n\n", "idle": "\n\n\n"}.items():
        assert command(f"play shop --seed 4 --save class/{name}.csv", typed)[0] == 0
    (tmp_path / "class" / "broken.csv").write_text("period,facility\n1,Nowhere\n")
    assert cli.run(["rank", "shop", "class", "--json", "--save", "marks.csv"]) == 0
    ranking = json.loads(capsys.readouterr().out)["ranking"]
    players = [(row["rank"], row["policy"]) for row in ranking if row["is_player"]]
    assert players == [(1, "best"), (2, "late"), (3, "idle"), (None, "broken")]
    assert {row["seed"] for row in ranking} == {4}
    assert "Nowhere" in ranking[-1]["note"]
    assert len(marks := pd.read_csv("marks.csv")) == 8
    assert list(marks)[-4:] == ["note", "seed", "unserved", "after_tax_npv"]
    assert "best: Played with seed 4." in command("rank shop class --seed 5")[1]
