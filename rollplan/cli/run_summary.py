"""How `plan` and `simulate` end: results are stored, then summed up in the terminal."""

from pathlib import Path

from rollplan.cli.printing import print_json, print_table, say, warn
from rollplan.errors import InputError
from rollplan.reporting import folder, narrative, views
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results
from rollplan.reporting.sections import opening
from rollplan.reporting.tree_report import decisions_table, outcomes_table
from rollplan.reporting.wording import amount, exact


def check_out(out: Path | None, *, overwrite: bool) -> None:
    folder.check_destination(out or folder.fresh_folder("run"), overwrite=overwrite)


def finish(
    results: Results, out: Path | None, *, overwrite: bool, workbook: bool, as_json: bool
) -> None:
    label = f"{results.name} {results.kind}"
    place = out or folder.fresh_folder(label)
    try:
        folder.write_results(results, place, overwrite=overwrite, workbook=workbook)
    except (InputError, OSError) as error:
        # The place was usable when the work began. Keep the work, and still fail.
        spare = folder.fresh_folder(label)
        folder.write_results(results, spare, overwrite=False, workbook=False)
        raise InputError(f"{error}\nThe results are in {spare} instead.") from error
    if as_json:
        print_json(results.summary)
        warn(place, label="Results", style="")
        return
    _print_summary(results)
    say(f"Results are in {place}. Open {place / folder.REPORT}")


def show(table: Table) -> None:
    print_table(table.headers, table.rows, left=table.left)


def _print_summary(results: Results) -> None:
    summary, unit = results.summary, f" ({results.currency})" if results.currency else ""
    terms = results.terms

    def figure(key: str) -> str:
        return exact(terms.shown(summary[key]))

    if results.is_hedged:
        say(f"{results.name}: hedged plan{unit}\n", "bold")
        for table in (decisions_table(results), outcomes_table(results)):
            show(table)
            say()
        bound = f", bound {figure('bound')}" if summary["bound"] is not None else ""
        say(f"Expected {terms.measure} {figure('npv')}{bound}\n", "bold")
        return say("\n".join(opening(results)) + "\n")
    if results.kind == "plan":
        title = f"{summary['method']} plan"
        totals = f"{terms.heading} {figure('npv')}"
        totals += f", bound {figure('bound')}" if summary["bound"] is not None else ""
        totals += terms.either(f"; after tax {figure('after_tax_npv')}", "")
    else:
        title = f"{summary['policy']} policy, seed {summary['seed']}"
        title += f", future {summary['future']}" if summary.get("future") else ""
        totals = f"Planned {terms.value} {figure('planned_npv')}, "
        totals += f"realised {terms.value} {figure('realised_npv')}"
        after = f"{figure('planned_after_tax_npv')} and {figure('after_tax_npv')}"
        totals += terms.either(f" before tax\nAfter tax: {after}", "")
    say(f"{results.name}: {title}{unit}\n", "bold")
    show(views.overview(results))
    say(f"\n{totals}", "bold")
    owners = (
        f"After-tax profit {amount(summary['after_tax_profit'])}, dividends "
        f"{amount(summary['dividends'])}, closing cash {amount(summary['closing_cash'])}.\n"
    )
    say(terms.either(owners, ""))
    for sentence in opening(results):
        say(sentence)
    if results.kind == "simulate" and (incidents := narrative.incident_lines(results)):
        say("\nAlong the way (details in events.csv):", "bold")
        for incident in incidents:
            say(f"  {incident}")
    say()
