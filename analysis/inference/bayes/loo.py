"""Posteriors compared by how well they predict each observation without it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.optimising.objective import Objective
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.posterior import Posterior
from analysis.inference.comparison import require_same_data
from analysis.parameters import Floats

HEAVY = 0.7  # a Pareto shape above which the importance weights fail


@np.errstate(all="ignore")
def _left_out(log_densities: Floats) -> tuple[float, float, float]:
    """From one row's log density at each draw, its three columns of ``pointwise``."""
    from arviz_stats.base import array_stats  # slow to import

    within, count = np.logaddexp.reduce(log_densities), len(log_densities)
    try:
        weights, shape = array_stats.psislw(log_densities)
    except ValueError:  # too few different values to smooth
        weights = -log_densities - np.logaddexp.reduce(-log_densities)
        shape = 0.0 if np.ptp(log_densities) < 1 else np.inf
    return within - np.log(count), np.logaddexp.reduce(log_densities + weights), float(shape)


@one_thread()
def pointwise(result: Posterior) -> pd.DataFrame:
    """Each row's log density ``within`` the fit and ``without``, and its Pareto ``shape``."""
    objective, model = Objective(result.model), result.model
    objective.refine(objective.coordinates.encode(result.estimates))
    densities = np.array([objective.log_densities(p).astype("f") for p in result.some_draws()])
    rows = [_left_out(of_row.astype(float)) for of_row in densities.T]
    labels = []
    for source, group in model.parts():
        units: Any = source.rows
        if not source.independent_rows:
            units = [f"{group} {i}" for i in range(len(source.independent_units()))]
        counts = source.counts if source.is_counted else 1.0
        labels.append(pd.DataFrame({"kind": source.kind, "row": units, "count": counts}))
    table = pd.concat(labels, ignore_index=True)
    table[["within", "without", "shape"]] = np.vstack(rows)
    return table.set_index(["kind", "row", table.groupby(["kind", "row"]).cumcount()])


def leave_one_out(posteriors: Mapping[str, Posterior] | Iterable[Posterior]) -> pd.DataFrame:
    """Rank posteriors of the same data by their expected log predictive density, best first.

    It uses Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry, 2017).

    Returns:
        A table of ``elpd`` and its ``se``; the ``gap`` from the best and its ``gap_se``; the
        effective number of ``parameters``; and the number of ``unreliable`` observations, which
        weigh too much in the fit to be left out in this way. A gap under 4, or under twice its
        error, means little.
    """
    given = posteriors.items() if isinstance(posteriors, Mapping) else (("", p) for p in posteriors)
    named = list(given)
    if not named or not all(isinstance(result, Posterior) for _, result in named):
        raise InputError("leave-one-out needs posteriors, as from posterior(fit)")
    require_same_data([result for _, result in named])
    tables = [pointwise(result) for _, result in named]
    best = max(tables, key=lambda table: table["count"] @ table["without"])
    if any(set(table.index) != set(best.index) for table in tables):
        raise InputError("these posteriors divide the data into different observations")

    def total(values: pd.Series) -> tuple[float, float]:
        count = best["count"]
        return count @ values, np.sqrt(count @ (values - count @ values / count.sum()) ** 2)

    rows = [
        (
            name or result.curve.name,
            *total(table["without"]),
            *total(best["without"] - table["without"]),
            table["count"] @ (table["within"] - table["without"]),
            int(np.sum(~(table["shape"] <= HEAVY))),
            result.converged,
        )
        for (name, result), table in zip(named, tables, strict=True)
    ]
    columns = ["model", "elpd", "se", "gap", "gap_se", "parameters", "unreliable", "converged"]
    return pd.DataFrame(rows, columns=columns).sort_values("gap", ignore_index=True)
