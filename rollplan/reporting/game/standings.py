"""Players and policies in one world, best first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rollplan.reporting.game.outcome import Score
from rollplan.simulation.hindsight import best_known


@dataclass(frozen=True)
class Standing:
    name: str
    is_player: bool
    scores: Sequence[Score]  # one for each period played
    rank: int | None = None  # among the players

    @property
    def score(self) -> Score | None:
        return self.scores[-1] if self.scores else None


def ranked(entries: Sequence[Standing]) -> list[Standing]:
    """By periods played, then by what had to be served and was not, then by NPV. Ties share."""

    def merit(entry: Standing) -> tuple[int, float, float]:
        if not (score := entry.score):
            return 0, 0.0, 0.0
        return -len(entry.scores), round(score.unserved, 6), -float(f"{score.value:.10g}")

    ordered = sorted(entries, key=merit)
    players = [merit(entry) for entry in ordered if entry.is_player]
    return [
        Standing(e.name, True, e.scores, players.index(merit(e)) + 1)
        if e.is_player and e.scores
        else e
        for e in ordered
    ]


def beside(
    players: Sequence[Standing], rivals: Mapping[str, Sequence[Score]], through: int
) -> list[Standing]:
    """Players and policies as they stood after that period. Hindsight copies anyone better."""
    entries = [*players, *(Standing(name, False, scores) for name, scores in rivals.items())]
    if own := _hindsight(entries):
        finished = [e.scores for e in entries if len(e.scores) == len(own.scores)]
        best = best_known(own.scores, finished, lambda each: (each[-1].value, each[-1].unserved))
        entries = [replace(e, scores=best) if e is own else e for e in entries]
    return ranked([replace(entry, scores=entry.scores[:through]) for entry in entries])


def _hindsight(entries: Sequence[Standing]) -> Standing | None:
    return next((e for e in entries if e.name == "hindsight" and not e.is_player), None)


def regret(entry: Standing, standings: Sequence[Standing]) -> float | None:
    """What was earned less than by hindsight in as many periods."""
    best = _hindsight(standings)
    if best is None or len(entry.scores) < len(best.scores):
        return None
    return best.scores[-1].value - entry.scores[-1].value


def results_table(
    standings: Sequence[Standing], labels: Sequence[str], has_prices: bool
) -> pd.DataFrame:
    figures = ("realised_npv", "after_tax_npv", "regret", "capex", "fill_rate", "unserved")
    changes = [f"{verb} {label}" for label in labels for verb in ("ordered", "gave up")]
    rows = []
    for entry in standings:
        row: list[object] = [entry.rank, entry.name, entry.is_player, len(entry.scores)]
        if last := entry.score:
            row += [last.npv, last.after_tax_npv, regret(entry, standings)]
            row += [last.capex, last.served, last.unserved]
        row += ["; ".join(names) for s in entry.scores for names in (s.ordered, s.given_up)]
        rows.append(row + [None] * (4 + len(figures) + len(changes) - len(row)))
    columns = ["rank", "name", "is_player", "periods_played", *figures, *changes]
    table = pd.DataFrame(rows, columns=columns).astype({"rank": "Int64"})
    if not has_prices:  # as the debrief has it. The NPVs, which are minus the cost, stay at the end
        npvs = {name: table.pop(name) for name in figures[:2]}
        table.insert(4, "present_cost", 0.0 - npvs["realised_npv"].astype(float))
        table = table.assign(**npvs)
    return table
