"""A rate that moves in logistic steps (Appendix 8)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import autograd.numpy as anp
import numpy as np

from analysis.curves.trends.base import KnottedTrend
from analysis.differentiable import PullBack, hand_differentiated, softplus
from analysis.errors import InputError
from analysis.parameters import Floats, Parameter, Traced, Values

ABRUPT = 12.0  # the speed of a step that is mostly over in four months


class LogisticTrend(KnottedTrend):
    """k(t) as superimposed logistic steps, from ``kappa0`` before the first knot to the last κ.

    With knots t_i, k(t) = κ_0 + Σ (κ_i − κ_(i−1)) / (1 + exp(−β (t − t_i))).

    Args:
        knots: The dates of the steps, or how many to spread evenly over the data.
        beta: The speed of each step, per year. By default 4n/r, for n knots over r years of data.
        estimate_knots: Estimate the first date, ``knot1``, and the gaps ``gap2``, ``gap3``, ...
            ``fit_knots`` searches for them more thoroughly than a single fit can.
        estimate_speed: With the knots, estimate their ``speed``, starting from ``beta``.
            ``fit_knots`` does so whenever ``beta`` is not given.
        allow_negative: Let a κ go below zero, so long as k(t) does not.

    >>> float(LogisticTrend([1975], beta=1).rate(1975.0, {"kappa0": 0.1, "kappa1": 0.3}))
    0.2
    """

    extra_levels = 1

    def __init__(
        self,
        knots: int | Sequence[float],
        beta: float | None = None,
        *,
        estimate_knots: bool = False,
        estimate_speed: bool = False,
        allow_negative: bool = False,
    ) -> None:
        if beta is not None and not 0 < beta < np.inf:
            raise InputError(f"beta is a speed above zero, not {beta:g}")
        if estimate_speed and not estimate_knots:
            raise InputError("the speed can be estimated only with the knots: set estimate_knots")
        self._beta, self.estimate_knots, self.estimate_speed = beta, estimate_knots, estimate_speed
        super().__init__(knots, allow_negative)

    @property
    def beta(self) -> float:
        if self._beta is None:
            raise InputError("only a fit can choose the trend's beta; give it")
        return self._beta

    @property
    def has_set_speed(self) -> bool:
        return self._beta is not None and not self.estimate_speed

    @property
    def smoothing(self) -> float:
        return 2 / self.beta

    @property
    def closest(self) -> float:
        """The least gap between estimated knots. Closer ones act as one, with κ far from any k."""
        return 0.4 / self.beta

    def settings(self) -> dict[str, Any]:
        settings = super().settings() | {"beta": self.beta, "estimate_knots": self.estimate_knots}
        return settings | ({"estimate_speed": True} if self.estimate_speed else {})

    def for_dates(self, first: float, last: float) -> "LogisticTrend":
        gap = (last - first) / self.count
        even = first + gap * (np.arange(self.count) + 0.5)
        return LogisticTrend(
            (even if self._knots is None else self._knots).tolist(),
            self._beta or 4 / gap,
            estimate_knots=self.estimate_knots,
            estimate_speed=self.estimate_speed,
            allow_negative=self.allow_negative,
        )

    def propose(self, mu_inf: float, k: float) -> tuple[Parameter, ...]:
        levels = super().propose(mu_inf, k)
        if not self.estimate_knots or self._knots is None or self._beta is None:
            return levels
        first, step = self.knots[0], self.smoothing
        reach = np.ptp(self.knots) + 20 * step
        gap = Parameter("gap", step, self.closest, reach, step=step)
        declared = [*levels, Parameter("knot1", first, first - reach, first + reach, step=step)]
        for i, size in enumerate(np.diff(self.knots), 2):
            declared.append(replace(gap, name=f"gap{i}").starting_at(size))
        if self.estimate_speed:
            limits = min(0.01, self.beta), max(ABRUPT * max(1, 2 * k), self.beta)
            declared.append(Parameter("speed", self.beta, *limits, "positive"))
        return tuple(declared)

    def knots_at(self, p: Values) -> list[Traced]:
        """The dates of the knots, estimated or not."""
        if not self.estimate_knots:
            return super().knots_at(p)
        knots = [p["knot1"]]
        for i in range(2, self.count + 1):
            knots.append(knots[-1] + p[f"gap{i}"])
        return knots

    def _speed(self, p: Values) -> Traced:
        return p["speed"] if self.estimate_speed else self.beta

    def rate(self, t: Traced, p: Values) -> Traced:
        steps = zip(self.knots_at(p), pairwise(p[name] for name in self.levels), strict=True)
        return p["kappa0"] + sum(
            (after - before) * 0.5 * (1 + anp.tanh(0.5 * self._speed(p) * (t - knot)))
            for knot, (before, after) in steps
        )

    def integral(self, start: Traced, end: Traced, p: Values) -> Traced:
        levels = (p[name] for name in self.levels)
        return _logistic_integral(start, end, self._speed(p), *levels, *self.knots_at(p))


@hand_differentiated
def _logistic_integral(
    start: Traced, end: Traced, beta: Traced, *levels_and_knots: Traced
) -> tuple[Traced, PullBack]:
    """The integral of k. A unit step has the antiderivative s / β = log(1 + exp(z)) / β."""
    count = len(levels_and_knots) // 2
    levels, knots = levels_and_knots[: count + 1], levels_and_knots[count + 1 :]
    changes = [after - before for before, after in pairwise(levels)]
    years_past, ends = [end - start], []  # the time spent past no knot, then past each
    for knot in knots:
        z0, z1 = beta * (start - knot), beta * (end - knot)
        s0, s1 = softplus(z0), softplus(z1)
        years_past.append((s1 - s0) / beta)
        ends.append((z0, s0, z1, s1))

    def pull_back(weights: Floats) -> list[Traced]:
        by_start, by_end, by_beta, by_knots = levels[0], levels[0], 0, []
        for change, (z0, s0, z1, s1) in zip(changes, ends, strict=True):
            # What this step has added to k by the start, and by the end.
            first, last = change * np.exp(z0 - s0), change * np.exp(z1 - s1)
            by_start, by_end = by_start + first, by_end + last
            by_beta = by_beta + (last * z1 - first * z0 - change * (s1 - s0))
            by_knots.append(weights * (first - last))
        by_levels = [weights * (more - less) for more, less in pairwise([*years_past, 0.0])]
        by_beta = weights * by_beta / beta**2
        return [weights * -by_start, weights * by_end, by_beta, *by_levels, *by_knots]

    steps = zip([levels[0], *changes], years_past, strict=True)
    return sum(change * years for change, years in steps), pull_back
