"""Where the animals of each length class are after a step of time.

Each class is cut into parts. For each kind of animal (an asymptote and a rate) the cuts are moved
along its curve, and the animals between two cuts are spread evenly between where those end.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, log_ndtr, ndtri, ndtri_exp

from analysis.assessment.distribution import birthday_in
from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.messages import option, sentence_of
from analysis.parameters import Floats, Traced, Values
from analysis.sources.error_structures import LINK, Individuals, with_usual_spreads
from analysis.sources.lengths.modes import Modes
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source
from analysis.sources.tags.increments import HAMPTON, HamptonIncrements, Increments

PARTS = 8  # of a class
ASYMPTOTES, RATES = 60, 11  # how many quantiles stand for the distribution of each
M_OVER_K = 1.5  # the usual ratio of mortality to k
REACHED_AT_ONE_OVER_K = 0.632  # 1 − 1/e, of von Bertalanffy's asymptote
VERY_OLD = 1e4  # years, by which all growth has ended
SPREADS_OF_INCREMENTS = {"nu", "sigma_time"}
ERRORS_OF_INCREMENTS = {"sigma_e", "sigma_m", "sigma_scientist", "sigma_fisher"}
ERRORS_AT_AGE = {"sigma_s", "sigma_gamma", "cv", "sd_zero"}
LEAST_SPREAD = 1e-3  # relative; an estimate below it lies at its bound of zero
NEEDS_SPREAD = "a size-transition matrix needs the spread of growth among animals"


def size_transition(
    result: Fit,
    edges: ArrayLike,
    step: float = 1.0,
    *,
    time: float = 0.0,
    year: int | None = None,
    mortality: float | None = None,
) -> pd.DataFrame:
    """The chance of going from each length class (rows) to each (columns) in ``step`` years.

    The lengths are true ones, so no animal shrinks, and growth varies only as the fit's animals
    differ: in asymptote or rate, by Francis's ``nu``, or by Hearn and Polacheck's ``sigma_time``.
    Each row sums to one. A fit that has found no such spread is refused, since its matrix would
    move all the animals of one length alike. Values from ``from_parameters`` are taken as given.

    Args:
        edges: The lower edges of the classes. The last class also takes all larger animals.
        time: The fraction of a year after the birthday at which the step starts.
        year: The year of that birthday, if the curve changes over time.
        mortality: Yearly. A class holds young animals that will grow large and old ones that will
            not, and this sets their shares. By default it is 1.5 over the years taken to reach 63%
            of the asymptote, which is 1.5 k for von Bertalanffy. A fit to increments needs none.
    """
    if result.groups:
        raise InputError(f"choose a group, as in result.group({result.groups[0]!r})")
    edges, curve, p = np.asarray(edges, dtype=float), result.curve, result.estimates
    p = dict(with_usual_spreads(curve, p))
    if len(edges) < 2 or not ((np.diff(edges) > 0).all() and edges[0] >= 0 and edges[-1] < np.inf):
        raise InputError("give two or more rising edges of length classes, from zero up")
    if not (0 < step < np.inf and (mortality is None or 0 < mortality < np.inf)):
        raise InputError("the step, in years, and any mortality are above zero")
    t = birthday_in(year, result) + time
    by_increments = _is_of_increments(result)
    if result.model.free:
        _check_spread(p, p.get("mu_inf", edges[-1]))
    mortality = mortality or M_OVER_K / float(curve.age_at(np.array(REACHED_AT_ONE_OVER_K), t, p))
    matrix = np.eye(len(edges))
    for i in range(len(edges) - 1):
        cuts = np.linspace(max(edges[i], 1e-6 * edges[-1]), edges[i + 1], PARTS + 1)[:, None, None]
        if by_increments:
            ends, weights = _by_increments(curve, p, cuts, t, step)
        else:
            ends, weights = _by_ages(curve, p, cuts, t, step, mortality)
        if weights.sum() > 0:  # otherwise no animal is so large, and the row stays on the diagonal
            low, width = ends[:-1].ravel(), np.maximum(np.diff(ends, axis=0).ravel(), 1e-12)
            below = np.clip((edges[i + 1 :, None] - low) / width, 0, 1) @ weights.ravel()
            matrix[i, i:] = np.diff(below / weights.sum(), prepend=0, append=1).round(12).clip(0)
    if not np.isfinite(matrix).all():
        raise InputError("this fit's curve gives no growth for some of the length classes")
    matrix /= matrix.sum(axis=1, keepdims=True)
    return pd.DataFrame(matrix, pd.Index(edges, name="from"), pd.Index(edges, name="to"))


def check_sources_show_spread(sources: Sequence[Source]) -> None:
    """Refuse, before any fit, sources whose model has no place for a spread of growth."""
    single_fish = any(isinstance(source, Individuals) for source in sources)
    causes: list[str] = []
    for source in sources:
        if isinstance(source, HamptonIncrements) and source._names == HAMPTON["fabens"]:
            methods = option("method", "francis") + " or " + option("method", "hampton-3")
            causes.append(
                "Fabens's method does not tell that from errors of measurement (choose the joint "
                "method, " + methods + ")"
            )
        elif isinstance(source, Modes):
            causes.append("modes are means, which do not show it (add tags or otoliths)")
        elif isinstance(source, Individuals) and not isinstance(source, Increments):
            structure = source.error_structure
            if structure.random_l_inf or structure.random_k:
                return
            causes.append(
                f"the error structure {structure.name!r} gives them all one curve (choose "
                + option("error_structure", "l-inf")
                + ", or the structure 'k' or 'both')"
            )
        elif isinstance(source, LengthSamples) and single_fish:
            continue  # the single fish then set the spread
        else:
            return
    raise InputError(f"{NEEDS_SPREAD}, and " + sentence_of(dict.fromkeys(causes), "; "))


def _check_spread(p: Values, size: float) -> None:
    if p.keys() & SPREADS_OF_INCREMENTS:
        scales = {"nu": 1.0, "sigma_time": size}
    else:
        scales = {"sigma_inf": size, "sigma_k": p.get("k", 1.0), "cv_k": 1.0}
        if _cv_of_pace(p):
            scales["cv_rate"] = 1.0
    names = [name for name in scales if name in p]
    if not names:
        raise InputError(
            f"{NEEDS_SPREAD}, which this fit does not tell from its other scatter; it takes single "
            "fish with a random asymptote or rate, increments by a method other than Fabens's, or "
            "length samples"
        )
    if all(p[name] < LEAST_SPREAD * scales[name] for name in names):
        raise InputError(f"{NEEDS_SPREAD}, and this fit puts {' and '.join(names)} at zero")


def _is_of_increments(result: Fit) -> bool:
    """Whether its spread is that among animals of one length, and not among those of one age."""
    names = result.estimates.keys()
    if names & SPREADS_OF_INCREMENTS or not result.curve.has_mu_inf:
        return True
    if names & {*ERRORS_AT_AGE, "sigma_length"}:
        return False
    # Hampton's models 2 and 5 have no error at all.
    return bool(names & ERRORS_OF_INCREMENTS or result.model.free)


def _cv_of_pace(p: Values) -> float:
    """In length samples, some animals run along the curve faster. Single fish overrule that."""
    return 0.0 if p.keys() & ERRORS_AT_AGE else p.get("cv_rate", 0.0)


def _gamma_quantiles(cv: float) -> Floats:
    """Equally likely values of a gamma variable whose mean is one."""
    return gammaincinv(cv**-2, _midpoints(RATES)) * cv**2


def _midpoints(count: int) -> Floats:
    """Of equal parts of the probabilities from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def _animals(p: Values) -> tuple[Values, Traced, float]:
    """The curve's parameters with quantiles for k, and the mean and SD of L∞ given each k."""
    sd = p.get("sigma_inf", 0.0)
    sigma_k = p.get("sigma_k", p.get("cv_k", 0) * p.get("k", 0))
    if not sigma_k:
        return p, p.get("mu_inf", np.nan), sd
    k = p["k"] * _gamma_quantiles(sigma_k / p["k"])
    correlation = p.get(LINK, 0.0)
    mean = p["mu_inf"] + correlation * sd * (k - p["k"]) / sigma_k
    return {**p, "k": k}, mean, sd * (1 - correlation**2) ** 0.5


