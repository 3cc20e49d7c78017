"""The game in a terminal: what is shown each period, and how an answer is read."""

import math
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rollplan.cli.printing import print_table, say
from rollplan.cli.progress import status_line
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.reporting.terms import as_shown, terms_for
from rollplan.reporting.wording import UNKNOWN, amount, asset_name, exact, money, percent
from rollplan.simulation import Epoch, Game
from rollplan.simulation.firm.epoch import Project, find_assets
from rollplan.simulation.game import PLAYER

HELP = """\
Type the numbers or names of what to build or hire, such as: 1 4
Give up a hired warehouse, or close a site, with a minus, such as: 2 -5
Enter alone changes nothing. q quits."""
RIVAL_LABELS = {
    "none": "none (never expands)",
    "myopic": "myopic (sees one period)",
    "rolling": "rolling (replans)",
    "hindsight": "hindsight (knew the future)",
}


def play_through(game: Game, save: Path) -> bool:
    """Returns whether the game was finished. Decisions are saved after every period."""
    say(_goal(game.epoch.forecast))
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


def _goal(network: Network) -> str:
    legs = {name for name, lanes in network.lanes.legs.items() if len(lanes)}
    goal = (
        "Earn the highest net present value (NPV)."
        if network.has_prices
        else "Keep the present cost low."
    )
    if network.market.must_serve.any():
        goal += " Demand that must be served comes first."
    if legs <= {"inbound", "trunk", "delivery"}:
        goal += " To sell, you need a plant and a warehouse."
    return goal + " You can spend only your budget." * (network.finance.budget_rule != "none")


def read_answer(epoch: Epoch, answer: str) -> tuple[list[Project], list[Project]]:
    """What to build and what to give up. Numbers part at spaces or commas, names at commas."""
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
    calendar, period = game.epoch.forecast.calendar, game.epoch.period
    while True:
        try:
            answer = input(f"{calendar.title(period)}, your decision> ").strip()
        except EOFError:
            say()
            raise InputError(f"The input ended before {calendar.name(period)}.") from None
        if not sys.stdin.isatty():
            say(answer)
        if answer.casefold() in ("q", "quit", "exit"):
            return None
        if answer.casefold() in ("?", "h", "help"):
            say(HELP)
            continue
        try:
            nothing = answer.casefold() in ("none", "nothing")
            build, given_up = read_answer(game.epoch, "" if nothing else answer)
            network = game.epoch.forecast
            assets = find_assets(network, given_up)
            close = [asset for asset in assets if network.is_closable[asset]]
            return game.play(build, release=[a for a in assets if a not in close], close=close)
        except InputError as refusal:
            say(f"Refused: {refusal}", "red")


def _brief(epoch: Epoch) -> None:
    network = epoch.forecast
    calendar = network.calendar
    now = f"{calendar.label(epoch.period)}, period" if calendar.periods else "Period"
    say(f"\n=== {now} {epoch.period} of {network.periods} ===", "bold")
    if epoch.period > 1:
        _print_ledger(epoch.ledger, network)
    say("\nForecast", "bold")
    print_table(
        ["Period", "Demand", "Worth", "Peak", "Plant time", "Space", "New money"],
        [
            (calendar.label(row[0]), *map(_limit, row[1:]))
            for row in epoch.outlook.itertuples(index=False)
        ],
    )
    if epoch.period == 1:
        say("Peak is the busiest subperiod's demand. Plant time (for one subperiod) and")
        say("warehouse space are what you have, or have ordered.")
    projects = epoch.projects.to_dict("records")
    for project in projects:
        project["name"] = asset_name(project["facility"], project["option"])
    held = [(n, p) for n, p in enumerate(projects, 1) if p["status"] in ("in service", "hired")]
    if held:
        say(f"\nYou have: {', '.join(p['name'] + _way_out(n, p) for n, p in held)}")
    for project in projects:
        if project["status"] == "under construction":
            due = calendar.name(int(project["in_service"]))
            say(f"Being built: {project['name']}, due in {due}")
    limit = money(epoch.budget, network.currency) if epoch.budget < float("inf") else "no limit"
    credit = " with credit" if network.finance.credit_limit else ""
    say(f"\nProjects (your budget{credit}: {limit})", "bold")
    kinds = {"plant": "plant", "private_warehouse": "warehouse", "public_warehouse": "for hire"}
    figures = {
        "capacity": "Capacity",
        "throughput": "Ships",
        "cost": "Cost",
        "operating_cost": "Running",
    }
    if np.isinf(network.assets.throughput[: network.site_count]).all():
        del figures["throughput"]
    rows = [
        (
            number,
            p["name"],
            "option" if p["option"] else kinds[p["kind"]],
            *(_limit(p[column]) for column in figures),
            calendar.label(int(p["in_service"])),
            "yes" if p["status"] == "affordable" else "no",
        )
        for number, p in enumerate(projects, 1)
        if p["status"] in ("affordable", "unaffordable")
    ]
    headers = ["#", "Project", "Kind", *figures.values(), "Ready", "Affordable"]
    if rows:
        print_table(headers, rows, left={1, 2})
    else:
        say("None can be ordered now.")
    say()


