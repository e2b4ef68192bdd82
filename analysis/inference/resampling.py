"""The bootstrap."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.optimising.reweighting import Reweighting, reweighting_of
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only
from analysis.inference.bayes.valleys import searched
from analysis.inference.profiles import check_level
from analysis.inference.replicates import Replicates, replicate
from analysis.inference.robust import Cluster, cluster_codes, multiplicity, scarcity
from analysis.messages import option
from analysis.parameters import Floats, Integers

FAR = 4.0  # from the fit's own optimum, in standard deviations of the resamples that stay near it
MAD_TO_SD = 1.4826  # 1 / Φ⁻¹(3/4)
ENOUGH_ELSEWHERE = 0.05  # of the resamples


@dataclass(frozen=True, repr=False)
class Bootstrap(Replicates):
    """The estimates from each resample, and the resamples that failed.

    ``elsewhere`` holds the numbers of any resamples that ended at other local optima.
    """

    estimates: Mapping[str, float]
    warnings: tuple[str, ...]
    elsewhere: tuple[int, ...] = ()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: ``estimate``, ``se``, and the percentile ``lower`` and ``upper``.

        Resamples from several local optima have no one standard error. ``se`` is then blank, and
        ``se_in_valley`` is that of the resamples that stayed near the fit's own optimum.
        """
        check_level(level)
        draws = self.table().reindex(columns=list(self.estimates))
        lower, upper = (draws.quantile(0.5 + side * level / 2) for side in (-1, 1))
        columns = {"estimate": self.estimates, "se": draws.std(), "lower": lower, "upper": upper}
        if self.elsewhere:
            columns |= {"se": np.nan, "se_in_valley": draws.drop(list(self.elsewhere)).std()}
        return pd.DataFrame(columns).rename_axis("parameter")


def bootstrap(
    result: Fit,
    count: int = 200,
    *,
    seed: int | Sequence[int],
    cluster: Cluster = None,
    workers: int = -1,
) -> Bootstrap:
    """Refit to ``count`` resamples of the fish, or of the clusters, of each source.

    Groups are resampled apart, unless clusters span them. ``cluster`` is as for ``sandwich``.

    Returns:
        The replicates. Their ``summary()`` has standard errors and percentile intervals, and
        their ``table()`` every resample's estimates. See also their ``warnings`` and ``failures``.
    """
    result.model.require_data()
    warnings = check_bootstrap(result.model, cluster)
    codes = cluster_codes(result.model, cluster)
    times = multiplicity(result.model, cluster, codes)
    quick = reweighting_of(result.model)
    task = partial(_refit_resample, result.model, quick, codes, _strata(codes), times)
    runs = replicate(task, count, seed=seed, workers=workers)
    estimates = {q.name: q.start for q in result.model.estimated}
    best = {number: after_search for number, (after_search, _) in runs.results.items()}
    elsewhere, of_optima = _other_optima(result.model, runs.results)
    return Bootstrap(best, runs.failures, estimates, (*warnings, *of_optima), elsewhere)


def check_bootstrap(model: Model, cluster: Cluster, pooled: bool = False) -> list[str]:
    """Refuse a model that cannot be resampled. Returns warnings about few clusters."""
    if not all(source.independent_rows for source in model.sources):
        instead = option("sandwich") + " or " + option("profile")
        raise InputError("data with random effects cannot be resampled; use " + instead)
    if model.random or pooled:
        instead = option("cluster") + " or " + option("bayes")
        raise InputError("resamples leave out the error of smoothing; use " + instead)
    if not all(penalty.flat for penalty in model.penalties):
        raise InputError("resamples leave out a prior's own uncertainty; sample the posterior")
    codes = cluster_codes(model, cluster)
    return scarcity(model, codes, multiplicity(model, cluster, codes))


def _other_optima(model: Model, results: Mapping) -> tuple[tuple[int, ...], list[str]]:
    """The resamples whose search ended far from where plain descents do, and a warning."""
    if len(results) < 4:
        return (), []
    best = pd.DataFrame([pair[0] for pair in results.values()], list(results))
    nearest = pd.DataFrame([pair[1] for pair in results.values()], list(results))
    far = {}
    for q in searched(model):
        both = pd.DataFrame({"best": best[q.name], "nearest": nearest[q.name]})
        both = np.log(both) if q.kind == "positive" else both / q.step
        distance = (both - both["nearest"].median()).abs()
        moved = distance["best"] > FAR * max(MAD_TO_SD * distance["nearest"].median(), 0.02)
        if moved.sum() >= max(ENOUGH_ELSEWHERE * len(results), 2):
            far[q.name] = moved
    if not far:
        return (), []
    elsewhere = best.index[np.any(list(far.values()), axis=0)]
    spans = (f"{name} from {best[name].min():.3g} to {best[name].max():.3g}" for name in far)
    return tuple(elsewhere), [
        f"{len(elsewhere)} of the {len(results)} resamples ended in other valleys of the "
        f"likelihood, with {' and '.join(spans)}. No one standard error describes them, though the "
        f"percentile intervals span them all. Fix {' and '.join(far)}, or use a simpler curve."
    ]


def _strata(codes: Sequence[Integers]) -> list[Integers]:
    """The sets of clusters to draw from: each source's own, joined where sources share any."""
    strata: list[set[int]] = []
    for clusters in map(set, codes):
        touching = [stratum for stratum in strata if stratum & clusters]
        strata = [stratum for stratum in strata if not stratum & clusters]
        strata.append(clusters.union(*touching))
    return [np.array(sorted(stratum)) for stratum in strata]


def _refit_resample(
    model: Model,
    quick: Reweighting | None,
    codes: Sequence[Integers],
    strata: Sequence[Integers],
    times: Floats,
    rng: np.random.Generator,
) -> tuple[dict[str, float], ...]:
    """The estimates after a search, and those of a plain descent from the fit."""
    copies = np.zeros(len(times))
    for stratum in strata:
        fish = times[stratum]
        if (fish == 1).all():
            drawn = rng.integers(len(stratum), size=len(stratum))
            copies[stratum] = np.bincount(drawn, minlength=len(stratum))
        else:
            copies[stratum] = rng.multinomial(round(fish.sum()), fish / fish.sum()) / fish
    by_source = [copies[rows] for rows in codes]
    if any(s.counts @ rows < 2.5 for s, rows in zip(model.sources, by_source, strict=True)):
        raise InputError("the resample left a group with too few rows")
    if quick and (reweighted := quick.estimates(by_source)):
        nearest = best = reweighted
    else:
        sources = tuple(s.repeated(rows) for s, rows in zip(model.sources, by_source, strict=True))
        resampled = replace(model, sources=sources)
        nearest = best = estimates_only(resampled)[0]
        if searched(model):
            with suppress(ArithmeticError):
                nearest = estimates_only(replace(resampled, settled=frozenset(model.starts)))[0]
    return tuple(
        {q.name: q.beside_start(p[q.name]) for q in model.estimated} for p in (best, nearest)
    )
