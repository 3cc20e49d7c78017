"""A place to prepare files that are then moved to where the user wants them."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_folder(home: Path) -> Iterator[Path]:
    """A new folder in `home`, with its permissions, that is removed afterwards.

    `tempfile`'s folders are for their owner only. On Windows all that is made in one stays so
    after a move, and `tempfile` retries almost for ever where it may not write.
    """
    folder = home / f".rollplan-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # a virus scanner may still hold a file
