"""What ``fit`` and ``report`` add to a fit, when asked: as JSON values, and as text."""

import json
import math
from argparse import Namespace
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from analysis.curves.time_varying import time_varying_part
from analysis.diagnostics.model_choice import symptoms
from analysis.fitting.group_comparison import compare_groups, own_growth
from analysis.fitting.model import date_range
from analysis.fitting.predictions import dates_in
from analysis.fitting.profiles import profile_interval
from analysis.fitting.resampling import bootstrap
from analysis.fitting.result import Fit
from analysis.parameters import base_name


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, with null for NaN."""
    return json.loads(table.to_json(orient="records"))


def compute(result: Fit, arguments: Namespace) -> dict[str, Any]:
    extras: dict[str, Any] = {}
    if own_growth(result):
        test = vars(compare_groups(result, seed=abs(arguments.seed))).copy()
        pooled = test.pop("pooled")
        extras["group_test"] = test | {"pooled_nll": pooled.nll, "pooled_aic": pooled.aic}
    if arguments.profile:
        extras["intervals"] = {n: asdict(profile_interval(result, n)) for n in arguments.profile}
    if arguments.bootstrap is not None:
        runs = bootstrap(
            result, arguments.bootstrap, seed=abs(arguments.seed), cluster=arguments.cluster
        )
        extras["bootstrap"] = {
            "replicates": arguments.bootstrap,
            "failures": dict(Counter(runs.failures.values())),
            "warnings": runs.warnings,
            "parameters": records(runs.summary().reset_index()),
        }
    if arguments.outliers:
        extras["outliers"] = records(result.outliers())
    if not result.curve.has_mu_inf and not result.groups:
        extras["von_bertalanffy"] = _as_von_bertalanffy(result)
    if arguments.diagnose:
        extras["symptoms"] = symptoms(result)
    if arguments.region or (arguments.reader and not arguments.uncertain_ages):
        effects = result.random_effects().query("effect in ('region', 'reader')")
        extras["effects"] = records(effects.dropna(axis=1, how="all"))
    if time_varying_part(result.curve):
        extras |= _over_time(result)
    return extras


def lengths(result: Fit, ages: list[float] | None) -> dict[str, Any]:
    if not ages:
        return {}
    if not time_varying_part(result.curve):
        return {"length_at_age": records(result.length_at(ages, measured=True))}
    tables = (
        result.length_at(ages, date=dates_in(year, result, ages), measured=True).assign(year=year)
        for year in _years(result)
    )
    return {"length_at_age": records(pd.concat(tables))}


def _years(result: Fit) -> range:
    first, last = date_range(result.curve, result.sources)
    return range(math.floor(first), math.ceil(last) + 1)


def _as_von_bertalanffy(result: Fit) -> dict[str, float | None]:
    """The asymptote and rate that Francis's growth rates imply, if growth slows with length."""
    curve, p = getattr(result.curve, "curve", result.curve), result.estimates
    implied = {"mu_inf": curve.asymptote(p), "k": -np.log1p(-curve(1.0, 0.0, p))}
    return {name: float(value) if value > 0 else None for name, value in implied.items()}


def _over_time(result: Fit) -> dict[str, Any]:
    years = _years(result)
    rates = result.rate_at(list(years)).astype({"date": int}).rename(columns={"date": "year"})

    def by_year(table: pd.DataFrame) -> dict[str, float]:
        return dict(zip(map(str, years), table["k"], strict=True))

    groups = {group: by_year(rates[rates["group"] == group]) for group in result.groups}
    found = {"k_by_year": groups or by_year(rates), "rates": records(rates)}
    if not result.groups:
        found["knots"] = result.knots.tolist()
    return found


def as_lines(result: Fit, extras: dict[str, Any]) -> list[str]:
    lines = []
    if test := extras.get("group_test"):
        each = ", ".join(f"{name} {p:.2g}" for name, p in test["p_values"].items())
        lines += [
            "",
            f"Against one curve for all groups (AIC {test['pooled_aic']:.2f}): "
            f"{test['method']} {test['statistic']:.2f} on {test['df']} df, "
            f"P = {test['p_value']:.2g}",
            f"Tested, with each one's own adjusted P: {each}",
            f"Found to differ: {', '.join(test['differing']) or 'no single parameter'}",
            f"Free to differ under both hypotheses: {', '.join(test['free']) or 'nothing'}",
            *test["warnings"],
        ]
    elif len(result.groups) == 1:
        lines += ["", "Only one group was fitted, so there is no difference to test."]
    elif result.groups:
        lines += ["", "The groups share their curve, so there is no difference in growth to test."]
    for name, interval in extras.get("intervals", {}).items():
        ends = f"{interval['lower']:.5g} to {interval['upper']:.5g}"
        lines += ["", f"95% profile interval for {name}: {ends}", *interval["warnings"]]
    if runs := extras.get("bootstrap"):
        failed = sum(runs["failures"].values())
        lines += ["", f"Bootstrap of {runs['replicates']} resamples, of which {failed} failed"]
        headings = {"parameter": "Parameter", "se": "Std. error", "lower": "2.5%", "upper": "97.5%"}
        if "se_in_valley" in runs["parameters"][0]:
            headings["se_in_valley"] = "In this valley"
        lines += _table(runs["parameters"], headings)
    groups = {"group": "Group"} if result.groups else {}
    if suspects := extras.get("outliers"):
        headings = {"kind": "Suspects", "row": "Row", "probability": "Probability"}
        lines += ["", *_table(suspects, groups | headings)]
    elif "outliers" in extras:
        lines += ["", "No row is likely to be a gross error."]
    if (implied := extras.get("von_bertalanffy")) and all(implied.values()):
        lines += ["", f"These imply mu_inf {implied['mu_inf']:.4g} and k {implied['k']:.4g}."]
    if found := extras.get("symptoms"):
        lines += [
            "",
            f"Correlations over 0.9 (* 0.95, ** 0.99): {found['correlated'] or 'none'}",
            f"Standard errors over 20%, or missing: {found['vague'] or 'none'}",
            f"On a bound: {found['at_bound'] or 'none'}",
        ]
    if effects := extras.get("effects"):
        headings = {"effect": "Effect", "level": "Of", "n": "Fish", "estimate": "On length"}
        lines += ["", *_table(effects, groups | headings)]
    if knots := extras.get("knots"):
        lines += ["", f"Knots at {', '.join(f'{knot:.2f}' for knot in knots)}"]
    if rates := extras.get("rates"):
        headings = {"year": "1 January", "k": "k", "lower": "2.5%", "upper": "97.5%"}
        lines += ["", *_table(rates, groups | headings)]
    if rows := extras.get("length_at_age"):
        age = "Age" if "a0" in map(base_name, result.estimates) else "Years past a0"
        headings = {
            "age": age,
            "mean": "Mean length",
            "se": "Std. error",
            "sd": "SD among fish",
            "sd_measured": "SD as measured",
        }
        lines += ["", *_table(rows, groups | ({"year": "Year"} if rates else {}) | headings)]
        if ageless := ", ".join(result.groups_without_ages):
            lines.append(f"Tags alone give no ages for {ageless}; try --share a0.")
    return lines


def _table(rows: list[dict[str, Any]], headings: dict[str, str]) -> list[str]:
    table = pd.DataFrame(rows)[list(headings)].rename(columns=headings).fillna(float("nan"))
    return [table.to_string(index=False, na_rep="-", float_format="{:.4g}".format, col_space=12)]
