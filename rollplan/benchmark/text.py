"""A benchmark's rows in words, for the terminal and for Markdown."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from rollplan.benchmark.scores import Row
from rollplan.reporting.wording import UNKNOWN, amount, exact, percent

HEADERS = (
    "Class",
    "Variables",
    "Limit s",
    "Method",
    "Runs",
    "Time s",
    "NPV",
    "Gap (45)",
    "Gap (46)",
    "To 99% s",
    "Peak MiB",
)
TEXT_COLUMNS = (0, 3)
LEGEND = (
    "Several runs show min / mean / max. Gap (45) is below the run's own bound. Gap (46) is below "
    "the plan of mip at the same limit, and negative where better. To 99% is the time to come "
    "within 1% of the best plan of any run. (2 of 3) counts the runs that have the figure."
)


def cells(row: Row, between: str = " / ") -> list[str]:
    """One cell for each header. `between` parts a figure's minimum, mean and maximum."""
    runs = [score.run for score in row.scores]

    def spread(values: Sequence[float | None], write: Callable[[float], str]) -> str:
        known = [value for value in values if value is not None]
        if not known:
            return UNKNOWN
        figures = known if len(known) == 1 else [min(known), sum(known) / len(known), max(known)]
        note = f"{between.strip('/ ') or ' '}({len(known)} of {len(values)})"
        return between.join(map(write, figures)) + note * (len(known) < len(values))

    def gap(share: float) -> str:
        return percent(share, 2)

    npv = spread([run.npv for run in runs], exact if len(runs) == 1 else amount)
    near_best = spread([score.seconds_to_near_best for score in row.scores], "{:.2f}".format)
    has_plan = any(run.npv is not None for run in runs)
    return [
        row.group,
        amount(round(row.variables)),
        f"{row.time_limit:g}",
        f"{row.method}: {row.outcome}" if row.outcome else row.method,
        str(len(runs)),
        spread([run.seconds for run in runs], "{:.1f}".format),
        npv,
        spread([score.certified_gap for score in row.scores], gap),
        spread([score.gap_to_mip for score in row.scores], gap),
        "never" if has_plan and near_best == UNKNOWN else near_best,
        spread([run.peak_bytes for run in runs], lambda size: f"{size / 2**20:,.0f}"),
    ]


def terminal_table(rows: Sequence[Row]) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """A heading, headers and lines for each class and limit, narrow enough for 80 columns."""
    for _, grouped in groupby(rows, lambda row: (row.group, row.time_limit)):
        lines = [cells(row, "\n") for row in grouped]
        group, variables, limit, _, runs = lines[0][:5]
        seeds = "" if runs == "1" else f", {runs} scenarios (min, mean, max)"
        heading = f"{group}: {variables} variables, time limit {limit} s{seeds}"
        yield heading, [HEADERS[3], *HEADERS[5:]], [[line[3], *line[5:]] for line in lines]
