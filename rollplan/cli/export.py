"""`rollplan export`"""

from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli.options import ScenarioPath, Settings, load_scenario
from rollplan.cli.printing import say
from rollplan.errors import InputError


def export(
    scenario: ScenarioPath,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="What to write: an .mps or .lp file.")
    ],
    settings: Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the target.")] = False,
) -> None:
    """Write the whole model for another solver.

    An .lp file maximises the NPV, before or after tax as the scenario says. An .mps file
    minimises minus the NPV.
    """
    from rollplan.model.state import State
    from rollplan.planning.formulation.whole import whole_model
    from rollplan.scenario.saving import staged
    from rollplan.simulation.world.outlook import outlook_of
    from rollplan.solver.export import WRITERS, NamedProgram, mps_lines

    lines = WRITERS.get(target.suffix.lower())
    if lines is None:
        raise InputError(f"{target}: the name must end in {' or '.join(WRITERS)}")
    if target.is_dir():
        raise InputError(f"{target} is a folder; choose another name")
    network = outlook_of(load_scenario(scenario, settings))
    with staged(target, overwrite=overwrite) as draft:
        builder = whole_model(network, State.initial(network)).builder
        model = NamedProgram.of(builder, network.name, "npv")
        with draft.open("w", encoding="ascii", newline="\n") as file:
            file.writelines(lines(model))
    say(
        f"Wrote {target}: {len(model.variables):,} variables "
        f"({model.program.integer.sum():,} integer) and {len(model.rows):,} constraints"
    )
    if lines is mps_lines:
        say("It is to be minimised: the best NPV is minus its optimum.")
