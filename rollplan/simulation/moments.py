"""The order of things within one tick of the clock, whose unit is the subperiod."""

from collections.abc import Generator
from enum import Enum
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Moment(Enum):
    """Whatever the world reveals in a period comes after that period's epoch."""

    INSPECT = 0.0  # a project that falls due is found to be late
    EPOCH = 0.1
    SETBACK = 0.2  # scripted delays strike
    COMMISSION = 0.3
    RESTORE = 0.4
    DISRUPT = 0.5
    OPERATE = 0.6
    BOOK = 0.9


def until(env: simpy.Environment, step: int, moment: Moment) -> simpy.Timeout:
    """Wait for a moment of the subperiod `step`, counted from 0 over the whole horizon."""
    return env.timeout(max(0.0, step + moment.value - env.now))
