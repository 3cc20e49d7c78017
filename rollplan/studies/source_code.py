"""Which code is running. The version number cannot tell, as it stays the same between releases."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def source_fingerprint(package: Path) -> str:
    """The same for a wheel and a checkout of one commit, on any system."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(package).as_posix() for file in package.rglob("*.py")):
        # Only a wheel holds the scenarios, and editors keep their copies under hidden names.
        if not name.startswith(("examples/scenarios/", ".")) and "/." not in name:
            text = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(b"\0".join([name.encode(), text, b""]))
    return digest.hexdigest()[:12]


# Taken at import: the files may be upgraded under a process that goes on running the old code.
RUNNING_CODE = source_fingerprint(PACKAGE)
