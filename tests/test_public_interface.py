import ast
import graphlib
import re
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import analysis
import analysis.book
from analysis.cli.main import main
from analysis.curves.two_phase import FORMS
from analysis.locations import BOOK, PACKAGE
from analysis.options import declarations
from analysis.publishing.api import api_page
from analysis.sources.error_structures import STRUCTURES
from analysis.sources.tags.increments import METHODS
from analysis.sources.tags.kernel import OFF_VARIABLE

# Whatever is listed here stays supported for good. Add to it; never take from it.
PUBLIC = """
Curve Fit Gamma GeneralisedVB Gompertz InputError LengthFrequencies LogNormal Logistic Modes
NormalMixture Otoliths Parameter Richards Seasonal Tags VBLogK VonBertalanffy compare find_modes fit
fit_fishing_year likelihood_ratio_test plot_modes profile profile_interval read_length_frequencies
read_modes read_otoliths read_tags replicate scale_factor screen_length_frequencies screen_otoliths
screen_tags simulate_tags age_length_matrix bootstrap catch_at_age density_weights from_parameters
lengths_by_year load_fit period_weights plot_fit plot_residuals regime_weights sandwich save_fit
stock_synthesis variance_at_age deconvolve plot_envelopes release_ages BSplineTrend ByLengths
ByPeriod Covariate HyperbolicTrend LogisticTrend TimeVarying fit_knots plot_rate read_covariate
year_by_age AkamineRichards age_in_months compare_readings fit_weight model_choice plot_age_bias
Francis TwoPhase check compare_groups AgedLengths Penalty Source fit_rivals
LengthSamples plot_cohorts plot_mixtures shares_at_age Posterior posterior leave_one_out
plot_predictive SmoothTrend YearEffects CohortEffects SmoothCurve SmoothAges plot_effects plot_form
plot_map surface_at Captures read_captures animals plot_histories
Cessation Logistic3 Schnute average size_transition examples analyse Study Plan Finding
Selectivity read_selectivity read_ageing_error read_readings fit_readings AsymptoteEffects
"""

# A module may import from its own layer and from earlier ones.
LAYERS = """
curves sources reading screening fitting inference mixtures plots assessment steps reporting
study bluefin
publishing book archive diagnostics likelihoods cli
"""


def imports():
    """Each module, and the others that it imports anywhere in its text."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    found = {}
    for module, path in paths.items():
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        named = [(n.module, a.name) for n in nodes if type(n) is ast.ImportFrom for a in n.names]
        found[module] = {m for home, name in named for m in (home, f"{home}.{name}") if m in paths}
    return found


def test_the_public_names():
    assert analysis.__all__ == sorted(PUBLIC.split())
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)


def test_imports_run_one_way():
    def layer(module):
        order, folder = LAYERS.split(), module.split(".")[1]
        return order.index(folder) if folder in order else -1

    graph = imports()
    graphlib.TopologicalSorter(graph).prepare()  # raises on a circle
    del graph["analysis.__main__"]
    assert not [(m, o) for m, others in graph.items() for o in others if layer(o) > layer(m)]


def test_chapters_import_only_the_interface_and_their_documented_helpers():
    manual = (BOOK / "contributing.md").read_text("utf-8")
    for path in BOOK.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("analysis."):
                assert node.module == "analysis.book", path
                assert all(f"`{alias.name}`" in manual for alias in node.names), path


def test_the_imports_of_downloaded_chapters_still_work():
    code = (Path(__file__).parent / "imports-of-the-first-release.txt").read_text("utf-8")
    exec(code, names := {})
    assert names["Chapter"] is analysis.book.Chapter
    assert names["ReleaseAges"] is analysis.book.ReleaseAges
    with pytest.raises(ModuleNotFoundError):
        import_module("analysis.archive.nothing")


@pytest.mark.parametrize("own", ["analysis.py", "analysis/__init__.py"])
def test_a_file_of_the_users_own_does_not_hide_the_package(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("mine = True")

    def run(code):
        return subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)

    work = "from analysis import replicate; print(replicate(lambda rng: 1, 2, seed=1, workers=2))"
    assert b"ImportError" in run(work).stderr
    assert b"2 replicates, 0 failed" in run(f"import sbt_growth; {work}").stdout
    assert b"import sbt_growth first" in run("import analysis, sbt_growth").stderr


def test_the_command_starts_without_the_numerical_libraries():
    code = "import sys, analysis.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_commands_offer_every_choice_that_the_package_has():
    """They keep lists of their own, so as to import nothing slow."""
    assert set(declarations.PHASES) == set(FORMS)
    assert set(declarations.METHODS) == {"joint", *METHODS}
    names = {n for s in STRUCTURES for n in (s.letter, s.name)}
    assert set(declarations.ERROR_STRUCTURES) == {*names, "correlated", "cv", "linear"}


@pytest.mark.parametrize("switched_off", ["", "1"])
def test_the_version_says_whether_the_kernel_is_used(switched_off, monkeypatch, capsys):
    monkeypatch.setenv(OFF_VARIABLE, switched_off)
    with pytest.raises(SystemExit):
        main(["--version"])
    having = "without" if switched_off or not shutil.which("cc") else "with"
    assert capsys.readouterr().out.startswith(f"sbt-growth {version('sbt-growth')}, {having} ")


def test_the_reference_lists_every_public_name():
    listed = re.findall(r":: analysis\.(\w+)", api_page())
    assert sorted(listed) == analysis.__all__


def test_something_reads_every_declared_option():
    paths = [path for path in PACKAGE.rglob("*.py") if path.name != "declarations.py"]
    code = "".join(path.read_text("utf-8") for path in paths)
    outputs = (PACKAGE / "study/outputs.py").read_text("utf-8")
    chosen = "".join(re.findall(r"_chosen\(plan,[^)]*", code))
    for name, option in declarations.OPTIONS.items():
        is_read = re.search(rf"\b(plan|self)\.{name}\b", code) or f'"{name}"' in chosen
        # Files of data are read by their kind, and files to write through plan.outputs.
        is_file = option.section == declarations.DATA or f'"{name}"' in outputs
        assert is_read or is_file, name
