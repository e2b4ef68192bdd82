"""Several curves weighed together (Burnham and Anderson, 2002)."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.inference.choosing.rivals import is_free
from analysis.inference.comparison import aic_table, named_fits
from analysis.parameters import Floats

SLIGHT = 0.01  # a weight too small to need an error of its own


class Average:
    """What ``average`` returns.

    Attributes:
        table: A row for each curve, best first, with its ``aicc`` and ``weight``.
    """

    def __init__(self, named: list[tuple[str, Fit]]) -> None:
        self._fits = [result for _, result in named]
        table = aic_table(named)
        count = table["parameters"]
        spare = sum(self._fits[0].n.values()) - count - 1
        table["aicc"] = table["aic"] + 2 * count * (count + 1) / spare.where(spare > 0)
        usable = np.array([result.converged and not is_free(result.curve) for result in self._fits])
        aicc = table["aicc"].where(usable)
        support = np.exp((aicc.min() - aicc) / 2).fillna(0.0)
        self.table = table.assign(weight=support / support.sum()).sort_values("aicc")

    def length_at(self, ages: ArrayLike, **options: Any) -> pd.DataFrame:
        """As ``Fit.length_at``. The ``se`` includes the choice of curve; ``se_within`` does not."""
        return self.of(lambda result: result.length_at(ages, **options))

    def of(self, tabulate: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """The same for any table of lengths, with se² = Σ wᵢ (seᵢ² + (meanᵢ − mean)²)."""
        if not self._fits[0]._knows_ages:
            raise InputError(
                "with tags alone each curve has its own zero of age, so none can be averaged"
            )
        weights = self.table["weight"][self.table["weight"] > 1e-9]
        if weights.empty:
            raise InputError("no curve converged with enough rows to be averaged")
        tables, w = [tabulate(self._fits[i]) for i in weights.index], weights.to_numpy()

        def stacked(column: str) -> Floats:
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

    Returns:
        An object with a ``table`` of weights, and a ``length_at`` whose errors include the choice
        of curve. A fit that did not converge has no weight, and nor has a ``SmoothCurve``.
    """
    if isinstance(fits, Mapping):
        fitted = {name: result for name, result in fits.items() if isinstance(result, Fit)}
        fits = fitted if all(isinstance(name, str) for name in fitted) else fitted.values()
    named = named_fits(fits)
    if not named:
        raise InputError("give one or more fits to average")
    return Average(named)
