"""A class and a player, as the database has them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from rollplan.web.jobs.games import Opening, Rivals
from rollplan.web.store import unpacked

CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that passes for another on a projector
CLASS_CODE, SEAT_CODE = 6, 8  # letters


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

    @property
    def seat_code(self) -> str:
        """The return key, short enough to type. It changes with the key, so it too works once."""
        digest = hashlib.sha256(self.return_key.encode()).digest()
        return "".join(CODE_LETTERS[byte % len(CODE_LETTERS)] for byte in digest[:SEAT_CODE])


def typed_code(text: str) -> str:
    return "".join(text.replace("-", "").split()).upper()
