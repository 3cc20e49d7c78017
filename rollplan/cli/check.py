"""`rollplan check`"""

import math
from typing import Annotated

import typer

from rollplan.cli.options import ScenarioPath, Settings, load_scenario
from rollplan.cli.printing import print_json, print_table, say


def check(
    scenario: ScenarioPath,
    settings: Settings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the same as JSON.")] = False,
) -> None:
    """List every error in a scenario, warn of oddities, and show what was understood."""
    from rollplan.reporting import readback
    from rollplan.reporting.wording import count

    checked = load_scenario(scenario, settings)
    figures = readback.figures(checked.network)
    remarks, readings = readback.remarks(checked, figures), checked._interpretations
    if as_json:
        counts = readback.counts(checked)
        sizes = {f"{noun}s".replace(" ", "_"): number for noun, number in counts.items()}
        print_json(
            {
                "name": checked.name,
                **sizes,
                "warnings": list(checked.warnings),
                "by_period": figures.astype(object)
                .where(figures.abs() < math.inf, None)
                .to_dict("records"),
                "remarks": remarks,
                "interpretations": list(readings),
            }
        )
        return
    warnings = f", with {count(len(checked.warnings), 'warning')}" if checked.warnings else ""
    say(f"{checked.name} is valid{warnings}.", "bold")
    say(readback.describe_size(checked))
    currency = f", in units and {checked.network.currency}" if checked.network.currency else ""
    say(f"\nEach period's totals at full demand{currency}", "bold")
    overview = readback.overview(checked.network, figures)
    print_table(overview.headers, overview.rows)
    say("\n" + "\n".join(remarks))
    if readings:
        say("\nHow the files were read", "bold")
        for reading in readings:
            say(f"  {reading}")
