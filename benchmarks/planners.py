"""The published comparison of the planners: measure what FOLDER lacks, then print its tables.

python benchmarks/planners.py FOLDER [--methods lagrangian,paper,mip]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from families import FAMILIES, family

import rollplan
from rollplan.accounts.plan import relative_gap
from rollplan.benchmark.measurement import Measurement, measure
from rollplan.benchmark.scores import Score, table_rows
from rollplan.benchmark.store import is_stored, schedule, store, stored
from rollplan.planning import Limits
from rollplan.reporting.wording import amount

SECONDS = {f"P{n}": limit for n, limit in enumerate((5, 5, 15, 15, 15, 30, 60, 60, 60, 120), 1)}
FAMILY_SECONDS, FAMILY_SEEDS, MIP_SECONDS = 15, 3, 60
SEEDS = {
    "lagrangian": dict.fromkeys(SECONDS, 3) | {"P9": 1, "P10": 1},
    "paper": dict.fromkeys(list(SECONDS)[:5], 1),
    "mip": dict.fromkeys(list(SECONDS)[:5], 1),
}
HEADERS = [
    "Class",
    "Variables",
    "Limit s",
    "Median gap",
    "Worst gap",
    "To 99% s",
    "Peak MiB",
    "paper",
    "mip",
]


def cases(method: str) -> Iterator[tuple[str, int, int]]:
    """A class or family, a seed and a time limit."""
    for size, seeds in SEEDS[method].items():
        for seed in range(seeds):
            yield size, seed, MIP_SECONDS if method == "mip" else SECONDS[size]
    if method == "lagrangian":
        yield from (
            (name, seed, FAMILY_SECONDS) for name in FAMILIES for seed in range(FAMILY_SEEDS)
        )


def measure_missing(folder: Path, method: str) -> None:
    for name, seed, seconds in cases(method):
        path = folder / "scenarios" / f"{name}-{seed}"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            rollplan.save(
                family(name, seed) if name in FAMILIES else rollplan.generate(name, seed), path
            )
        for _, asked in schedule([path], [method], Limits(seconds)):
            if not is_stored(folder, asked):
                store(folder, measure(path, asked))


def share_of_ours(others: list[Score], ours: list[Score]) -> str:
    """The median of another method's NPV as a share of the default method's."""
    npv = {score.run.fingerprint: score.run.npv for score in ours}
    shares = [(score.run.npv or 0) / (npv.get(score.run.fingerprint) or 1) for score in others]
    return f"{median(shares):.0%}" if shares else "-"


def gap_of(run: Measurement) -> float:
    gap = relative_gap(run.npv, run.bound)
    return 1.0 if gap is None else gap


def print_tables(folder: Path) -> None:
    rows = table_rows(stored(folder))
    scores = {(row.group, row.method.split()[0]): row.scores for row in rows}
    for groups in (SECONDS, FAMILIES):
        print(f"| {' | '.join(HEADERS)} |")
        gaps = []
        for group in (group for group in groups if (group, "lagrangian") in scores):
            ours = scores[group, "lagrangian"]
            runs = [score.run for score in ours]
            gaps += (own := [gap_of(run) for run in runs])
            cells = [
                group,
                amount(runs[0].variables),
                f"{runs[0].time_limit:g}",
                f"{median(own):.2%}",
                f"{max(own):.2%}",
                f"{median(score.seconds_to_near_best or runs[0].time_limit for score in ours):.1f}",
                f"{max(run.peak_bytes or 0 for run in runs) / 2**20:,.0f}",
                *(
                    share_of_ours(scores.get((group, other), []), ours)
                    for other in ("paper", "mip")
                ),
            ]
            print(f"| {' | '.join(cells)} |")
        if gaps:
            print(
                f"\nGap over {len(gaps)} runs: median {median(gaps):.2%}, worst {max(gaps):.2%}\n"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", default="lagrangian,paper,mip")
    asked = parser.parse_args()
    for method in filter(None, asked.methods.split(",")):
        measure_missing(asked.folder, method)
    print_tables(asked.folder)


if __name__ == "__main__":
    main()
