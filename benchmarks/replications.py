"""Time and peak memory of a study, at some number of replications and at ten times as many.

    python benchmarks/replications.py [--replications 100] [--workers 2]

Each size is one `rollplan compare` of the starter under `rolling`, in a process of its own, with
15% demand noise and the report included. Memory is the largest sum of resident sizes over that
process and its workers, sampled five times a second.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from rollplan.examples.shipped import example_path


def resident_bytes(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    return 0


def measure(replications: int, workers: int) -> tuple[float, float]:
    """Seconds, and peak MiB."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", "from rollplan.cli import main; main()", "compare"]
        command += [str(example_path("starter")), "--policies", "rolling", "--out", out]
        command += ["--set", "uncertainty.demand_noise=0.15", "--workers", str(workers)]
        command += ["--replications", str(replications)]
        started, peak = time.perf_counter(), 0
        study = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while study.poll() is None:
            peak = max(peak, resident_bytes(study))
            time.sleep(0.2)
        if study.returncode:
            sys.exit(f"The study failed with exit status {study.returncode}.")
        return time.perf_counter() - started, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    sizes = (asked.replications, 10 * asked.replications)
    results = [measure(size, asked.workers) for size in sizes]
    print("| Replications | Seconds | Peak memory (MiB) |\n|---:|---:|---:|")
    for size, (seconds, memory) in zip(sizes, results, strict=True):
        print(f"| {size:,} | {seconds:.1f} | {memory:.0f} |")
    time_ratio, memory_ratio = (large / small for small, large in zip(*results, strict=True))
    print(f"\nTen times the replications: {time_ratio:.1f} × time, {memory_ratio:.2f} × memory.")


if __name__ == "__main__":
    main()
