"""The Sphinx extension that makes ``jupyter-book build`` run the chapters and build the book.

The chapters run before Sphinx writes anything. Sphinx then reads each executed notebook in place
of its script, and the downloads are made from the finished pages. The source folder gets only each
chapter's paired ``.ipynb``, and in an installed wheel nothing.
"""

import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config

from analysis.bluefin.records import Archive
from analysis.errors import InputError
from analysis.locations import PACKAGE, SYNTHETIC
from analysis.publishing import pages, pairs
from analysis.publishing.cache import Cache
from analysis.publishing.downloads import for_download
from analysis.publishing.execution import BuildError, without_audit
from analysis.publishing.settings import REPRODUCTION, Options, cache_beside
from analysis.writing import write_files

GENERATED = re.compile(r"^```\{include\} generated/(\w+)\.txt\n```$", re.MULTILINE)
FAILED, BAD_INPUT = 1, 2  # exit statuses, as those of the command


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", _start, priority=950)  # once _toc.yml has been read, at 900
    return {"parallel_read_safe": True}


def _start(app: Sphinx, config: Config) -> None:
    # Jupyter Book would bury an exception's message under its own traceback, so exit instead.
    try:
        book = Book(app, config)
    except (InputError, BuildError) as error:
        print(f"sbt-growth: error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    print("building the pages", file=sys.stderr)
    config.include_patterns = book.files
    app.connect("builder-inited", book.write_ledger)
    app.connect("env-get-outdated", _every_page)
    app.connect("source-read", book.supply_source)
    app.connect("html-page-context", book.offer_notebook, priority=400)  # before the theme's button
    app.connect("build-finished", book.write_downloads)


def _every_page(app: Sphinx, *_: object) -> set[str]:
    """Pages depend on audits, data and each other's numbers, which Sphinx does not track."""
    return app.env.found_docs


class Book:
    """The executed chapters of one build, and all that is made from them."""

    def __init__(self, app: Sphinx, config: Config) -> None:
        if not hasattr(config, "external_site_map"):
            raise InputError("one page cannot be built alone; try: sbt-growth book CHAPTER")
        root, options = Path(app.srcdir), Options.from_environment()
        scripts = {page: root / f"{page}.py" for page in config.external_site_map}
        self.scripts = {page: script for page, script in scripts.items() if script.exists()}
        self.files = [f"{page}.py" if page in self.scripts else f"{page}.md" for page in scripts]
        self.bibliography = root / config.bibtex_bibfiles[0]

        sources = {script.stem: script for script in self.scripts.values()}
        _check(sources, options)
        folder = options.cache or cache_beside(Path(app.outdir))
        self.notebooks = Cache(folder, sources, options).notebooks()
        if options.data == SYNTHETIC and not root.is_relative_to(PACKAGE):
            for name, notebook in self.notebooks.items():
                pairs.refresh_twin(sources[name], without_audit(notebook))

        accounts = {name: pages.account_of(notebook) for name, notebook in self.notebooks.items()}
        self.ledger = pages.ledger_csv(accounts)
        self.generated = pages.generated_parts(accounts, sources, options)

    def _executed(self, page: str) -> nbformat.NotebookNode | None:
        return self.notebooks.get(self.scripts[page].stem) if page in self.scripts else None

    def supply_source(self, app: Sphinx, page: str, source: list[str]) -> None:
        if notebook := self._executed(page):
            source[0] = nbformat.writes(pages.for_page(notebook))
        elif page in self.scripts:
            source[0] = nbformat.writes(pages.placeholder(self.scripts[page]))
        else:
            # Sphinx reports an unknown name as a missing file.
            source[0] = GENERATED.sub(lambda part: self.generated.get(part[1], part[0]), source[0])

    def write_ledger(self, app: Sphinx) -> None:
        """Written first, so that ``build`` recognises even an unfinished folder as this book."""
        if app.builder.format == "html":
            write_files({Path(app.outdir, REPRODUCTION): self.ledger}, replace=True)
            Path(app.outdir, "book").mkdir(exist_ok=True)

    def offer_notebook(
        self, app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
    ) -> None:
        if app.builder.name == "html" and self._executed(page):
            context.update(sourcename=f"{page}.ipynb", page_source_suffix=".ipynb")

    def write_downloads(self, app: Sphinx, failure: Exception | None) -> None:
        if failure or app.builder.name != "html":
            return
        for page in self.scripts:
            if notebook := self._executed(page):
                html = Path(app.outdir, f"{page}.html")
                download = for_download(pages.with_false_claims(notebook), html, self.bibliography)
                nbformat.write(download, Path(app.outdir, "_sources", f"{page}.ipynb"))


def _check(sources: dict[str, Path], options: Options) -> None:
    """Bad input gets a one-line message now, and not a traceback from inside a chapter."""
    if unknown := [name for name in options.only if name not in sources]:
        raise InputError(f"there is no chapter {unknown[0]!r}; there are {', '.join(sources)}")
    for source in sources.values():
        if pairs.has_own_edits(source):
            raise InputError(
                f"{source.stem}.ipynb has edits that its .py lacks; run: jupytext --sync {source}"
            )
    if options.data != SYNTHETIC:
        archive = Archive(options.data)  # reading each file raises any fault in it
        archive.tags()
        archive.otoliths()
        archive.length_frequencies()
