"""All that a chapter may import besides the public interface. The manual describes each name."""

# ruff: noqa: F401
from analysis.bluefin.estimates import stored_estimates
from analysis.bluefin.modes import find_bluefin_modes, guide_from_tags, sources_with_decades
from analysis.bluefin.published import decade_parameters, published
from analysis.bluefin.records import SEASON_START, decade_of, season_of
from analysis.differentiable import normal_log_density, plain_values
from analysis.formatting import number
from analysis.inference.readings import symmetry_test
from analysis.inference.release_ages import ReleaseAges
from analysis.mixtures.one_sample import windows
from analysis.mixtures.samples import split_samples
from analysis.parameters import spread, within_half_a_year
from analysis.plots.fits import add_smooth
from analysis.plots.histograms import draw_sample, legend_of_ages
from analysis.plots.rates import add_rate
from analysis.plots.style import (
    BLUE,
    COLOURS,
    DECADE_COLOURS,
    DECADE_MARKERS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    RED,
    SKY,
    colour_of_age,
    use_style,
)
from analysis.publishing.chapter import Chapter
from analysis.publishing.reproduction import rounding, simulation_tolerance, spread_tolerance
from analysis.publishing.tables import symbols
from analysis.screening.tags import TagThresholds, expected_weight
from analysis.sources.aged import age_from_bands
from analysis.sources.likelihood import ClosedForm
from analysis.studies.error_structures import DESIGNS, LETTERS, run_study
from analysis.studies.estimating_equations import estimating_equations, solve_estimating_equations
