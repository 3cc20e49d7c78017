"""How long a scenario takes to load, and how that grows with its rows.

    python benchmarks/loading.py [--all-forms]

Times `load` and the warnings on generated P10, and on P10 with ten times the customers, which has
about ten times the rows. Each figure is the median of several loads in one warm process.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from rollplan.examples.generator import generate
from rollplan.examples.recipe import size_of
from rollplan.scenario import load, save

FORMS = {"CSV": "folder", "workbook": "book.xlsx", "YAML": "text.yaml"}


def seconds_to_load(path: Path) -> float:
    start = time.perf_counter()
    warnings = load(path).warnings
    assert not warnings, warnings
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--all-forms", action="store_true", help="also a workbook and a YAML file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| Scenario | Form | Rows | Seconds | Microseconds a row |\n|---|---|--:|--:|--:|")
    for label, factor in (("P10", 1), ("P10, customers x 10", 10)):
        scenario = generate(size_of("P10", customers=factor * size_of("P10").customers))
        rows = sum(map(len, scenario.tables.values()))
        for form in FORMS if arguments.all_forms and factor == 1 else ["CSV"]:
            with tempfile.TemporaryDirectory() as folder:
                path = save(scenario, Path(folder) / FORMS[form])
                seconds = statistics.median(seconds_to_load(path) for _ in range(arguments.repeats))
            print(f"| {label} | {form} | {rows:,} | {seconds:.2f} | {1e6 * seconds / rows:.1f} |")


if __name__ == "__main__":
    main()
