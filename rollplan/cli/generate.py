"""`rollplan generate`"""

from typing import Annotated, Any

import typer

from rollplan.cli.convert import Replace, Target
from rollplan.cli.printing import say, warn

Dimension = Annotated[int | None, typer.Option(metavar="N", help="In place of the class's.")]


def _figure(meaning: str) -> Any:
    return typer.Option(metavar="X", help=meaning)


def generate(
    target: Target,
    size: Annotated[
        str, typer.Option(metavar="CLASS", help="P1 (2,000 flows) to P10 (1.7 million).")
    ] = "P1",
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the network.")] = 0,
    suppliers: Dimension = None,
    plants: Dimension = None,
    warehouses: Dimension = None,
    customers: Dimension = None,
    products: Dimension = None,
    materials: Dimension = None,
    periods: Dimension = None,
    subperiods: Dimension = None,
    seed_money: Annotated[float, _figure("Investment, as a share of all sites' cost.")] = 0.2,
    payback: Annotated[float, _figure("Periods of full output that pay for a plant.")] = 1.3,
    growth: Annotated[float, _figure("Mean growth of demand a period.")] = 0.08,
    seasonality: Annotated[float, _figure("Peak demand above the mean, 0 to 1.")] = 0.25,
    min_order: Annotated[float, _figure("Minimum order, as a share of an offer.")] = 0.25,
    min_utilisation: Annotated[float, _figure("Of every plant.")] = 0.3,
    lane_density: Annotated[float, _figure("Share of warehouses that reach a customer.")] = 1.0,
    transport: Annotated[float, _figure("Multiplies every cost per km.")] = 1.0,
    budget_rule: Annotated[str, typer.Option(metavar="RULE", help="cash, paper or none.")] = "cash",
    overwrite: Replace = False,
) -> None:
    """Write a seeded random scenario of any size."""
    given = dict(locals())
    from rollplan.examples import generator
    from rollplan.reporting.readback import describe_size
    from rollplan.scenario import save

    changes = {name: given[name] for name in generator.Size.model_fields if given[name] is not None}
    economics = generator.Economics(**{n: given[n] for n in generator.Economics.model_fields})
    dimensions = generator.size_of(size, **changes) if changes else size
    scenario = generator.generate(dimensions, seed, economics)
    for warning in scenario.warnings:
        warn(warning)
    say(f"Wrote {save(scenario, target, overwrite=overwrite)}")
    say(describe_size(scenario))
