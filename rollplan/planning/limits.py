"""What a caller allows one planning call."""

import math
from dataclasses import dataclass, field

from rollplan.errors import InputError
from rollplan.planning.tuning import Tuning


@dataclass(frozen=True)
class Limits:
    time_limit: float = 60.0  # wall-clock seconds
    gap: float = 1e-4
    threads: int = 2  # changes the speed, never the result
    tuning: Tuning = field(default=Tuning(), repr=False)

    def __post_init__(self) -> None:
        if math.isnan(self.time_limit) or self.time_limit <= 0:
            raise InputError(f"The time limit must be above 0 seconds, not {self.time_limit:g}.")
        if not 0 <= self.gap < 1:
            raise InputError(
                f"The gap is a fraction from 0 to below 1 (0.01 is 1%), not {self.gap:g}."
            )
        if self.threads < 1:
            raise InputError(f"At least 1 thread is needed, not {self.threads}.")
