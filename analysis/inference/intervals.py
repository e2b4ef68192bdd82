"""Intervals from standard errors, widened for small samples."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.fitting.posterior import Posterior
from analysis.fitting.predictions import Z_95, with_interval
from analysis.fitting.result import Fit
from analysis.parameters import Floats, base_name, group_of

NEGLIGIBLE = 2.02  # standard errors to each end, below which the usual number serves
SMALL = 2.1  # standard errors to each end, beyond which a study shows its intervals unasked


def errors_to_each_end(result: Fit) -> float:
    """How many standard errors a 95% interval reaches: t(n − p) × √(n / (n − p)).

    With n animals and p parameters, that undoes the bias of maximum likelihood in a variance, and
    allows for its error. It is exact for a straight line.
    """
    animals = sum(part.animals or part.n for part in result.parts)
    if isinstance(result, Posterior) or not animals or not result._has_own_likelihood:
        return Z_95
    spare = max(animals - result.n_parameters, 2)
    reach = float(stdtrit(spare, 0.975) * np.sqrt(max(animals / spare, 1)))
    return reach if reach > NEGLIGIBLE else Z_95


def interval(result: Fit, name: str) -> Floats:
    """The ends of a 95% interval from the standard error, on a log scale for what is positive."""
    if group_of(name) in result.groups and result.model.groups_stand_alone:
        return interval(result.group(group_of(name)), base_name(name))
    q, se = result.model.parameter(name), result.standard_errors[name]
    reach = errors_to_each_end(result) * se * np.array([-1, 1])
    if name in result.unidentified or (q.kind == "spread" and se >= q.start):
        return np.full(2, np.nan)  # the standard error is no guide
    if q.kind in ("positive", "spread") and se < q.start:
        return q.start * np.exp(reach / q.start)
    return q.start + reach if q.kind == "phase" else np.clip(q.start + reach, q.lower, q.upper)


def with_intervals(result: Fit, lengths: pd.DataFrame) -> pd.DataFrame:
    """A table of ``length_at``, with the ``lower`` and ``upper`` ends for a sample of this size."""
    widened = lengths.assign(se=lengths["se"] * errors_to_each_end(result) / Z_95)
    return with_interval(widened).assign(se=lengths["se"])
