"""The reference page, from the declared public names."""

import analysis
from analysis.declared import HOMES

SECTIONS = {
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
# The methods that are supported, where a class has others for the package's own use.
MEMBERS = {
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
    "Fit": "",
    "Posterior": "draws, table, each, to_arviz",
}


def api_page() -> str:
    entries: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name, home in HOMES.items():
        own = home.removeprefix("analysis.")
        title = next(title for title, folders in SECTIONS.items() if own.startswith(folders))
        kind = "class" if isinstance(getattr(analysis, name), type) else "function"
        entry = f".. auto{kind}:: analysis.{name}{'()' * (name in ('Fit', 'Posterior'))}"
        if name in MEMBERS:
            entry += f"\n   :members: {MEMBERS[name]}\n   :inherited-members:"
        entries[title].append(entry)
    blocks = {title: "\n".join(own) for title, own in entries.items()}
    return "".join(
        f"## {title}\n\n```{{eval-rst}}\n{own}\n```\n\n" for title, own in blocks.items()
    )
