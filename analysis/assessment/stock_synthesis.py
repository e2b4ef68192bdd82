"""A fit in the terms of Stock Synthesis (version 3.30), and how much is lost on the way.

Its growth model 1 is a von Bertalanffy curve through lengths at two ages. In model 3 the rate
from each age to the next is that of the age before, times a multiplier. With CV_Growth_Pattern
0, the coefficient of variation is linear in mean length between the two reference lengths.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from analysis.assessment.distribution import catches, true_length
from analysis.errors import InputError
from analysis.fitting.predictions import aged_parameters
from analysis.fitting.result import Fit
from analysis.parameters import Array

ASYMPTOTE = 999  # as Amax, it makes the second length the asymptote


@dataclass(frozen=True)
class Synthesis:
    """Values for a control file.

    Attributes:
        settings: ``GrowthModel``, ``Amin``, ``Amax`` and ``CV_Growth_Pattern``.
        parameters: In the control file's order.
        comparison: The fit's mean and standard deviation at each age, and Stock Synthesis's.
        largest_mean_error: Over that table, in units of length; ``largest_sd_error`` likewise.
    """

    settings: dict[str, int]
    parameters: dict[str, float]
    comparison: pd.DataFrame
    largest_mean_error: float
    largest_sd_error: float


def stock_synthesis(
    result: Fit, a_min: int, a_max: int, *, k_until: int | None = None, year: int | None = None
) -> Synthesis:
    """Approximate a fit by Stock Synthesis's growth parameters, from age ``a_min`` to ``a_max``.

    The errors are measured every quarter of a year, so they include any season of growth, which
    this form lacks. Ages count from the birthday, which should be the model's settlement time.

    Args:
        k_until: Give K a multiplier at each age up to this one (growth model 3). The second
            reference length is then the asymptote. By default there is one K (model 1).
        year: Whose lengths at age to match, if the curve changes over time.
    """
    p = aged_parameters(result)
    if not (a_min == int(a_min) and a_max == int(a_max) and 0 <= a_min < a_max - 1):
        raise InputError("a_min and a_max are whole years, at least two apart")
    if k_until is not None and k_until not in range(int(a_min) + 1, int(a_max)):
        raise InputError("k_until is a whole year between a_min and a_max")
    ages = np.arange(a_min, a_max + 0.1, 0.25)
    caught = catches(result, ages, 0.0, year)
    mean, sd = caught.mean[:, 0], np.sqrt(caught.individual + caught.measurement)[:, 0]
    first = float(mean[0])
    if not first > 1e-6 * p["mu_inf"]:
        raise InputError(f"at age {a_min} the curve has not left zero; choose a later a_min")

    if k_until is None:
        last = float(mean[-1])

        def lengths(log_k: float) -> Array:
            grown = np.expm1(-np.exp(log_k) * (ages - a_min))
            return first + (last - first) * grown / grown[-1]

        worst = minimize_scalar(lambda x: abs(lengths(x) - mean).max(), bounds=(-7, 4))
        theirs, rates = lengths(worst.x), {"VonBert_K": float(np.exp(worst.x))}
    else:
        last = p["mu_inf"]
        whole = np.arange(a_min, k_until + 2).astype(int)
        if (to_grow := last - true_length(result, whole, year=year).mean).min() < 1e-8 * last:
            raise InputError(f"growth has ended by age {k_until}; choose an earlier k_until")
        k = -np.diff(np.log(to_grow))
        yearly = k[np.minimum(np.arange(int(a_max - a_min)), len(k) - 1)]
        spent = np.interp(ages, np.arange(a_min, a_max + 1), np.append(0, np.cumsum(yearly)))
        theirs = last - (last - first) * np.exp(-spent)
        rates = {"VonBert_K": float(k[0])}
        rates |= {
            f"Age_K_mult_a_{a}": float(m) for a, m in zip(whole[1:-1], k[1:] / k[:-1], strict=True)
        }

    # The two CVs are those that best match the standard deviations, by least squares.
    along = (theirs - first) / (last - first)
    design = theirs[:, None] * np.column_stack([1 - along, along])
    cv = np.linalg.lstsq(design, sd)[0]
    table = pd.DataFrame(
        {"age": ages, "mean": mean, "ss_mean": theirs, "sd": sd, "ss_sd": design @ cv}
    )
    return Synthesis(
        {
            "GrowthModel": 1 if k_until is None else 3,
            "Amin": int(a_min),
            "Amax": int(a_max) if k_until is None else ASYMPTOTE,
            "CV_Growth_Pattern": 0,
        },
        {
            "L_at_Amin": first,
            "L_at_Amax": last,
            **rates,
            "CV_young": float(cv[0]),
            "CV_old": float(cv[1]),
        },
        table,
        float(abs(theirs - mean).max()),
        float(abs(design @ cv - sd).max()),
    )
