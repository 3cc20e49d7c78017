"""Classes, their players and their turns.

A decision is stored before it is played, under a key of player and period. So it is taken once
however often it is sent, and what was stored but not played is played after a restart.
"""

import secrets
import shutil
import time
import unicodedata
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from sqlite3 import Row

from rollplan.errors import InputError
from rollplan.reporting.game.briefing import Briefing
from rollplan.reporting.game.outcome import Outcome, Score
from rollplan.reporting.game.standings import Standing, ranked
from rollplan.web import limits
from rollplan.web.jobs import games
from rollplan.web.jobs.games import Choice, Opening, Rivals, Seat
from rollplan.web.jobs.uploads import Given
from rollplan.web.store import Store, packed, unpacked
from rollplan.web.workers import Worker, explained

CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that passes for another on a projector
RECENT_SECONDS = 12 * 3600  # games this recent are replayed at a restart, before anyone asks


@dataclass(frozen=True)
class Class:
    code: str
    title: str
    scenario: str
    seed: int
    opening: str
    in_rounds: bool
    open_period: int
    takes_players: bool
    ended: bool
    rivals: str | None
    trouble: str | None
    created: float

    @cached_property
    def start(self) -> Opening:
        return unpacked(Opening, self.opening)

    @property
    def periods(self) -> int:
        return len(self.start.briefing.labels)

    @cached_property
    def policies(self) -> Rivals | None:
        return unpacked(Rivals, self.rivals) if self.rivals else None


@dataclass(frozen=True)
class Player:
    id: int
    code: str
    nickname: str
    return_key: str
    played: int  # periods
    is_running: bool


_PLAYERS = """SELECT id, code, nickname, return_key,
    (SELECT count(*) FROM turns WHERE player = id AND status = 'played'),
    (SELECT count(*) FROM turns WHERE player = id AND status = 'running') FROM players"""


