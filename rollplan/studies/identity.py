"""A fingerprint of a policy, so that a study can tell whether it is resumed with the same one."""

import hashlib
import inspect
import re
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType

import cloudpickle
import numpy as np
import pandas as pd

from rollplan.errors import InputError
from rollplan.simulation.firm.decision_table import DecisionRow, DecisionTable
from rollplan.simulation.firm.epoch import Policy
from rollplan.simulation.firm.policies import is_built_in

DEEPEST = 12


def policy_fingerprint(policy: Policy) -> str:
    """A hash of its settings and, for a user's class, of its code and the globals that uses."""
    content = [row for _, row in policy.rows] if isinstance(policy, DecisionTable) else policy
    return hashlib.sha256("\0".join(_parts(content, _home(policy), {})).encode()).hexdigest()


def check_portable(name: str, policy: Policy) -> None:
    try:
        cloudpickle.dumps(policy)
    except Exception as error:
        raise InputError(f"The policy {name} cannot be sent to a worker: {error}") from error


def _home(policy: Policy) -> str:
    """The module whose code counts. rollplan's own is covered by its version."""
    return "" if is_built_in(policy) else type(policy).__module__


def _parts(value: object, home: str, seen: dict[int, object], depth: int = 0) -> Iterator[str]:
    if isinstance(value, str | bytes | int | float | None):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist())
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv()
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif depth < DEEPEST and not (isinstance(value, type | FunctionType) and id(value) in seen):
        seen[id(value)] = value
        for part in _contents(value, home):
            yield from _parts(part, home, seen, depth + 1)


def _contents(value: object, home: str) -> list[object]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if inspect.ismodule(value):
        return [value.__name__]
    if isinstance(value, type | FunctionType) and value.__module__ != home:
        return [value.__qualname__]
    if isinstance(value, type):
        own = {k: v for k, v in vars(value).items() if k == "__init__" or k[:2] != "__"}
        return [value.__qualname__, value.__bases__, {k: own[k] for k in own if k[:5] != "_abc_"}]
    if isinstance(value, FunctionType):
        used = {k: value.__globals__[k] for k in _names(value.__code__) if k in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
    if isinstance(value, property | staticmethod | classmethod):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, DecisionRow) and not value.close:  # so that stored studies still resume
        return [type(value), value.model_dump(exclude={"close"})]
    if hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    return [type(value), re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
