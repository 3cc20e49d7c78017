"""What the host uploaded, kept in a folder of its own and read from nowhere else."""

import os
import re
import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rollplan.errors import InputError
from rollplan.examples.shipped import copy_example, example_path
from rollplan.scenario import Scenario, load
from rollplan.scenario.reading.confinement import confined_to
from rollplan.scenario.reading.table_files import entries_of
from rollplan.sheets.cells import WORKBOOK_SUFFIXES
from rollplan.sheets.problems import Problem, ScenarioError, quoted, refusal
from rollplan.web import limits

KEPT = "scenario"
Read = TypeVar("Read")
_UTF8_FLAG = 0x800
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Given:
    """A file's name and content, or without content the name of an example."""

    name: str
    content: bytes | None = None


def keep(given: Given, home: Path) -> None:
    shutil.rmtree(root := home / KEPT, ignore_errors=True)
    root.mkdir(parents=True)
    if given.content is None:
        copy_example(given.name, root / example_path(given.name).name)
        return
    file = root / _parts(re.split(r"[\\/]", given.name)[-1], "the upload")[0]
    if not file.suffix:
        raise refusal(file.name, "upload a .xlsx workbook, a .zip or a .yaml file")
    try:
        if file.suffix.lower() == ".zip":
            (home / "upload.zip").write_bytes(given.content)
            _unpack(home / "upload.zip", root / _parts(file.stem, "the upload")[0], file.name)
        else:
            file.write_bytes(given.content)
    except OSError as error:
        raise refusal(file.name, f"cannot be stored: {error.strerror}") from None
    finally:
        (home / "upload.zip").unlink(missing_ok=True)


def load_kept(home: Path) -> Scenario:
    return read_kept(home, load)


def read_kept(home: Path, read: Callable[[Path], Read]) -> Read:
    root = home / KEPT
    try:
        with confined_to(root):
            return read(_entry(root))
    except ScenarioError as error:  # the server's own folders mean nothing to the reader

        def short(text: str) -> str:
            return text.replace(f"{root}{os.sep}", "").replace(str(root), "the upload")

        raise ScenarioError(
            [Problem(at._replace(file=short(at.file)), short(why)) for at, why in error.problems]
        ) from None


def _unpack(file: Path, target: Path, label: str) -> None:
    """Every member becomes a plain file, whatever the zip says it is, so none can be a link."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = [
                member
                for member in archive.infolist()
                if not member.filename.endswith(("/", "\\"))
                and not member.filename.startswith("__MACOSX/")
            ]
            _check_members(members, label)
            places = [target.joinpath(*_parts(_name_of(member), label)) for member in members]
            for member, place in zip(members, places, strict=True):
                place.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, place.open("xb") as copy:
                    shutil.copyfileobj(source, copy)  # zipfile stops at the declared size
    except (FileExistsError, NotADirectoryError):
        raise refusal(label, "two of its files have the same name") from None
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError):
        raise refusal(label, "this is not a zip file, or it is damaged") from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8, with accents apart from their letters, and does not say so."""
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return unicodedata.normalize("NFC", name)


def _check_members(members: list[zipfile.ZipInfo], label: str) -> None:
    if not members:
        raise refusal(label, "it holds no file")
    if len(members) > limits.UPLOAD_FILES:
        raise refusal(label, f"it holds {len(members):,} files; the limit is {limits.UPLOAD_FILES}")
    if (size := sum(member.file_size for member in members)) > limits.UNPACKED_BYTES:
        found, most = (n / limits.MEGABYTE for n in (size, limits.UNPACKED_BYTES))
        raise refusal(label, f"unpacked it has {found:,.0f} MB; the limit is {most:,.0f} MB")
    if any(member.flag_bits & 1 for member in members):
        raise refusal(label, "it is protected by a password")
    # The other methods unpack a block of any size at once.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise refusal(label, "pack it with the usual method, Deflate")


def _parts(name: str, label: str) -> list[str]:
    """A path that stays inside its folder on every system."""
    parts = [part for part in re.split(r"[\\/]", name) if part != "."]
    if not parts or any(
        not part.strip(". ") or re.search(r"[\x00-\x1f:]", part) or _DEVICE.match(part)
        for part in parts
    ):
        raise refusal(label, f"{quoted(name)} is not a plain name inside the upload")
    return parts


def _entry(folder: Path) -> Path:
    """The scenario to run: past any wrapping folder, and the variant rather than its base."""
    entries = entries_of(folder)
    if len(entries) == 1:
        return _entry(entries[0]) if entries[0].is_dir() else entries[0]
    inner = {file.parent: file for file in folder.glob("*/scenario.y*ml") if file.is_file()}
    if (
        not inner
        or any(folder.glob("*.y*ml"))
        or any(p.suffix.lower() in WORKBOOK_SUFFIXES for p in entries)
    ):
        return folder
    bases = {
        re.split(r"[\\/]", written.decode(errors="replace").strip("'\" \r/\\"))[-1]
        for file in inner.values()
        for written in re.findall(rb"^extends:([^#\n]+)", file.read_bytes(), re.MULTILINE)
    }
    if len(tops := [each for each in inner if each.name not in bases]) != 1:
        raise refusal(folder.name, "it holds several scenarios; upload one, with its bases")
    return tops[0]
