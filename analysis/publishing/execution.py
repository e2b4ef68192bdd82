"""Running one chapter, and then its audit in the same kernel."""

import asyncio
import os
import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from pathlib import Path

import jupytext
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from analysis.locations import INSTALLED, ROOT
from analysis.publishing.settings import NOTE, SCRATCH_VARIABLE, Options

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
AUDIT = "audit"  # the tag of the cell that runs it
# A chapter's warnings are printed, as a reader would see them. Were they raised, a library that
# catches every exception could hide one from the build.
_SET_UP = """import sbt_growth, warnings
warnings.simplefilter("default")
warnings.simplefilter("ignore", ResourceWarning)
warnings.filterwarnings("ignore", ".*`do_shutdown`")  # the kernel's own, as it stops
%xmode Plain"""
# An audit's warnings are raised, and it is compiled under its own name, so that a traceback gives
# its file and line. The chapter may have rebound any plain name, so this uses none.
_RUN_AUDIT = """import builtins as _builtins, pathlib as _pathlib, warnings as _warnings
_audit = _pathlib.Path({path!r})
with _warnings.catch_warnings(action="error"):
    _warnings.simplefilter("ignore", ResourceWarning)
    _builtins.exec(_builtins.compile(_audit.read_bytes(), _audit, "exec"))"""


class BuildError(Exception):
    """A chapter, an audit or the ledger failed."""


def audit_of(source: Path) -> Path:
    """The script that scores a chapter and tests its claims."""
    return source.parent / "audits" / source.name


def is_audit(cell: NotebookNode) -> bool:
    return AUDIT in cell.metadata.get("tags", ())


def without_audit(notebook: NotebookNode) -> NotebookNode:
    plain = deepcopy(notebook)
    plain.cells = [cell for cell in plain.cells if not is_audit(cell)]
    return plain


def code_cells(notebook: NotebookNode) -> Iterator[NotebookNode]:
    return (cell for cell in notebook.cells if cell.cell_type == "code")


def read_chapter(source: Path) -> NotebookNode:
    """The chapter as a notebook. If it has an audit, a last cell runs that, and is on no page."""
    notebook = jupytext.read(source)
    notebook.metadata["kernelspec"] = KERNEL
    if audit_of(source).exists():
        code = _RUN_AUDIT.format(path=str(audit_of(source)))
        notebook.cells.append(new_code_cell(code, metadata={"tags": ["remove-cell", AUDIT]}))
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ids would make every build differ
    return notebook


def execute(
    source: Path, options: Options, scratch: str, cores: int, on_cell: Callable[[], object]
) -> NotebookNode:
    """Run a chapter in this interpreter's environment. An error or a warning raises at once.

    Args:
        scratch: A folder where the chapters of one build leave work for each other.
        cores: How many its simulations may use, or 0 for all.
        on_cell: Called after each of the chapter's code cells, and after its audit.
    """
    notebook = read_chapter(source)
    set_up = new_code_cell(_SET_UP)
    notebook.cells.insert(0, set_up)

    def after_cell(cell: NotebookNode, **_: object) -> None:
        _join_printed_text(cell)
        _check(cell, source)
        if cell is not set_up:
            on_cell()

    # With no folders to search, the only kernel is this Python's own.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=None,
        record_timing=False,
        force_raise_errors=True,
        extra_arguments=["--HistoryManager.enabled=False", "--log-level=ERROR"],
        on_cell_executed=after_cell,
    )
    environment = _kernel_environment(options, scratch, cores)
    try:
        # ZeroMQ cannot use the default loop of Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(client.async_execute(env=environment, cwd=source.parent, cleanup_kc=True))
    except DeadKernelError:
        raise BuildError(f"the kernel died while it ran {source}") from None
    del notebook.cells[0]
    return notebook


def _kernel_environment(options: Options, scratch: str, cores: int) -> dict[str, str]:
    environment = os.environ | options.as_environment()
    environment |= {SCRATCH_VARIABLE: scratch, "OPENBLAS_NUM_THREADS": "1"}
    if cores:
        environment["LOKY_MAX_CPU_COUNT"] = str(cores)
    if not INSTALLED:  # the chapters use this checkout's package, which pip may not know of
        folders = [str(ROOT), os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    return environment


def _join_printed_text(cell: NotebookNode) -> None:
    """The kernel splits printed text by timing. Joining it makes every run give the same."""
    joined: list[NotebookNode] = []
    for output in cell.outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    cell.outputs = joined


def _check(cell: NotebookNode, source: Path) -> None:
    """Raise if the cell failed or warned, or is an audit that showed something."""
    for output in cell.outputs:
        if output.output_type == "error":
            raise BuildError(f"{_place(cell, source)} failed:\n{_traceback(output, cell)}")
        if output.get("name") == "stderr":
            raise BuildError(f"{_place(cell, source)} printed a warning:\n{output.text.rstrip()}")
    if is_audit(cell) and not all(map(_is_for_the_build, cell.outputs)):
        raise BuildError(f"{audit_of(source)} prints or shows something, which no page would hold")


def _is_for_the_build(output: NotebookNode) -> bool:
    metadata = output.get("metadata", {})
    return "scrapbook" in metadata or metadata.get(NOTE, {}).get("omit", False)


def _place(cell: NotebookNode, source: Path) -> str:
    if is_audit(cell):
        return str(audit_of(source))
    before, code, _ = source.read_text("utf-8").partition(f"\n{cell.source}")
    if not code:  # jupytext comments out magics in the file
        return str(source)
    line = before.count("\n") + 2
    return f"{source}, in the cell that starts at line {line},"


def _traceback(error: NotebookNode, cell: NotebookNode) -> str:
    frames = [re.sub(r"\x1b\[[\d;]*m", "", frame).rstrip() for frame in error.traceback]
    if is_audit(cell):
        frames = [frame for frame in frames if "_builtins.exec(" not in frame]
    return "\n".join(frames)
