"""What a review takes beside its searches.

    python benchmarks/review.py [--size P7] [--through 3] [--time-limit 20]

Writes books from a noisy run, with all its sales and flows. Then it times the whole command
`review` against a stored plan, in a fresh process, and the searches within it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rollplan

# Times every search of one `rollplan` command.
TIMED = """
import sys, time
from pathlib import Path
from rollplan.planning.tracker import Tracker

def timed(*arguments, run=Tracker.run):
    start = time.perf_counter()
    run(*arguments)
    with Path("searches.txt").open("a") as file:
        print(time.perf_counter() - start, file=file)

Tracker.run = timed
from rollplan.cli import main
main()
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", default="P7")
    parser.add_argument("--through", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    noise = {"uncertainty.demand_noise": 0.1, "uncertainty.demand_shock": 0.1}
    scenario = rollplan.generate(arguments.size).variant(settings=noise)
    run = rollplan.simulate(scenario, policy="static", time_limit=arguments.time_limit)
    print("| Books | Rows of sales | Command, s | Searches | In them, s | Beside them, s |")
    print("|---|--:|--:|--:|--:|--:|")
    for form in ("books", "books.xlsx"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            rollplan.save(scenario, folder / "scenario")
            rollplan.save_results(run.plans[0], folder / "plan")
            rollplan.save_books(run, folder / form, through=arguments.through)
            rows = len(rollplan.load_books(folder / form, scenario)._frames["sales"])
            command = ["review", "scenario", form, "--plan", "plan", "--out", "out", "--json"]
            command += ["--time-limit", str(arguments.time_limit)]
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", TIMED, *command], cwd=folder, capture_output=True, check=True
            )
            whole = time.perf_counter() - start
            assert json.loads(done.stdout)["closed_through"] == arguments.through
            searches = list(map(float, (folder / "searches.txt").read_text().split()))
        figures = (
            f"{whole:.1f} | {len(searches)} | {sum(searches):.1f} | {whole - sum(searches):.1f}"
        )
        print(f"| {form} | {rows:,} | {figures} |")


if __name__ == "__main__":
    main()
