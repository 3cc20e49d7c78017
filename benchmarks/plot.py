"""Draw time against model size from a `rollplan benchmark --out` folder, or print its table.

python benchmarks/plot.py FOLDER --svg docs/images/time-against-size.svg
python benchmarks/plot.py FOLDER --markdown
"""

import argparse
import math
from html import escape
from pathlib import Path
from statistics import fmean

from rollplan.benchmark.scores import Row, table_rows
from rollplan.benchmark.store import stored
from rollplan.benchmark.text import HEADERS, LEGEND, TEXT_COLUMNS, cells
from rollplan.reporting.wording import amount

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 760, 380, 56, 20, 84, 48
PANEL_GAP = 56
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
Point = tuple[float, float, bool]  # variables, seconds, and whether the time is a real finish


def markdown(rows: list[Row]) -> str:
    rule = ["---" if column in TEXT_COLUMNS else "--:" for column in range(len(HEADERS))]
    body = [[escape(cell).replace("|", "\\|") for cell in cells(row)] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in [HEADERS, rule, *body]) + f"\n{LEGEND}"


def time_to_stop(row: Row) -> Point | None:
    runs = [score.run for score in row.scores if score.run.seconds is not None]
    finished = all(run.stop_reason != "time_limit" for run in runs)
    return (row.variables, fmean(run.seconds for run in runs), finished) if runs else None


def time_to_near_best(row: Row) -> Point | None:
    """A run that never got there counts as its time limit."""
    times = [s.seconds_to_near_best for s in row.scores if s.run.outcome != "refused"]
    seconds = [row.time_limit if time is None else time for time in times]
    return (row.variables, fmean(seconds), None not in times) if times else None


PANELS = {
    "Seconds to 99% of the best plan": time_to_near_best,
    "Seconds until the method stops": time_to_stop,
}


def svg(rows: list[Row]) -> str:
    # Rows come in order of time limit, so a class measured at several keeps its longest.
    rows = list({(row.group, row.method): row for row in rows}.values())
    colours = dict(zip(dict.fromkeys(row.method for row in rows), COLOURS, strict=False))
    points = [point for of in PANELS.values() for point in map(of, rows) if point]
    if not points:
        raise SystemExit("No run in the folder has a time to draw.")
    sizes, times = (_decades([point[axis] for point in points]) for axis in (0, 1))
    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for position, (method, colour) in enumerate(colours.items()):
        parts += [_dot(LEFT + 130 * position, 20, colour, True)]
        parts += [_text(LEFT + 130 * position + 10, 24, method, "start")]
    parts += [_dot(LEFT, 40, "#555", False)]
    parts += [_text(LEFT + 10, 44, "some run did not get there within its time limit", "start")]
    width = (WIDTH - LEFT - RIGHT - PANEL_GAP) / 2
    for position, (title, of) in enumerate(PANELS.items()):
        lines = {
            colour: sorted(filter(None, (of(row) for row in rows if row.method == method)))
            for method, colour in colours.items()
        }
        parts += _panel(title, lines, LEFT + position * (width + PANEL_GAP), width, sizes, times)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" '
        'font-family="sans-serif" font-size="12">\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _panel(
    title: str, lines: dict[str, list[Point]], left: float, width: float, sizes: range, times: range
) -> list[str]:
    right, bottom = left + width, HEIGHT - BOTTOM

    def x(size: float) -> float:
        return round(left + width * _share(size, sizes), 1)

    def y(seconds: float) -> float:
        return round(bottom - (bottom - TOP) * _share(seconds, times), 1)

    parts = [
        _text(left, TOP - 12, title, "start"),
        _text(left + width / 2, HEIGHT - 10, "Variables"),
    ]
    for size in (10.0**power for power in sizes):
        parts += [f'<path d="M{x(size)} {TOP}V{bottom}" stroke="#e4e4e4"/>']
        parts += [_text(x(size), bottom + 18, amount(size).replace(".00", "").replace(".0", ""))]
    for seconds in (10.0**power for power in times):
        parts += [f'<path d="M{left} {y(seconds)}H{right}" stroke="#e4e4e4"/>']
        parts += [_text(left - 8, y(seconds) + 4, f"{seconds:g}", "end")]
    for colour, points in lines.items():
        path = " ".join(f"{x(size)},{y(seconds)}" for size, seconds, _ in points)
        parts += [f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.5"/>']
        parts += [_dot(x(size), y(seconds), colour, real) for size, seconds, real in points]
    return parts


def _decades(values: list[float]) -> range:
    low = math.floor(math.log10(max(min(values), 0.01)))
    return range(low, max(math.ceil(math.log10(max(values))), low + 1) + 1)


def _share(value: float, decades: range) -> float:
    return max(math.log10(value) - decades[0], 0) / (len(decades) - 1)


def _dot(x: float, y: float, colour: str, filled: bool) -> str:
    fill = colour if filled else "white"
    return f'<circle cx="{x}" cy="{y}" r="4" fill="{fill}" stroke="{colour}" stroke-width="1.5"/>'


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="#222">{escape(words)}</text>'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--svg", type=Path, help="where to write the plot")
    parser.add_argument("--markdown", action="store_true", help="print the table")
    parser.add_argument("--only", nargs="+", metavar="CLASS", help="leave other classes out")
    asked = parser.parse_args()
    rows = table_rows(stored(asked.folder))
    rows = [row for row in rows if not asked.only or row.group in asked.only]
    if not rows:
        parser.error(f"{asked.folder} holds no such runs")
    if asked.svg:
        asked.svg.write_text(svg(rows), encoding="utf-8")
    if asked.markdown or not asked.svg:
        print(markdown(rows))


if __name__ == "__main__":
    main()
