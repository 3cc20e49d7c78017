"""`rollplan convert`"""

from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli.options import ScenarioPath, Settings, load_scenario
from rollplan.cli.printing import say

Target = Annotated[
    Path, typer.Argument(metavar="TARGET", help="What to write: a folder, .xlsx or .yaml file.")
]
Replace = Annotated[bool, typer.Option("--overwrite", help="Replace a scenario at the target.")]


def convert(
    scenario: ScenarioPath, target: Target, settings: Settings = None, overwrite: Replace = False
) -> None:
    """Write a scenario as a folder of CSV files, a workbook or one YAML file."""
    from rollplan.scenario import save

    say(f"Wrote {save(load_scenario(scenario, settings), target, overwrite=overwrite)}")
