"""The game in a terminal: what is shown each period, and how an answer is read."""

import re
import sys
from pathlib import Path

import pandas as pd

from rollplan.cli.printing import print_table, say
from rollplan.cli.progress import status_line
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.reporting.game import tables
from rollplan.reporting.game.announcements import announcements
from rollplan.reporting.game.briefing import KINDS, Briefing, Project, briefing_of
from rollplan.reporting.game.outcome import Outcome, outcome_of
from rollplan.reporting.page import Table
from rollplan.reporting.terms import as_shown, terms_for
from rollplan.reporting.wording import UNKNOWN, amount, asset_name, exact, money, percent
from rollplan.simulation import Epoch, Game
from rollplan.simulation.firm.epoch import find_assets
from rollplan.simulation.game import PLAYER, run_so_far

HELP = """\
Type the numbers or names of what to build or hire, such as: 1 4
Give up a hired warehouse, or close a site, with a minus, such as: 2 -5
Enter alone changes nothing. q quits."""


def play_through(game: Game, save: Path) -> bool:
    """Returns whether the game was finished. Decisions are saved after every period."""
    outcomes: list[Outcome] = []
    while not game.finished:
        brief = briefing_of(epoch := game.epoch, announcements(game))
        if not outcomes:
            say(f"{brief.goal} {brief.money_rules}\n{HELP}")
        _print_briefing(brief, outcomes)
        if not _take_decision(game):
            say(f"Stopped. Your decisions so far are in {save}" if outcomes else "Stopped.")
            return False
        game.save(save, overwrite=True)
        outcomes.append(outcome_of(run_so_far(game), brief.period, epoch))
        _print_outcome(brief, outcomes[-1])
    say("\n=== Debrief ===", "bold")
    _print(tables.ledger_table(brief, outcomes))
    return True


def read_answer(epoch: Epoch, answer: str) -> tuple[list[int | str], list[int | str]]:
    """What to build and what to give up. Numbers part at spaces or commas, names at commas."""
    projects = epoch.projects
    names = {asset_name(*pair).casefold() for pair in projects[["facility", "option"]].to_numpy()}
    words = [answer] if answer.casefold() in names else re.split(r"[,;]", answer)
    build: list[int | str] = []
    release: list[int | str] = []
    for part in filter(None, map(str.strip, words)):
        for word in re.findall(r"-?\d+", part) if re.fullmatch(r"(-?\d+\s*)+", part) else [part]:
            chosen, name = (release, word[1:].strip()) if word[0] == "-" else (build, word)
            if name.isdecimal() and not 1 <= int(name) <= len(projects):
                raise InputError(f"There is no project {name}: the numbers end at {len(projects)}.")
            chosen.append(int(name) - 1 if name.isdecimal() else name)
    return build, release


def _take_decision(game: Game) -> bool:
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
            return False
        if answer.casefold() in ("?", "h", "help"):
            say(HELP)
            continue
        try:
            nothing = answer.casefold() in ("none", "nothing")
            build, given_up = read_answer(game.epoch, "" if nothing else answer)
            network = game.epoch.forecast
            assets = find_assets(network, given_up)
            close = [asset for asset in assets if network.is_closable[asset]]
            game.play(build, release=[a for a in assets if a not in close], close=close)
            return True
        except InputError as refusal:
            say(f"Refused: {refusal}", "red")


def _print(table: Table) -> None:
    if table.rows:
        say(f"\n{table.title}" if table.title else "", "bold")
        print_table(table.headers, table.rows, left=table.left)


def _print_briefing(brief: Briefing, outcomes: list[Outcome]) -> None:
    label = brief.labels[brief.period - 1]
    now = "Period" if label == str(brief.period) else f"{label}, period"
    say(f"\n=== {now} {brief.period} of {len(brief.labels)} ===", "bold")
    _print(tables.ledger_table(brief, outcomes))
    _print(tables.forecast_table(brief))
    if not outcomes:
        say(tables.FORECAST_NOTE)
    say(tables.outlook(brief))
    if brief.announcements:
        say("\nWhat you know of the future", "bold")
        say("\n".join([*brief.announcements, *[tables.FUTURES_NOTE] * brief.has_futures]))
    _print(tables.margin_table(brief, "Product", brief.products))
    if not outcomes:
        say(tables.MARGIN_NOTE)
        _print(tables.margin_table(brief, "Customer", brief.customers))
        _print(tables.offer_table(brief))
    _print_projects(brief)


