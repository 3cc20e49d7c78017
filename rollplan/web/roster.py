"""Who is in a class, and which browser has each seat."""

import secrets

from rollplan.errors import InputError
from rollplan.web import limits
from rollplan.web.classes import Class, Player, typed_code
from rollplan.web.nicknames import skeleton, tidied
from rollplan.web.store import Store

TAKEN = "That nickname is taken, or one like it. If by you, ask your teacher for your seat code."
_PLAYERS = """SELECT id, code, nickname, return_key,
    (SELECT count(*) FROM turns WHERE player = id AND status = 'played'),
    (SELECT count(*) FROM turns WHERE player = id AND status = 'running') FROM players"""


class Roster:
    def __init__(self, store: Store) -> None:
        self._store = store

    def join(self, game: Class, visitor: str, nickname: str) -> Player | None:
        """The player, if new. A browser has one seat in a class, however often it asks."""
        if self.player(game.code, visitor):
            return None
        if not game.takes_players or game.ended:
            raise InputError("This class takes no new players. Ask your teacher.")
        name = tidied(nickname)
        is_new = self._is_free(game, name) and self._store.change(
            "INSERT OR IGNORE INTO players (code, nickname, folded, visitor, return_key) "
            "SELECT ?, ?, ?, ?, ? WHERE (SELECT count(*) FROM players WHERE code = ?) < ?",
            *(game.code, name, skeleton(name), visitor),
            *(secrets.token_urlsafe(16), game.code, limits.PLAYERS),
        )
        if player := self.player(game.code, visitor):
            return player if is_new else None
        if len(self.players(game)) >= limits.PLAYERS:
            raise InputError(f"This class is full: the limit is {limits.PLAYERS} players.")
        raise InputError(TAKEN)

    def rename(self, game: Class, player: Player, nickname: str) -> None:
        """Its report bears the name, and so is written again."""
        name = tidied(nickname or f"Player {player.id}")
        if not self._is_free(game, name, player.id) or not self._store.change(
            "UPDATE OR IGNORE players SET nickname = ?, folded = ?, report = NULL WHERE id = ?",
            *(name, skeleton(name), player.id),
        ):
            raise InputError("Another player has that nickname, or one like it.")

    def seat_named(self, game: Class, key: str) -> Player | None:
        """By its return key, or by its seat code."""
        code = typed_code(key)
        return next(
            (p for p in self.players(game) if key == p.return_key or code == p.seat_code), None
        )

    def move_seat(self, game: Class, key: str, visitor: str) -> None:
        """Give a player's seat to this browser. The key works once."""
        if self.player(game.code, visitor):
            raise InputError("This browser has a seat in the class already.")
        if not (seat := self.seat_named(game, key)) or not self._store.change(
            "UPDATE players SET visitor = ?, return_key = ? WHERE id = ? AND return_key = ?",
            *(visitor, secrets.token_urlsafe(16), seat.id, seat.return_key),
        ):
            raise InputError(
                "This code or link has been used, or is wrong. Ask your teacher for another."
            )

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

    def _is_free(self, game: Class, name: str, but_for: int | None = None) -> bool:
        """The index on `folded` settles a race, but an earlier release folded names less."""
        rows = self._store.rows("SELECT id, nickname FROM players WHERE code = ?", game.code)
        return skeleton(name) not in {skeleton(other) for key, other in rows if key != but_for}
