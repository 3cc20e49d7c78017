"""Scenarios with named futures: two worked by hand, and seeded random ones."""

import random

from tests.oracle import random_network
from tests.oracle.scenario import Scenario
from tests.simulation.cases import shop


def doubling(future, period=2, **more):
    return {"future": future, "event": "demand", "period": period, "factor": 2} | more


def listed(**chances):
    return [{"future": name, "probability": chance} for name, chance in chances.items()]


def boom_or_flat(boom=0.7, **changes):
    """The shop sells 10 a period for 320 − 50 = 270, unless demand doubles from period 2.

    Line bought blindly in period 2 adds 240 − 60 = 180 in the boom, and −60 otherwise. Bought in
    period 3, once the boom has been seen, it adds 160 − 60 = 100.
    """
    tables = {"futures": listed(boom=boom, flat=None), "events": [doubling("boom")]}
    return shop((10, 10, 10, 10), **tables | changes)


def hit_or_fad(**changes):
    """The same, with a fad that looks like the hit in period 2 and is over in period 3.

    Line adds 0.2 × 180 + 0.1 × 20 − 0.7 × 60 = −4 in period 2, and 0.2 × 100 − 0.1 × 60 = 14 in
    period 3 for both. Waiting to tell them apart leaves 0.2 × 20 = 4.
    """
    events = [doubling("hit"), doubling("fad", duration=1)]
    return shop(
        (10, 10, 10, 10), futures=listed(hit=0.2, fad=0.1, flat=0.7), events=events, **changes
    )


def random_futures(seed, extreme=False):
    """A tiny network with two or three futures, which part at any subperiod, or never."""
    rng = random.Random(seed)
    for attempt in range(seed, seed + 10**6, 10**4):
        data = random_network(attempt, extreme)
        scenario = Scenario(data)
        if scenario.periods > 1 and len(scenario.assets) * scenario.periods <= 12:
            break

    def event():
        return {
            "event": rng.choice(["demand", "demand", "price"]),
            "period": rng.randint(1, scenario.periods),
            "subperiod": rng.randint(1, scenario.subperiods),
            "factor": rng.choice([0, 0.3, 0.5, 1.5, 2]),
        } | rng.choice([{}, {}, {"duration": 1}])

    chances = rng.choice(
        [{"a": 0.5, "b": 0.5}, {"a": 0.9, "b": 0.1}, {"a": 0.1, "b": 0.3, "c": 0.6}]
    )
    shared = event()
    events = [shared | {"future": name} for name in chances if name != "b"]
    events += [event() | {"future": name} for name in chances if name != "a"]
    aversion = rng.choice([0, 0, 0.4, 1])
    return data | {"futures": listed(**chances), "events": events, "risk_aversion": aversion}
