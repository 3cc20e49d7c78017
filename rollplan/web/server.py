"""Listens, and serves until Ctrl-C."""

import errno
import os
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import uvicorn

from rollplan.errors import InputError
from rollplan.web.addresses import Address, origin_of
from rollplan.web.app import create_app
from rollplan.web.site import Site

OPEN_FILES = 4096  # a browser keeps several connections, and macOS starts a process with 256


def run_server(
    host: str, port: int, data: Path, public: str | None, announce: Callable[[str, bool], None]
) -> None:
    """`announce` gets the host's link, and whether other computers can connect."""
    # A cancelled comparison leaves locks, which loky clears at the end with a needless warning.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    origin = "" if public is None else origin_of(public)
    _allow_more_files()
    with listen(host, port) as listener:
        address = Address(host, listener.getsockname()[1], origin)
        with _stopping_in_good_order(), closing(Site(data, address)) as site:
            server = server_for(site)
            announce(site.host_link, address.is_shared)
            server.run([listener])


def _allow_more_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        if 0 <= soft < most:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


@contextmanager
def _stopping_in_good_order() -> Iterator[None]:
    """Uvicorn passes SIGTERM on once it has stopped, which would end us with the database open."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as undo:
        for stop in (stop for stop in stops if signal.getsignal(stop) == signal.SIG_DFL):
            undo.callback(signal.signal, stop, signal.signal(stop, lambda *_: sys.exit(0)))
        yield


def listen(host: str, port: int) -> socket.socket:
    if not host.strip():  # which would mean every address
        raise InputError("--host is empty. Give an address, such as 127.0.0.1 or 0.0.0.0.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    both = host == "::"  # its links are IPv4, which every phone has
    try:
        listener = socket.create_server(
            (host, port), family=family, backlog=1024, dualstack_ipv6=both
        )
    except (OSError, TypeError, ValueError) as error:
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
