"""The build, on a book of one short chapter."""

import os
import re
import shutil

import nbformat
import pandas as pd
import pytest
from check_pairs import problems

from analysis import InputError
from analysis.bluefin.records import FILES, Archive
from analysis.locations import ROOT
from analysis.publishing import execution, pairs
from analysis.publishing.build import Build
from analysis.publishing.execution import BuildError

CHAPTER = """# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # One
#
# PROSE

# %%
CODE
"""
RESULTS = """import pandas as pd
from analysis.publishing.chapter import Chapter
book = Chapter("one")
book.compare("Table 1", "k", 0.5, 0.52, 0.01, kind=book.from_archive)
book.compare("Table 1", "nll", 9, 8, kind="not testable")
book.remark("departure", "Modes were dropped.")
book.table(pd.DataFrame({"Name": ["<i>a|b</i> *c*"]}), "names", "Names.", data="archive")"""


@pytest.fixture
def book(tmp_path):
    root = tmp_path / "source"
    shutil.copytree(ROOT / "book" / "_static", root / "book" / "_static")
    for name in ("_config.yml", "book/references.bib", "book/bibliography.md"):
        shutil.copy(ROOT / name, root / name)
    (root / "book" / "reproduction.md").write_text(
        "# Ledger\n\n```{include} generated/reproduction.txt\n```\n"
    )
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: book/one\nchapters:\n- file: book/reproduction\n"
        "- file: book/bibliography\n"
    )

    def book(code="1", prose="Text.", archive=None):
        (root / "book" / "one.py").write_text(CHAPTER.replace("CODE", code).replace("PROSE", prose))
        return Build(tmp_path / "html", archive or Archive(), root=root)

    return book


def test_a_build_on_supplied_records_and_then_one_that_fails(book, tmp_path, monkeypatch):
    (records := tmp_path / "records").mkdir()
    for name in FILES:
        (records / f"{name}.csv").write_text("real")
    prose = "The {glue:text}`data` records, $x^2$, of {cite:t}`laslett2002`."
    build = book(RESULTS, prose, Archive(records))
    build.run()
    page = (build.out / "book" / "one.html").read_text("utf-8")
    assert re.search(r">supplied</span> records", page)
    assert "From the supplied records." in page
    assert "&lt;i&gt;a|b&lt;/i&gt; *c*" in page
    assert not re.search(r"<(script|link|img)[^>]+(src|href)=.https?:", page)
    table = pd.read_csv(build.out / "reproduction.csv", dtype=str, keep_default_na=False)
    assert table[["kind", "agrees"]].to_numpy().tolist() == [
        ["reproduced", "false"],
        ["not testable", ""],
    ]

    plain = nbformat.read(build.out / "_sources" / "book" / "one.ipynb", as_version=4)
    assert "The supplied records, $x^2$, of Laslett et al. (2002)." in plain.cells[0].source
    assert "Canadian Journal of Fisheries" in plain.cells[-1].source
    assert [[*output.data] for output in plain.cells[1].outputs] == [["text/html"]]
    assert "Modes were dropped." in (build.out / "book" / "reproduction.html").read_text("utf-8")

    # A Sphinx warning fails a build from cached chapters too, and leaves the last book whole.
    monkeypatch.setattr(execution, "execute", None)
    with (build.root / "book" / "reproduction.md").open("a") as stream:
        stream.write("\nSee {doc}`nowhere`.\n")
    with pytest.raises(BuildError, match="nowhere"):
        build.run()
    assert (build.out / "book" / "one.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import warnings; warnings.warn('old', DeprecationWarning)", "DeprecationWarning"),
        ("import logging; logging.warning('no such font')", "no such font"),
    ],
)
def test_a_failing_cell_or_a_warning_fails_the_build_and_is_not_cached(book, code, message):
    build = book(code)
    with pytest.raises(BuildError, match=message):
        build.run()
    assert not build.out.exists()
    assert not build.cache.exists()


def test_a_result_that_is_counted_twice_fails_the_build(book):
    with pytest.raises(BuildError, match="Table 1, k a second time"):
        book(f"{RESULTS}\n{RESULTS}").run()


def test_the_cache_key_follows_data_code_and_replicates(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "PACKAGE", tmp_path / "code")
    monkeypatch.setattr(execution, "BOOK", tmp_path)
    keys = {execution.inputs_key(tmp_path / "data", full) for full in (False, True)}
    for name in ("data/tags.csv", "code/fit.py", "studies/one.py"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("changed")
        keys.add(execution.inputs_key(tmp_path / "data", False))
    assert len(keys) == 5


def test_a_folder_of_other_things_is_not_built_into(book):
    build = book()
    build.out.mkdir()
    (build.out / "index.html").write_text("mine")
    with pytest.raises(InputError, match="something other than this book"):
        build.run()


def test_edits_made_only_in_a_notebook_are_caught_and_kept(book):
    build = book()
    source = build.root / "book" / "one.py"
    notebook = pairs.jupytext.read(source)
    pairs.refresh_twin(source, notebook)
    assert not problems(source.parent)
    notebook.cells[1].source = "2"
    nbformat.write(notebook, source.with_suffix(".ipynb"))
    os.utime(source, (0, 0))
    assert "differ" in problems(source.parent)[0]
    with pytest.raises(InputError, match="has edits"):
        build.run()
