"""A class that submits each period at once, against `rollplan serve` on loopback.

    python -m benchmarks.classroom [STUDENTS] [EXAMPLE]

Each student ticks other projects, and then asks for news once a second, as the page does.
Meanwhile the teacher's pages and a waiting student's are fetched in turn, ten times a second.
"""

import random
import re
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import numpy as np
import psutil

from tests.web.visitors import PATIENCE, Host, served

PROJECT = re.compile(r'name="build" value="(\d+)"[^>]*data-cost="([^"]+)"')


def some_projects(page, rng):
    budget = re.search(r'data-budget="([^"]+)"', page)
    left, chosen, offered = float(budget[1]) if budget else np.inf, [], PROJECT.findall(page)
    for asset, cost in rng.sample(offered, len(offered)):
        if float(cost) <= left and rng.random() < 0.6:
            left -= float(cost)
            chosen.append(asset)
    return chosen


def take_turn(student, period, build, start):
    """Seconds from the submission until the outcome is on the page."""
    start.wait()
    began, page = time.perf_counter(), student.decide(period, *build)
    while "Your decision is saved" in page.text and time.perf_counter() - began < PATIENCE:
        time.sleep(1)
        stamp = re.search(r'data-stamp="(\w+)"', page.text)[1]
        if student.get(student.home, headers={"x-stamp": stamp}).status_code != 204:
            page = student.get(student.home)
    assert 'id="outcome"' in page.text and 'class="errors"' not in page.text, page.text
    return time.perf_counter() - began


def browse(pages, turns):
    seconds = []
    for visitor, path in cycle(pages):
        began = time.perf_counter()
        visitor.get(path).raise_for_status()
        seconds.append(time.perf_counter() - began)
        if all(turn.done() for turn in turns):
            return seconds
        time.sleep(0.1)


def cpu_seconds(server):
    """Of the server and of each of its workers, by process."""
    process = psutil.Process(server.pid)
    return {p.pid: sum(p.cpu_times()[:2]) for p in (process, *process.children(recursive=True))}


def main(count=60, example="demand-bust"):
    count, rng = int(count), random.Random(0)
    with tempfile.TemporaryDirectory() as folder, served(folder) as (server, link):
        host = Host(link)
        control = host.submit("/host/classes", example=example, seed=1, pace="own").url.path
        code = control.rpartition("/")[2]
        onlooker, *students = (host.student(code, f"Student {n}") for n in range(count + 1))
        pages = [(host, control), (host, f"{control}/standings"), (onlooker, onlooker.home)]
        periods = int(re.search(r'<progress max="(\d+)"', host.get(control).text)[1])
        print(f"{count} students, {example}; seconds")
        print("Period  Results: median  slowest  Other pages: 95th percentile  slowest  CPU")
        for period in range(1, periods + 1):
            builds = [some_projects(student.get(student.home).text, rng) for student in students]
            start, before = threading.Barrier(count), cpu_seconds(server)
            with ThreadPoolExecutor(count) as pool:
                turns = [
                    pool.submit(take_turn, student, period, build, start)
                    for student, build in zip(students, builds, strict=True)
                ]
                others, results = browse(pages, turns), [turn.result() for turn in turns]
            cpu = sum(used - before.get(pid, 0) for pid, used in cpu_seconds(server).items())
            print(
                f"{period:6}  {np.median(results):15.1f}  {max(results):7.1f}  "
                f"{np.percentile(others, 95):28.2f}  {max(others):7.2f}  {cpu:4.1f}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
