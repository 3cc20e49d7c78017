"""`rollplan serve`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli.printing import say
from rollplan.errors import InputError

EXTRA = ("fastapi", "uvicorn", "python_multipart", "segno")


def serve(
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8000,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where classes and studies are kept.")
    ] = Path("rollplan-data"),
    host: Annotated[
        str,
        typer.Option(metavar="H", help="The address to listen on. 0.0.0.0 lets a class in."),
    ] = "127.0.0.1",
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The address that a proxy in front of it has."),
    ] = None,
) -> None:
    """Run a class game or a study in a browser.

    Prints the host's link. Students need only the join link that it gives you.
    """
    if not all(map(find_spec, EXTRA)):
        raise InputError("serve needs the extra called web. In the clone: pip install '.[web]'")
    from rollplan.web.server import run_server

    def announce(link: str, is_shared: bool) -> None:
        say("Open this link, and keep it to yourself: it makes you the host.")
        say(f"\n  {link}\n", "bold")
        if not is_shared:
            say("Only this computer can connect. To let a class in, add --host 0.0.0.0")
        say(f"Everything is kept in {data}. Ctrl-C stops; the same command carries on.")

    run_server(host, port, data.expanduser(), public_url, announce)
