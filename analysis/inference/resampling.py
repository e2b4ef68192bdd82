"""The bootstrap."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.diagnosis import SPEEDS
from analysis.fitting.model import Model
from analysis.fitting.result import Fit
from analysis.fitting.solving import estimates_only
from analysis.inference.profiles import check_level
from analysis.inference.replicates import Replicates, replicate
from analysis.inference.robust import Cluster, cluster_codes, multiplicity, scarcity
from analysis.messages import option
from analysis.parameters import Array, Parameter, base_name

FAR = 4.0  # from the middle of the fit's own valley, in standard deviations within it
ENOUGH_ELSEWHERE = 0.05  # of the resamples


@dataclass(frozen=True, repr=False)
class Bootstrap(Replicates):
    """The estimates from each resample, and the resamples that failed.

    ``elsewhere`` holds the numbers of any resamples that ended in other valleys of the likelihood.
    """

    estimates: Mapping[str, float]
    warnings: tuple[str, ...]
    elsewhere: tuple[int, ...] = ()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """For each parameter: ``estimate``, ``se``, and the percentile ``lower`` and ``upper``.

        Resamples from several valleys have no one standard error. ``se`` is then blank, and
        ``se_in_valley`` is that of the resamples that stayed in the valley of the fit.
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
    """
    result.model.require_data()
    warnings = check_bootstrap(result.model, cluster)
    codes = cluster_codes(result.model, cluster)
    times = multiplicity(result.model, cluster, codes)
    task = partial(_refit_resample, result.model, codes, _strata(codes), times)
    runs = replicate(task, count, seed=seed, workers=workers)
    estimates = {q.name: q.start for q in result.model.free}
    best = {number: found for number, (found, _) in runs.results.items()}
    elsewhere, valleys = _other_valleys(result.model, runs.results)
    return Bootstrap(best, runs.failures, estimates, (*warnings, *valleys), elsewhere)


def check_bootstrap(model: Model, cluster: Cluster, pooled: bool = False) -> list[str]:
    """Refuse a model that cannot be resampled. Returns warnings about few clusters."""
    if not all(source.independent_rows for source in model.sources):
        instead = option("sandwich") + " or " + option("profile")
        raise InputError("data with random effects cannot be resampled; use " + instead)
    if model.random or pooled:
        instead = option("cluster") + " or " + option("bayes")
        raise InputError("resamples leave out the error of smoothing; use " + instead)
    if not all(each.flat or each.exact for each in model.penalties):
        raise InputError("resamples leave out a prior's own uncertainty; sample the posterior")
    codes = cluster_codes(model, cluster)
    return scarcity(model, codes, multiplicity(model, cluster, codes))


def _searched(model: Model) -> list[Parameter]:
    return [q for q in model.free if len(q.tries) > 1 and base_name(q.name) not in SPEEDS]


def _other_valleys(model: Model, results: Mapping) -> tuple[tuple[int, ...], list[str]]:
    """The resamples whose search ended far from where plain descents do, and a warning."""
    if len(results) < 4:
        return (), []
    best, nearest = (
        pd.DataFrame(list(side), list(results)) for side in zip(*results.values(), strict=True)
    )
    far = {}
    for q in _searched(model):
        own, local = (
            np.log(t[q.name]) if q.kind == "positive" else t[q.name] / q.step
            for t in (best, nearest)
        )
        width = max(1.4826 * (local - local.median()).abs().median(), 0.02)
        moved = (own - local.median()).abs() > FAR * width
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


def _strata(codes: Sequence[Array]) -> list[Array]:
    """The sets of clusters to draw from: each source's own, joined where sources share any."""
    strata: list[set[int]] = []
    for own in map(set, codes):
        touching = [stratum for stratum in strata if stratum & own]
        strata = [stratum for stratum in strata if not stratum & own] + [own.union(*touching)]
    return [np.array(sorted(stratum)) for stratum in strata]


def _refit_resample(
    model: Model,
    codes: Sequence[Array],
    strata: Sequence[Array],
    times: Array,
    rng: np.random.Generator,
) -> tuple[dict[str, float], ...]:
    """The estimates after a search, and those of a plain descent from the fit."""
    copies = np.zeros(len(times))
    for stratum in strata:
        if ((own := times[stratum]) == 1).all():
            np.add.at(copies, rng.choice(stratum, len(stratum)), 1)
        else:
            copies[stratum] = rng.multinomial(round(own.sum()), own / own.sum()) / own
    sources = tuple(s.repeated(copies[own]) for s, own in zip(model.sources, codes, strict=True))
    if min(source.size for source in sources) < 3:
        raise InputError("the resample left a group with too few rows")
    resampled = replace(model, sources=sources)
    nearest = best = estimates_only(resampled)[0]
    if _searched(model):
        with suppress(ArithmeticError):
            nearest = estimates_only(replace(resampled, settled=frozenset(model.starts)))[0]
    return tuple({q.name: q.beside_start(p[q.name]) for q in model.free} for p in (best, nearest))
