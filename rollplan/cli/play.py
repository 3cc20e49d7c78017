"""`rollplan play` and `rollplan rank`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.cli.printing import print_json, say
from rollplan.cli.progress import status_line
from rollplan.errors import InputError


def play(
    scenario: options.ScenarioPath,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed gives everyone the same world.")
    ] = 0,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where your decisions go. [default: decisions.csv]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write your run's results and report.")
    ] = None,
    settings: options.Settings = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace what is at --save and --out.")
    ] = False,
) -> None:
    """Be the planner: decide each period's expansion yourself.

    Ends with a debrief against the built-in policies in the same world.
    """
    from rollplan.cli.game_screen import play_through, print_debrief
    from rollplan.reporting import folder
    from rollplan.reporting.results import results_of
    from rollplan.simulation import Game

    if out:
        folder.check_destination(out, overwrite=overwrite)
    save = _decisions_file(save, overwrite)
    loaded = options.load_scenario(scenario, settings)
    game = Game(loaded, seed=seed)
    say(f"{loaded.name}: you are the planner (seed {seed})", "bold")
    if not play_through(game, save):
        return
    print_debrief(game)
    say(f"Your decisions are in {save}")
    if out:
        folder.write_results(results_of(game.run), out, overwrite=overwrite, workbook=False)
        say(f"Results are in {out}. Open {out / folder.REPORT}")


def rank(
    scenario: options.ScenarioPath,
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Tables of decisions, one a player.")
    ],
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="The world. [default: the one most were played in]"),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the ranking as a CSV file.")
    ] = None,
    settings: options.Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the ranking as JSON.")] = False,
) -> None:
    """Replay a folder of saved games in one world, and rank them."""
    from rollplan import studies
    from rollplan.cli.game_screen import print_league
    from rollplan.sheets.writing import write_csv

    if save:
        _check_file(save, overwrite)
    loaded = options.load_scenario(scenario, settings)
    with status_line("Replaying") as show:
        league = studies.rank(
            loaded, folder, seed=seed, on_progress=lambda n, of: show(f"game {n + 1}/{of}")
        )
    if save:
        save.parent.mkdir(parents=True, exist_ok=True)
        write_csv(league, save)
    if as_json:
        cells = league.astype(object).where(league.notna(), None)
        print_json({"scenario": loaded.name, "ranking": cells.to_dict("records")})
        return
    say(f"{loaded.name}, seed {league['seed'].iloc[0]}\n", "bold")
    print_league(league, loaded.network)


def _decisions_file(asked: Path | None, overwrite: bool) -> Path:
    if asked:
        _check_file(asked, overwrite)
        return asked
    names = (Path(f"decisions-{n}.csv" if n > 1 else "decisions.csv") for n in count(1))
    return next(name for name in names if overwrite or not name.exists())


def _check_file(file: Path, overwrite: bool) -> None:
    if file.suffix.lower() != ".csv" or file.is_dir():
        raise InputError(f"--save {file}: name a file that ends in .csv")
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists already. Choose another name, or add --overwrite.")
