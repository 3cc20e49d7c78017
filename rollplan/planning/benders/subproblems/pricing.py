"""What the relaxation asks of a way to find duals."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rollplan.model.arrays import Bools, Floats

# Duals by family of rows, each in the family's full shape. So they fit any node, and any forecast
# of the same network.
Duals = dict[str, Floats]


class Unpriceable(NotImplementedError):
    """A dual of 0 would leave every cut valid, but loose with no word of it."""

    def __init__(self, family: str, reason: str) -> None:
        super().__init__(f"The rows {family!r} cannot be priced: {reason}.")


@dataclass(frozen=True, eq=False)
class Pricing:
    """What a subproblem says about its node's design."""

    duals: Duals
    stock_held: Floats  # [subperiod, product]
    falls_short: bool  # of demand whose shortage really costs more than the penalty it was given


class Pricer(Protocol):
    """It prices the tree a part at a time. Penalties on shortage are by period, and stock prices
    by [future, border, site, product]."""

    is_exact: bool
    work: float  # of its latest call
    share: Floats  # [part, node]: of the node's probability

    def keys(self, design: Floats) -> list[bytes]:
        """[part]: equal for designs that give it equal duals."""

    def price(
        self, design: Floats, part: int, stock_prices: Floats, penalties: Floats, closely: bool
    ) -> dict[int, Pricing]:
        """By node. Empty if a solver gives up."""

    def stock_prices(self, design: Floats, stock_prices: Floats, penalties: Floats) -> Floats:
        """At which each node passes on as much stock as the next takes over."""

    def replica(self) -> "Pricer":
        """To work beside this one."""

    def marking_down(self, share: float) -> "Pricer | None":
        """One whose closing stock is worth that much less, if this one's prices are fixed."""

    def memory(self) -> Any:
        """What a replan can `resume` from."""

    def resume(self, memories: Sequence[Any], penalties: Floats) -> None:
        """From a memory for each future, which may be of another kind of pricer."""


def fingerprint(design: Floats | Bools) -> bytes:
    return hashlib.blake2b(design.astype(np.float32).tobytes(), digest_size=16).digest()
