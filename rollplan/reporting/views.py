"""Results as tables of text, for the report, the notebook and the terminal alike."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from rollplan.reporting.bridge import (
    LABELS,
    MARGIN_LABELS,
    OPERATING,
    Bridge,
    part_labels,
)
from rollplan.reporting.cause_narrative import cause_labels
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.study_narrative import (
    has_budget,
    interval,
    is_weighed,
    parameter_label,
    swept,
    yardstick,
)
from rollplan.reporting.terms import Terms, as_shown
from rollplan.reporting.wording import amount, asset_name, chance, exact, is_known, listing, percent
from rollplan.simulation.causes import FROM_BASELINE

MOST_NAMES = 6  # in one cell
MOST_ROWS = 2000  # in one table of a report
# Each ledger line's label, and whether it shows even when it is zero throughout.
LEDGER_LINES = {
    "revenue": ("Revenue", True),
    **{cost: (LABELS[cost], False) for cost in OPERATING[2:]},
    "other": ("Other income", False),
    "unexplained": ("Unexplained", False),
    "operating_profit": ("Operating profit", True),
    "depreciation": ("Depreciation", False),
    "loan_interest": ("Interest on loans", False),
    "tax": ("Tax", False),
    "dividends": ("Dividends", False),
    "investment": ("Outside investment", False),
    "borrowed": ("Borrowed", False),
    "repaid": ("Repaid", False),
    "budget": ("Budget", False),
    "capex": ("Capex", True),
    "closing_cash": ("Closing cash", True),
    "closing_debt": ("Closing debt", False),
    "closing_loans": ("Closing loans", False),
    "working_capital": ("Working capital", False),
    "residual_value": ("Residual value", False),
    "discounted_income": ("Added to NPV", True),
}
Columns = dict[str, Iterable[str]]


def waits_for_money(results: Results) -> bool:
    growth = results.growth
    return results.kind == "plan" and "lacking" in growth and bool(growth["lacking"].gt(0).any())


def ledger(results: Results) -> Table:
    table, labels = results.ledger.copy(), dict(LEDGER_LINES)
    table["other"] = table.get("other", 0.0)
    by_lines = table["revenue"] + table["other"] - table[OPERATING[2:]].sum(axis=1)
    table["unexplained"] = (table["operating_profit"] - by_lines).round(2) * table.get("booked", 0)
    if results.terms.is_cost:
        table[["operating_profit", "discounted_income"]] *= -1
        labels |= {
            "operating_profit": ("Operating cost", True),
            "discounted_income": ("Present cost", True),
        }
        del labels["revenue"]
        if results.summary["budget_rule"] == "none":
            del labels["closing_cash"]
    elif results.terms.is_after_tax:
        labels["discounted_income"] = ("Added to NPV before tax", True)
    if "booked" in table:  # this counts credit only as drawn, unlike the budget that a review tells
        del labels["budget"]
    closed = results.summary.get("closed_through", 0)
    lines = [name for name, (_, always) in labels.items() if always or table[name].fillna(0).any()]
    return Table(
        [
            "Period",
            *(results.calendar.label(k) + " booked" * (k <= closed) for k in table["period"]),
        ],
        [[labels[name][0], *map(exact, table[name])] for name in lines],
        title=f"The ledger, in {results.currency}" if results.currency else "The ledger",
        totals={lines.index("operating_profit"), len(lines) - 1},
    )


def bridge(
    found: Bridge, terms: Terms, title: str = "", figure: Callable[[float], str] = exact
) -> Table:
    """A column a period, and a last one for NPV."""
    table, npv = terms.shown(found.by_period.select_dtypes("number")), terms.shown(found.npv)
    if found.margin is not None:
        table = table.join(terms.shown(found.margin[list(MARGIN_LABELS)]))
        npv = npv.combine_first(terms.shown(found.parts))

    def parts(names: list[str]) -> list[list[str]]:
        labels = part_labels(terms)
        rows = [[labels[name], *map(figure, [*table[name], npv[name]])] for name in names]
        return [row for row in rows if set(row[1:]) != {"0"}]

    blank = [""] * len(table)
    upper = [
        [
            f"Planned {terms.either(terms.measure, 'present cost')}",
            *blank,
            figure(npv["planned_npv"]),
        ],
        [f"Planned {terms.result}", *map(figure, table["planned_profit"]), ""],
        *parts(found.operating),
        [f"Realised {terms.result}", *map(figure, table["realised_profit"]), ""],
    ]
    rows = [
        *upper,
        *parts(found.below_profit),
        [
            f"Realised {terms.either(terms.measure, 'present cost')}",
            *blank,
            figure(npv["realised_npv"]),
        ],
    ]
    periods = found.by_period.get("period_label", found.by_period["period"])
    headers = ["Period", *map(str, periods), terms.either("NPV", "Present")]
    totals = {0, 1, len(upper) - 1, len(rows) - 1}
    for label, *cells in parts([name for name in MARGIN_LABELS if name in npv]):
        rows.append([f"Restated: {label.lower().replace('planned ', '')}", *cells])
    return Table(headers, rows, title, totals=totals, folded=True)


def project_changes(results: Results, causes: Mapping[str, str]) -> Table:
    table = results.project_changes.head(MOST_ROWS)

    def when(column: str) -> list[str]:
        return [results.calendar.label(int(k)) if is_known(k) else "never" for k in table[column]]

    columns: Columns = {
        "Project": [
            asset_name(facility, option) + " closes" * (change == "closing")
            for facility, option, change in table[["facility", "option", "change"]].to_numpy()
        ],
        "Moved by": map(causes.__getitem__, table["cause"]),
        "From period": when("before"),
        "To period": when("after"),
    }
    return _table(columns, left={0, 1})


def mean_causes(results: Results) -> Table:
    table, terms = results.statistics.head(MOST_ROWS), results.terms
    columns: Columns = {**_cases(results, table), "Policy": table["policy"]}
    text_columns, start = range(len(columns)), yardstick(results)
    for cause, label in cause_labels(results).items():
        means = terms.shown(table[FROM_BASELINE[cause] if start == "baseline" else cause])
        columns[label] = [amount(mean, signed=True) for mean in means]
    title = f"Mean effect of each cause, from the {start} {terms.value}"
    return _table(columns, left=text_columns, title=title)


def events(results: Results, table: pd.DataFrame, title: str, *, folded: bool) -> Table:
    stressed, moment = results.summary["incidents"], results.calendar.moment
    if len(table) > MOST_ROWS:
        title += f" (the first {MOST_ROWS:,}; events.csv has all)"
    table = table.head(MOST_ROWS)
    when = [moment(period, sub) for period, sub in table[["period", "subperiod"]].to_numpy()]
    rows = list(zip(when, table["detail"], strict=True))
    trouble = {row for row, kind in enumerate(table["event"]) if kind in stressed}
    return Table(["When", "What happened"], rows, title, left={1}, totals=trouble, folded=folded)


def epochs(results: Results) -> Table:
    table, terms = results.epochs, results.terms
    columns: Columns = {
        "Period": map(results.calendar.label, table["epoch"]),
        f"Plan's {terms.measure}": map(exact, terms.shown(table["npv"])),
        "Bound": map(exact, terms.shown(table["bound"])),
        "Gap": (percent(gap, 2) for gap in table["gap"]),
        "Stopped on": (reason.replace("_", " ") for reason in table["stop_reason"]),
        "Seconds": (f"{seconds:.1f}" for seconds in table["seconds"]),
    }
    return _table(columns, left=())


def differences(results: Results) -> Table:
    table = as_shown(results.differences.head(MOST_ROWS), results.terms)
    columns: Columns = {
        **_cases(results, table),
        "Policy": table["policy"],
        "Against": table["against"],
        "Mean difference": (amount(mean, signed=True) for mean in table["mean_difference"]),
        "95% interval": map(interval, table.to_dict("records")),
        "Wins": map(percent, table["win_rate"]),
        "Loses": map(percent, table["loss_rate"]),
        "Futures": map(str, table["pairs"]),
    }
    return _table(
        columns, left=range(len(columns) - 5), title="The differences in figures", folded=True
    )


def risks(results: Results) -> Table:
    table = as_shown(results.statistics.head(MOST_ROWS), results.terms)
    columns: Columns = {
        **_cases(results, table),
        "Policy": table["policy"],
        **({} if results.terms.is_cost else {"Chance of loss": map(percent, table["loss_chance"])}),
        "Mean of worst tenth": map(amount, table["worst_10_mean"]),
        "5th percentile": map(amount, table["p5"]),
        "Median": map(amount, table["p50"]),
        "95th percentile": map(amount, table["p95"]),
    }
    return _table(
        columns, left=range(list(columns).index("Policy") + 1), title="How bad it can get"
    )


def by_future(results: Results) -> Table:
    runs = as_shown(results.runs, results.terms)
    policies = dict(list(runs.groupby("policy", sort=False)))
    table = next(iter(policies.values())).head(MOST_ROWS)
    columns: Columns = {**_cases(results, table), "Future": table["future"]}
    text_columns = range(len(columns))
    columns["Chance"] = map(chance, table["probability"])
    for policy, own in policies.items():
        columns[f"“{policy!s}”"] = map(amount, own["realised_npv"].head(MOST_ROWS))
    return _table(columns, left=text_columns, title=f"{results.terms.heading}, future by future")


def failures(results: Results) -> Table:
    table = results.runs[results.runs["status"] != "ok"].head(MOST_ROWS)
    names = ("scenario", "policy", "replication", "error")
    return _table({name.capitalize(): map(str, table[name]) for name in names}, left={0, 1, 3})


def by_period(results: Results) -> Table:
    books, growth, projects = results.ledger, results.growth, results.projects
    built = [
        listing([asset_name(*asset) for asset in names.to_numpy()], MOST_NAMES)
        for period in books["period"]
        for names in [projects[projects["committed"] == period][["facility", "option"]]]
    ]
    columns: Columns = {"Period": map(results.calendar.label, books["period"])}
    if books["budget"].notna().any():
        columns["Budget" + ", with\ncredit drawn" * bool(books["closing_debt"].any())] = map(
            amount, books["budget"]
        )
    columns["Capex"] = map(amount, books["capex"])
    terms, profits = results.terms, {"Planned": books["operating_profit"]}
    if results.kind == "simulate":
        profits = {
            "Planned": stored_bridge(results).by_period["planned_profit"],
            "Realised": books["operating_profit"],
        }
    heading = terms.either("\nprofit", "\noperating cost")
    columns |= {name + heading: map(amount, terms.shown(row)) for name, row in profits.items()}
    columns["Demand\nserved"] = map(percent, growth["demand_served"])
    changes: Columns = {"Built": built}
    if len(closings := results.closings):
        changes["Closed"] = [
            listing(list(closings["facility"][closings["period"] == k]), MOST_NAMES)
            for k in books["period"]
        ]
    if waits_for_money(results):
        changes["Waiting"] = [
            f"{name} lacks {amount(lacking)}" if lacking > 0 else ""
            for name, lacking in growth[["waiting", "lacking"]].to_numpy()
        ]
    return _table(columns | changes, left=range(len(columns), len(columns) + len(changes)))


def statistics(results: Results) -> Table:
    table = as_shown(results.statistics.head(MOST_ROWS), results.terms)
    columns: Columns = {**_cases(results, table), "Policy": table["policy"]}
    text_columns = range(len(columns))
    start = yardstick(results)
    columns[f"{start.capitalize()} {results.terms.value}"] = map(amount, table[f"{start}_npv"])
    columns |= {f"Mean {results.terms.measure}": map(amount, table["mean_npv"])}
    if not results.terms.is_cost and any(map(is_known, table.get("after_tax_npv", ()))):
        columns[f"{results.terms.other_tax.capitalize()} tax"] = map(amount, table["after_tax_npv"])
    if (table["std"] > 0).any() and not is_weighed(results):
        columns["95% interval"] = map(interval, table.to_dict("records"))
    if start == "baseline":
        columns[results.terms.shortfall] = map(amount, table["mean_shortfall"])
    if table["regret"].notna().any():
        columns["Regret"] = map(amount, table["regret"])
    columns["Demand served"] = map(percent, table["fill_rate"])
    if "unserved" in table and table["unserved"].any():
        columns["Required but unserved"] = map(amount, table["unserved"])
    if has_budget(results):
        columns["Budget blocked"] = map(percent, table["blocked_rate"])
    if table["failed"].any():
        columns["Failed runs"] = map(str, table["failed"])
    return _table(columns, left=text_columns)


def _cases(results: Results, table: pd.DataFrame) -> Columns:
    """The columns that tell a study's scenarios apart."""
    if parameters := results.summary["parameters"]:
        return {
            parameter_label(name).capitalize(): [swept(name, value) for value in table[name]]
            for name in parameters
        }
    return {"Scenario": table["scenario"]} if results.statistics["scenario"].nunique() > 1 else {}


def _table(columns: Columns, **look: object) -> Table:
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, **look)  # type: ignore[arg-type]
