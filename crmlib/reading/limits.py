"""The largest files that are read. Anything beyond is refused before it is parsed."""

from crmlib.errors import InputError

LIMITS = {
    "bytes": 4_000_000_000,
    "rows": 25_000_000,
    "columns": 2_000,
    "bytes when unpacked": 1_000_000_000,
    "cells between the corners of a sheet": 50_000_000,
}


def check(name: str, size: int, what: str) -> None:
    """Refuse the file called `name` if `size` is beyond the limit on `what`."""
    if size > LIMITS[what]:
        raise InputError(
            f"{name} is too large: it has at least {size:,} {what}, and the limit is "
            f"{LIMITS[what]:,}. Save only the rows and columns that are needed, as CSV."
        )
