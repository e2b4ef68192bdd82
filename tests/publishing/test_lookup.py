"""Every warning and parameter can be looked up by its name."""

import ast
import io
import re
import shutil

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

import analysis
from analysis.locations import ROOT
from analysis.options.declarations import CURVES
from analysis.publishing.lookup import names_in

CALLS = [
    node
    for path in (ROOT / "analysis").rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
    if isinstance(node, ast.Call)
]
CURE = "give each a row in the manual, under a heading in lookup.DEFINING_COLUMNS"


def names_given_to(function):
    """The first arguments, where they are written out, in the package's calls of a function."""
    return {
        call.args[0].value
        for call in CALLS
        if len(call.args) > 1
        and isinstance(call.args[0], ast.Constant)
        and re.fullmatch(function, ast.unparse(call.func))
    }


def with_subclasses(kind):
    below = [other for child in kind.__subclasses__() for other in with_subclasses(child)]
    return [other for other in (kind, *below) if other.__module__.startswith("analysis.")]


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    """The main entries of the index, when Sphinx has read the book's Markdown pages."""
    folder = tmp_path_factory.mktemp("manual")
    for page in (ROOT / "book").glob("*.md"):
        shutil.copy(page, folder)
    settings = {"extensions": ["myst_parser", "analysis.publishing.lookup"]}
    with docutils_namespace():
        app = Sphinx(folder, None, folder / "out", folder / "trees", "dummy", settings,
                     status=None, warning=io.StringIO())  # fmt: skip
        app.builder.read()
    pages = app.env.get_domain("index").entries.values()
    return {name for entries in pages for _, name, _, main, _ in entries if main}


@pytest.fixture(scope="module")
def sources():
    for name in analysis.__all__:
        getattr(analysis, name)
    return with_subclasses(analysis.Source)


def test_every_finding_is_in_the_index(indexed, sources):
    # Some checks choose between a warning and a note, and call their choice `say`.
    names = names_given_to(r"Finding|say|warning|note|warning if .+ else note|note if .+")
    assert {"release-age", "identified", "no-young", "r-hat"} <= names
    names |= {source.kind for source in sources if hasattr(source, "kind")}
    assert not names - indexed, CURE


def test_every_parameter_is_in_the_index(indexed, sources):
    patterns = names_given_to("Parameter")
    for name in CURVES.values():
        patterns |= {parameter.name for parameter in getattr(analysis, name)().parameters}
    for source in sources:
        for pattern in source.glossary:
            patterns |= set(re.split(r"\|(?![^(]*\))", pattern))
    assert {"sigma_gamma", "k2", "l50", "cv_rate"} <= patterns
    # A numbered parameter is listed by one example, such as gap2.
    patterns = {re.sub(r"_\d+$", "_", pattern) for pattern in patterns}
    missing = {p for p in patterns if not any(re.fullmatch(rf"{p}\d?", name) for name in indexed)}
    assert not missing, CURE


def test_code_outside_a_defining_column_is_not_in_the_index(indexed):
    assert "growth.ipynb" not in indexed and "plot_envelopes" not in indexed


def test_a_piece_of_code_defines_its_flags_or_else_its_one_name():
    assert names_in("--sandwich --cluster trip") == ["--sandwich", "--cluster"]
    assert names_in("release-age") == ["release-age"]
    assert names_in("fit(curve)") == []
