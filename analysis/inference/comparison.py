"""Choosing between fits to the same data."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.errors import InputError
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import base_name
from analysis.sources.tags.release_periods import unlike_release_ages

# These mean nothing when the rate does not change. (A season is a regression on a sine and a
# cosine, so its two parameters need no such caution.)
_ONLY_WITH_FEATURE = {"alpha", "beta", "l_star"}
_ONLY_A_SHARE = (
    "A group fitted together with others has only a share of the nll; compare the whole fits."
)


@dataclass(frozen=True)
class RatioTest:
    """A statistic, such as twice the gain in log-likelihood, and its chi-squared tail."""

    statistic: float
    df: int
    p_value: float
    warnings: tuple[str, ...] = ()


def _require_comparable(fits: Collection[Fit]) -> None:
    if any(result.penalty is not None for result in fits):
        raise InputError(
            "AIC and likelihood ratios do not hold for a fit with priors or other penalties; "
            "compare the posteriors with leave_one_out"
        )
    require_same_data(fits)


def require_same_data(fits: Collection[Fit]) -> None:
    def observations(result: Fit) -> frozenset[tuple[str, int]]:
        totals: Counter[str] = Counter()
        for part in result.parts:
            totals[part.kind] += part.fingerprint
        return frozenset(totals.items())

    if len(set(map(observations, fits))) > 1:
        raise InputError(
            "these fits describe different observations, so their likelihoods cannot be compared; "
            "they need the same rows, and a model of increments leaves out the release lengths"
        )
    # The first phase of fish aged by length, which has odds, is of single fish.
    histograms = {frozenset(p.group for p in f.parts if p.kind == "lengths") for f in fits}
    if len(histograms) > 1 and not any(
        name.startswith("odds_") for name in next(iter(fits)).estimates
    ):
        raise InputError(
            "length samples that are split into groups are other histograms than the whole ones, "
            "so their likelihoods cannot be compared; keep the groups in both fits, and tie "
            "parameters in one with " + option("share")
        )


def named_fits(fits: Mapping[str, Fit] | Iterable[Fit]) -> list[tuple[str, Fit]]:
    """Fits that can be compared, each with its given name or else that of its curve."""
    named = list(fits.items()) if isinstance(fits, Mapping) else [(f.curve.name, f) for f in fits]
    _require_comparable([result for _, result in named])
    return named


def aic_table(named: Iterable[tuple[str, Fit]]) -> pd.DataFrame:
    rows = [(name, f.n_parameters, f.nll, f.aic, f.converged) for name, f in named]
    return pd.DataFrame(rows, columns=["model", "parameters", "nll", "aic", "converged"])


def is_nested(simple: Fit, full: Fit) -> bool:
    """Whether ``simple`` is known to be a special case of ``full``, with fewer parameters."""
    if simple.n_parameters >= full.n_parameters or not full.curve.contains(simple.curve):
        return False
    # Schnute's mu_inf is no asymptote, so holding it is not the same as holding another curve's.
    other_meaning = simple.curve.core.claims_asymptote != full.curve.core.claims_asymptote
    if other_meaning and "mu_inf" in map(base_name, full.fixed):
        return False
    # Groups with random effects of their own are not made alike by any value of the spreads.
    shared_effects = {e.title for e in simple.model.random if e.title == e.label}
    if any(e.label in shared_effects and e.title != e.label for e in full.model.random):
        return False

    def in_play(result: Fit) -> set[str]:
        idle = {name for name in result.fixed if not result.estimates[name]}
        names = map(base_name, result.estimates.keys() - idle)
        return {name for name in names if age_of(name) is None}

    # A source's parameter must be in the fuller model too, and not added to it as a constant.
    of_curves = {q.name for result in (simple, full) for q in result.curve.parameters}
    constants = in_play(full) & set(map(base_name, full.fixed))
    if ((in_play(simple) - in_play(full)) | (constants - in_play(simple))) - of_curves:
        return False
    # What the fuller model holds fixed, the simpler must too, if it has that parameter.
    in_simple, in_full = simple.estimates, full.estimates
    for held in full.fixed:
        if age_of(held) is not None and not {held, base_name(held)} & in_simple.keys():
            return False
        for name in {held, base_name(held)} & in_simple.keys():
            if name not in simple.fixed or in_simple[name] != in_full[held]:
                return False
    return True


def compare(fits: Mapping[str, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """Rank fits to the same data by AIC, best first. A mapping gives the fits their names.

    Returns:
        A table of ``model``, ``parameters``, ``nll``, ``aic``, ``delta_aic`` and ``converged``. If
        only some have release ages that change with the date, a ``note`` says which. Give them all
        the same, with ``Tags.with_release_age``, to compare their curves alone.
    """
    named = named_fits(fits)
    table = aic_table(named)
    table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
    notes = unlike_release_ages([set(map(base_name, result.estimates)) for _, result in named])
    if notes:
        table["note"] = notes
    stand_alone = [result._has_own_likelihood for _, result in named]
    if not all(stand_alone):
        table["note"] = np.where(stand_alone, table.get("note", ""), _ONLY_A_SHARE)
    return table.sort_values("aic", ignore_index=True)


def likelihood_ratio_test(simple: Fit, full: Fit) -> RatioTest:
    """Test ``simple`` against ``full``, of which it must be a special case.

    Returns:
        The ``statistic``, which is twice the gain in log-likelihood, with its ``df``, its
        ``p_value``, and any ``warnings`` that the chi-squared distribution may not hold.
    """
    _require_comparable([simple, full])
    df = full.n_parameters - simple.n_parameters
    if df < 1:
        raise InputError("give the simpler fit first; the second must have more free parameters")
    statistic = 2 * (simple.nll - full.nll)
    already_free = {base_name(q.name) for q in simple.model.free}
    added = [q for q in full.model.free if base_name(q.name) not in already_free]
    added = [q for q in added if q.name not in full.model.coefficients]
    warnings = []
    if not (simple.converged and full.converged):
        warnings.append("One of the fits did not converge.")
    if not (simple._has_own_likelihood and full._has_own_likelihood):
        warnings.append(_ONLY_A_SHARE)
    if simple.clustered or full.clustered:
        warnings.append("This test takes no account of clusters, so the p-value is too small.")
    if not is_nested(simple, full):
        warnings.append("The first model is not known to be a special case of the second.")
    if statistic < -0.01:
        warnings.append("The fuller model fits worse: it is not nested, or missed its optimum.")
    floored = (q for q in added if q.kind == "spread" or (0 in q.ordinary and q.name != "u"))
    edge = [q.name for q in floored if simple.estimates.get(q.name, 0) <= q.lower and q.lower >= 0]
    if edge and is_nested(simple, full):
        warnings.append(
            f"The simpler model puts {', '.join(edge)} on a boundary, so the p-value is too large: "
            "about double, for one such parameter."
        )
    loose = sorted({base_name(q.name) for q in added} & _ONLY_WITH_FEATURE - simple.fixed)
    if loose:
        warnings.append(
            f"The simpler model has no value for {', '.join(loose)}, so the p-value is only a "
            "guide. Simulate from the simpler fit to calibrate it."
        )
    return RatioTest(statistic, df, float(chdtrc(df, max(statistic, 0.0))), tuple(warnings))


def wald_test_of_groups(result: Fit, names: Collection[str] | None = None) -> RatioTest:
    """Test whether the groups' own parameters, or those ``names``, are equal, by their errors."""
    errors, versions = result.standard_errors, defaultdict(list)
    tested = [q for q in result.model.free if q.name != base_name(q.name)]
    tested = [q for q in tested if names is None or base_name(q.name) in names]
    for q in tested:
        if np.isfinite(errors[q.name]):
            versions[base_name(q.name)].append(q)
    pairs = [pair for same in versions.values() for pair in pairwise(same)]
    if not pairs:
        return RatioTest(0.0, 0, 1.0, ("No parameter has errors in two groups to compare.",))
    gaps = np.array([a.start - a.beside_start(b.start) for a, b in pairs])
    index = result.covariance.index
    contrasts = np.array([(index == a.name) * 1.0 - (index == b.name) for a, b in pairs])
    size = np.array([errors[a.name] for a, _ in pairs])  # so that pinv sees one scale
    contrasts, gaps = contrasts / size[:, None], gaps / size
    covariance = contrasts @ result.covariance.fillna(0).to_numpy() @ contrasts.T
    statistic = float(gaps @ np.linalg.pinv(covariance) @ gaps)
    missing = ", ".join(q.name for q in tested if not np.isfinite(errors[q.name]))
    warnings = (f"The test leaves out {missing}, for want of errors.",) if missing else ()
    return RatioTest(statistic, len(pairs), float(chdtrc(len(pairs), statistic)), warnings)
