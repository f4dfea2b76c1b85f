"""Folders that one run has to itself.

The operating system holds each lock, and drops it when the process ends in any way. So a lock
that can be taken shows that its last owner has gone.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor

LOCK = ".crmlib.lock"
_SCRATCH = "crmlib-"


class Busy(Exception):
    """Another run holds the lock."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, or raise `Busy`. Where the file system has no locks, go without."""
    path = folder / LOCK
    with open(path, "ab", buffering=0) as file:
        try:
            if not lock_descriptor(file.fileno(), blocking=False):
                raise Busy
            # The last owner removes the file as it leaves, and a lock on that one holds nothing.
            if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                raise Busy
        except FileNotFoundError:
            raise Busy from None
        except OSError:  # this file system has no locks
            pass
        else:
            file.truncate(1)  # an empty file belongs to a run that is still on its way to the lock
        try:
            yield
        finally:
            if sys.platform == "win32":  # which cannot remove an open file
                file.close()
            with suppress(OSError):
                path.unlink()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty temporary folder. Those that killed runs left behind are cleared first."""
    _clear_abandoned()
    holder = Path(tempfile.mkdtemp(prefix=_SCRATCH))
    try:
        with locked(holder):
            (holder / "in").mkdir()
            try:
                yield holder / "in"
            finally:
                shutil.rmtree(holder / "in", ignore_errors=True)
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def _clear_abandoned() -> None:
    for holder in Path(tempfile.gettempdir()).glob(f"{_SCRATCH}*"):
        with suppress(OSError, Busy):
            ours = sys.platform == "win32" or holder.lstat().st_uid == os.getuid()
            if ours and not holder.is_symlink() and (holder / LOCK).stat().st_size:
                with locked(holder):
                    shutil.rmtree(holder / "in", ignore_errors=True)
                holder.rmdir()
