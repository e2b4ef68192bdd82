"""A fit with draws from its posterior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.fitting.penalties.penalty import names_in
from analysis.fitting.result import Fit
from analysis.parameters import Floats, Traced, Values, base_name, group_of
from analysis.sources.sketching import thin
from analysis.sources.source import Source

MOST_DRAWS = 1000  # for a prediction


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fit):
    """What ``posterior`` returns. It can be used wherever a ``Fit`` can.

    Its ``table``, ``length_at``, ``rate_at``, ``covariance`` and plots summarise the draws, and
    ``length_at`` adds the ``lower`` and ``upper`` ends of a 95% interval. Its ``estimates`` are
    the posterior's mode, at which the ``nll``, the residuals and the checks of the data are found.
    So is an assessment table, unless it is asked of ``each`` draw.

    Attributes:
        converged: Whether the chains passed their checks.
        divergences: The number of draws whose trajectory broke down.
    """

    _draws: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def draws(self) -> pd.DataFrame:
        """A column for each parameter that is not fixed, indexed by ``chain`` and ``draw``."""
        return self._draws.drop(columns="diverging")

    @property
    def divergences(self) -> int:
        return int(self._draws["diverging"].sum())

    @cached_property
    def _table(self) -> pd.DataFrame:
        from arviz_stats.base import array_stats  # slow to import

        draws = self.draws.apply(np.ascontiguousarray)  # so that a loaded one rounds alike
        # By parameter, chain and draw.
        chains = draws.to_numpy().T.reshape(draws.shape[1], draws.index.levshape[0], -1)
        lower, upper = draws.quantile(0.025), draws.quantile(0.975)
        table = pd.DataFrame(
            {"mean": draws.mean(), "sd": draws.std(), "lower": lower, "upper": upper}
        )
        with np.errstate(all="ignore"):  # a chain may never have moved
            table["rhat"], table["ess"] = array_stats.rhat(chains), array_stats.ess(chains)
        return table.fillna({"rhat": 99.0, "ess": 1.0}).clip(upper=1e99).rename_axis("parameter")

    def table(self) -> pd.DataFrame:
        """Each free parameter's ``mean``, ``sd``, 95% interval, ``rhat`` and bulk ``ess``."""
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        posterior = {
            "parameters": self._table.to_dict("index"),
            "divergences": self.divergences,
            "draws": len(self._draws),
            "default_priors": names_in(prior for prior in self.model.penalties if prior.default),
        }
        return super().to_dict() | {"posterior": posterior}

    def some_draws(self, most: int | None = MOST_DRAWS) -> Iterator[dict[str, float]]:
        """Every parameter's value, in evenly spaced draws."""
        names, estimates = self.model._estimated_names, self.estimates
        rows = self._draws[names].to_numpy()[thin(len(self._draws), most or len(self._draws))]
        return (estimates | dict(zip(names, row, strict=True)) for row in rows.tolist())

    def _over_draws(self, predict: Callable[[Values], Traced]) -> Floats:
        return np.array([predict(p) for p in self.some_draws()])

    def each(
        self,
        tabulate: Callable[..., pd.DataFrame],
        *given: Any,
        most: int | None = 200,
        **options: Any,
    ) -> pd.DataFrame:
        """The table from ``tabulate(fit, ...)`` for each draw, stacked under an index ``draw``.

        For example ``post.each(variance_at_age, range(10))``.

        Args:
            most: The number of draws to use, evenly spaced, or None for all. They keep their
                places in ``draws``, counted from zero.
        """
        plain = Fit(**{name: getattr(self, name) for name in Fit.__dataclass_fields__})
        fixed = frozenset(self.estimates)  # a draw has no errors
        models = (
            replace(self.model.at(p), fixed=fixed, solved=frozenset())
            for p in self.some_draws(most)
        )
        fits = (replace(plain, model=model, _covariance=np.empty((0, 0))) for model in models)
        places = thin(len(self._draws), most or len(self._draws))
        tables = [tabulate(draw, *given, **options) for draw in fits]
        return pd.concat(tables, keys=places, names=["draw"])

    def _part(self, label: str, sources: tuple[Source, ...]) -> Self:
        # A group's own column comes after its centre's, and so replaces it.
        columns = {base_name(name): name for name in self._draws if group_of(name) in ("", label)}
        draws = self._draws[list(columns.values())].rename(columns=base_name)
        return replace(super()._part(label, sources), _draws=draws)

    def to_arviz(self) -> Any:
        """The draws as an ``xarray.DataTree``, which is ArviZ's own format."""
        import xarray

        groups = {"posterior": self.draws, "sample_stats": self._draws[["diverging"]]}
        return xarray.DataTree.from_dict({name: groups[name].to_xarray() for name in groups})
