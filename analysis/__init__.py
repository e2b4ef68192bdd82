"""Fish growth from tags, otoliths and length frequencies, in one likelihood.

The names in ``__all__`` are the public interface. Everything else is internal and may change.
"""

from importlib import import_module
from typing import Any

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "assessment.catch_at_age": ["catch_at_age"],
    "assessment.cohorts": [
        "density_weights",
        "lengths_by_year",
        "period_weights",
        "regime_weights",
        "year_by_age",
    ],
    "assessment.distribution": ["age_length_matrix", "variance_at_age"],
    "assessment.stock_synthesis": ["stock_synthesis"],
    "assessment.weight": ["fit_weight"],
    "checks.check": ["check"],
    "curves.base": ["Curve"],
    "curves.classic": ["GeneralisedVB", "Gompertz", "Logistic", "Richards", "VonBertalanffy"],
    "curves.seasonal": ["AkamineRichards", "Seasonal"],
    "curves.covariate": ["Covariate"],
    "curves.francis": ["Francis"],
    "curves.spline_trends": ["BSplineTrend", "HyperbolicTrend"],
    "curves.stable_trend": ["ByLengths"],
    "curves.time_varying": ["TimeVarying"],
    "curves.trends": ["LogisticTrend"],
    "curves.two_phase": ["TwoPhase"],
    "curves.vb_log_k": ["VBLogK"],
    "diagnostics.deconvolution": ["deconvolve"],
    "diagnostics.model_choice": ["model_choice"],
    "diagnostics.readings": ["compare_readings"],
    "diagnostics.release_ages": ["release_ages"],
    "errors": ["InputError"],
    "fitting.comparison": ["compare", "likelihood_ratio_test"],
    "fitting.fit": ["fit"],
    "fitting.group_comparison": ["compare_groups"],
    "fitting.knots": ["fit_knots"],
    "fitting.profiles": ["profile", "profile_interval"],
    "fitting.replicates": ["replicate"],
    "fitting.resampling": ["bootstrap"],
    "fitting.robust": ["sandwich"],
    "fitting.storage": ["from_parameters", "load_fit", "save_fit"],
    "fitting.result": ["Fit"],
    "likelihoods.aged": ["Modes"],
    "likelihoods.otoliths": ["Otoliths"],
    "likelihoods.length_frequencies": ["LengthFrequencies"],
    "likelihoods.release_age": ["Gamma", "LogNormal", "NormalMixture"],
    "likelihoods.release_periods": ["ByPeriod"],
    "likelihoods.tags": ["Tags", "simulate_tags"],
    "mixtures.decomposition": ["find_modes"],
    "mixtures.fishing_year": ["fit_fishing_year"],
    "mixtures.samples": ["scale_factor"],
    "parameters": ["Parameter"],
    "plots.envelopes": ["plot_envelopes"],
    "plots.fits": ["plot_fit", "plot_residuals"],
    "plots.histograms": ["plot_modes"],
    "plots.rates": ["plot_rate"],
    "plots.readings": ["plot_age_bias"],
    "reading.aged": ["age_in_months", "read_modes", "read_otoliths"],
    "reading.covariate": ["read_covariate"],
    "reading.length_frequencies": ["read_length_frequencies"],
    "reading.tags": ["read_tags"],
    "screening.length_frequencies": ["screen_length_frequencies"],
    "screening.otoliths": ["screen_otoliths"],
    "screening.tags": ["screen_tags"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
