"""The command as a process: its standard output, its exit status and a prompt end."""

import gc
import io
import multiprocessing.util
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from rollplan.cli.printing import warn
from rollplan.errors import NoPlanError, RollplanError

FAULT, BAD_INPUT, NO_PLAN, INTERRUPTED = 1, 2, 3, 130


def reserve_stdout() -> None:
    """Move sys.stdout to a private descriptor, and point descriptor 1 at standard error.

    Native solvers and worker processes write to descriptor 1, which would spoil `--json`.
    """
    if sys.stdout is None or sys.stderr is None:
        return
    if sys.platform == "win32" and sys.stdout.isatty():
        # The console is found through descriptor 1, and nothing parses it. NUL passes for one,
        # but has the system's narrow encoding.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        return
    sys.stdout.flush()
    private = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = os.fdopen(private, "w", 1, encoding=sys.stdout.encoding, errors="replace")


@contextmanager
def held_interrupts() -> Iterator[None]:
    """Let the first Ctrl-C wait until finished work is stored. A second one acts at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []

    def hold(*_: object) -> None:
        pressed.append(True)
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt


def exit_status(command: Callable[[], object]) -> int:
    """Run a command, and turn however it ends into a message and a status."""
    try:
        command()
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("ROLLPLAN_DEBUG"):
            raise
        status, message = _explain(error)
        warn(message, label="Error", style="bold red")
        return status
    return 0


def exit_now(status: int) -> NoReturn:
    """Exit without waiting for a solver that was abandoned at its time limit."""
    if threading.active_count() == 1:
        gc.freeze()  # or Python would first spend a second on looking for garbage
        sys.exit(status)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    # Else the semaphores of a pool that is still at work would be reported as leaked.
    with suppress(Exception):
        multiprocessing.util._run_finalizers(0)  # type: ignore[attr-defined]
    os._exit(status)


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, NoPlanError):
        return NO_PLAN, str(error)
    if isinstance(error, RollplanError):
        return BAD_INPUT, str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return BAD_INPUT, f"{place}{error.strerror or error}"
    if isinstance(error, MemoryError):
        return FAULT, "This machine ran out of memory. Try a smaller scenario or fewer workers."
    return FAULT, (
        f"rollplan stopped on an unexpected {type(error).__name__}: {error}\n"
        "Set ROLLPLAN_DEBUG=1 and run it again to see where."
    )
