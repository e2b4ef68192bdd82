"""Executed chapters: reused if nothing has changed, and otherwise run side by side."""

import hashlib
import sys
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import nbformat
from joblib import cpu_count
from nbformat import NotebookNode
from tqdm import tqdm

from analysis.locations import BOOK, PACKAGE, ROOT
from analysis.publishing.execution import audit_of, code_cells, execute, read_chapter
from analysis.publishing.settings import NOTE, Options
from analysis.reading.examples import examples
from analysis.sources.tags import kernel
from analysis.writing import write_files

LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "statsmodels", "autograd")
MOST_AT_ONCE = 4  # chapters


def inputs_key(options: Options) -> str:
    """A digest of all that a chapter's results depend on, besides the chapter itself."""
    compiled = kernel.library() is not None
    setting = [options.full, compiled, sys.version, *map(version, LIBRARIES), *examples()]
    digest = hashlib.sha256(repr(setting).encode())
    code = (PACKAGE, "*.py"), (PACKAGE, "*.c"), (BOOK / "studies", "*.py")
    data = (ROOT / "data", "*.csv"), (ROOT / "data", "*.py"), (options.data, "*")
    for folder, pattern in (*code, *data):
        for path in sorted(filter(Path.is_file, folder.rglob(pattern))):
            digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def chapter_key(source: Path) -> str:
    """A digest of a chapter and its audit."""
    scripts = [path.read_bytes() for path in (source, audit_of(source)) if path.exists()]
    return hashlib.sha256(b"\0".join(scripts)).hexdigest()


class Cache:
    """A folder of executed chapters, each stamped with the key of what it was made from."""

    def __init__(self, folder: Path, sources: Mapping[str, Path], options: Options) -> None:
        self.folder, self.sources, self.options = folder, sources, options
        shared = inputs_key(options)
        self.keys = {name: shared + chapter_key(source) for name, source in sources.items()}

    def notebooks(self) -> dict[str, NotebookNode]:
        """The executed chapters, in the book's order.

        If the options name some, those are run, and any other that is out of date is left out.
        """
        only, executed = self.options.only, {}
        for name in self.sources:
            if not self.options.fresh and name not in only and (notebook := self._read(name)):
                executed[name] = notebook
        wanted = [name for name in self.sources if name in only or not only]
        executed |= self._run([name for name in wanted if name not in executed])
        return {name: executed[name] for name in self.sources if name in executed}

    def _read(self, name: str) -> NotebookNode | None:
        try:
            notebook = nbformat.read(self.folder / f"{name}.ipynb", as_version=4)
        except (OSError, ValueError):
            return None
        return notebook if notebook.metadata.pop(NOTE, None) == self.keys[name] else None

    def _write(self, name: str, notebook: NotebookNode) -> None:
        notebook.metadata[NOTE] = self.keys[name]
        write_files({self.folder / f"{name}.ipynb": nbformat.writes(notebook)}, replace=True)
        del notebook.metadata[NOTE]

    def _run(self, names: list[str]) -> dict[str, NotebookNode]:
        cells = [cell for name in names for cell in code_cells(read_chapter(self.sources[name]))]
        at_once = max(min(cpu_count(), MOST_AT_ONCE, len(names)), 1)
        # Workers take seconds to start. On busy cores only the long, full studies repay that.
        cores = 0 if self.options.full else cpu_count() // at_once
        with (
            tqdm(total=len(cells), unit="cell", leave=False, disable=None) as bar,
            tempfile.TemporaryDirectory(prefix="sbt-growth-") as scratch,
        ):

            def run(name: str) -> NotebookNode:
                bar.write(f"running {name}", file=sys.stderr)
                began = time.perf_counter()
                notebook = execute(self.sources[name], self.options, scratch, cores, bar.update)
                self._write(name, notebook)
                bar.write(f"ran {name} in {time.perf_counter() - began:.0f} s", file=sys.stderr)
                return notebook

            with ThreadPoolExecutor(at_once) as pool:
                return dict(zip(names, pool.map(run, names), strict=True))
