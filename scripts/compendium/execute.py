"""Execute a notebook with papermill, and say where and why if it does not reach its end."""

import logging
import os
import re
import sys
import threading
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from compendium.progress import Relay
from compendium.tidy import tidy
from compendium.watch import watch
from rstgam.studies.download import DataUnavailable


class NotebookFailed(RuntimeError):
    """A notebook did not reach its end; the ``detail`` names the cell and the cause."""

    def __init__(self, detail: str, notebook: str = "", lacks_data: bool = False) -> None:
        super().__init__(f"{notebook} {detail}".strip())
        self.detail, self.notebook, self.lacks_data = detail, notebook, lacks_data


def execute(
    notebook: Path,
    parameters: Mapping[str, Any],
    environment: Mapping[str, str] | None = None,
    stop: threading.Event | None = None,
    live_bars: bool = True,
) -> tuple[NotebookNode, dict[str, int]]:
    """Run ``notebook`` in its own folder; return it with its outputs, and its time and memory.

    Its kernel gets the variables of ``environment``. Several threads may each run one.
    Setting ``stop`` ends the kernel and its workers.
    """
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this Python's kernel, whatever else is installed
    for name in ("papermill", "asyncio"):  # failures are reported below, once
        logging.getLogger(name).setLevel(logging.CRITICAL)
    stop = stop or threading.Event()
    started: list[NotebookNode] = []
    kernels: list[Any] = []

    class Manager(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"env": {**os.environ, **(environment or {})}})
            kernels.append(self.provisioner)

    def failure(what: str, cause: str = "", lacks_data: bool = False) -> NotebookFailed:
        return NotebookFailed(f"{what} {_where(started)}\n{cause}", notebook.name, lacks_data)

    try:
        with (
            closing(ensure_event_loop()),  # Jupyter opens one in each thread, and leaves it open
            watch(lambda: kernels[0].pid if kernels else None, stop) as usage,
        ):
            executed = papermill.execute_notebook(
                nbformat.read(notebook, as_version=4),  # papermill would format a path's braces
                None,
                dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                stderr_file=Relay(notebook.stem, live_bars and sys.stderr.isatty()),
                resources={"metadata": {"path": str(notebook.parent)}},
                kernel_manager_class=Manager,
                extra_arguments=["--log-level=CRITICAL"],
                on_cell_start=lambda cell, **_: started.append(cell),
            )
    except papermill.PapermillExecutionError as error:
        line = re.search(r"Cell In\[\d+\], (line \d+)", str(error))
        cause = (f"At its {line[1]}: " if line else "") + f"{error.ename}: {error.evalue}"
        raise failure("failed", cause, error.ename == DataUnavailable.__name__) from error
    except Exception as error:
        if stop.is_set():
            raise failure("was interrupted") from error
        if isinstance(error, DeadKernelError):
            raise failure("lost its kernel", "It was killed, or ran out of memory.") from error
        raise failure("could not be run", f"{type(error).__name__}: {error}") from error
    if any(cell.metadata.papermill.get("exception") for cell in executed.cells):
        raise failure("stopped early", "It raised SystemExit, as sys.exit() does.")
    return tidy(executed, parameters), usage


def _where(started: list[NotebookNode]) -> str:
    """Name the last cell that was started, counting the notebook's own cells from 1."""
    own = [cell for cell in started if "injected-parameters" not in cell.metadata.get("tags", [])]
    if not own:
        return "before its first cell."
    return f"in cell {len(own)}:" + "".join(f"\n    {line}" for line in own[-1].source.splitlines())
