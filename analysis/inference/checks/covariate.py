"""A covariate, judged against the variation between years that it does not explain."""

from collections.abc import Iterator

import numpy as np

from analysis.curves.trends.covariate import Covariate
from analysis.curves.trends.time_varying import time_varying_part
from analysis.findings import Finding, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.parameters import Array
from analysis.sources.residuals import FittedSample

SPREADS = np.append(0, np.geomspace(0.005, 1, 40))  # of log k between years
SURE, PLAUSIBLE = 5.4, 0.4  # deviances; steady years pass the first in 1% of samples
WIDER = 1.3


def against_years(evidence: Evidence) -> Iterator[Finding]:
    """Give each year a random rate, in a model that is linear about the fit, and see what is left.

    This has more power than the residuals of each year, since one year's growth stays with every
    fish that lived through it.
    """
    part = time_varying_part(evidence.curve)
    if part is None or not isinstance(series := part.trend, Covariate):
        return
    for group, (own, samples) in evidence.groups.items():
        blocks = [_linearised(sample, series) for sample in samples if sample.misfit.along]
        if not blocks:  # length samples allow for good and bad years themselves
            continue
        z, by_year, others = (np.concatenate(side) for side in zip(*blocks, strict=True))
        deviance, error = _random_years(z, by_year, by_year @ series.centred, others)
        effect, stated = abs(own.estimates["effect"]), np.nan_to_num(own.standard_errors["effect"])
        best, widest = np.argmin(deviance), np.flatnonzero(deviance <= PLAUSIBLE)[-1]
        if deviance[0] > SURE and error[best] > WIDER * max(stated, error[0]):
            level, how = best, "seems to vary by about"
        elif 1.96 * max(stated, error[0]) < effect < 1.96 * error[widest]:
            level, how = widest, "may well vary by"
        else:
            continue
        text = (
            f"The residuals by year do not support the covariate: k {how} {SPREADS[level]:.0%} "
            f"between years for other reasons. The error of effect is then {error[level]:.2g}, not "
            f"{stated:.2g}, and it is {'not' if effect < 1.96 * error[level] else 'still'} "
            "significant. Add " + evidence.suggest(year_effects=True) + ", which allows for that."
        )
        yield of_group(group, warning("years", text))


def _linearised(sample: FittedSample, series: Covariate) -> tuple[Array, Array, Array]:
    """Residuals, and their slopes by each year's log k and by the curve's other parameters."""
    source, p, misfit = sample.source, sample.p, sample.misfit
    aged = "age" in misfit.along
    lived = source["age"] - p["a0"] if aged else source["years_at_liberty"]
    fitted = source.lengths[-len(source) :] - misfit.residual
    edges = np.concatenate([[-np.inf], series.years, [series.years[-1] + 1, np.inf]])
    inside = np.clip(edges, (misfit.dates - lived)[:, None], misfit.dates[:, None])
    speed = p["k"] * (p["mu_inf"] - fitted)
    by_size = fitted if aged else fitted - source["release_length"] * np.exp(-p["k"] * lived)
    others = np.column_stack([by_size, speed * lived, speed * aged])
    root = np.sqrt(source.counts)
    rows, sd = sample.usual, (misfit.sd / root)[:, None]
    return (
        (sample.z * root)[rows],
        (speed[:, None] * np.diff(inside) / sd)[rows],
        (others / sd)[rows],
    )


def _random_years(z: Array, by_year: Array, effect: Array, others: Array) -> tuple[Array, Array]:
    """At each of the ``SPREADS``, the restricted deviance, and the error of the effect."""
    columns = np.column_stack([z, effect, by_year])
    columns = columns - others @ np.linalg.lstsq(others, columns)[0]
    pair, years = columns[:, :2], columns[:, 2:]
    sizes, directions = np.linalg.eigh(years.T @ years)
    seen, variances = directions.T @ years.T @ pair, SPREADS[:, None] ** 2
    inflation = 1 + variances * np.maximum(sizes, 0)
    products = pair.T @ pair - np.einsum("sy,yi,yj->sij", variances / inflation, seen, seen)
    information = products[:, 1, 1]
    deviances = np.log(inflation).sum(axis=1) + np.log(information)
    deviances += products[:, 0, 0] - products[:, 0, 1] ** 2 / information
    return np.nan_to_num(deviances - deviances.min()), information**-0.5
