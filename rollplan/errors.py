"""The failures a user can cause or meet. Each message is written for that user."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


class RollplanError(Exception):
    """Base of every failure that the command reports without a traceback."""


class InputError(RollplanError, ValueError):
    """Bad input or usage (exit status 2)."""


class NoPlanError(RollplanError):
    """No feasible plan exists, or none was found in time (exit status 3)."""

    def __init__(self, *message: object, is_proven: bool = False) -> None:
        super().__init__(*message)
        self.is_proven = is_proven  # that none exists


@contextmanager
def writing_to(target: object) -> Iterator[None]:
    """A full disk is told of the place that the user named, not of a draft or a source."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(error.errno, error.strerror, str(target)) from None
