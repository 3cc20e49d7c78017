"""The table of futures, and the events that name one."""

from rollplan.scenario.size_limits import FUTURES
from rollplan.sheets.problems import Place, Problems, quoted, suggestion
from rollplan.sheets.table import Table, Tables

ROUNDING = 1e-3  # so that three times 33.33% make a whole


def check_futures(tables: Tables, problems: Problems) -> None:
    futures, events = tables["futures"], tables["events"]
    if not futures.complete:
        return
    names = [name for name in futures["future"] if name is not None]
    for row, (name, known) in enumerate(events.zipped("future", "known")):
        if name is not None and name not in names:
            hint = suggestion(name, names) if names else "; list it in a table named futures"
            problems.error(events.place(row, "future"), f"unknown future {quoted(name)}{hint}")
        elif name is not None and known:
            problems.warn(
                events.place(row, "known"),
                "this has no effect: the firm knows each future's events, but not which is true",
            )
    if len(names) > FUTURES:
        problems.error(Place(futures.label), f"it has {len(names)} futures; the limit is {FUTURES}")
    given = [chance for chance in futures["probability"] if chance is not None]
    total, is_full = sum(given), len(given) == len(futures)
    if len(futures) and (total > 1 + ROUNDING or (is_full and total < 1 - ROUNDING)):
        problems.error(
            Place(futures.label, None, "probability"),
            f"the probabilities sum to {total:g}, not to 1. An empty cell takes what is left",
        )


def probabilities(futures: Table) -> dict[str, float]:
    """Empty cells share what the others leave."""
    given = [chance for chance in futures["probability"] if chance is not None]
    share = max(0.0, round(1 - sum(given), 12)) / max(len(futures) - len(given), 1)
    chances = [share if chance is None else chance for chance in futures["probability"]]
    total = round(sum(chances), 12)
    return {name: chance / total for name, chance in zip(futures["future"], chances, strict=True)}
