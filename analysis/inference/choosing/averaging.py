"""Several curves weighed together (Burnham and Anderson, 2002)."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.choosing.rivals import is_free
from analysis.inference.comparison import named_fits
from analysis.parameters import Array, base_name

SLIGHT = 0.01  # a weight too small to need an error of its own


class Average:
    """What ``average`` returns.

    Attributes:
        table: A row for each curve, best first, with its ``aicc`` and ``weight``.
    """

    def __init__(self, named: list[tuple[str, Fit]]) -> None:
        self._fits = [found for _, found in named]
        rows = [(name, f.n_parameters, f.nll, f.aic, f.converged) for name, f in named]
        table = pd.DataFrame(rows, columns=["model", "parameters", "nll", "aic", "converged"])
        count = table["parameters"]
        spare = sum(self._fits[0].n.values()) - count - 1
        table["aicc"] = table["aic"] + 2 * count * (count + 1) / spare.where(spare > 0)
        usable = table["aicc"].where(
            np.array([f.converged and not is_free(f.curve) for f in self._fits])
        )
        support = np.exp((usable.min() - usable) / 2).fillna(0.0)
        self.table = table.assign(weight=support / support.sum()).sort_values("aicc")

    def length_at(self, ages: Array, **options: Any) -> pd.DataFrame:
        """As ``Fit.length_at``. The ``se`` includes the choice of curve; ``se_within`` does not."""
        return self.of(lambda found: found.length_at(ages, **options))

    def of(self, tabulate: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """The same for any table of lengths that a fit gives."""
        if "a0" not in map(base_name, self._fits[0].estimates):
            raise InputError(
                "with tags alone each curve has its own zero of age, so none can be averaged"
            )
        if not (weights := self.table["weight"][self.table["weight"] > 1e-9]).sum():
            raise InputError("no curve converged with enough rows to be averaged")
        tables, w = [tabulate(self._fits[i]) for i in weights.index], weights.to_numpy()

        def stacked(column: str) -> Array:
            return np.array([table[column] for table in tables])

        means, errors = stacked("mean"), stacked("se")
        within = w @ np.where(np.isnan(errors) & (w < SLIGHT)[:, None], 0.0, errors) ** 2
        mean = w @ means
        spreads = {name: np.sqrt(w @ stacked(name) ** 2) for name in tables[0] if name[:2] == "sd"}
        se = np.sqrt(within + w @ (means - mean) ** 2)
        return tables[0].assign(mean=mean, se=se, se_within=np.sqrt(within), **spreads)

    def __repr__(self) -> str:
        return self.table.to_string(index=False)


def average(fits: Mapping[Any, Fit | str] | Iterable[Fit]) -> Average:
    """Weigh fits to the same data by AICc, as in ``average(fit_rivals(result, otoliths))``.

    The result has a ``table`` of weights, and a ``length_at`` whose errors include the choice of
    curve. A fit that did not converge has no weight, and nor has a ``SmoothCurve``.
    """
    if isinstance(fits, Mapping):
        fitted = {name: found for name, found in fits.items() if isinstance(found, Fit)}
        fits = fitted if all(isinstance(name, str) for name in fitted) else fitted.values()
    if not (named := named_fits(fits)):
        raise InputError("give one or more fits to average")
    return Average(named)
