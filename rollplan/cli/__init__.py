"""The `rollplan` command. Each subcommand imports its heavy dependencies when it runs."""

from collections.abc import Sequence
from typing import Annotated

import typer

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
from rollplan.cli.report import bridge, report
from rollplan.cli.review import books, review
from rollplan.cli.serve import serve
from rollplan.cli.simulate import simulate

app = typer.Typer(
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


# In the order that --help lists them.
app.command()(init)
app.command()(check)
app.command()(simulate)
app.command()(plan)
app.command()(books)
app.command()(review)
app.command()(compare)
app.command()(sweep)
app.command()(play)
app.command()(rank)
app.command()(serve)
app.command()(bridge)
app.command()(report)
app.command()(convert)
app.command()(generate)
app.command()(export)
app.command()(benchmark)


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out one command in this process, and return its exit status."""
    return exit_status(lambda: app(arguments, prog_name="rollplan"))


def main() -> None:
    reserve_stdout()
    exit_now(run())
