"""Whether groups differ in growth, whatever else they differ in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.errors import InputError
from analysis.fitting.grouping.apart import sharing
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.result import Fit
from analysis.inference.comparison import RatioTest, likelihood_ratio_test, wald_test_of_groups
from analysis.inference.group_differences import differences
from analysis.inference.robust import cluster_scores, units_of
from analysis.messages import option
from analysis.parameters import Floats, Integers, Mask, base_name

FLIPS = 4999  # draws of the signs
MANY_CLUSTERS = 200  # enough for the chi-squared tail


@dataclass(frozen=True)
class GroupTest(RatioTest):
    """The outcome of ``compare_groups``.

    Attributes:
        tested: The parameters that the groups share under the null hypothesis.
        free: Those that differ between groups under both hypotheses.
        p_values: For each one tested, that of a test of it alone, adjusted by Holm's method.
        differing: Those with a p-value under 0.05, if that of the whole test is too.
        pooled: The fit with common growth.
        differences: For each ``quantity``, such as ``k`` or ``length_at_3``, that of one ``group``
            ``minus`` the first's: the ``difference``, its ``se``, and the ``lower`` and ``upper``
            ends of a 95% interval. They are not adjusted for their number.
    """

    method: str = ""
    tested: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    p_values: Mapping[str, float] = field(default_factory=dict)
    differing: tuple[str, ...] = ()
    pooled: Fit | None = field(default=None, repr=False)
    differences: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, compare=False)


def own_growth(result: Fit) -> list[str]:
    """The parameters of the curve that two or more groups estimate for themselves."""
    names = _by_group(result)
    comparable = result.model.growth_names - set(map(base_name, result.fixed | result.model.solved))
    return [name for name in dict.fromkeys(names) if name in comparable and names.count(name) > 1]


def _by_group(result: Fit) -> list[str]:
    """The plain name of each free parameter that is one group's own."""
    return [base_name(q.name) for q in result.model.free if q.name != base_name(q.name)]


def compare_groups(result: Fit, *, seed: int = 1, ages: Sequence[float] | None = None) -> GroupTest:
    """Test whether the groups of a fit made with ``by`` have one growth curve.

    Ages at release and variances differ freely between the groups under both hypotheses. The test
    is by the likelihood ratio. After ``sandwich(result, cluster)`` it is a score test whose
    p-value comes from flipping the signs of whole clusters (Kline and Santos, 2012), with this
    ``seed``; that holds its level even when clusters are few.

    Args:
        ages: At which to compare mean lengths. By default, a few that all the groups' data cover.

    Returns:
        The ``statistic``, ``df``, ``p_value`` and ``warnings``; the parameters ``tested``, their
        own ``p_values`` and those ``differing``; the ``pooled`` fit, with common growth; and a
        table of ``differences``, with 95% intervals from the fit's own errors.
    """
    result.model.require_data()
    if result.model.penalties or result.model.random:
        raise InputError("the test of groups does not hold for a fit with penalties")
    tested = own_growth(result)
    if not tested:
        raise InputError("no two groups of this fit have their own growth parameters to compare")
    gaps, pooled = differences(result, ages), sharing(result, tested)
    if result.cluster:
        method, (test, alone) = "score statistic over clusters", _by_clusters(result, pooled, seed)
    else:
        method, test = "likelihood ratio", likelihood_ratio_test(pooled, result)
        alone = {name: wald_test_of_groups(result, [name]).p_value for name in tested}
    ranked = sorted(alone, key=alone.__getitem__)
    adjusted = np.maximum.accumulate([alone[n] * (len(ranked) - i) for i, n in enumerate(ranked)])
    p_values = {name: min(float(adjusted[ranked.index(name)]), 1.0) for name in tested}
    differing = [name for name in tested if max(p_values[name], test.p_value) < 0.05]
    if "w" in differing and any(base_name(name) == "pause" for name in result.at_bound):
        differing.remove("w")
        text = "Pauly's form may have forced a season on a group, so w is not counted as differing."
        test = replace(test, warnings=(*test.warnings, text))
    return GroupTest(
        **vars(test),
        method=method,
        tested=tuple(tested),
        free=tuple(dict.fromkeys(_by_group(pooled))),
        p_values=p_values,
        differing=tuple(differing),
        pooled=pooled,
        differences=gaps,
    )


