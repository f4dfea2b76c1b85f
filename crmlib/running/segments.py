"""`crmlib review --by`: one review per segment, on local cores or a cluster."""

import hashlib
import json
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import crmlib
from crmlib.errors import InputError
from crmlib.executors import Pool, completed
from crmlib.forecasting.thresholds import apparent_threshold
from crmlib.reading.option_names import naming_flags
from crmlib.review.options import Options
from crmlib.review.previous import read_previous
from crmlib.review.source import Source
from crmlib.review.thin_segments import segment_credibility
from crmlib.running import machine, publish, render
from crmlib.running.execute import stop_kernels
from crmlib.running.locks import scratch_folder
from crmlib.running.progress import Progress
from crmlib.running.review_folder import FILES, NOTEBOOK
from crmlib.running.review_notebook import notebook_path, report_files
from crmlib.running.segment_index import INDEX_FILES, Segment, index_files
from crmlib.wording import printable

MOST_SEGMENTS = 1000
FINGERPRINT = "fingerprint.txt"


@dataclass(frozen=True)
class Job:
    """A review with all its files inside, since a worker may not see the client's disk."""

    parameters: dict[str, Any]
    files: dict[str, bytes]

    def run(self) -> dict[str, bytes]:
        with scratch_folder() as folder:
            for file, content in self.files.items():
                (folder / file).parent.mkdir(exist_ok=True)
                (folder / file).write_bytes(content)
            links = render.Links(index=("../../index.html", "All segments"))
            path = folder / NOTEBOOK
            return report_files(path, self.parameters, folder, _stop_if_cancelled(), links)


class _Pending(NamedTuple):
    """A segment that has to be reviewed, with the fingerprint to save beside its report."""

    segment: Segment
    job: Job
    fingerprint: bytes


@naming_flags()
def run_segments(options: Options, pool: Pool, out: Path, record: dict[str, bytes]) -> int:
    """Review each segment that is not already in `out`, and keep the index up to date."""
    publish.check(out, [*INDEX_FILES, *record])
    source = Source.read(options)
    if options.previous_path:  # refuse the wrong file once, and not in every segment
        read_previous(Path(options.previous_path), segment="")
    segments, pending = _plan_segments(source, options, out)
    kept = len(segments) - len(pending)
    print(f"Segments to review: {len(pending)}. Unchanged and kept: {kept}.", file=sys.stderr)

    def write_index() -> None:
        publish.publish(out, index_files(source.listing, options, segments) | record)

    crashed = _review_pending(pending, pool, out, write_index)
    current = {out / segment.folder for segment in segments if segment.results}
    if not crashed and not current:
        raise InputError(f"No segment could be reviewed. The largest: {segments[0].problem}")
    write_index()
    for folder in set(out.glob("segments/*")) - current:
        publish.withdraw(folder)
    return int(crashed)


def _plan_segments(
    source: Source, options: Options, out: Path
) -> tuple[list[Segment], list[_Pending]]:
    """Every segment, largest first, and those whose report in `out` is missing or out of date."""
    groups = source.listing.claims.groupby("segment", observed=True)
    if len(groups) > MOST_SEGMENTS:
        raise InputError(
            f"Column {options.by!r} of {source.listing.name} has {len(groups):,} values, and --by "
            f"takes at most {MOST_SEGMENTS:,}. Choose a column that names classes of business."
        )
    common = _common_job(options)
    threshold = apparent_threshold(source.listing.claims["amount"].to_numpy())
    credibility = segment_credibility(source, options)
    segments, pending = [], []
    for label, claims in sorted(groups, key=lambda group: -len(group[1])):
        part = source.cut(str(label), claims, threshold)
        segment = Segment(str(label), _folder_name(str(label)), len(claims), claims["amount"].sum())
        segment.credibility = credibility.get(segment.name)
        segments.append(segment)
        fingerprint = _fingerprint(common, part, with_share=bool(options.policies_path))
        folder = out / segment.folder
        publish.recover(folder)
        publish.check(folder, [*FILES, FINGERPRINT])
        if publish.is_whole(folder) and (folder / FINGERPRINT).read_bytes() == fingerprint:
            segment.results = json.loads((folder / "results.json").read_bytes())
        else:
            job = replace(common, files=common.files | {"segment.npz": part.pack()})
            pending.append(_Pending(segment, job, fingerprint))
    return segments, pending


