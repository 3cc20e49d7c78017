"""What a report is made of, before it becomes HTML or terminal text."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    left: Collection[int] = (0,)  # columns of text; the others hold figures
    totals: Collection[int] = ()  # rows to stress
    folded: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    charts: Mapping[str, str] = field(default_factory=dict)  # captions by chart name
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    opening: Sequence[str]
    cards: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    footer: str
    label: str = ""
