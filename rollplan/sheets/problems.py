"""Errors and warnings about input, each with its place, gathered so that all show at once."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rollplan.errors import InputError

SHOWN_ALIKE = 20  # problems listed for one column of one file; the rest are counted
# With one of these before it, a keyword means something else.
_QUALIFIERS = re.compile(r"m(in|ax)(imum)?|final|initial|opening|closing|fixed|total|safety|end|no")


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


class Minor(str):
    """A warning that changes no figure, and so comes after the others."""


class Problems:
    """Collects problems while reading goes on."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []  # how something was understood
        self._counts: Counter[Place] = Counter()
        self._alike: dict[Problem, dict[Place, None]] = {}  # the places of one cause in one column
        self._unread: set[tuple[str, int | None]] = set()

    def error(self, place: Place, cause: str) -> None:
        column = place._replace(row=None)
        places = self._alike.setdefault(Problem(column, cause), {})
        if not places:
            if not self.has_enough(place):
                self.errors.append(Problem(place, cause))
            self._counts[column] += 1
        places[place] = None

    def unreadable(self, place: Place, cause: str) -> None:
        self.error(place, cause)
        self.doubt(place)

    def doubt(self, *places: Place) -> None:
        """These rows have a cell that could not be read, so what else seems wrong may not be."""
        self._unread.update(at for place in places for at in (place[:2], (place.file, None)))

    def is_in_doubt(self, place: Place) -> bool:
        """Whether this row, or with no row this file, has a cell that could not be read."""
        return place[:2] in self._unread

    def has_enough(self, place: Place) -> bool:
        """Whether a further error here would only be counted, so needs no careful wording."""
        return self._counts[place._replace(row=None)] >= SHOWN_ALIKE

    def absorb(self, error: ScenarioError) -> None:
        for problem in error.problems:
            self.error(*problem)

    def warn(self, place: Place, cause: str, *, is_minor: bool = False) -> None:
        self.warnings.append((Minor if is_minor else str)(Problem(place, cause)))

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
        raise ScenarioError([*map(self._counted, listed), *unlisted])

    def _counted(self, problem: Problem) -> Problem:
        place, cause = problem
        _, *others = self._alike[Problem(place._replace(row=None), cause)]
        rows = ", ".join(f"row {other.row}" for other in others[:3])
        more = f" and {len(others) - 3:,} more" * (len(others) > 3)
        return Problem(place, f"{cause} (also {rows}{more})") if others else problem


def by_weight(warnings: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(dict.fromkeys(warnings), key=lambda text: isinstance(text, Minor)))


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:200], by_folded, 1, cutoff)
    return by_folded[close[0]] if close else None


def respelt(word: str, keywords: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The keyword that was mistyped or cut short, and never one that says something else."""
    typed = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word[:200]).casefold())

    def is_meant(keyword: str) -> bool:
        own = re.findall(r"[^\W_]+", keyword.casefold())
        added = [w for w in typed if not any(_is_slip(w, other) for other in own)]
        dropped = [w for w in own if not any(_is_slip(other, w) for other in typed)]
        is_changed = added and (dropped or any(map(_QUALIFIERS.fullmatch, added)))
        return not is_changed or _is_slip("".join(typed), "".join(own), 0.9)

    return nearest(word, filter(is_meant, keywords), cutoff)


def _is_slip(typed: str, word: str, likeness: float = 0.76) -> bool:
    is_one_off = len(typed) == len(word) > 2 and sum(map(str.__ne__, typed, word)) == 1
    is_short = len(typed) > 2 and word.startswith(typed) and likeness < 0.9
    is_alike = difflib.SequenceMatcher(None, typed, word).ratio() >= likeness
    return is_one_off or is_short or is_alike or sorted(typed) == sorted(word)


def suggestion(word: str, choices: Iterable[str], *, of_keywords: bool = False) -> str:
    """The end of a message about an unknown word: the nearest choice, or all of a few."""
    choices = list(choices)
    if close := (respelt if of_keywords else nearest)(word, choices):
        return f"; did you mean {quoted(close)}?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 16 else ""


def quoted(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(names: Sequence[str], shown: int = 5) -> str:
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(map(quoted, names[:shown])) + rest
