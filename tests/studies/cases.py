"""A small study that must come out the same wherever it runs."""

import psutil

from tests.simulation.cases import shop

NOISY = shop(uncertainty={"demand_noise": 0.3, "plant_outage_rate": 0.2})
OPTIONS = {"policies": ["rolling", "static"], "replications": 4, "seed": 3}


def static_that_is_killed_once(mark):
    class KilledOnce:  # sent as code, like a class in a notebook
        name = "static"

        def decide(self, epoch):
            if epoch.period == 2 and not mark.exists():
                mark.touch()
                psutil.Process().kill()
            return epoch.last_plan or epoch.plan()

    return KilledOnce
