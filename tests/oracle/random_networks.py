"""Seeded tiny scenarios of every network shape, as `from_data` takes them."""

import itertools
import random

from tests.oracle.extremes import make_extreme
from tests.oracle.histories import legal_histories
from tests.oracle.random_tables import Draft
from tests.oracle.scenario import Scenario
from tests.oracle.validity import acceptable


def random_network(seed, extreme=False):
    """Valid input, though not always feasible. `extreme` mixes magnitudes from 1e-6 to 1e12."""
    rng = random.Random(seed)
    draft = Draft(rng)
    for attempt in itertools.count(1):
        if attempt % 20 == 0:  # otherwise the shape stays, so that awkward shapes are not rare
            draft = Draft(rng)
        data = {"name": f"network-{seed}"} | draft.tables()
        if acceptable(data):
            data["site_limits"] = _site_limits(rng, Scenario(data))
            data = {key: value for key, value in data.items() if value != []}
            if extreme:
                data = make_extreme(rng, data)
            if acceptable(data):
                return data


def _likely_history(rng, scenario, site):
    """Long service is likelier, or the limits would often leave no network at all."""
    histories = legal_histories(scenario, site)
    return rng.choices(histories, [1 + 2 * len(h.service[h.name]) for h in histories])[0]


def _site_limits(rng, scenario):
    """Limits that one legal design meets, so that they contradict nothing."""
    design = {site: _likely_history(rng, scenario, site) for site in scenario.sites}
    rows = []
    for label, chance in (("plant", 0.2), ("warehouse", 0.35), ("sizes", 1)):
        members = scenario.members(label)
        if not members or rng.random() >= chance:
            continue
        counts = [sum(k in design[s].service[s, ""] for s in members) for k in scenario.ahead]
        k = rng.choice(scenario.ahead)
        if rng.random() < 0.5 and (limits := _limits_around(rng, [counts[k]], len(members))):
            rows.append({"sites": label, "period": k + 1} | limits)
            del counts[k]
        if counts and (limits := _limits_around(rng, counts, len(members))):
            rows.append({"sites": label} | limits)
    return rows


def _limits_around(rng, counts, sites):
    limits = {}
    if max(*counts, 1) < sites and rng.random() < 0.9:
        limits["at_most"] = max(*counts, 1)
    if min(counts) and rng.random() < (0.3 if limits else 0.5):
        limits["at_least"] = min(counts)
    return limits
