"""Which way round a matrix of lanes lies: goods move from suppliers towards customers."""

from dataclasses import replace

from rollplan.sheets.problems import Place, Problems
from rollplan.sheets.table import Table, Tables


def _stages(tables: Tables) -> dict[str, set[int]]:
    """Where each name can stand in the chain. A site may have the name of a customer."""
    stages: dict[str, set[int]] = {}
    for title, column, stage in (
        *((title, "supplier", 0) for title in ("suppliers", "supply")),
        *((title, "customer", 3) for title in ("customers", "demand")),
    ):
        for name in set(tables[title][column]) if title in tables else ():
            stages.setdefault(name, set()).add(stage)
    for name, kind in (
        tables["facilities"].zipped("facility", "kind") if "facilities" in tables else ()
    ):
        stages.setdefault(name, set()).add(1 if kind == "plant" else 2)
    return stages


def oriented(lanes: Table, others: Tables, problems: Problems) -> Table:
    if not len(lanes) or not lanes.places[0].column:  # only a matrix's rows name a column
        return lanes
    stages, forward, backward = _stages(others), 0, 0
    for origin, destination in lanes.zipped("origin", "destination"):
        if origin in stages and destination in stages:
            forward += max(stages[origin]) < min(stages[destination])
            backward += min(stages[origin]) > max(stages[destination])
    if backward <= forward:
        return lanes
    problems.note(Place(lanes.label), "the names show that this matrix lies the other way round")
    turned = {"origin": lanes["destination"], "destination": lanes["origin"]}
    return replace(lanes, cells={**lanes.cells, **turned})
