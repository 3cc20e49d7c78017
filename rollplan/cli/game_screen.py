"""The game in a terminal: what is shown each period, and how an answer is read."""

import re
import sys
from pathlib import Path

import pandas as pd

from rollplan.cli.printing import print_table, say
from rollplan.cli.progress import status_line
from rollplan.errors import InputError
from rollplan.reporting.wording import UNKNOWN, amount, asset_name, exact, money, percent
from rollplan.simulation import Epoch, Game
from rollplan.simulation.firm.epoch import Project
from rollplan.simulation.game import PLAYER

HELP = """\
Type the numbers or names of what to build or hire, such as: 1 4
Give up a hired warehouse with a minus, such as: 2 -5
Enter alone changes nothing. q quits."""
RIVAL_LABELS = {
    "none": "none (never expands)",
    "myopic": "myopic (sees one period)",
    "rolling": "rolling (replans)",
    "hindsight": "hindsight (knew the future)",
}


def play_through(game: Game, save: Path) -> bool:
    """Returns whether the game was finished. Decisions are saved after every period."""
    say(
        "Earn the highest net present value (NPV). To sell, you need a plant and a warehouse, "
        "and you can spend only your budget."
    )
    say(HELP)
    while not game.finished:
        epoch = game.epoch
        _brief(epoch)
        events = _take_decision(game)
        if events is None:
            say(f"Stopped. Your decisions so far are in {save}" if epoch.period > 1 else "Stopped.")
            return False
        game.save(save, overwrite=True)
        _print_period(epoch, events)
    return True


def read_answer(epoch: Epoch, answer: str) -> tuple[list[Project], list[Project]]:
    """What to build and what to release. Numbers part at spaces or commas, names at commas."""
    projects = epoch.projects
    names = {asset_name(*pair).casefold() for pair in projects[["facility", "option"]].to_numpy()}
    words = [answer] if answer.casefold() in names else re.split(r"[,;]", answer)
    build: list[Project] = []
    release: list[Project] = []
    for part in filter(None, map(str.strip, words)):
        for word in re.findall(r"-?\d+", part) if re.fullmatch(r"(-?\d+\s*)+", part) else [part]:
            chosen, name = (release, word[1:].strip()) if word[0] == "-" else (build, word)
            if name.isdecimal() and not 1 <= int(name) <= len(projects):
                raise InputError(f"There is no project {name}: the numbers end at {len(projects)}.")
            chosen.append(int(name) - 1 if name.isdecimal() else name)
    return build, release


def _take_decision(game: Game) -> pd.DataFrame | None:
    while True:
        try:
            answer = input(f"Period {game.epoch.period}, your decision> ").strip()
        except EOFError:
            say()
            raise InputError(f"The input ended before period {game.epoch.period}.") from None
        if not sys.stdin.isatty():
            say(answer)
        if answer.casefold() in ("q", "quit", "exit"):
            return None
        if answer.casefold() in ("?", "h", "help"):
            say(HELP)
            continue
        try:
            nothing = answer.casefold() in ("none", "nothing")
            build, release = read_answer(game.epoch, "" if nothing else answer)
            return game.play(build, release=release)
        except InputError as refusal:
            say(f"Refused: {refusal}", "red")


