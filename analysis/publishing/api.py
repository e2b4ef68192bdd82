"""The reference pages, from the declared public names and options."""

import analysis
from analysis.declared import HOMES
from analysis.formatting import listed
from analysis.messages import spelt, with_options
from analysis.options.declarations import OPTIONS
from analysis.options.option import Option
from analysis.options.spelling import as_flag, as_twin, flag_of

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
    "with_release_age, with_selectivity, release_error, residuals",
    "Otoliths": "with_error_structure, with_scatter, with_selectivity, with_ageing_error, "
    "with_uncertain_ages, with_effects, with_outliers, aged_by_length",
    "Captures": "captures, recaptured, residuals",
    "Modes": "with_random_effects, with_outliers",
    "Source": "lengths, sketch, propose, likelihood, simulate, residuals, misfit, checks",
    "AgedLengths": "variance, spreads",
    "Curve": "fraction, increment, age_at",
    "Francis": "as_von_bertalanffy",
    "Fit": "table, estimates, standard_errors, covariance, correlation, n, n_parameters, aic, "
    "effective_df, priors, scatter, length_at, age_at, by_lengths, length_by_year, rate_at, knots, "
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


def options_page() -> str:
    """A table for each section of the declared options."""
    sections: dict[str, list[str]] = {}
    for name, declared in OPTIONS.items():
        flag = f"{flag_of(name)} {declared.kind.metavar or ''}".strip().replace("|", "/")
        twin = f"`{as_twin(name, None)}`" if declared.twin else ""
        sections.setdefault(declared.section, []).append(
            f"| `{flag}` | {_does(declared)} | {twin} |"
        )
    head = "| Option | Does | With `fit` |\n|---|---|---|"
    return "".join(
        "\n".join([f"## {title.partition(';')[0].capitalize()}\n", head, *rows, "\n"])
        for title, rows in sections.items()
    )


def _does(declared: Option) -> str:
    sentences = [declared.description]
    if declared.needs:
        sentences.append("*Needs* " + "; and ".join(need.wording for need in declared.needs))
    if declared.excludes:
        sentences.append("*Excludes* " + listed([f"{{{name}}}" for name in declared.excludes]))
    if declared.idle_without:
        sentences.append("*Idle* without " + declared.idle_without.wording)
    message = with_options(". ".join(sentences).replace("<", "&lt;") + ".")
    return spelt(message, lambda name, value: f"`{as_flag(name, value)}`")