def _print_projects(brief: Briefing) -> None:
    if held := [p for p in brief.projects if p.status in ("in service", "hired")]:
        say(f"\nYou have: {', '.join(p.name + _way_out(brief, p) for p in held)}")
    for project in brief.projects:
        if project.status == "under construction":
            say(f"Being built: {project.name}, ready {tables.lead_time(project)}")
    budget = "no limit" if brief.budget is None else money(brief.budget, brief.currency)
    say(f"\nProjects (your budget{' with credit' * bool(brief.credit_limit)}: {budget})", "bold")
    if credit := tables.credit_terms(brief):
        say(credit)
    rows = [
        (
            p.asset + 1,
            p.name + ", for hire" * (p.kind == KINDS["public_warehouse"]),
            p.nearest,
            amount(p.cost),
            amount(p.operating_cost),
            f"{tables.limit(p.adds)} {'made' if p.is_plant else 'passed'}",
            tables.unit_figure(brief, p),
            tables.lead_time(p),
            _money_left(brief, p),
        )
        for p in brief.projects
        if p.status in ("affordable", "unaffordable")
    ]
    unit = "Margin" if brief.has_prices else "Unit\ncost"
    headers = ["#", "Project", "Near", "Cost", "Running", "Adds", unit, "Ready", "Leaves"]
    if rows:
        print_table(headers, rows, left={1, 2})
    else:
        say("None can be ordered now.")
    say()


def _money_left(brief: Briefing, project: Project) -> str:
    if project.status == "unaffordable":
        return "too dear"
    return UNKNOWN if brief.budget is None else amount(brief.budget - project.cost)


def _way_out(brief: Briefing, project: Project) -> str:
    number, cost = project.asset + 1, project.closing_cost
    if project.action == "release":
        return f" (hired; -{number} releases it)"
    if cost is None:
        return ""
    terms = f"sells it for {amount(-cost)}" if cost < 0 else f"closes it for {amount(cost)}"
    terms = ": ".join(filter(None, [terms, tables.closing_effect(brief, project)]))
    return f" (runs at {amount(project.operating_cost)}; -{number} {terms})"


def _print_outcome(brief: Briefing, outcome: Outcome) -> None:
    say(f"\nWhat happened in {brief.names[outcome.period - 1]}", "bold")
    for sentence in (*outcome.decided, *outcome.news, *tables.verdict(brief, outcome)):
        say(f"  {sentence}")
    if len(outcome.subperiods) > 1:
        for name, forecast, demand, served in tables.subperiod_table(outcome).rows:
            say(f"  {name}: served {served} of {demand} units; the forecast was {forecast}.")
    _print(tables.outcome_table(brief, outcome))


_NPVS = {"before": "realised_npv", "after": "after_tax_npv"}


def print_debrief(game: Game) -> None:
    network = game.run.realised.network
    terms = terms_for(network.has_prices, network.finance.maximises_after_tax)
    with status_line("Running the other policies in your world"):
        league = game.debrief()
    say(f"\nThe true future was “{game.run.future}”.\n" if game.run.future else "")
    print_league(league, network)
    npv, currency = terms.shown(league.set_index("policy")[_NPVS[terms.tax]]), network.currency

    def against(rival: str) -> str:
        lead = npv[PLAYER] - npv[rival]
        if abs(lead) <= 1e-6 * abs(npv[rival]):
            return "the same as"
        return f"{amount(abs(lead))} {'more' if lead > 0 else 'less'} than"

    say(
        f"\n{terms.either('You earned an NPV of', 'Your network had a present cost of')} "
        f"{money(npv[PLAYER], currency)}: {against('none')} never "
        f"expanding after period 1, {against('rolling')} a planner who knew only what you knew, "
        f"and {against('hindsight')} one who knew the future."
    )


def print_league(league: pd.DataFrame, network: Network) -> None:
    rows, terms = [], terms_for(network.has_prices, network.finance.maximises_after_tax)
    columns = {f"NPV\n{terms.tax} tax": _NPVS[terms.tax]}
    columns[f"{terms.other_tax.capitalize()} tax"] = _NPVS[terms.other_tax]
    columns = {"Cost": "realised_npv"} if terms.is_cost else columns
    columns |= {"Regret": "regret", "Capex": "capex"}
    for row in as_shown(league, terms).to_dict("records"):
        name = row["policy"]
        name += "" if row["is_player"] else f" ({tables.POLICY_NOTES[name]})"
        figures = [exact(row[column]) for column in columns.values()]
        place = [] if "rank" not in row else [UNKNOWN if pd.isna(row["rank"]) else row["rank"]]
        rows.append([*place, name, *figures, percent(row["fill_rate"])])
    headers = ["Rank"] * ("rank" in league) + ["Who", *columns, "Served"]
    print_table(headers, rows, left={headers.index("Who")})
    if league["unserved"].any():
        say("Whoever left less unserved of what had to be served ranks higher, whatever it cost.")
    for row in league.to_dict("records"):
        if row.get("note"):
            say(f"{row['policy']}: {row['note']}")
