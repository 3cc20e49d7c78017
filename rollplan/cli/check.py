"""`rollplan check`"""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from rollplan.cli.options import ScenarioPath, Settings, load_scenario
from rollplan.cli.printing import print_json, print_table, say

if TYPE_CHECKING:
    from rollplan.scenario import Scenario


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
        sizes = {f"{noun}s".replace(" ", "_"): number for noun, number in _counts(checked).items()}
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
    say(describe_size(checked))
    currency = f", in units and {checked.network.currency}" if checked.network.currency else ""
    say(f"\nEach period's totals at full demand{currency}", "bold")
    overview = readback.overview(checked.network, figures)
    print_table(overview.headers, overview.rows)
    say("\n" + "\n".join(remarks))
    if readings:
        say("\nHow the files were read", "bold")
        for reading in readings:
            say(f"  {reading}")


def describe_size(scenario: "Scenario") -> str:
    from rollplan.reporting.wording import count

    periods, subperiods, *rest = (count(n, noun) for noun, n in _counts(scenario).items())
    return f"{periods} of {subperiods}; {', '.join(rest)}."


def _counts(scenario: "Scenario") -> dict[str, int]:
    network = scenario.network
    plants = int(network.sites.is_plant.sum())
    lanes = len(network.lanes) - len(network.lanes.legs["obtained"])
    return {
        "period": network.periods,
        "subperiod": network.subperiods,
        "supplier": len(network.supply.suppliers),
        "plant": plants,
        "warehouse": network.site_count - plants,
        "option": network.asset_count - network.site_count,
        "customer": len(network.market.customers),
        "product": len(network.goods.products),
        "material": len(network.goods.materials),
        "possible flow": lanes * network.periods * network.subperiods,
    }