def _brief(epoch: Epoch) -> None:
    network = epoch.forecast
    say(f"\n=== Period {epoch.period} of {network.periods} ===", "bold")
    if epoch.period > 1:
        _print_ledger(epoch.ledger)
    say("\nForecast", "bold")
    print_table(
        ["Period", "Demand", "Worth", "Peak", "Plant time", "Space", "New money"],
        [(row[0], *map(amount, row[1:])) for row in epoch.outlook.itertuples(index=False)],
    )
    if epoch.period == 1:
        say("Peak is the busiest subperiod's demand. Plant time (for one subperiod) and")
        say("warehouse space are what you have, or have ordered.")
    projects = epoch.projects.to_dict("records")
    for project in projects:
        project["name"] = asset_name(project["facility"], project["option"])
    held = [(n, p) for n, p in enumerate(projects, 1) if p["status"] in ("in service", "hired")]
    if held:
        names = (
            p["name"] + (f" (hired; -{n} releases it)" if p["status"] == "hired" else "")
            for n, p in held
        )
        say(f"\nYou have: {', '.join(names)}")
    for project in projects:
        if project["status"] == "under construction":
            say(f"Being built: {project['name']}, due in period {project['in_service']}")
    limit = money(epoch.budget, network.currency) if epoch.budget < float("inf") else "no limit"
    credit = " with credit" if network.finance.credit_limit else ""
    say(f"\nProjects (your budget{credit}: {limit})", "bold")
    kinds = {"plant": "plant", "private_warehouse": "warehouse", "public_warehouse": "for hire"}
    rows = [
        (
            number,
            p["name"],
            "option" if p["option"] else kinds[p["kind"]],
            *(amount(p[column]) for column in ("capacity", "cost", "operating_cost")),
            p["in_service"],
            "yes" if p["status"] == "affordable" else "no",
        )
        for number, p in enumerate(projects, 1)
        if p["status"] in ("affordable", "unaffordable")
    ]
    headers = ["#", "Project", "Kind", "Capacity", "Cost", "Running", "Ready", "Affordable"]
    if rows:
        print_table(headers, rows, left={1, 2})
    else:
        say("None can be ordered now.")
    say()


def _print_ledger(ledger: pd.DataFrame) -> None:
    columns = {
        "Capex": "capex",
        "Revenue": "revenue",
        "Profit": "operating_profit",
        "Tax": "tax",
        "Dividends": "dividends",
        "Cash": "closing_cash",
    } | ({"Debt": "closing_debt"} if ledger["borrowed"].any() else {})
    say("\nLedger", "bold")
    rows = ledger[["period", *columns.values()]].itertuples(index=False)
    print_table(["Period", *columns], [(row[0], *map(amount, row[1:])) for row in rows])


def _print_period(epoch: Epoch, events: pd.DataFrame) -> None:
    say(f"\nWhat happened in period {epoch.period}", "bold")
    for event in events.itertuples():
        if event.event not in ("planned", "in_service", "blocked"):
            during = event.event in ("operated", "outage", "shock", "restored", "under_utilised")
            prefix = (
                f"Subperiod {event.subperiod}: " if during and epoch.forecast.subperiods > 1 else ""
            )
            say(f"  {prefix}{event.detail}")


def print_debrief(game: Game) -> None:
    say("\n=== Debrief ===", "bold")
    _print_ledger(game.run.ledger)
    with status_line("Running the other policies in your world"):
        league = game.debrief()
    say()
    print_league(league)
    npv = league.set_index("policy")["realised_npv"]
    currency = game.run.realised.network.currency

    def against(rival: str) -> str:
        lead = npv[PLAYER] - npv[rival]
        if abs(lead) <= 1e-6 * abs(npv[rival]):
            return "the same as"
        return f"{amount(abs(lead))} {'more' if lead > 0 else 'less'} than"

    say(
        f"\nYou earned an NPV of {money(npv[PLAYER], currency)}: {against('none')} never "
        f"expanding, {against('rolling')} a planner who knew only what you knew, and "
        f"{against('hindsight')} one who knew the future."
    )


def print_league(league: pd.DataFrame) -> None:
    rows = []
    for row in league.to_dict("records"):
        name = row["policy"] if row["is_player"] else RIVAL_LABELS[row["policy"]]
        figures = [exact(row[column]) for column in ("realised_npv", "regret", "capex")]
        place = [] if "rank" not in row else [UNKNOWN if pd.isna(row["rank"]) else row["rank"]]
        rows.append([*place, name, *figures, percent(row["fill_rate"])])
    headers = ["Rank"] * ("rank" in league) + ["Who", "NPV", "Regret", "Capex", "Served"]
    print_table(headers, rows, left={headers.index("Who")})
    for row in league.to_dict("records"):
        if row.get("note"):
            say(f"{row['policy']}: {row['note']}")
