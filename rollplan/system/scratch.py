"""A place to prepare files that then go where the user wants them, whole or not at all."""

import json
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

PREFIX = ".rollplan-"
MOVES = "moves.json"


@contextmanager
def locked(file: Path) -> Iterator[None]:
    """Raises `filelock.Timeout` while another holds it. The system frees a killed holder's."""
    with ExitStack() as held:
        with suppress(NotImplementedError):  # some network drives have no locks
            held.enter_context(FileLock(file, timeout=0))
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses, but there filelock removes it
                file.unlink()


@contextmanager
def scratch_folder(home: Path) -> Iterator[Path]:
    """A new folder in `home`, with its permissions, that is removed afterwards.

    `tempfile`'s folders are for their owner only. On Windows all that is made in one stays so
    after a move, and `tempfile` retries almost for ever where it may not write.
    """
    recover(home)
    folder = home / f"{PREFIX}{uuid.uuid4().hex[:8]}"
    with locked(_lock_of(folder)):
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)  # a virus scanner may still hold a file


def move_all(moves: Sequence[tuple[Path, Path]], scratch: Path) -> None:
    """A failure undoes them all. After a kill, `recover` finishes them."""
    home, done = scratch.parent, []
    listed = [[str(path.relative_to(home)) for path in move] for move in moves]
    (scratch / MOVES).write_text(json.dumps(listed), encoding="utf-8")
    try:
        for source, target in moves:
            done.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                target.rename(source)
        raise
    finally:
        (scratch / MOVES).unlink()


def recover(home: Path) -> None:
    """Finish what a killed process had begun to move in `home`, and clear what it left."""
    for name in {path.stem for path in home.glob(f"{PREFIX}{'[0-9a-f]' * 8}*")}:
        with suppress(Timeout, OSError), locked(_lock_of(home / name)):
            for source, target in _unfinished_moves(home / name):
                if source.exists() and not target.exists():
                    source.rename(target)
            shutil.rmtree(home / name, ignore_errors=True)


def _unfinished_moves(scratch: Path) -> list[tuple[Path, Path]]:
    home = scratch.parent
    try:
        listed = json.loads((scratch / MOVES).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # none had begun
        return []
    is_inside = all(".." not in Path(p).parts and not Path(p).anchor for m in listed for p in m)
    return [(home / source, home / target) for source, target in listed if is_inside]


def _lock_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")
