"""How a child process behaves. It imports little, so that it takes effect as the child starts."""

import os
import signal
import threading
import time

import psutil

WATCH_SECONDS = 0.5


def attach_to(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed.

    A terminal sends Ctrl-C to the children too, and Windows has no session to hide them in.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()


def _end_with(parent: psutil.Process) -> None:
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    finally:
        os._exit(1)
