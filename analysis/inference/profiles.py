"""Profile likelihoods: the best fit with one parameter held at each of several values."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri

from analysis.curves.spellings import own_name
from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.predictions import named_lengths
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.formatting import listed

REACH = 50.0  # of the search for an end, in the optimiser's coordinates
BETTER = 0.01  # a fall in the nll that shows that the fit had missed its optimum
OUT_OF_REACH = 1e3  # stands for the root deviance where no curve passes through the lengths


@dataclass(frozen=True)
class Interval:
    """A confidence interval. ``warnings`` says if an end is only a bound, or is in doubt."""

    lower: float
    upper: float
    warnings: tuple[str, ...] = ()


def _with_length(model: Model, name: str) -> Model:
    """The model with this mean length among its parameters, if it has one such length."""
    copies = list(model.lengths([name]))
    if not copies:
        raise InputError(f"these data give no {name}, which needs aged fish")
    if name not in copies:
        raise InputError(f"this model has no {name}; it has " + listed(copies))
    model = model.with_lengths([name])
    if model.parameter(name).start == model.parameter(name).lower:
        raise InputError(f"the fitted curve starts after that age, so {name} has no profile")
    return model


class _Profile:
    """Refits with one parameter held, each searching afresh from the nearest one so far."""

    def __init__(self, result: Fit, name: str) -> None:
        model = result.model
        if age_of(name) is not None and name not in model.starts:
            model = _with_length(model, name)
        self.parameter = model.parameter(name)
        if name in result.fixed:
            raise InputError(f"{name} is fixed in this fit, so it has no profile")
        self.fits = {self.parameter.start: result}
        self.error = result.standard_errors.get(name) or math.nan
        if name not in result.estimates:
            self.error = named_lengths(result, [name])["se"][name]

    def at(self, value: float) -> Fit:
        if value not in self.fits:
            nearest = self.fits[min(self.fits, key=lambda known: abs(known - value))]
            model = nearest.model.fixing({self.parameter.name: value})
            self.fits[value] = refit(model)
        return self.fits[value]


def profile(result: Fit, name: str, values: Iterable[float]) -> pd.DataFrame:
    """Profile ``name``, in a table of ``value``, ``nll``, its ``rise``, and ``converged``.

    A value at which the model cannot be fitted has no ``nll``, and has not converged. Any
    penalty is counted in the ``nll``.
    """
    name = own_name(result.curve, name)
    refits, values = _Profile(result, name), [float(value) for value in values]
    rows = {value: (value, np.nan, False) for value in values}
    for value in sorted(values, key=lambda value: abs(value - refits.parameter.start)):
        with suppress(InputError):
            rows[value] = value, refits.at(value).minimum, refits.at(value).converged
    table = pd.DataFrame([rows[value] for value in values], columns=["value", "nll", "converged"])
    table.insert(2, "rise", table["nll"] - result.minimum)
    return table


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level is a probability such as 0.95, not {level:g}")


def profile_interval(result: Fit, name: str, level: float = 0.95) -> Interval:
    """The values of ``name`` that a likelihood-ratio test at this ``level`` does not reject.

    Returns:
        An interval, with ``lower``, ``upper`` and any ``warnings``. That of a phase may run past
        ±0.5, so that ``lower`` is always the earlier end.
    """
    check_level(level)
    name = own_name(result.curve, name)
    refits = _Profile(result, name)
    q, critical = refits.parameter, ndtri(0.5 + level / 2)
    space = Coordinates([q], wrap=False)
    centre = space.encode({name: q.start})[0]
    error = refits.error / space.slope(np.array([centre]))[0]
    first_step = float(np.clip(np.nan_to_num(critical * error, nan=0.1), 1e-6, 0.5))
    reach = 0.5 / q.step if q.kind == "phase" else REACH

    def value_at(z: float) -> float:
        return q.start if z == centre else space.decode(np.array([z]))[name]

    @cache
    def excess(z: float) -> float:
        # The root of the deviance is nearly straight, so few refits find where it crosses.
        try:
            rise = max(refits.at(value_at(z)).minimum - result.minimum, 0)
        except InputError:
            if not (result.model.solved or age_of(name) is not None):
                raise
            return OUT_OF_REACH
        return float(np.sqrt(2 * rise) - critical)

    ends = []
    warnings = ["A profile takes no account of clusters."] if result.clustered else []
    if all(source.has_valleys for source in result.sources):
        warnings.append(
            "A profile leaves out the rival curves and further errors of length samples, so it is "
            "too narrow. Prefer the fit's standard errors."
        )
    for side, sign, bound in (("lower", -1, space.lower[0]), ("upper", 1, space.upper[0])):
        limit = bound if abs(bound - centre) <= reach else centre + sign * reach
        inner = outer = centre
        step = first_step
        while excess(outer) < 0 and outer != limit:
            inner, outer = outer, outer + sign * step if step < abs(limit - outer) else limit
            step *= 2 if inner != centre else 0.5
        if excess(outer) < 0:
            ends.append(value_at(limit))
            warnings.append(f"The {side} end is only the limit of the search, not set by the data.")
        else:
            ends.append(value_at(brentq(excess, inner, outer, xtol=first_step / 500)))

    fits = refits.fits.values()
    failed = sum(not refitted.converged for refitted in fits)
    if failed:
        warnings.append(f"{failed} of the {len(fits)} fits along the profile did not converge.")
    best = min(fits, key=lambda refitted: refitted.minimum)
    if best.minimum < result.minimum - BETTER:
        warnings.append(
            f"The profile found a better fit at {name} = {best.estimates[name]:.4g}; refit from it."
        )
    return Interval(ends[0], ends[1], tuple(warnings))
