"""The largest input that is read. Each limit is checked before its memory is taken."""

from pathlib import Path

from rollplan.sheets.problems import refusal

MEGABYTE = 2**20
FILE_BYTES = 64 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 256 * MEGABYTE
TABLE_ROWS = 2_000_000
FILE_CELLS = 12_000_000
YAML_DEPTH = 20
YAML_ALIAS_VALUES = 1_000_000
LARGEST_NUMBER = 1e18


def read_bytes(path: Path, label: str, limit: int | None = None) -> bytes:
    limit = limit or FILE_BYTES
    try:
        if not path.is_file():
            raise refusal(label, "this is not a file" if path.exists() else "there is no such file")
        if (size := path.stat().st_size) > limit:
            raise refusal(
                label,
                f"the file has {size / MEGABYTE:,.0f} MB; the limit is {limit // MEGABYTE} MB",
            )
        return path.read_bytes()
    except OSError as error:
        raise refusal(label, f"cannot be read: {error.strerror}") from None


def check_table_size(label: str, rows: int, cells: int) -> None:
    if rows > TABLE_ROWS:
        raise refusal(label, f"the table has more rows than the limit of {TABLE_ROWS:,}")
    if cells > FILE_CELLS:
        raise refusal(label, f"the file has more cells than the limit of {FILE_CELLS:,}")
