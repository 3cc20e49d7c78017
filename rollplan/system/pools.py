"""Pools of worker processes. loky's need no `__main__` guard, and send a notebook's classes."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import loky

# loky would take a growing tree, or a class's games, for a leak, and replace the process.
KEEP_GROWING = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


def process_pool(
    size: int, start: Callable[..., None], *arguments: object, env: Mapping[str, str] | None = None
) -> Any:
    """Each process first calls `start` with this one's id and the arguments."""
    return loky.ProcessPoolExecutor(
        size,
        initializer=start,
        initargs=(os.getpid(), *arguments),
        env={**KEEP_GROWING, **(env or {})},
    )