def _limit(figure: float) -> str:
    return "no limit" if figure == math.inf else amount(figure)


def _way_out(number: int, project: dict) -> str:
    if project["status"] == "hired":
        return f" (hired; -{number} releases it)"
    if math.isnan(cost := project["closing_cost"]):
        return ""
    terms = f"sells it for {amount(-cost)}" if cost < 0 else f"closes it for {amount(cost)}"
    return f" (runs at {amount(project['operating_cost'])}; -{number} {terms})"


def _print_ledger(ledger: pd.DataFrame, network: Network) -> None:
    columns = {
        "Capex": "capex",
        "Revenue": "revenue",
        "Profit": "operating_profit",
        "Tax": "tax",
        "Dividends": "dividends",
        "Cash": "closing_cash",
    }
    if not network.has_prices:
        ledger = ledger.assign(cost=-ledger["operating_profit"])
        columns = {"Capex": "capex", "Operating cost": "cost"}
    columns |= {"Debt": "closing_debt"} if ledger["borrowed"].any() else {}
    say("\nLedger", "bold")
    rows = ledger[["period", *columns.values()]].itertuples(index=False)
    print_table(
        ["Period", *columns],
        [(network.calendar.label(row[0]), *map(amount, row[1:])) for row in rows],
    )


def _print_period(epoch: Epoch, events: pd.DataFrame) -> None:
    calendar = epoch.forecast.calendar
    say(f"\nWhat happened in {calendar.name(epoch.period)}", "bold")
    for event in events.to_dict("records"):
        if event["event"] not in ("planned", "in_service", "blocked"):
            during = event["event"] in (
                "operated",
                "outage",
                "shock",
                "restored",
                "under_utilised",
                "unserved",
                "source_changed",
            )
            when = calendar.subperiod_name(event["subperiod"])
            when = when if calendar.subperiods else when.capitalize()
            prefix = f"{when}: " if during and epoch.forecast.subperiods > 1 else ""
            say(f"  {prefix}{event['detail']}")


def print_debrief(game: Game) -> None:
    say("\n=== Debrief ===", "bold")
    network = game.run.realised.network
    terms = terms_for(network.has_prices)
    _print_ledger(game.run.ledger, network)
    with status_line("Running the other policies in your world"):
        league = game.debrief()
    say()
    print_league(league, network.has_prices)
    npv, currency = terms.shown(league.set_index("policy")["realised_npv"]), network.currency

    def against(rival: str) -> str:
        lead = npv[PLAYER] - npv[rival]
        if abs(lead) <= 1e-6 * abs(npv[rival]):
            return "the same as"
        return f"{amount(abs(lead))} {'more' if lead > 0 else 'less'} than"

    say(
        f"\n{terms.either('You earned an NPV of', 'Your network had a present cost of')} "
        f"{money(npv[PLAYER], currency)}: {against('none')} never "
        f"expanding, {against('rolling')} a planner who knew only what you knew, and "
        f"{against('hindsight')} one who knew the future."
    )


def print_league(league: pd.DataFrame, has_prices: bool) -> None:
    rows, terms = [], terms_for(has_prices)
    for row in as_shown(league, terms).to_dict("records"):
        name = row["policy"] if row["is_player"] else RIVAL_LABELS[row["policy"]]
        figures = [exact(row[column]) for column in ("realised_npv", "regret", "capex")]
        place = [] if "rank" not in row else [UNKNOWN if pd.isna(row["rank"]) else row["rank"]]
        rows.append([*place, name, *figures, percent(row["fill_rate"])])
    headers = ["Rank"] * ("rank" in league) + [
        "Who",
        terms.either("NPV", "Cost"),
        "Regret",
        "Capex",
        "Served",
    ]
    print_table(headers, rows, left={headers.index("Who")})
    if league["unserved"].any():
        say("Whoever left less unserved of what had to be served ranks higher, whatever it cost.")
    for row in league.to_dict("records"):
        if row.get("note"):
            say(f"{row['policy']}: {row['note']}")
