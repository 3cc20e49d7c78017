"""All that a running server has."""

import hmac
from pathlib import Path

import loky

from rollplan.web.addresses import Address
from rollplan.web.classroom import Classroom
from rollplan.web.roster import Roster
from rollplan.web.store import Store
from rollplan.web.study_desk import StudyDesk
from rollplan.web.turns import Turns
from rollplan.web.workers import Worker

MOST_GAME_PROCESSES = 4  # each takes about 200 MB


class Site:
    def __init__(self, folder: Path, address: Address) -> None:
        self.address, self.store, self._reader = address, Store(folder), Worker(stays=False)
        processes = min(loky.cpu_count(), MOST_GAME_PROCESSES)
        self.classroom, self.roster = Classroom(self.store, self._reader), Roster(self.store)
        self.turns = Turns(self.store, processes)
        self.desk = StudyDesk(self.store, self._reader)
        # Browsers share cookies between the ports of a machine, so each data folder has its own.
        self.visitor_cookie, self.host_cookie = (
            f"rollplan-{role}-{self.signed('cookie')[:8]}" for role in ("visitor", "host")
        )
        for part in (self.classroom, self.turns, self.desk):
            part.resume()

    @property
    def host_link(self) -> str:
        return f"{self.address.own}/host?key={self.store.secret}"

    def signed(self, text: str) -> str:
        return hmac.new(self.store.secret.encode(), text.encode(), "sha256").hexdigest()

    def close(self) -> None:
        for part in (self.classroom, self.turns, self.desk, self._reader, self.store):
            part.close()
