"""Where parallel work runs: this machine's cores, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass

from crmlib.arguments import as_whole
from crmlib.errors import InputError

MOST_ON_WINDOWS = 61  # processes that Python can wait for there


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    """`workers` local processes (default: one per core), or the cluster at `scheduler`."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", as_whole(self.workers, "workers", 1))

    @property
    def size(self) -> int:
        return self.workers or cores()

    @contextmanager
    def open(self) -> Iterator[Executor]:
        """An executor that drops its waiting work on the way out."""
        if self.scheduler:
            with _cluster(self.scheduler) as executor:
                yield executor
            return
        spawn = multiprocessing.get_context("spawn")
        processes = min(self.size, MOST_ON_WINDOWS) if sys.platform == "win32" else self.size
        local = ProcessPoolExecutor(processes, spawn, initializer=_follow_parent)
        try:
            yield local
        finally:
            local.shutdown(cancel_futures=True)


def completed(futures: Iterable[Future]) -> Iterator[Future]:
    """Like `as_completed`, but in short waits, since Windows cannot interrupt an endless one."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
        yield from done


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however that happens."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler needs Dask: pip install ".[dask]" in crmlib\'s folder.'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start one."
            ) from None
        executor = client.get_executor(pure=False)
        try:
            yield executor
        finally:
            executor.shutdown(wait=False)
