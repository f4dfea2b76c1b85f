"""Run one notebook with papermill, on a kernel of this environment that cannot outlive the call."""

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode

from crmlib.errors import InputError
from crmlib.running import NotebookError, machine
from crmlib.running.locks import scratch_folder

OnProgress = Callable[[int, int], None]

# Notebooks run side by side, and sums split over threads would round differently on each machine.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_LONGEST_SOCKET_FOLDER = 80
_KERNEL_LOG = "kernel.log"

_running: set["_Run"] = set()

# Without a handler, papermill's log would go to standard error. It warns of parameters that are
# passed on purpose, and of failures that `execute` raises in its own words.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def execute(
    notebook: Path,
    parameters: dict[str, Any],
    cwd: Path | None = None,
    progress: OnProgress | None = None,
    names_flags: bool = False,
) -> NotebookNode:
    """The executed notebook, free of anything that changes from one run to the next.

    `progress(done, total)` is called before each cell, five times a second while waiting, and
    once at the end with `done == total`. If it raises, the kernel is stopped. An `InputError` in
    the notebook is raised again here; any other failure is a `NotebookError`.
    Messages name the notebook's parameters, or with `names_flags` the flags of `crmlib review`.
    """
    run = _Run(Path(notebook).resolve(), progress, names_flags)
    # The kernel's event loop gets a thread of its own, so that Ctrl-C never lands inside it.
    with ThreadPoolExecutor(1) as thread:
        try:
            _running.add(run)
            future = thread.submit(run.execute, parameters, cwd)
            while not wait([future], timeout=0.2).done:
                run.report()
            nb = future.result()
        finally:
            run.stop()
            _running.discard(run)
    if progress:
        progress(len(nb.cells), len(nb.cells))
    return nb


def stop_kernels() -> None:
    """End every `execute` under way in this process. Each raises `CancelledError`."""
    for run in list(_running):
        run.stop()


class _Kernel(AsyncKernelManager):
    """This interpreter's kernel, which works in `cwd` and keeps its own files in `folder`.

    It remembers how it ended if that was not our doing, which tidying up would forget.
    """

    exit_code: int | None = None

    def __init__(self, folder: Path, cwd: Path | None, names_flags: bool, **options: Any) -> None:
        super().__init__(
            # With no folders to search, a global `python3` cannot win.
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(folder / "kernel.json"),
            **options,
        )
        self.folder, self.cwd, self.names_flags = folder, cwd, names_flags
        if sys.platform != "win32" and len(os.fsencode(folder)) <= _LONGEST_SOCKET_FOLDER:
            self.transport, self.ip = "ipc", str(folder / "socket")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        environment = {
            **os.environ,
            **_ONE_THREAD,
            "IPYTHONDIR": str(self.folder),  # not the user's profile and start-up scripts
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "CRMLIB_NAMES_FLAGS": "1" if self.names_flags else "",  # for reading/option_names.py
        }
        # papermill's own `cwd` would move this whole process, with the runs in its other threads.
        with (self.folder / _KERNEL_LOG).open("wb") as log:
            await super().start_kernel(
                cwd=self.cwd, env=environment, stdout=log, stderr=log, **options
            )

    async def is_alive(self) -> bool:  # type: ignore[override]
        process = getattr(self.provisioner, "process", None)
        if process is not None and not self.shutting_down:
            self.exit_code = process.poll()
        return await super().is_alive()


