"""Show how far a long job has got, on standard error."""

import sys
import threading
from collections.abc import Collection

from tqdm import tqdm


class Progress:
    """One bar for several named jobs on a terminal, and a line as each ends, also in a log.

    Use it in a `with` block. `partial(progress.update, name)` suits `execute`.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._shares: dict[str, float] = {}
        self._lock = threading.Lock()
        form = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
        self._bar = tqdm(total=len(names), bar_format=form, disable=None, leave=False)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def update(self, name: str, done: int, total: int) -> None:
        """Record that `done` of a job's `total` steps are done."""
        with self._lock:
            self._shares[name] = done / total if total else 1.0
            shares = self._shares.values()
            if done == total:
                ended = list(shares).count(1)
                tqdm.write(f"[{ended}/{self._bar.total}] {name}", file=sys.stderr)
            self._bar.n = sum(shares)
            under_way = (job for job, share in self._shares.items() if share < 1)
            self._bar.set_description_str(", ".join(under_way))
