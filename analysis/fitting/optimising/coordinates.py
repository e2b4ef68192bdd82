"""The coordinates in which the optimiser works: one unit is a change that matters."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.parameters import Array, Parameter


class Coordinates:
    """A smooth map between the values of some parameters and a vector z.

    A positive parameter moves on a log scale. A spread moves as ½ log(σ² + step²), which is a
    log scale while it is large and its variance near zero. There the slope in σ itself vanishes,
    and would not tell an optimum on the bound from a saddle.
    """

    def __init__(self, parameters: Sequence[Parameter], wrap: bool = True) -> None:
        self.parameters = tuple(parameters)
        self.names = [q.name for q in parameters]
        self._step = np.array([q.step for q in parameters])
        self._positive, self._spread = (
            np.array([q.kind == kind for q in parameters], dtype=bool)
            for kind in ("positive", "spread")
        )
        self._wrapped = [j for j, q in enumerate(parameters) if q.circular and wrap]
        limits = [(-np.inf, np.inf) if q.circular else (q.lower, q.upper) for q in parameters]
        self._limits = np.array(limits, dtype=float).reshape(-1, 2).T
        self.lower, self.upper = (self._encode(limit) for limit in self._limits)
        self._last: tuple[bytes | None, Array] = None, None

    def _encode(self, value: Array) -> Array:
        z = value / self._step
        z[self._positive] = np.log(value[self._positive])
        z[self._spread] = 0.5 * np.log1p(z[self._spread] ** 2)
        return z

    def _decode(self, z: Array) -> Array:
        if (key := z.tobytes()) == self._last[0]:  # asked for values, then for slopes
            return self._last[1]
        value = z * self._step
        value[self._positive] = np.exp(z[self._positive])
        value[self._spread] = self._step[self._spread] * np.sqrt(np.expm1(2 * z[self._spread]))
        for j in self._wrapped:
            value[j] = self.parameters[j].clip(value[j])
        value = np.where(z == self.lower, self._limits[0], value)
        self._last = key, np.where(z == self.upper, self._limits[1], value)
        return self._last[1]

    def encode(self, values: Mapping[str, float]) -> Array:
        return self._encode(np.array([q.clip(values[q.name]) for q in self.parameters]))

    def decode(self, z: Array) -> dict[str, float]:
        return dict(zip(self.names, self._decode(z).tolist(), strict=True))

    def slope(self, z: Array) -> Array:
        """The derivative of each value with respect to its coordinate."""
        value = self._decode(z)
        slope = np.where(self._positive, value, self._step)
        sigma = value[self._spread]
        slope[self._spread] = sigma + self._step[self._spread] ** 2 / sigma
        return slope

    def stride(self, z: Array) -> Array:
        """About how far each value moves in a unit of z. Unlike the slope, it is never huge."""
        return np.where(self._spread, np.hypot(self._decode(z), self._step), self.slope(z))
