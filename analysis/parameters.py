"""How curves and sources declare their parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# A number or an array that autograd may have wrapped, to differentiate it. Its wrapper has no type.
Traced: TypeAlias = Any
Values: TypeAlias = Mapping[str, Traced]


@dataclass(frozen=True)
class Parameter:
    """A named quantity to estimate.

    Args:
        name: Parameters with one name are one parameter, wherever they are declared.
        start: A plausible value.
        lower: The smallest value allowed.
        upper: The largest value allowed.
        kind: How the optimiser moves it: by adding (``linear``), by multiplying (``positive``),
            as a standard deviation that may vanish (``spread``), or round a year (``phase``).
        step: A change that matters. A ``spread`` well below its step is as good as zero.
        tries: Values to search over, where the likelihood may have several optima. For a
            phase they are offsets from the best phase found without searching.
        idle_without: A parameter that, fixed at zero, leaves this one with no effect.
        ordinary: Bounds at which an estimate needs no warning, such as a share of zero.
            A parameter that has any also needs none when it is not identified.
    """

    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    kind: Literal["linear", "positive", "spread", "phase"] = "linear"
    step: float = 1.0
    tries: tuple[float, ...] = ()
    idle_without: str = ""
    ordinary: tuple[float, ...] = field(default=(), compare=False)  # not saved

    def __post_init__(self) -> None:
        if not self.lower < self.upper:
            raise InputError(
                f"{self.name}: the lower bound, {self.lower:g}, must be below the upper, "
                f"{self.upper:g}"
            )
        if self.kind in ("positive", "spread") and self.lower <= 0:
            raise InputError(f"{self.name}: the lower bound must be above zero")

    @property
    def circular(self) -> bool:
        """A phase that may lie anywhere in the year goes round it, and never meets a bound."""
        return self.kind == "phase" and self.upper - self.lower >= 1

    def is_idle(self, values: Mapping[str, float]) -> bool:
        """Whether ``values`` hold its ``idle_without``, of its own group or shared, at zero."""
        in_its_group = in_group(self.idle_without, group_of(self.name))
        value = values.get(in_its_group, values.get(self.idle_without))
        return bool(self.idle_without) and value == 0

    def clip(self, value: float) -> float:
        """The nearest value allowed. A phase is first moved by whole years."""
        if self.kind == "phase":
            middle = (self.lower + self.upper) / 2 if math.isfinite(self.upper - self.lower) else 0
            value = within_half_a_year(value, middle)
        return float(min(max(value, self.lower), self.upper))

    def within(self, lower: float, upper: float) -> "Parameter":
        """The parameter with other bounds, and a start and tries to suit them."""
        moved = replace(self, lower=float(lower), upper=float(upper))
        tries = self.tries
        if self.kind != "phase":
            tries = tuple(dict.fromkeys(map(moved.clip, tries)))
            if len(self.tries) > 1 and np.isfinite(upper - lower):
                spaced = np.geomspace if self.kind == "positive" else np.linspace
                tries = tuple(sorted({*tries, *spaced(lower, upper, len(self.tries)).tolist()}))
        return replace(moved, start=moved.clip(self.start), tries=tries)

    def beside_start(self, value: float) -> float:
        """The value, with a phase moved by whole years to lie nearest the start."""
        return within_half_a_year(value, self.start) if self.circular else value

    def starting_at(self, value: float) -> "Parameter":
        return replace(self, start=self.clip(value))


def within_half_a_year(phase: Traced, of: float = 0.0) -> Traced:
    """The phase, moved by whole years to lie nearest to ``of``."""
    return (phase - of + 0.5) % 1 + of - 0.5


def mean_phase(phases: Floats, weights: Floats | float = 1.0) -> float:
    """The circular mean of some times of year, from −0.5 to 0.5."""
    return float(np.angle(np.sum(weights * np.exp(2j * np.pi * phases))) / (2 * np.pi))


def in_group(name: str, group: str) -> str:
    """The name of one group's own copy of a parameter."""
    return f"{name}[{group}]" if group else name


def base_name(name: str) -> str:
    return name.partition("[")[0]


def group_of(*names: str) -> str:
    """The group whose own parameters all of these are; empty if there is no such group."""
    groups = {name.partition("[")[2][:-1] for name in names}
    return groups.pop() if len(groups) == 1 else ""


def spread(name: str, start: float, size: float) -> Parameter:
    """A standard deviation of a quantity whose typical magnitude is ``size``."""
    start = max(float(start), 1e-3 * size)
    return Parameter(name, start, 1e-5 * size, 10 * size, "spread", step=start / 4)


def rate(name: str, start: float) -> Parameter:
    """A growth rate per year, with bounds wide enough for any animal."""
    return Parameter(name, start, 1e-4, 1e3, "positive")
