"""The `rollplan` command. Each subcommand imports its heavy dependencies when it runs."""

import gc
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rollplan.cli.benchmark import benchmark
from rollplan.cli.check import check
from rollplan.cli.compare import compare, sweep
from rollplan.cli.convert import convert
from rollplan.cli.export import export
from rollplan.cli.generate import generate
from rollplan.cli.init import init
from rollplan.cli.plan import plan
from rollplan.cli.play import play, rank
from rollplan.cli.process import exit_now, exit_status, reserve_stdout
from rollplan.cli.questions import diff, explain, sensitivity
from rollplan.cli.report import bridge, report
from rollplan.cli.review import books, review
from rollplan.cli.serve import serve
from rollplan.cli.simulate import simulate

USES: dict[str, list[Callable[..., None]]] = {
    "Start": [init, check],
    "Plan and simulate": [plan, simulate, compare, sweep],
    "Question a plan": [diff, explain, sensitivity],
    "Compare with what was earned": [books, review, bridge],
    "Teach": [play, rank, serve],
    "Files and tools": [report, convert, generate, export, benchmark],
}


class _ByUse(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for use, commands in USES.items():
            names = [command.__name__ for command in commands]
            room = formatter.width - width - 6
            with formatter.section(use):
                formatter.write_dl(
                    [(n.ljust(width), self.commands[n].get_short_help_str(room)) for n in names]
                )


app = typer.Typer(
    cls=_ByUse,
    help="Plan and simulate a supply chain that can grow only out of what it has earned.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"rollplan {version('rollplan')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for _command in chain(*USES.values()):
    app.command()(_command)


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out one command in this process, and return its exit status."""
    return exit_status(lambda: app(arguments, prog_name="rollplan"))


def main() -> None:
    gc.set_threshold(10_000)  # or a small run spends a twentieth of its time looking for garbage
    reserve_stdout()
    exit_now(run())
