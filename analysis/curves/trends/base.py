"""Growth rates that change with the date, and their exact integrals (Appendix 8)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from analysis.curves.base import NOMINAL, Lives
from analysis.differentiable import plain_values
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.parameters import Floats, Mask, Parameter, Traced, Values

MOST_KNOTS = 40


class Trend(ABC):
    """A growth rate k(t), for ``TimeVarying``."""

    parameters: tuple[Parameter, ...]
    also_reads: tuple[str, ...] = ()  # parameters that are declared elsewhere
    effects: tuple[Effects, ...] = ()
    needs_births = False  # whether ``integral`` takes its start for the start of a life
    _moves_asymptote = False

    @abstractmethod
    def rate(self, t: Traced, p: Values) -> Traced:
        """k at each date."""

    @abstractmethod
    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        """The integral of k between two dates."""

    @abstractmethod
    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        """The parameters, started at a constant rate."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The arguments that make this trend again, for saving."""

    def _on_asymptote(self, start: Traced, end: Traced, p: Values) -> Traced:
        """The factor on the asymptote, for growth between two dates."""
        return 1.0

    def for_dates(self, first: float, last: float) -> "Trend":
        """The trend, with anything that was left open chosen to suit data of these dates."""
        return self

    def for_lives(self, lives: Lives) -> "Trend":
        """Likewise, to suit the years in which these fish grew."""
        return self

    def contains(self, other: "Trend") -> bool:
        """Whether ``other`` is known to be this trend, or a special case of it."""
        return other.settings() == self.settings()

    def speaks_for(self, t: Floats) -> Mask:
        """Whether the standard error of k is valid on each date."""
        return np.full(np.shape(t), True)

    def is_positive(self, p: Values) -> bool:
        """Whether k is above zero on every date."""
        return True

    def _findings_between(self, first: float, last: float) -> list[Finding]:
        return []

    def cautions(self, first: float, last: float) -> list[str]:
        """The messages of the findings for fish that grew between these dates."""
        return [finding.message for finding in self._findings_between(first, last)]


class KnottedTrend(Trend):
    """k(t) = Σ κ_i b_i(t), with weights b_i that sum to one and are never negative.

    So k(t) is positive if every κ is, and levels off before the first knot and after the last.
    """

    fewest_knots = 1
    extra_levels = 0  # the number of κ, less the number of knots

    def __init__(self, knots: int | Sequence[float], allow_negative: bool = False) -> None:
        self.count = int(knots) if isinstance(knots, int | np.integer) else len(knots)
        self._knots = None if np.ndim(knots) == 0 else np.array(knots, dtype=float)
        self.allow_negative = allow_negative
        if not self.fewest_knots <= self.count <= MOST_KNOTS:
            raise InputError(f"give from {self.fewest_knots} to {MOST_KNOTS} knots")
        if self._knots is not None and not (np.diff(self._knots, prepend=-np.inf) > 0).all():
            raise InputError("the knots are dates in decimal years, in rising order")
        self.levels = [f"kappa{i}" for i in range(self.count + self.extra_levels)]
        self.parameters = self.propose(NOMINAL.mu_inf, NOMINAL.k)

    @property
    def knots(self) -> Floats:
        if self._knots is None:
            raise InputError("only a fit can place knots; give their dates in place of a count")
        return self._knots

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        lower = -20 * k if self.allow_negative else k / 100
        return tuple(Parameter(name, k, lower, 20 * k, step=k / 3) for name in self.levels)

    def settings(self) -> dict[str, Any]:
        return {"knots": self.knots.tolist(), "allow_negative": self.allow_negative}

    def changed(self, **settings: Any) -> Self:
        return type(self)(**self.settings() | settings)

    def knots_at(self, p: Values) -> list[Traced]:
        return list(self.knots)

    def is_positive(self, p: Values) -> bool:
        p = plain_values(p)
        if min(p[name] for name in self.levels) > 0:
            return True
        # Look on a grid about each knot, and long before and after them all.
        knots = np.array(self.knots_at(p))
        reach = self.smoothing * np.linspace(-4, 4, 81)
        return bool(self.rate(np.append(knots[:, None] + reach, [-1e6, 1e6]), p).min() > 0)

    @property
    @abstractmethod
    def smoothing(self) -> float:
        """Roughly the years over which one knot acts, on either side."""
