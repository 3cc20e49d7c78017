"""Listens, and serves until Ctrl-C."""

import errno
import os
import socket
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn

from rollplan.errors import InputError
from rollplan.web.addresses import Address
from rollplan.web.app import create_app
from rollplan.web.site import Site


def run_server(host: str, port: int, data: Path, announce: Callable[[str, bool], None]) -> None:
    """`announce` gets the host's link, and whether other computers can connect."""
    # A cancelled comparison leaves locks, which loky clears at the end with a needless warning.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    with listen(host, port) as listener:
        address = Address(host, listener.getsockname()[1])
        with closing(Site(data, address)) as site:
            server = server_for(site)
            announce(site.host_link, address.is_shared)
            server.run([listener])


def listen(host: str, port: int) -> socket.socket:
    if not host.strip():  # which would mean every address
        raise InputError("--host is empty. Give an address, such as 127.0.0.1 or 0.0.0.0.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def server_for(site: Site) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            create_app(site),
            log_level="warning",
            access_log=False,  # it would hold the links' secrets
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
    )
