"""The public surface as plain data. Each surface.json is this, as a release gave it."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
import typer.main

import rollplan
from rollplan.cli import app

STORED = Path(__file__).with_name("format1")
SECOND = Path(__file__).with_name("second")


def parameters(function):
    return [
        [name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def signatures():
    """Every exported function, and each public method of an exported class."""
    found = {}
    for name in rollplan.__all__:
        value = getattr(rollplan, name)
        if inspect.isfunction(value) or name in ("Decision", "Game"):
            found[name] = parameters(value)
        for member, method in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                found[f"{name}.{member}"] = parameters(method)
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: str(p.default) for p in command.params for flag in p.opts + p.secondary_opts}
        for name, command in commands.items()
    }


def contents(value, path):
    """Each array and plain value that a policy can reach from `value`, by its dotted path."""
    if dataclasses.is_dataclass(value):
        for name in dir(value):
            if not name.startswith("_") and not callable(part := getattr(value, name)):
                yield from contents(part, f"{path}.{name}")
    else:
        yield path, np.asarray(value).tolist()


def second_epoch():
    game = rollplan.Game(rollplan.load(STORED / "scenario"), seed=1)
    game.play(["Hired"])
    return game.epoch


def results():
    """An object of each public class."""
    scenario = rollplan.load(STORED / "scenario")
    run = rollplan.simulate(scenario, method="mip")
    return {
        "scenario": scenario,
        "epoch": second_epoch(),
        "plan": run.plans[0],
        "search": run.plans[0].search,
        "shipments": run.plans[0].shipments,
        "run": run,
        "bridge": rollplan.bridge(run),
        "study": rollplan.compare(scenario, policies=["static", "none"], workers=1),
    }


def attributes(value):
    """Each public attribute, with its columns if it is a table."""
    names = [name for name in dir(value) if not name.startswith("_")]
    return {name: list(getattr(getattr(value, name), "columns", [])) for name in names}