def _by_clusters(result: Fit, pooled: Fit, seed: int) -> tuple[RatioTest, dict[str, float]]:
    """The score test of all the differences, and the p-value of each parameter's."""
    common = pooled.estimates
    pooled_name = {n: n if n in common else base_name(n) for n in result.estimates}
    model = result.model.at({name: common[shared] for name, shared in pooled_name.items()})
    scores, root, units = cluster_scores(model, None)
    clusters = np.empty(len(scores), dtype=int)
    clusters[np.concatenate(units)] = np.concatenate(units_of(model, result.cluster))
    space, errors = Coordinates(model.free), pooled.standard_errors
    names, slope = space.names, space.slope(space.encode(model.starts))
    # The spreads are taken as known. Flipping their skewed scores would spoil the level.
    located = (j for j, q in enumerate(model.free) if q.kind != "spread")
    active = [j for j in located if np.isfinite(errors[pooled_name[names[j]]])]

    # The directions in which the pooled fit can move, and those that part the groups.
    copies = [[j for j in active if pooled_name[names[j]] == name] for name in common]
    along = np.transpose([scores[:, js] @ (slope[js[0]] / slope[js]) for js in copies if js])
    parted = [j for js in copies for j in js[1:]]
    apart, owner = scores[:, parted], np.array([pooled_name[names[j]] for j in parted])

    def flip_test(tested: Mask) -> tuple[float, float]:
        rest = np.hstack([along, apart[:, ~tested]])
        return _flip_test(apart[:, tested], rest, root, clusters, seed)

    df, count, warnings = len(parted), clusters.max() + 1, []
    if not (pooled.converged and result.converged):
        warnings.append("One of the fits did not converge.")
    if count < 3 * df + 3:
        warnings.append(
            f"With only {count} clusters for {df} differences, the test can hardly find one; "
            "give the groups some parameters in common, with " + option("share") + "."
        )
    if df < result.n_parameters - pooled.n_parameters:
        warnings.append("The test leaves out the parameters that have no errors.")
    statistic, p_value = flip_test(np.ones(df, dtype=bool))
    alone = {name: flip_test(np.isin(owner, name))[1] for name in own_growth(result)}
    return RatioTest(statistic, df, p_value, tuple(warnings)), alone


def _flip_test(
    tested: Floats, rest: Floats, root: Floats, clusters: Integers, seed: int
) -> tuple[float, float]:
    """A wild cluster bootstrap of rows' ``tested`` scores, once the ``rest`` are estimated.

    The scores and ``root`` are as in ``UnitScores``.
    """
    if not tested.size:
        return 0.0, 1.0
    inverse = np.linalg.pinv(rest.T @ rest)
    efficient = tested - rest @ inverse @ rest.T.dot(tested)
    cuts, order = np.cumsum(np.bincount(clusters))[:-1], np.argsort(clusters, kind="stable")
    blocks = list(zip(*(np.split(x[order], cuts) for x in (efficient, rest)), strict=True))
    of_tested, of_rest = (
        np.add.reduceat((root[:, None] * x)[order], np.append(0, cuts)) for x in (efficient, rest)
    )
    # How each cluster's scores respond when the rest are estimated again.
    response = np.array([first.T @ second @ inverse for first, second in blocks])

    def statistic(signs: Floats) -> Floats:
        flipped = signs[:, :, None] * of_tested - np.tensordot(signs @ of_rest, response, (1, 2))
        total, spread = flipped.sum(axis=1)[:, None], np.linalg.pinv(flipped.mT @ flipped)
        return (total @ spread @ total.mT).ravel()

    observed = float(statistic(np.ones((1, len(blocks))))[0])
    if len(blocks) > MANY_CLUSTERS:
        return observed, float(chdtrc(tested.shape[1], observed))
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (FLIPS, len(blocks)))
    matched = sum(np.sum(statistic(some) >= observed - 1e-9) for some in np.array_split(signs, 10))
    return observed, float(1 + matched) / (1 + FLIPS)
