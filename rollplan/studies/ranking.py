"""A class's saved games, replayed in one world and ranked."""

from collections import Counter
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd

from rollplan.errors import InputError
from rollplan.scenario import Scenario
from rollplan.simulation.firm.decision_table import DecisionTable
from rollplan.simulation.league import league_table, replay, rival_runs
from rollplan.simulation.run import Run

SUFFIXES = (".csv", ".xlsx")


def rank(
    scenario: Scenario,
    folder: str | PathLike[str],
    *,
    seed: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """A row for each table in the folder and each built-in rival, best first.

    The seed defaults to the one that most of the games were played with. Only the decisions are
    read, so a file cannot claim a score. One that cannot be read comes last, with the reason.
    """
    tables, unreadable = _read_folder(scenario, Path(folder))
    if seed is None:
        seeds = Counter(table.seed for table in tables if table.seed is not None)
        seed = seeds.most_common(1)[0][0] if seeds else 0
    runs: list[Run] = []
    for table in tables:
        if on_progress:
            on_progress(len(runs), len(tables))
        runs.append(replay(scenario, table, seed))
    league = league_table(runs, rival_runs(scenario, seed))
    notes = {run.policy: _note(table, run) for table, run in zip(tables, runs, strict=True)}
    league["note"] = league["policy"].map(notes).where(league["is_player"], "")
    if unreadable:
        left_out = pd.DataFrame(unreadable.items(), columns=["policy", "note"])
        league = pd.concat([league, left_out.assign(is_player=True)], ignore_index=True)
    scores = league[["unserved", "regret"]][league["is_player"]].dropna().round(6)
    places = (~scores.duplicated()).cumsum().rank(method="min")  # the league is in order
    league.insert(0, "rank", places.reindex(league.index).astype("Int64"))
    later = {name: league.pop(name) for name in ("unserved", "after_tax_npv")}
    return league.assign(seed=seed, **later)


def _read_folder(scenario: Scenario, folder: Path) -> tuple[list[DecisionTable], dict[str, str]]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    paths = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$"))
    )
    if not paths:
        raise InputError(f"{folder} holds no table of decisions ({' or '.join(SUFFIXES)}).")
    stems, tables, unreadable = Counter(path.stem for path in paths), [], {}
    for path in paths:
        name = path.stem if stems[path.stem] == 1 else path.name
        try:
            table = DecisionTable(name, DecisionTable.read(path).rows)
            table.design(scenario.network, known_in=1)
            tables.append(table)
        except (InputError, OSError) as error:
            unreadable[name] = f"Not ranked. {' '.join(str(error).split())}"
    return tables, unreadable


def _note(table: DecisionTable, run: Run) -> str:
    notes = [] if table.seed in (None, run.seed) else [f"Played with seed {table.seed}."]
    trouble = [
        e.detail for e in run.log if e.event in ("postponed", "refused", "debt_unpaid", "overdrawn")
    ]
    return " ".join(notes + trouble[:1])
