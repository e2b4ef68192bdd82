"""The tables of a report."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from analysis.assessment.cohorts import year_by_age
from analysis.assessment.distribution import age_length_matrix, variance_at_age
from analysis.errors import InputError
from analysis.fitting.display import caveat_on, note_on, prior_on
from analysis.fitting.model import date_range
from analysis.fitting.posterior import Posterior
from analysis.fitting.predictions import last_dates
from analysis.fitting.result import Fit
from analysis.inference.checks.check import check
from analysis.inference.intervals import interval, with_intervals
from analysis.parameters import Floats, base_name
from analysis.sources.source import meaning_of

MEANINGS = {
    "mu_inf": "mean asymptotic length",
    "k": "growth rate, per year",
    "k1": "early growth rate, per year",
    "k2": "later growth rate, per year",
    "k21": "later rate less the early one",
    "alpha": "years past a0 at which the rate changes",
    "beta": "speed of that change",
    "r|m": "shape of the curve",
    "a0": "age at which the curve starts, in years",
    "length_at_birth": "mean length at age zero",
    r"length_at_[\d.]+": "mean length at that age",
    "u": "strength of the season, from 0 to 1",
    "pause": "share of the year with no growth",
    "delay": "k times the years past a0 at which growth has halved",
    "a|b": "Schnute's constant",
    "w": "time of year of fastest growth",
    r"kappa\d+": "growth rate between two knots, per year",
    r"knot1|gap\d+": "date of the first knot, or years since the last",
    "speed": "speed of the steps in the rate, per year",
    "effect": "change in log k for a unit of the covariate",
    "tau_trend|tau_curve": "size of a step in log k",
    "rho_trend|rho_curve": "correlation of one step with the last",
    "tau_year|tau_cohort": "spread of these effects on log k",
    "tau_(year|cohort)_inf": "spread of these effects on the log of the asymptote",
    "rho_(year|cohort)(_inf)?": "correlation of one effect with the last",
    "tau_(mu_inf|k.?|g_.*|mean_a)": "spread of its logarithm among groups",
    "tau_mu_log_a.*": "its spread among groups",
    "rho_(k.?|g_beta)": "its correlation among groups with the first pooled parameter",
    "range_km": "distance beyond which places are little alike",
    "local_share": "share of the variance that is each place's own",
    "l_star": "length at which growth changes",
    "l_inf1|rate1": "asymptote, or yearly growth, of the first phase",
    "g_alpha|g_beta": "yearly growth at a reference length",
}


def meaning(name: str) -> str:
    for pattern, text in MEANINGS.items():
        if re.fullmatch(pattern, base_name(name)):
            return text
    return meaning_of(base_name(name))


def _beside(name: str, other: str) -> set[str]:
    """What the parameter ``other`` may be called in the group of the parameter ``name``."""
    return {other, name.replace(base_name(name), other, 1)}


def estimates(result: Fit) -> pd.DataFrame:
    rows, entries = [], result.to_dict()["parameters"]
    for q in (q for q in result.model.parameters if q.name not in result.model.coefficients):
        value, se = q.start, result.standard_errors[q.name]
        ends, note = interval(result, q.name), note_on(entries[q.name])
        if not note and _beside(q.name, "mu_inf") & result.at_bound:
            note, ends = "given mu_inf", np.full(2, np.nan)
        if not note and base_name(q.name) == "a0" and _beside(q.name, "k") & result.unidentified:
            note, ends = "tied to k", np.full(2, np.nan)
        prior, caveat = result.priors.get(q.name), caveat_on(q.name, check(result))
        note = ", ".join(filter(None, [note, prior and f"prior {prior}", caveat]))
        rows.append((q.name, meaning(q.name), value, se, *ends, note))
    columns = ["parameter", "meaning", "estimate", "se", "lower", "upper", "note"]
    return pd.DataFrame(rows, columns=columns)


def posterior_estimates(result: Posterior) -> pd.DataFrame:
    """With a row for each fixed parameter too."""
    held = pd.DataFrame({"mean": {name: result.estimates[name] for name in sorted(result.fixed)}})
    table, entries = pd.concat([result.table(), held]), result.to_dict()
    table = table.drop(index=list(result.model.coefficients))
    table.insert(0, "meaning", table.index.map(meaning))
    table["prior"] = [
        "fixed" if name in result.fixed else prior_on(name, entries) for name in table.index
    ]
    return table.rename_axis("parameter").reset_index()


def with_ages_in_years(table: pd.DataFrame) -> pd.DataFrame:
    """Either table of estimates, with the lognormal release age off its log scale."""
    table, (centre, error) = table.copy(), table.columns[2:4]
    for name, text in (
        ("mu_log_a", "median age at release, in years past a0"),
        ("sigma_log_a", "two in three ages at release lie within this factor of the median"),
    ):
        rows = table["parameter"].str.startswith(name)
        table.loc[rows, [centre, "lower", "upper"]] = np.exp(
            table[rows][[centre, "lower", "upper"]]
        )
        table.loc[rows, error] *= table.loc[rows, centre]
        table.loc[rows, "parameter"] = "exp(" + table.loc[rows, "parameter"] + ")"
        table.loc[rows, "meaning"] = text
        last = table.columns[-1]  # where any prior is named
        table.loc[rows, last] = table.loc[rows, last].str.replace(")", ") on its log", n=1)
    return table


def round_steps(low: float, high: float, most: int) -> Floats:
    """Round numbers that cover a range."""
    return np.round(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high), 10)


class Assessment(NamedTuple):
    tables: dict[str, pd.DataFrame]  # by file name
    lacking: str  # why some are missing


def length_at_age(result: Fit, ages: list[float], seen: tuple[float, float]) -> pd.DataFrame:
    """``seen`` is the range of ages in the data."""
    table = result.length_at(ages, date=last_dates(result, ages), measured=True)
    table = with_intervals(result, table)
    table["extrapolated"] = np.where(table["age"].between(*seen), "no", "yes")
    return table if "a0" in result.estimates else table.rename(columns={"age": "years_past_a0"})


def scope(result: Fit) -> str:
    """How the assessment tables stand to the curve's band and its table of lengths."""
    if result.ages_at_sampling:
        return (
            "Like the band and the table above, the assessment tables describe fish at the time "
            "of sampling. They add no growth within the year."
        )
    return (
        "The band and the table above are for fish of exactly each age. The assessment tables take "
        "the same errors, but describe a year's catch of each age class, taken evenly from one "
        "birthday to the next. So their fish are half a year older, and spread more widely."
    )


