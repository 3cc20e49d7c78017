"""Errors and warnings about input, each with its place, gathered so that all show at once."""

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rollplan.errors import InputError

SHOWN_ALIKE = 20  # problems listed for one column of one file; the rest are counted


class Place(NamedTuple):
    file: str
    row: int | None = None
    column: str | None = None
    setting: str | None = None

    def __str__(self) -> str:
        parts = {"row": self.row, "column": self.column, "setting": self.setting}
        return ", ".join([self.file, *(f"{kind} {at}" for kind, at in parts.items() if at)])


class Problem(NamedTuple):
    place: Place
    cause: str

    def __str__(self) -> str:
        # Control characters from a file must not reach the terminal.
        text = f"{self.place}: {self.cause}"
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class ScenarioError(InputError):
    """Everything that is wrong with some input."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(tuple(problems))
        self.problems = tuple(problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n  ".join(["The input has these errors:", *map(str, self.problems)])


def refusal(place: Place | str, cause: str) -> ScenarioError:
    return ScenarioError([Problem(Place(place) if isinstance(place, str) else place, cause)])


class Problems:
    """Collects problems while reading goes on."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []  # how something was understood
        self._counts: Counter[Place] = Counter()

    def error(self, place: Place, cause: str) -> None:
        if not self.has_enough(place):
            self.errors.append(Problem(place, cause))
        self._counts[place._replace(row=None)] += 1

    def has_enough(self, place: Place) -> bool:
        """Whether a further error here would only be counted, so needs no careful wording."""
        return self._counts[place._replace(row=None)] >= SHOWN_ALIKE

    def absorb(self, error: ScenarioError) -> None:
        for problem in error.problems:
            self.error(*problem)

    def warn(self, place: Place, cause: str) -> None:
        self.warnings.append(str(Problem(place, cause)))

    def note(self, place: Place, reading: str) -> None:
        self.notes.append(str(Problem(place, reading)))

    def raise_errors(self) -> None:
        if not self.errors:
            return
        files = list(dict.fromkeys(problem.place.file for problem in self.errors))
        listed = sorted(self.errors, key=lambda p: (files.index(p.place.file), p.place.row or 0))
        unlisted = [
            Problem(place, f"{count - SHOWN_ALIKE:,} more errors are not listed")
            for place, count in self._counts.items()
            if count > SHOWN_ALIKE
        ]
        raise ScenarioError([*dict.fromkeys(listed), *unlisted])


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:200], by_folded, 1, cutoff)
    return by_folded[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or all of a few."""
    choices = list(choices)
    if close := nearest(word, choices):
        return f"; did you mean {quoted(close)}?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 16 else ""


def quoted(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(names: Sequence[str], shown: int = 5) -> str:
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(map(quoted, names[:shown])) + rest