class _Run:
    """One execution, which any thread may stop."""

    def __init__(self, path: Path, progress: OnProgress | None, names_flags: bool) -> None:
        self.path, self.progress, self.names_flags = path, progress, names_flags
        self.stopped = threading.Event()
        self.kernel: _Kernel | None = None
        self.nb = NotebookNode()
        self.cells: list[NotebookNode] = []
        self.cell = 0

    def report(self) -> None:
        if self.progress and self.cells:
            self.progress(self.cell, len(self.cells))

    def stop(self) -> None:
        self.stopped.set()
        process = getattr(self.kernel and self.kernel.provisioner, "process", None)
        if process is None or process.poll() is not None:
            return
        if sys.platform == "win32":
            process.kill()
        else:
            with suppress(OSError):  # it may just have ended
                os.killpg(process.pid, signal.SIGKILL)  # its own group, with any workers it began

    def execute(self, parameters: dict[str, Any], cwd: Path | None) -> NotebookNode:
        as_json = json.dumps(parameters, default=os.fspath)  # papermill takes no tuple or Path
        nb = nbformat.read(self.path, as_version=4)  # given a path, papermill would format braces
        nb.metadata.setdefault("language_info", {"name": "python"})  # or papermill refuses it
        # Prepared first, so that progress can be reported while the kernel starts.
        self.nb = papermill.execute_notebook(
            nb, None, json.loads(as_json), kernel_name="python3", prepare_only=True
        )
        self.cells = self.nb.cells
        with scratch_folder() as folder:
            try:
                self._through_kernel(folder, cwd)
            except RuntimeError as error:
                if self.stopped.is_set():
                    raise CancelledError from None
                raise self._kernel_failure(error, folder) from None
        if self.nb.metadata.papermill.exception:
            raise self._cell_failure()
        _make_repeatable(self.nb)
        if parameters:
            self.nb.metadata.papermill = {"parameters": json.loads(as_json, parse_constant=str)}
        return self.nb

    def _through_kernel(self, folder: Path, cwd: Path | None) -> None:
        run = self

        class OwnKernel(_Kernel):
            """Passed as a class, since papermill shuts down only a kernel that it has made."""

            def __init__(self, **options: Any) -> None:
                super().__init__(folder, cwd, run.names_flags, **options)
                run.kernel = self

        loop = ensure_event_loop(prefer_selector_loop=True)  # ZeroMQ needs that kind on Windows
        try:
            papermill.execute_notebook(
                self.nb,
                None,
                kernel_name="python3",
                progress_bar=False,
                autosave_cell_every=0,
                start_timeout=300,
                # The rest go on to nbclient.
                kernel_manager_class=OwnKernel,
                on_notebook_start=self._before_notebook,
                on_cell_start=self._before_cell,
                extra_arguments=[f"--IPKernelApp.exec_lines={x}" for x in _first_lines()],
                shutdown_kernel="immediate",
                iopub_timeout=60,
                record_timing=False,
                coalesce_streams=True,
            )
        except papermill.PapermillExecutionError:
            # This is no guide to whether the run stopped early, which the notebook's metadata
            # records. It is raised for a cell tagged "raises-exception", and not for sys.exit().
            self.nb.cells = self.cells  # without the cells that papermill adds to mark the error
        finally:
            loop.close()

    def _before_notebook(self, notebook: NotebookNode) -> None:
        """Keep hold of the copy that papermill runs, which it does not return after an error."""
        self.nb, self.cells = notebook, list(notebook.cells)

    def _before_cell(self, cell: NotebookNode, cell_index: int) -> None:
        if self.stopped.is_set():
            raise CancelledError
        self.cell = cell_index
        self.report()

    def _kernel_failure(self, error: RuntimeError, folder: Path) -> NotebookError:
        exit_code = self.kernel.exit_code if self.kernel else None
        if cause := machine.of_dead_kernel(exit_code, folder):
            return self._machine_failure(cause)
        log = folder / _KERNEL_LOG
        said = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
        return self._failure(f"{error}\n{said[-1000:]}")

    def _cell_failure(self) -> InputError | NotebookError:
        errors = [out for out in self.cells[self.cell].outputs if out.output_type == "error"]
        name, value = (errors[-1].ename, errors[-1].evalue) if errors else ("", "")
        if name == InputError.__name__:
            return InputError(value)
        if cause := machine.of_cell_error(name, value):
            return self._machine_failure(cause)
        return self._failure("\n".join(f"{error.ename}: {error.evalue}" for error in errors))

    def _machine_failure(self, cause: str) -> NotebookError:
        return NotebookError(f"{self.path.name} could not finish. {cause}")

    def _failure(self, reason: str) -> NotebookError:
        # Cells are numbered as in the notebook on disk, which lacks the injected one.
        number = sum(not _injected(cell) for cell in self.cells[: self.cell + 1])
        lines = self.cells[self.cell].source.splitlines()
        if len(lines) > 8:
            lines = [*lines[:8], "..."]
        source = "".join(f"    {line}\n" for line in lines)
        return NotebookError(f"{self.path.name} failed in cell {number}:\n{source}{reason.strip()}")


def _first_lines() -> list[str]:
    """What a kernel runs before the notebook, leaving no names behind."""
    # Looking for garbage at Python's usual rate takes a fifth of the time of importing the stack.
    lines = ["import gc; gc.set_threshold(100_000)"]
    if sys.platform != "win32":  # a kernel misses the death of its parent during its own start-up
        lines.append(f"import os; os.getppid() == {os.getpid()} or os._exit(1)")
    return [f"exec({line!r}, dict())" for line in lines]


def _injected(cell: NotebookNode) -> bool:
    return "injected-parameters" in cell.metadata.get("tags", [])


def _make_repeatable(nb: NotebookNode) -> None:
    """Drop times, versions and random ids, so that an unchanged study leaves git clean."""
    del nb.metadata["papermill"]
    nb.metadata.language_info = {"name": "python"}
    for cell in nb.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if _injected(cell):
            cell.id = "injected-parameters"
