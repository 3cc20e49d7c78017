"""Native libraries that cannot share a process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def explained_clashes() -> Iterator[None]:
    """highspy 1.15.1 and OR-Tools each ship a `libhighs.so.1`, and only the first is loaded."""
    try:
        yield
    except ImportError as error:
        if "highspy" not in sys.modules or "ortools" not in (error.path or ""):
            raise
        raise ImportError(
            "rollplan's solver, OR-Tools, cannot be loaded because this process has imported a "
            'highspy whose HiGHS library clashes with its own. Run pip install "highspy>=1.16.1" '
            "and restart Python, or use the two in separate processes."
        ) from error
