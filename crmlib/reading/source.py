"""Open a file by what it holds, whatever its extension says."""

import hashlib
import os
from pathlib import Path

from crmlib.errors import InputError
from crmlib.reading import limits
from crmlib.reading.columns import survey
from crmlib.reading.numbers import MARKS
from crmlib.reading.table import Table, quoted
from crmlib.reading.text import read_text

FilePath = str | os.PathLike[str]


def decimal_mark(decimal: str | None) -> str | None:
    """Check the --decimal option."""
    mark = {"point": ".", "dot": ".", "comma": ","}.get(str(decimal), decimal)
    if mark and mark not in MARKS:
        raise InputError(f"--decimal must be '.' or ',', not {quoted(str(decimal))}.")
    return mark or None


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the name and the folder.")
        limits.check(path.name, path.stat().st_size, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened: {error.strerror}. Close it in other programs, and check "
            "that you may read it."
        ) from None


def open_table(
    path: FilePath,
    roles: set[str],
    sheet: str | int | None,
    decimal: str | None,
    encoding: str | None,
) -> Table:
    """Read a file's table. In a workbook, look for one with numbers in any of the given roles."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the name of a file, not a value of type {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    data = _read_bytes(file)

    def merit(table: Table) -> int:
        numeric = [found for found in survey(table) if found.numeric]
        return 2 if any(found.role in roles for found in numeric) else int(bool(numeric))

    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from crmlib.reading.workbook import read_workbook

        table = read_workbook(file.name, data, None if sheet == "" else sheet, merit)
    elif data.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf")):
        raise InputError(f"{file.name} is compressed. Unpack it first.")
    else:
        table = read_text(file.name, data, encoding, decimal)
    if not table.filled.any():
        raise InputError(f"{file.name} has no rows of data. Check that it is the right file.")
    table.sha256 = hashlib.sha256(data).hexdigest()
    return table
