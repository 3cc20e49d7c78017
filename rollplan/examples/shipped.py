"""The scenarios that ship with the package."""

import shutil
from os import PathLike
from pathlib import Path

from rollplan.errors import InputError
from rollplan.scenario.saving import is_single_file, save, staged
from rollplan.scenario.scenario import load
from rollplan.sheets.columns import match_word
from rollplan.sheets.problems import quoted


def _home() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "examples" / "scenarios"
    return in_wheel if in_wheel.is_dir() else package.parent / "scenarios"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _home().glob("*/scenario.yaml"))


def example_path(name: str) -> Path:
    if not (found := match_word(name, example_names())):
        choices = ", ".join(example_names())
        raise InputError(f"there is no example {quoted(name)}; choose from {choices}")
    return _home() / found


def copy_example(name: str, target: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write an example as a folder, workbook or YAML file that stands on its own."""
    source, path = example_path(name), Path(target).expanduser()
    scenario = load(source)
    if is_single_file(path):
        return save(scenario, path, overwrite=overwrite)
    with staged(path, overwrite=overwrite) as draft:
        if "\nextends:" in (source / "scenario.yaml").read_text(encoding="utf-8"):
            save(scenario, draft)
        else:
            draft.mkdir()
        for file in source.rglob("*"):  # contents only: an installed file may be read-only
            if file.is_file() and not (copy := draft / file.relative_to(source)).exists():
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(file, copy)
    return path
