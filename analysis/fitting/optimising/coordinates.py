"""The coordinates in which the optimiser works: one unit is a change that matters."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.parameters import Floats, Parameter


class Coordinates:
    """A smooth map between the values of some parameters and a vector z.

    A positive parameter moves on a log scale. A spread moves as ½ log(σ² + step²), which is a
    log scale while it is large and its variance near zero. There the slope in σ itself vanishes,
    and would not tell an optimum on the bound from a saddle.
    """

    def __init__(self, parameters: Sequence[Parameter], wrap: bool = True) -> None:
        self.parameters = tuple(parameters)
        self.names = [parameter.name for parameter in parameters]
        self._step = np.array([parameter.step for parameter in parameters])
        kinds = np.array([parameter.kind for parameter in parameters], dtype=str)
        self._positive, self.is_spread = kinds == "positive", kinds == "spread"
        circular = [j for j, parameter in enumerate(parameters) if parameter.circular]
        self._wrapped = circular if wrap else []
        limits = [(parameter.lower, parameter.upper) for parameter in parameters]
        self._limits = np.array(limits, dtype=float).reshape(-1, 2).T
        self._limits[:, circular] = [[-np.inf], [np.inf]]
        self.lower, self.upper = (self._encode(limit) for limit in self._limits)
        self._last: tuple[bytes | None, Floats] = None, np.empty(0)

    def _encode(self, value: Floats) -> Floats:
        z = value / self._step
        z[self._positive] = np.log(value[self._positive])
        z[self.is_spread] = 0.5 * np.log1p(z[self.is_spread] ** 2)
        return z

    def _decode(self, z: Floats) -> Floats:
        key = z.tobytes()
        if key == self._last[0]:  # the values and the slopes are asked for at the same point
            return self._last[1]
        value = z * self._step
        value[self._positive] = np.exp(z[self._positive])
        spread = self.is_spread
        value[spread] = self._step[spread] * np.sqrt(np.expm1(2 * z[spread]))
        for j in self._wrapped:
            value[j] = self.parameters[j].clip(value[j])
        value = np.where(z == self.lower, self._limits[0], value)
        self._last = key, np.where(z == self.upper, self._limits[1], value)
        return self._last[1]

    def encode(self, values: Mapping[str, float]) -> Floats:
        clipped = [parameter.clip(values[parameter.name]) for parameter in self.parameters]
        return self._encode(np.array(clipped))

    def decode(self, z: Floats) -> dict[str, float]:
        return dict(zip(self.names, self._decode(z).tolist(), strict=True))

    def slope(self, z: Floats) -> Floats:
        """The derivative of each value with respect to its coordinate."""
        value = self._decode(z)
        slope = np.where(self._positive, value, self._step)
        sigma = value[self.is_spread]
        slope[self.is_spread] = sigma + self._step[self.is_spread] ** 2 / sigma
        return slope

    def stride(self, z: Floats) -> Floats:
        """About how far each value moves in a unit of z. Unlike the slope, it is never huge."""
        return np.where(self.is_spread, np.hypot(self._decode(z), self._step), self.slope(z))
