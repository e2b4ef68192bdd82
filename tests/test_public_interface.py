import ast
import re
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

import analysis
from analysis.cli import arguments
from analysis.cli.main import main
from analysis.curves.two_phase import FORMS
from analysis.likelihoods.error_structures import STRUCTURES
from analysis.likelihoods.increments import METHODS
from analysis.likelihoods.tag_kernel import OFF_VARIABLE
from analysis.locations import BOOK, PACKAGE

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
Francis TwoPhase check compare_groups
"""

# Each layer, and the layers that it may import.
LAYERS = {"curves": set()}
LAYERS["likelihoods"] = {"curves"}
LAYERS["reading"] = {"curves", "likelihoods"}
LAYERS["screening"] = {"reading"}
LAYERS["fitting"] = {"curves", "likelihoods"}
LAYERS["mixtures"] = LAYERS["fitting"] | {"fitting", "reading"}
LAYERS["plots"] = LAYERS["mixtures"] | {"mixtures", "diagnostics"}
LAYERS["assessment"] = LAYERS["plots"]
LAYERS["archive"] = LAYERS["plots"] | {"screening"}
LAYERS["diagnostics"] = LAYERS["studies"] = LAYERS["mixtures"]
LAYERS["checks"] = LAYERS["mixtures"]
LAYERS["publishing"] = LAYERS["archive"] | {"archive", "plots"}
LAYERS["reporting"] = LAYERS["plots"] | {"plots", "assessment", "checks"}
LAYERS["cli"] = set(LAYERS)


def test_the_public_names():
    assert analysis.__all__ == sorted(PUBLIC.split())
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)


def test_imports_run_one_way():
    for path in PACKAGE.glob("*/*.py"):
        imports = (
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        )
        used = {n.module.split(".")[1] for n in imports if n.module.startswith("analysis.")}
        assert used & set(LAYERS) <= LAYERS[path.parent.name] | {path.parent.name}, path


def test_the_command_starts_without_the_numerical_libraries():
    code = "import sys, analysis.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_commands_offer_every_choice_that_the_package_has():
    """They keep lists of their own, so as to import nothing slow."""
    assert set(arguments.PHASES) == set(FORMS)
    assert set(arguments.METHODS) == {"joint", *METHODS}
    assert set(arguments.ERROR_STRUCTURES) == {n for s in STRUCTURES for n in (s.letter, s.name)}
    named = {**arguments.CURVES, **arguments.TRENDS, **arguments.RELEASE_AGES}.values()
    assert set(named) <= set(analysis.__all__)


@pytest.mark.parametrize("switched_off", ["", "1"])
def test_the_version_says_whether_the_kernel_is_used(switched_off, monkeypatch, capsys):
    monkeypatch.setenv(OFF_VARIABLE, switched_off)
    with pytest.raises(SystemExit):
        main(["--version"])
    having = "without" if switched_off or not shutil.which("cc") else "with"
    assert capsys.readouterr().out.startswith(f"sbt-growth {version('sbt-growth')}, {having} ")


def test_the_reference_lists_every_public_name():
    listed = re.findall(r":: analysis\.(\w+)", (BOOK / "api.md").read_text("utf-8"))
    assert sorted(listed) == analysis.__all__
