"""The reference page, from the declared public names."""

import analysis
from analysis.declared import HOMES

SECTIONS = {
    "A whole analysis": ("study", "options", "findings"),
    "Reading data": ("reading", "screening", "errors"),
    "Sources": ("sources",),
    "Change over time": ("curves.trends", "fitting.knots"),
    "Curves": ("curves", "parameters"),
    "Fitting": ("fitting",),
    "Checks, uncertainty and model choice": ("inference",),
    "Plots": ("plots",),
    "Length frequencies": ("mixtures",),
    "Assessment inputs": ("assessment",),
}
# The members that the page shows. A class's others are for the package's own use.
MEMBERS = {
    "Study": "fit, findings, data, with_options, with_remedy, plots, report, to_dict",
    "Plan": "with_options, given",
    "Finding": "remedy",
    "Tags": "data, set_aside, subset, assign, increments, with_error_structure, with_outliers, "
    "with_release_age, release_error, residuals",
    "Otoliths": "with_error_structure, with_outliers, with_uncertain_ages, with_effects, "
    "aged_by_length",
    "Captures": "captures, recaptured, residuals",
    "Modes": "with_random_effects, with_outliers",
    "Source": "lengths, sketch, propose, likelihood, simulate, residuals, misfit, checks",
    "AgedLengths": "variance, spreads",
    "Curve": "fraction, increment, age_at",
    "Francis": "as_von_bertalanffy",
    "Fit": "table, estimates, standard_errors, covariance, correlation, n, n_parameters, aic, "
    "effective_df, priors, length_at, age_at, by_lengths, length_by_year, rate_at, knots, "
    "residuals, outliers, random_effects, groups, group, typical, with_a0, with_spread_from, "
    "to_dict",
    "Posterior": "draws, table, each, to_arviz",
}
# Users never construct these, so their arguments are not shown.
RESULTS = ("Fit", "Posterior", "Study")


def api_page() -> str:
    entries: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name, home in HOMES.items():
        module = home.removeprefix("analysis.")
        title = next(title for title, folders in SECTIONS.items() if module.startswith(folders))
        entries[title].append(_directive(name))
    sections = [
        "\n".join([f"## {title}\n", "```{eval-rst}", *directives, "```\n\n"])
        for title, directives in entries.items()
    ]
    return "".join(sections)


def _directive(name: str) -> str:
    if not isinstance(getattr(analysis, name), type):
        return f".. autofunction:: analysis.{name}"
    directive = f".. autoclass:: analysis.{name}"
    if name in RESULTS:
        directive += "()"
    if name in MEMBERS:
        # A listed member may be inherited. Adding :inherited-members: would show all the others.
        directive += f"\n   :members: {MEMBERS[name]}\n   :undoc-members:"
    return directive
