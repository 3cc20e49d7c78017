"""The copies that `Scenario.tables` hands out, watched so that no edit is ignored in silence."""

import warnings
from collections import deque
from typing import NamedTuple

import pandas as pd

Frames = dict[str, pd.DataFrame]


class _Loan(NamedTuple):
    owner: int  # the scenario's id, since holding it would keep its arrays alive
    lent: Frames
    original: Frames


_loans: deque[_Loan] = deque(maxlen=8)


def lend(scenario: object, frames: Frames) -> Frames:
    lent = {name: frame.copy() for name, frame in frames.items()}
    _loans.append(_Loan(id(scenario), lent, frames))
    return lent


def settle() -> None:
    """A new scenario is being made, which is what an edited copy is for."""
    _loans.clear()


def warn_of_edits(scenario: object) -> None:
    for owner, lent, original in list(_loans):
        edited = [
            name
            for name in ({**original, **lent} if owner == id(scenario) else ())
            if not (name in original and name in lent and original[name].equals(lent[name]))
        ]
        if edited:
            settle()
            warnings.warn(
                f"scenario.tables is a copy, so the edit of {edited[0]!r} changed nothing. Make a "
                f"scenario with it: scenario.variant(tables={{{edited[0]!r}: edited}})",
                stacklevel=4,
            )
            return
