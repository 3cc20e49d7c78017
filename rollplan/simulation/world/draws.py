"""Common random numbers: every entity has its own stream, found by its name."""

import hashlib
import json
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from rollplan.model.arrays import Floats


@dataclass(frozen=True)
class Draws:
    seed: int
    replication: int

    def stream(self, *names: str) -> np.random.Generator:
        key = json.dumps([int(self.seed), int(self.replication), *names]).encode()
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))

    def noise(self, spread: float, count: int, *names: str) -> Floats:
        """Independent lognormal factors with mean 1 and standard deviation `spread`."""
        variance = np.log1p(spread**2)
        normal = self.stream(*names).standard_normal(count)
        return np.exp(np.sqrt(variance) * normal - variance / 2)

    def shocks(self, spread: float, persistence: float, count: int, *names: str) -> Floats:
        """Factors with mean 1 whose logarithm is AR(1). The first has deviation `spread`."""
        variance = np.log1p(spread**2)
        normal = self.stream(*names).standard_normal(count)
        walk = accumulate(normal, lambda level, shock: persistence * level + shock)
        level = np.sqrt(variance) * np.fromiter(walk, float)
        return np.exp(level - variance * np.cumsum(persistence ** (2 * np.arange(count))) / 2)
