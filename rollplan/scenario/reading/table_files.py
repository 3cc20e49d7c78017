"""Reads the files and sheets that hold the tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from rollplan.scenario.reading.confinement import named_path
from rollplan.scenario.reading.own_files import Part, with_our_headers
from rollplan.scenario.reading.source import Source
from rollplan.sheets import limits
from rollplan.sheets.cells import WORKBOOK_SUFFIXES, Sheet, refuse_other_formats
from rollplan.sheets.columns import match_word
from rollplan.sheets.delimited import read_delimited
from rollplan.sheets.encoding import decode, guess_code_page, unicode_encoding
from rollplan.sheets.problems import Place, Problems, ScenarioError, quoted, refusal, suggestion

if TYPE_CHECKING:
    from rollplan.sheets.workbook import Workbook


def entries_of(folder: Path) -> list[Path]:
    """What a folder holds, but for hidden files and Excel's lock files."""
    try:
        return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
    except (OSError, ValueError):
        return []


class TableFiles:
    """`prefix` comes before file names in messages, to tell a base's files from its child's."""

    def __init__(self, folder: Path, prefix: str, encoding: str | None, problems: Problems) -> None:
        self.folder, self.prefix, self.encoding, self.problems = folder, prefix, encoding, problems
        self._books: dict[Path, Workbook] = {}
        self._sheets_named: dict[Path, set[str]] = {}

    def path(self, part: Part) -> Path:
        return named_path(self.folder, str(part.file), part.place)

    def book(self, path: Path, label: str) -> "Workbook":
        from rollplan.sheets.workbook import Workbook  # openpyxl is slow to import

        if path not in self._books:
            self._books[path] = Workbook(path, label)
        return self._books[path]

    def read_into(self, source: Source, tables: Mapping[str, list[Part] | None]) -> None:
        texts: dict[Path, bytes] = {}
        for table, parts in tables.items():
            source.sheets[table] = None
            try:
                for part in parts or ():
                    if self._is_text(part):
                        path = self.path(part)
                        texts[path] = limits.read_bytes(path, self.prefix + str(part.file))
                source.sheets[table] = [] if parts else None
            except ScenarioError as error:
                self.problems.absorb(error)
        # One guess for all the files keeps their names alike.
        legacy = b"\n".join(data for data in texts.values() if not unicode_encoding(data))
        guess = guess_code_page(legacy) if legacy else None
        for table, parts in tables.items():
            try:
                if parts and source.sheets[table] is not None:
                    source.sheets[table] = [
                        with_our_headers(self._sheet(part, texts, guess), part, self.problems)
                        for part in parts
                    ]
            except ScenarioError as error:
                source.sheets[table] = None
                self.problems.absorb(error)

    def unread_sheets(self, own: Path | None = None) -> None:
        """Warn of each sheet that was passed over in a workbook of which some were named."""
        for path, named in self._sheets_named.items():
            book = self._books[path]
            for title in book.titles if path != own else ():
                if title not in named:
                    self.problems.warn(
                        Place(book.sheet_label(title)),
                        "not read, since tables does not name it",
                        is_minor=True,
                    )

    def _is_text(self, part: Part) -> bool:
        if not part.file:
            raise refusal(part.place, "name the file that holds it")
        path = self.path(part)
        try:
            is_there = path.exists()
        except OSError:
            is_there = False
        if not is_there:
            hint = suggestion(path.name, [p.name for p in entries_of(path.parent)])
            raise refusal(part.place, f"there is no file {quoted(part.file)}{hint}")
        refuse_other_formats(path, self.prefix + part.file)
        if part.sheet and path.suffix.lower() not in WORKBOOK_SUFFIXES:
            raise refusal(part.place, f"{quoted(part.file)} is no workbook, so it has no sheets")
        return path.suffix.lower() not in WORKBOOK_SUFFIXES

    def _sheet(self, part: Part, texts: Mapping[Path, bytes], guess: str | None) -> Sheet:
        path, label = self.path(part), self.prefix + str(part.file)
        if path in texts:
            text = decode(texts[path], label, self.problems, self.encoding, guess)
            if not text.strip():
                self.problems.warn(Place(label), "the file is empty")
            return read_delimited(text, label, part.schema)
        book = self.book(path, label)
        if not part.sheet:
            return book.sheet_for(part.table.name, self.problems)
        title = part.sheet if part.sheet in book.titles else match_word(part.sheet, book.titles)
        if not title:
            hint = suggestion(part.sheet, book.titles)
            raise refusal(part.place, f"{label} has no sheet {quoted(part.sheet)}{hint}")
        self._sheets_named.setdefault(path, set()).add(title)
        return book.sheet(title)