class Classroom:
    def __init__(self, store: Store, reader: Worker, processes: int) -> None:
        self._store, self._reader = store, reader
        self._tables = [Worker() for _ in range(processes)]
        self._rivals = Worker(stays=False, niceness=19)
        self._unwritten: dict[int, str] = {}  # why a player's report failed, until it is told

    def resume(self) -> None:
        for row in self._store.rows("SELECT code FROM classes WHERE rivals IS NULL"):
            self._play_rivals(row["code"])
        for row in self._store.rows("SELECT player FROM turns WHERE status = 'running'"):
            self._play(row["player"])
        for row in self._store.rows(
            "SELECT player FROM turns JOIN players ON id = player JOIN classes USING (code) "
            "WHERE NOT ended GROUP BY player "
            "HAVING max(decided) > ? AND count(briefing) = count(*)",
            time.time() - RECENT_SECONDS,
        ):
            self._prepare(row["player"])

    def close(self) -> None:
        for worker in (*self._tables, self._rivals):
            worker.close()

    def create(self, given: Given, title: str, seed: int | None, in_rounds: bool) -> str:
        code = "".join(secrets.choice(CODE_LETTERS) for _ in range(6))
        if self.find(code):
            return self.create(given, title, seed, in_rounds)
        seed = secrets.randbelow(10**9) if seed is None else seed
        try:
            work = partial(games.open_class, given, self._home(code), seed)
            name, opening = self._reader.call(work, limits.READING_SECONDS)
        except Exception:
            shutil.rmtree(self._home(code), ignore_errors=True)
            raise
        self._store.change(
            "INSERT INTO classes (code, title, scenario, seed, opening, in_rounds, open_period, "
            "created) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(code, title, name, seed, packed(opening), in_rounds),
            *(1 if in_rounds else len(opening.briefing.labels), time.time()),
        )
        for worker in self._tables:
            worker.submit("wake", games.wake, can_wait=True)
        self._play_rivals(code)
        return code

    def find(self, code: str) -> Class | None:
        row = self._store.row("SELECT * FROM classes WHERE code = ?", code)
        return Class(*row) if row else None

    def classes(self) -> list[Class]:
        return [Class(*r) for r in self._store.rows("SELECT * FROM classes ORDER BY created DESC")]

    def open_round(self, game: Class, period: int) -> None:
        """Only the next one, so that a double click opens one round."""
        self._store.change(
            "UPDATE classes SET open_period = ? WHERE code = ? AND open_period = ?",
            *(min(period, game.periods), game.code, period - 1),
        )

    def admit(self, game: Class, yes: bool) -> None:
        self._store.change("UPDATE classes SET takes_players = ? WHERE code = ?", yes, game.code)

    def end(self, game: Class, yes: bool) -> None:
        self._store.change("UPDATE classes SET ended = ? WHERE code = ?", yes, game.code)

    def delete(self, game: Class) -> None:
        self._store.change("DELETE FROM classes WHERE code = ?", game.code)
        self._rivals.cancel(game.code)
        shutil.rmtree(self._home(game.code), ignore_errors=True)

    def join(self, game: Class, visitor: str, nickname: str) -> None:
        """A browser has one seat in a class, however often it asks."""
        nickname = " ".join(nickname.split())
        if not 0 < len(nickname) <= limits.NICKNAME_LETTERS or not nickname.isprintable():
            raise InputError(f"Choose a nickname of 1 to {limits.NICKNAME_LETTERS} letters.")
        is_open = game.takes_players and not game.ended
        is_new = is_open and self._store.change(
            "INSERT OR IGNORE INTO players (code, nickname, folded, visitor, return_key) "
            "SELECT ?, ?, ?, ?, ? WHERE (SELECT count(*) FROM players WHERE code = ?) < ?",
            *(game.code, nickname, unicodedata.normalize("NFKC", nickname).casefold(), visitor),
            *(secrets.token_urlsafe(16), game.code, limits.PLAYERS),
        )
        if player := self.player(game.code, visitor):
            if is_new:
                self._prepare(player.id)
        elif not is_open:
            raise InputError("This class takes no new players. Ask your teacher.")
        elif len(self.players(game)) >= limits.PLAYERS:
            raise InputError(f"This class is full: the limit is {limits.PLAYERS} players.")
        else:
            raise InputError("That nickname is taken. If by you, ask your teacher for your link.")

    def move_seat(self, game: Class, return_key: str, visitor: str) -> None:
        """Give a player's seat to this browser. The key works once."""
        if self.player(game.code, visitor):
            raise InputError("This browser has a seat in the class already.")
        if not self._store.change(
            "UPDATE players SET visitor = ?, return_key = ? WHERE code = ? AND return_key = ?",
            *(visitor, secrets.token_urlsafe(16), game.code, return_key),
        ):
            raise InputError("This link has been used, or is wrong. Ask your teacher for another.")

    def remove(self, game: Class, player: int) -> None:
        query = "DELETE FROM players WHERE code = ? AND CAST(id AS TEXT) = ?"
        self._store.change(query, game.code, str(player))

    def is_seated(self, visitor: str) -> bool:
        return bool(self._store.row("SELECT 1 FROM players WHERE visitor = ?", visitor))

    def player(self, code: str, visitor: str) -> Player | None:
        row = self._store.row(f"{_PLAYERS} WHERE code = ? AND visitor = ?", code, visitor)
        return Player(*row) if row else None

    def players(self, game: Class) -> list[Player]:
        rows = self._store.rows(f"{_PLAYERS} WHERE code = ? ORDER BY id", game.code)
        return [Player(*row) for row in rows]

    def decide(self, game: Class, player: Player, period: int, choice: Choice) -> None:
        """Anything but the player's next period is a repeat or a stale page, and is passed over."""
        if period != player.played + 1:
            return
        if game.ended or period > game.open_period:
            raise InputError("The class has ended." if game.ended else "This round is not open.")
        if self._store.change(
            "INSERT INTO turns (player, period, choice, status, decided) "
            "VALUES (?, ?, ?, 'running', ?) ON CONFLICT (player, period) DO UPDATE SET "
            "choice = excluded.choice, status = 'running' WHERE status = 'refused'",
            *(player.id, period, packed(choice), time.time()),
        ):
            self._play(player.id)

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

    def standings(self, game: Class, *, with_policies: bool = False) -> list[Standing]:
        scores: dict[str, list[Score]] = {}
        for nickname, score in self._store.rows(
            "SELECT nickname, score FROM players LEFT JOIN turns ON player = id "
            "WHERE code = ? ORDER BY id, period",
            game.code,
        ):
            scores.setdefault(nickname, []).extend([unpacked(Score, score)] if score else [])
        rivals = game.policies.scores if with_policies and game.policies else {}
        return ranked(
            [Standing(name, True, each) for name, each in scores.items()]
            + [Standing(name, False, each) for name, each in rivals.items()]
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

    def _home(self, code: str) -> Path:
        return self._store.folder / "classes" / code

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
        return Seat(self._home(code), seed, player, history)

    def _prepare(self, player: int) -> None:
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

    def _play_rivals(self, code: str) -> None:
        def store(answer: Future[Rivals]) -> None:
            error = answer.exception()
            values = (None, explained(error)) if error else (packed(answer.result()), None)
            query = "UPDATE classes SET rivals = ?, trouble = ? WHERE code = ?"
            self._store.change(query, *values, code)

        seed = self._store.rows("SELECT seed FROM classes WHERE code = ?", code)[0][0]
        work = partial(games.play_rivals, self._home(code), seed)
        self._rivals.submit(code, work).add_done_callback(store)
