"""Time `explain` and `sensitivity` against the same plans made cold, one after another.

python -m benchmarks.questions [SCENARIO]
"""

import sys
import time
from unittest import mock

import rollplan
from rollplan.planning import Limits, plan_horizon, variants
from rollplan.system.second_process import SecondProcess

QUESTIONS = {
    "explain": lambda scenario, **options: rollplan.explain(scenario, chosen=True, **options),
    "sensitivity": rollplan.sensitivity,
}


def cold(network, state, *, previous, limits, **options):
    """As `rollplan plan` would search, to the same gap, with nothing left by the search before."""
    if SecondProcess.idle():
        SecondProcess.take().kill()
    return plan_horizon(network, state, limits=Limits(limits.time_limit, limits.gap), **options)


def timed(question, scenario, **options):
    started = time.perf_counter()
    results = QUESTIONS[question](scenario, **options)
    table = results.tables[question]
    widths = (table["npv_change_high"] - table["npv_change_low"]) / abs(results.summary["npv"])
    seconds = time.perf_counter() - started
    print(f"  {seconds:6.1f} s, {len(table)} rows, median range {widths.median():.2%} of NPV")
    return seconds


def main():
    scenario = rollplan.load(sys.argv[1]) if sys.argv[1:] else rollplan.load_example("regional")
    for question in QUESTIONS:
        print(question, "as shipped, then cold in one process with two threads")
        shipped = timed(question, scenario)
        with mock.patch.object(variants, "plan_horizon", cold):
            print(f"  ratio {shipped / timed(question, scenario, workers=1):.2f}", flush=True)


if __name__ == "__main__":
    main()
