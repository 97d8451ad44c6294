"""Run one notebook through papermill, on the Python that we are running on."""

import json
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError

from grbcensus.support.errors import CensusError
from grbcensus.support.storage import atomic, write_text
from grbcensus.workflow import sources

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


#: Our matrices are small, and BLAS threads would only fight the sampler's for the cores.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
#: Run as a kernel starts, so that a notebook can import the modules beside it.
_FIND_MODULES = "import os, sys; sys.path.insert(0, os.environ['GRBCENSUS_BESIDE']); del os, sys"
#: Progress bars, and a fit's lines on its stages.
_PROGRESS = re.compile(r"(?m)^(\[ *\d+ s\] .*| +\d+%|.*\r.*)(\n|\Z)")
#: ArviZ 0.23 announces version 1 on its first import of each day, with the path where it is installed.
_ARVIZ_NOTICE = re.compile(r"(?m)^.*FutureWarning: \nArviZ is undergoing(.*\n)+?  warn\(\n")


class NotebookFailed(CensusError):
    """A cell raised an error, or the kernel died. The notebook is saved as far as it got."""


def _own_kernel(folder: Path, environment: Mapping[str, str]) -> AsyncKernelManager:
    """A kernel of this interpreter, whatever kernels the user has registered."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
    command.append(f"--IPKernelApp.exec_lines={_FIND_MODULES}")
    variables = {key: value.replace("$", "$$") for key, value in environment.items()}  # Jupyter expands $NAME
    write_text(folder / "python3" / "kernel.json", json.dumps({"argv": command, "env": variables, **KERNEL}))
    specs = KernelSpecManager(kernel_dirs=[str(folder)])
    return AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs)


def _without_chatter(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """A cell's outputs without the messages that differ from run to run."""
    for output in outputs:
        if "text" in output:
            output.text = _ARVIZ_NOTICE.sub("", _PROGRESS.sub("", output.text))
    return [output for output in outputs if output.get("text", "not text").strip()]


def _tidy(notebook: nbformat.NotebookNode) -> None:
    """Drop timings, paths and spent progress bars, so that a saved notebook changes only with its results."""
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    for index, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        cell.id = f"cell-{index}"
        if cell.cell_type == "code":
            cell.outputs = _without_chatter(cell.outputs)


def _cause(error: Exception) -> str:
    if isinstance(error, papermill.PapermillExecutionError):
        return f"{error.ename}: {error.evalue}"
    if isinstance(error, DeadKernelError):
        return "the kernel died: it was stopped, ran out of memory or crashed"
    return f"the kernel failed: {error}"


def execute(
    source: Path,
    target: Path,
    parameters: Mapping[str, Any],
    progress: bool = True,
    environment: Mapping[str, str] | None = None,
) -> None:
    """Execute ``source`` (.py or .ipynb) into ``target``. A failed run goes to ``<target>.failed.ipynb``."""
    notebook = sources.read(Path(source))
    notebook.metadata["kernelspec"] = KERNEL
    failed = target.with_suffix(".failed.ipynb")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nbformat.write(notebook, folder / "in.ipynb")
        kernel = _own_kernel(
            folder, {**_ONE_THREAD, "GRBCENSUS_BESIDE": str(source.resolve().parent), **(environment or {})}
        )
        try:
            done = papermill.execute_notebook(
                folder / "in.ipynb",
                folder / "out.ipynb",
                dict(parameters),
                progress_bar=progress and {"desc": source.stem},
                km=kernel,
            )
        except (papermill.PapermillExecutionError, RuntimeError) as error:
            reached = folder / "out.ipynb" if (folder / "out.ipynb").exists() else folder / "in.ipynb"
            write_text(failed, reached.read_text(encoding="utf-8"))
            raise NotebookFailed(f"{source.stem}: {_cause(error)} (see {failed})") from None
        finally:
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)
    _tidy(done)
    with atomic(target) as scratch:
        nbformat.write(done, scratch)
    failed.unlink(missing_ok=True)
