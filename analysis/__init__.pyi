# The public interface, declared once. Type checkers read this file, and so does the package:
# its imports, saved fits and the API page all follow from it.

from .assessment.catch_at_age import catch_at_age as catch_at_age
from .assessment.cohorts import (
    density_weights as density_weights,
    lengths_by_year as lengths_by_year,
    period_weights as period_weights,
    regime_weights as regime_weights,
    year_by_age as year_by_age,
)
from .assessment.distribution import (
    age_length_matrix as age_length_matrix,
    variance_at_age as variance_at_age,
)
from .assessment.shares import shares_at_age as shares_at_age
from .assessment.stock_synthesis import stock_synthesis as stock_synthesis
from .assessment.transition import size_transition as size_transition
from .assessment.weight import fit_weight as fit_weight
from .curves.base import Curve as Curve
from .curves.cessation import Cessation as Cessation
from .curves.classic import (
    GeneralisedVB as GeneralisedVB,
    Gompertz as Gompertz,
    Logistic as Logistic,
    Logistic3 as Logistic3,
    Richards as Richards,
    VonBertalanffy as VonBertalanffy,
)
from .curves.francis import Francis as Francis
from .curves.schnute import Schnute as Schnute
from .curves.seasonal import AkamineRichards as AkamineRichards, Seasonal as Seasonal
from .curves.smooth import SmoothCurve as SmoothCurve
from .curves.trends.asymptote import AsymptoteEffects as AsymptoteEffects
from .curves.trends.by_lengths import ByLengths as ByLengths
from .curves.trends.covariate import Covariate as Covariate
from .curves.trends.logistic import LogisticTrend as LogisticTrend
from .curves.trends.smooth import (
    CohortEffects as CohortEffects,
    SmoothTrend as SmoothTrend,
    YearEffects as YearEffects,
)
from .curves.trends.splines import BSplineTrend as BSplineTrend, HyperbolicTrend as HyperbolicTrend
from .curves.trends.time_varying import TimeVarying as TimeVarying
from .curves.two_phase import TwoPhase as TwoPhase
from .curves.vb_log_k import VBLogK as VBLogK
from .errors import InputError as InputError
from .findings import Finding as Finding
from .fitting.fit import fit as fit
from .fitting.grouping.animals import animals as animals
from .fitting.grouping.surface import surface_at as surface_at
from .fitting.knots import fit_knots as fit_knots
from .fitting.penalties.penalty import Penalty as Penalty
from .fitting.posterior import Posterior as Posterior
from .fitting.result import Fit as Fit
from .fitting.storage import (
    from_parameters as from_parameters,
    load_fit as load_fit,
    save_fit as save_fit,
)
from .inference.bayes.loo import leave_one_out as leave_one_out
from .inference.bayes.sampling import posterior as posterior
from .inference.checks.check import check as check
from .inference.choosing.averaging import average as average
from .inference.choosing.model_choice import model_choice as model_choice
from .inference.choosing.rivals import fit_rivals as fit_rivals
from .inference.comparison import compare as compare, likelihood_ratio_test as likelihood_ratio_test
from .inference.deconvolution import deconvolve as deconvolve
from .inference.group_comparison import compare_groups as compare_groups
from .inference.profiles import profile as profile, profile_interval as profile_interval
from .inference.reading_error import fit_readings as fit_readings
from .inference.readings import compare_readings as compare_readings
from .inference.release_ages import release_ages as release_ages
from .inference.replicates import replicate as replicate
from .inference.resampling import bootstrap as bootstrap
from .inference.robust import sandwich as sandwich
from .mixtures.decomposition import find_modes as find_modes
from .mixtures.fishing_year import fit_fishing_year as fit_fishing_year
from .mixtures.samples import scale_factor as scale_factor
from .options.plan import Plan as Plan
from .parameters import Parameter as Parameter
from .plots.cohorts import plot_cohorts as plot_cohorts, plot_mixtures as plot_mixtures
from .plots.effects import (
    plot_effects as plot_effects,
    plot_form as plot_form,
    plot_map as plot_map,
)
from .plots.envelopes import plot_envelopes as plot_envelopes
from .plots.fits import plot_fit as plot_fit, plot_residuals as plot_residuals
from .plots.histograms import plot_modes as plot_modes
from .plots.histories import plot_histories as plot_histories
from .plots.predictive import plot_predictive as plot_predictive
from .plots.rates import plot_rate as plot_rate
from .plots.readings import plot_age_bias as plot_age_bias
from .reading.aged import (
    age_in_months as age_in_months,
    read_modes as read_modes,
    read_otoliths as read_otoliths,
)
from .reading.captures import read_captures as read_captures
from .reading.covariate import read_covariate as read_covariate
from .reading.examples import examples as examples
from .reading.known import (
    read_ageing_error as read_ageing_error,
    read_selectivity as read_selectivity,
)
from .reading.length_frequencies import read_length_frequencies as read_length_frequencies
from .reading.readings import read_readings as read_readings
from .reading.tags import read_tags as read_tags
from .screening.length_frequencies import screen_length_frequencies as screen_length_frequencies
from .screening.otoliths import screen_otoliths as screen_otoliths
from .screening.tags import screen_tags as screen_tags
from .sources.aged import AgedLengths as AgedLengths
from .sources.captures.captures import Captures as Captures
from .sources.lengths.frequencies import LengthFrequencies as LengthFrequencies
from .sources.lengths.modes import Modes as Modes
from .sources.lengths.samples import LengthSamples as LengthSamples
from .sources.otoliths.otoliths import Otoliths as Otoliths
from .sources.selection import Selectivity as Selectivity
from .sources.source import Source as Source
from .sources.tags.release_age import (
    Gamma as Gamma,
    LogNormal as LogNormal,
    NormalMixture as NormalMixture,
)
from .sources.tags.release_periods import ByPeriod as ByPeriod
from .sources.tags.smooth_ages import SmoothAges as SmoothAges
from .sources.tags.tags import Tags as Tags, simulate_tags as simulate_tags
from .study.study import Study as Study, analyse as analyse

__all__: list[str]