def _by_ages(
    curve: Curve, p: Values, cuts: Floats, t: float, step: float, mortality: float
) -> tuple[Floats, Floats]:
    """Where each cut ends for each kind of animal, and how many there are between two cuts.

    The number of a kind that is longer than a cut goes as exp(−mortality × age at the cut).
    """
    by_rate, mean, sd = _animals(p)
    u = _midpoints(ASYMPTOTES if sd else 1)[:, None]
    sd = max(sd, 1e-9 * p["mu_inf"])
    # Only a share P of asymptotes can reach the class. Those taken have upper tails of P u², so as
    # to cover the far tail too, and each therefore has a weight in proportion to P u.
    log_p = log_ndtr((mean - cuts[0]) / sd) if curve.core.claims_asymptote else 0.0
    l_inf = mean - sd * ndtri_exp(log_p + 2 * np.log(u))
    pace = _gamma_quantiles(_cv_of_pace(p)) if _cv_of_pace(p) else 1.0
    fractions = np.broadcast_to(cuts / l_inf, np.broadcast(cuts, l_inf, by_rate.get("k", 0)).shape)
    ages = curve.age_at(fractions, t, by_rate)
    alive = np.exp(-mortality * ages / pace) * (fractions < curve(VERY_OLD, t, by_rate))
    ends = cuts + l_inf * (curve(ages + pace * step, t + step, by_rate) - curve(ages, t, by_rate))
    weights = -np.diff(alive, axis=0) * u * np.exp(log_p - np.max(log_p))
    if not weights.sum() > 0 and fractions.max() < 0.5:  # the class lies below the whole curve
        weights = np.ones_like(weights)
    return np.maximum(ends, cuts), weights


def _by_increments(
    curve: Curve, p: Values, cuts: Floats, t: float, step: float
) -> tuple[Floats, Floats]:
    """As ``_by_ages``, for a spread among animals of one length. All kinds are equally common."""
    scores = ndtri(_midpoints(ASYMPTOTES))[:, None]
    if p.keys() & SPREADS_OF_INCREMENTS:  # they are the whole spread, even beside aged fish
        mean = curve.increment(cuts, t, step, p)
        variance = (p.get("nu", 0.0) * mean) ** 2 + p.get("sigma_time", 0.0) ** 2 * step
        growth = mean + np.sqrt(variance) * scores
    else:
        by_rate, mean, sd = _animals(p)
        growth = curve.increment(cuts, t, step, {**by_rate, "mu_inf": mean + sd * scores})
    ends = cuts + np.maximum(growth, 0)
    return ends, np.ones_like(ends[1:])
