"""The host's classes: starting, steering and scoring them."""

import secrets
import shutil
import time
from concurrent.futures import Future
from functools import partial

from rollplan.reporting.game.outcome import Score
from rollplan.reporting.game.standings import Standing
from rollplan.web import limits
from rollplan.web.classes import CLASS_CODE, CODE_LETTERS, Class
from rollplan.web.jobs import games
from rollplan.web.jobs.games import Rivals
from rollplan.web.jobs.uploads import Given
from rollplan.web.store import Store, packed, unpacked
from rollplan.web.turns import home_of
from rollplan.web.workers import Worker, explained

UNTITLED = "The expansion game"  # never the scenario's name, which may give the future away


class Classroom:
    def __init__(self, store: Store, reader: Worker) -> None:
        self._store, self._reader = store, reader
        self._rivals = Worker(stays=False, niceness=19)

    def resume(self) -> None:
        for row in self._store.rows("SELECT code FROM classes WHERE rivals IS NULL"):
            self._play_rivals(row["code"])

    def close(self) -> None:
        self._rivals.close()

    def create(
        self, given: Given, title: str, seed: int | None, future: str, in_rounds: bool
    ) -> str:
        """Without a seed it takes a random one, which draws the `future` if one is named."""
        code = "".join(secrets.choice(CODE_LETTERS) for _ in range(CLASS_CODE))
        if self.find(code):
            return self.create(given, title, seed, future, in_rounds)
        try:
            work = partial(games.open_class, given, home_of(self._store, code), seed, future)
            name, seed, opening = self._reader.call(work, limits.READING_SECONDS)
        except Exception:
            shutil.rmtree(home_of(self._store, code), ignore_errors=True)
            raise
        self._store.change(
            "INSERT INTO classes (code, title, scenario, seed, opening, in_rounds, open_period, "
            "created) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(code, title or UNTITLED, name, seed, packed(opening), in_rounds),
            *(1 if in_rounds else len(opening.briefing.labels), time.time()),
        )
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

    def close_round(self, game: Class, period: int) -> None:
        """Take back the round that was opened last. Whoever has played it keeps that."""
        query = (
            "UPDATE classes SET open_period = ? WHERE code = ? AND open_period = ? AND in_rounds"
        )
        self._store.change(query, max(period - 1, 1), game.code, period)

    def admit(self, game: Class, yes: bool) -> None:
        self._store.change("UPDATE classes SET takes_players = ? WHERE code = ?", yes, game.code)

    def end(self, game: Class, yes: bool) -> None:
        self._store.change("UPDATE classes SET ended = ? WHERE code = ?", yes, game.code)

    def delete(self, game: Class) -> None:
        self._store.change("DELETE FROM classes WHERE code = ?", game.code)
        self._rivals.cancel(game.code)
        shutil.rmtree(home_of(self._store, game.code), ignore_errors=True)

    def entrants(self, game: Class) -> list[Standing]:
        """Each player's scores, in the order of joining."""
        scores: dict[str, list[Score]] = {}
        for nickname, score in self._store.rows(
            "SELECT nickname, score FROM players LEFT JOIN turns ON player = id "
            "WHERE code = ? ORDER BY id, period",
            game.code,
        ):
            scores.setdefault(nickname, []).extend([unpacked(Score, score)] if score else [])
        return [Standing(name, True, each) for name, each in scores.items()]

    def _play_rivals(self, code: str) -> None:
        def store(answer: Future[Rivals]) -> None:
            error = answer.exception()
            values = (None, explained(error)) if error else (packed(answer.result()), None)
            query = "UPDATE classes SET rivals = ?, trouble = ? WHERE code = ?"
            self._store.change(query, *values, code)

        seed = self._store.rows("SELECT seed FROM classes WHERE code = ?", code)[0][0]
        work = partial(games.play_rivals, home_of(self._store, code), seed)
        self._rivals.submit(code, work).add_done_callback(store)
