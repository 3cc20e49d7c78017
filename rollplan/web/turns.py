"""The players' decisions, and the workers that play them.

A decision is stored before it is played, under a key of player and period. So it is taken once
however often it is sent, and what was stored but not played is played after a restart.
"""

import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from sqlite3 import Row

from rollplan.errors import InputError
from rollplan.reporting.game.briefing import Briefing
from rollplan.reporting.game.outcome import Outcome
from rollplan.web.classes import Class, Player
from rollplan.web.jobs import games
from rollplan.web.jobs.games import Choice, Seat
from rollplan.web.store import Store, packed, unpacked
from rollplan.web.workers import Worker, explained

RECENT_SECONDS = 12 * 3600  # games this recent are replayed at a restart, before anyone asks


def home_of(store: Store, code: str) -> Path:
    return store.folder / "classes" / code


class Turns:
    def __init__(self, store: Store, processes: int) -> None:
        self._store, self._tables = store, [Worker() for _ in range(processes)]
        self._unwritten: dict[int, str] = {}  # why a player's report failed, until it is told

    def resume(self) -> None:
        for row in self._store.rows("SELECT player FROM turns WHERE status = 'running'"):
            self._play(row["player"])
        for row in self._store.rows(
            "SELECT player FROM turns JOIN players ON id = player JOIN classes USING (code) "
            "WHERE NOT ended GROUP BY player "
            "HAVING max(decided) > ? AND count(briefing) = count(*)",
            time.time() - RECENT_SECONDS,
        ):
            self.prepare(row["player"])

    def wake(self) -> None:
        for worker in self._tables:
            worker.submit("wake", games.wake, can_wait=True)

    def close(self) -> None:
        for worker in self._tables:
            worker.close()

    def decide(self, game: Class, player: Player, period: int, choice: Choice) -> bool:
        """Whether this is the decision that stands. The first for a period is the one that does."""
        if period == player.played + 1 and not player.is_running:
            if game.ended or period > game.open_period:
                raise InputError(
                    "The class has ended." if game.ended else "This round is not open."
                )
            if self._store.change(
                "INSERT INTO turns (player, period, choice, status, decided) "
                "VALUES (?, ?, ?, 'running', ?) ON CONFLICT (player, period) DO UPDATE SET "
                "choice = excluded.choice, status = 'running' WHERE status = 'refused'",
                *(player.id, period, packed(choice), time.time()),
            ):
                self._play(player.id)
        query = "SELECT choice FROM turns WHERE player = ? AND period = ?"
        row = self._store.row(query, player.id, period)
        return bool(row and unpacked(Choice, row[0]) == choice)

    def refused(self, player: Player) -> tuple[Choice, str] | None:
        rows = self._turns(player.id, "refused")
        return (unpacked(Choice, rows[0]["choice"]), rows[0]["refusal"]) if rows else None

    def story(self, game: Class, player: Player) -> tuple[list[Outcome], Briefing]:
        """The periods played, and the latest briefing."""
        turns = self._turns(player.id, "played")[: player.played]
        briefings = [turn["briefing"] for turn in turns if turn["briefing"]]
        return (
            [unpacked(Outcome, turn["outcome"]) for turn in turns],
            unpacked(Briefing, briefings[-1]) if briefings else game.start.briefing,
        )

    def report(self, player: Player) -> str | None:
        """A finished game's report, or None while it is being written."""
        worker, key = self._table(player.id), ("report", player.id)
        is_queued = worker.has(key)
        if trouble := self._unwritten.pop(player.id, None):
            raise InputError(f"The report could not be written. {trouble}")
        row = self._store.row("SELECT report FROM players WHERE id = ?", player.id)
        if row and not row[0] and not is_queued:
            work = partial(games.report, self._seat(player.id), player.nickname)
            worker.submit(key, work, can_wait=True).add_done_callback(partial(self._filed, player))
        return row[0] if row else None

    def _filed(self, player: Player, answer: Future[str]) -> None:
        if error := answer.exception():
            self._unwritten[player.id] = explained(error)
        else:
            query = "UPDATE players SET report = ? WHERE id = ?"
            self._store.change(query, answer.result(), player.id)

    def _table(self, player: int) -> Worker:
        """Always the same worker, which therefore has the game at hand."""
        return self._tables[player % len(self._tables)]

    def _turns(self, player: int, status: str) -> list[Row]:
        query = "SELECT * FROM turns WHERE player = ? AND status = ? ORDER BY period"
        return self._store.rows(query, player, status)

    def _seat(self, player: int) -> Seat:
        query = "SELECT code, seed FROM players JOIN classes USING (code) WHERE id = ?"
        code, seed = self._store.rows(query, player)[0]
        history = [unpacked(Choice, turn["choice"]) for turn in self._turns(player, "played")]
        return Seat(home_of(self._store, code), seed, player, history)

    def prepare(self, player: int) -> None:
        work = partial(games.prepare, self._seat(player))
        self._table(player).submit(("prepare", player), work, can_wait=True)

    def _play(self, player: int) -> None:
        seat, worker = self._seat(player), self._table(player)
        choice = unpacked(Choice, self._turns(player, "running")[0]["choice"])
        worker.withdraw(("prepare", player))  # after this turn it would only set the game back
        answer = worker.submit(("play", player), partial(games.play, seat, choice))
        answer.add_done_callback(partial(self._played, player, len(seat.history) + 1))

    def _played(self, player: int, period: int, answer: Future) -> None:
        if error := answer.exception():
            values = ["refused", explained(error), None, None, None]
        else:
            outcome, briefing = answer.result()
            values = ["played", None, packed(outcome.score), packed(outcome)]
            values.append(packed(briefing) if briefing else None)
        self._store.change(
            "UPDATE turns SET status = ?, refusal = ?, score = ?, outcome = ?, briefing = ? "
            "WHERE player = ? AND period = ?",
            *(*values, player, period),
        )
