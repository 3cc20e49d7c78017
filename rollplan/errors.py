"""The failures a user can cause or meet. Each message is written for that user."""


class RollplanError(Exception):
    """Base of every failure that the command reports without a traceback."""


class InputError(RollplanError, ValueError):
    """Bad input or usage (exit status 2)."""


class NoPlanError(RollplanError):
    """No feasible plan exists, or none was found in time (exit status 3)."""
