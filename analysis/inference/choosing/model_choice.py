"""Signs that a model has too many parameters (McGarvey and Fowler, 2002)."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.fitting.result import Fit
from analysis.inference.comparison import is_nested, likelihood_ratio_test, named_fits
from analysis.parameters import Parameter, base_name

STARS = {0.9: "", 0.95: "*", 0.99: "**"}
VAGUE = 0.2  # a standard error, as a share of its estimate


def model_choice(fits: Fit | Mapping[str, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """A table with a row of symptoms for each fit to the same data.

    ``correlated`` lists pairs whose correlation is over 0.9 in size (* 0.95, ** 0.99), ``vague``
    the parameters with no standard error or one over 20%, and ``at_bound`` those on a bound.
    If a fit is a special case of others, it is tested ``against`` the best of them, by the
    likelihood ratio (``statistic``, ``df`` and ``p_value``, with any ``note``).
    """
    named, rows = named_fits([fits] if isinstance(fits, Fit) else fits), []
    for name, result in named:
        row = {"model": name, "parameters": result.n_parameters, "nll": result.nll}
        row |= {"aic": result.aic, "converged": result.converged} | symptoms(result)
        row |= {"against": "", "statistic": np.nan, "df": np.nan, "p_value": np.nan, "note": ""}
        fuller = [(label, full) for label, full in named if is_nested(result, full)]
        if fuller:
            label, full = min(fuller, key=lambda pair: pair[1].nll)
            test = likelihood_ratio_test(result, full)
            row |= {"against": label, "statistic": test.statistic}
            row |= {"df": test.df, "p_value": test.p_value, "note": " ".join(test.warnings)}
        rows.append(row)
    return pd.DataFrame(rows)


def symptoms(result: Fit) -> dict[str, str]:
    correlation, errors, pairs = result.correlation.abs(), result.standard_errors, []
    for a, b in combinations(correlation, 2):
        stars = [mark for limit, mark in STARS.items() if correlation.loc[a, b] > limit]
        if stars:
            pairs.append(f"{a}~{b}{stars[-1]}")
    of_curve = {q.name for q in result.curve.parameters}

    def is_location(q: Parameter) -> bool:
        """Zero is no special value for it, so its error cannot be judged against its size."""
        return q.kind == "phase" or (q.lower < 0 and base_name(q.name) not in of_curve)

    vague = (
        q.name
        for q in result.model.free
        if q.name not in result.at_bound
        if not errors[q.name] <= (np.inf if is_location(q) else VAGUE * abs(q.start))
    )
    lists = {"correlated": pairs, "vague": vague, "at_bound": sorted(result.at_bound)}
    return {symptom: ", ".join(names) for symptom, names in lists.items()}