def for_assessment(result: Fit, oldest: float, edges: Floats) -> Assessment:
    """Tables by whole years of age, for a fit to one group."""
    if "a0" not in result.estimates:
        return Assessment(
            {}, "Tags alone do not give ages. Add aged animals for an age–length key."
        )
    if oldest < 1.5:
        return Assessment({}, "These animals are too young for tables by whole years of age.")
    ages, tables, year = np.arange(int(oldest) + 1), {}, None
    if result.curve.uses_time == "calendar":
        first, year = map(int, date_range(result.curve, result.sources))
        tables["year-by-age.csv"] = year_by_age(result, range(first, year + 1), ages).reset_index()
    try:
        tables["variance-at-age.csv"] = variance_at_age(result, ages, year=year)
    except InputError:
        return Assessment(tables, "These data do not show how animals of one age vary in length.")
    tables["age-length-matrix.csv"] = age_length_matrix(
        result, ages, edges, year=year
    ).reset_index()
    return Assessment(tables, "")


def by_draw(result: Posterior, oldest: float, edges: Floats) -> dict[str, pd.DataFrame]:
    """The same tables, for some of a posterior's draws."""

    def stacked(one: Fit) -> pd.DataFrame:
        tables = for_assessment(one, oldest, edges).tables
        return pd.concat(tables, axis=1) if tables else pd.DataFrame()

    table = result.each(stacked)
    return {
        name.replace(".csv", "-by-draw.csv"): table[name].dropna(how="all").reset_index("draw")
        for name in table.columns.get_level_values(0).unique()
    }