def _review_pending(
    pending: list[_Pending], pool: Pool, out: Path, write_index: Callable[[], None]
) -> bool:
    """Publish each segment as it ends. True if any failed for a reason other than its input."""
    crashed = False
    names = [printable(each.segment.name) for each in pending]
    with Progress(names) as progress, _executor(pool) as executor:
        futures = {executor.submit(Job.run, each.job): each for each in pending}
        for future in completed(futures):
            segment, _, fingerprint = futures.pop(future)
            try:
                files = future.result()
            except Exception as error:  # whatever it is, the other segments go on
                segment.problem = machine.of_exception(error) or str(error) or type(error).__name__
                crashed |= not isinstance(error, InputError)
                said = f"{segment.name} was not reviewed: {segment.problem}"
                print(printable(said), file=sys.stderr)
            else:
                publish.publish(out / segment.folder, files | {FINGERPRINT: fingerprint})
                segment.results = json.loads(files["results.json"])
                write_index()
            progress.update(printable(segment.name), 1, 1)
    return crashed


@contextmanager
def _executor(pool: Pool) -> Iterator[Executor]:
    if pool.scheduler:
        with pool.open() as cluster:
            yield cluster
        return
    with ThreadPoolExecutor(pool.size) as threads:  # each drives a kernel, a process of its own
        try:
            yield threads
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            stop_kernels()


def _stop_if_cancelled() -> Callable[[int, int], None] | None:
    """On a Dask worker, a check to make while the notebook runs: has the client gone?"""
    if "distributed" not in sys.modules:
        return None
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:
        return None
    task = worker.state.tasks[worker.get_current_task()]

    def check(_done: int, _total: int) -> None:
        if task.state == "cancelled":
            raise CancelledError

    return check


def _common_job(options: Options) -> Job:
    """What all segments share: the notebook, the options and the files beside the listing."""
    parameters = replace(options, by=None).given() | {"segment_path": "segment.npz", "workers": 1}
    files = {NOTEBOOK: notebook_path().read_bytes()}
    for option, path in options.files().items():
        name = parameters[option] = f"{option}/{path.name}"
        if option != "claims_path":
            files[name] = path.read_bytes()
    return Job(parameters, files)


def _fingerprint(common: Job, part: Source, with_share: bool) -> bytes:
    """Changes with anything that could change a segment's figures, but not with other segments.

    Of those, only the threshold and the period count: its years, its ends and its part years.
    """
    extent = part.extent
    dates = sorted(day for stretch in extent.dates_by_year.values() for day in stretch[:2])
    about = [
        {name: value for name, value in common.parameters.items() if name != "claims_path"},
        {year: extent.covered([year])[year] for year in extent.claims_by_year},
        dates[:1] + dates[-1:],
        [extent.book_ends, part.file_threshold],
        part.share if with_share else None,
        list(part.claim_names().values()),
    ]
    digest = hashlib.sha256(json.dumps(about).encode())
    columns = (values.tobytes() for name, values in part.columns().items() if name != "row")
    for content in (*common.files.values(), *columns, *part.history_bytes(), _code()):
        digest.update(content)
    return digest.hexdigest().encode() + b"\n"


@cache
def _code() -> bytes:
    """The package's source and templates, so that an upgrade redoes every segment."""
    files = sorted(Path(crmlib.__file__).parent.rglob("*"))
    return b"".join(file.read_bytes() for file in files if file.suffix in (".py", ".html", ".css"))


def _folder_name(label: str) -> str:
    """Safe on every file system. The hash tells apart labels that differ in case or marks."""
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall(r"[a-z0-9]+", plain))[:40] or "segment"
    return f"segments/{words}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"
