"""Many coefficients under a Gaussian penalty, whose size the data choose.

A smooth trend, a free curve, and the effects of years, cohorts and places are all declared so.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.parameters import Floats, Parameter, Values, base_name

LEAST = 1e-4  # a spread that stands for zero
STRONGEST = 0.95  # correlation
ON_ASYMPTOTE = "_inf"  # ends the label of effects on L∞, as in year_inf
EARTH = 6371.0  # its radius, in km


@dataclass(frozen=True)
class Effects:
    """Coefficients that are jointly normal. The other fields name parameters of that normal.

    The covariance is the Kronecker product of that among traits and the correlation among levels.
    Levels are independent, or AR(1) with the correlation ρ^|i − j|, or correlated by distance.
    """

    label: str
    names: tuple[tuple[str, ...], ...]  # a row for each trait, and a column for each level
    spreads: tuple[str, ...]  # of each trait
    serial: str = ""  # the correlation of neighbouring levels
    centres: tuple[str, ...] = ()  # of each trait, if not zero; positive ones vary in their logs
    links: tuple[str, ...] = ()  # each later trait's correlation with the first, or empty
    places: tuple[tuple[float, float], ...] = ()  # each level's latitude and longitude
    reach: tuple[str, ...] = ()  # with places: a range in km, and the share of variance left local
    # Pairs: a fixed parameter that places the effects, and the one whose first estimate it takes.
    frame: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def series(cls, label: str, levels: Sequence[object], serial: bool) -> Self:
        """Such as ``year_1980`` and so on, with ``tau_year``, and ``rho_year`` if ``serial``."""
        names = tuple(f"{label}_{level}" for level in levels)
        return cls(label, (names,), (f"tau_{label}",), f"rho_{label}" if serial else "")

    def declared(self, size: float, lowest: float = 0.0) -> tuple[Parameter, ...]:
        """The parameters of a ``series`` of about this size, with the ``lowest`` correlation."""
        (tau,), (names,) = self.spreads, self.names
        serial = [correlation(self.serial, lowest, idle_without=tau)] if self.serial else []
        levels = (Parameter(name, 0.0, step=4 * size, idle_without=tau) for name in names)
        return (spread_of_effects(tau, size), *serial, *levels)

    @property
    def title(self) -> str:
        """The label, with the group if they are one group's own."""
        first = self.names[0][0]
        return self.label + ("" if self.centres else first.removeprefix(base_name(first)))

    @property
    def by_date(self) -> str:
        """``year`` or ``cohort`` if its levels are those, whatever it acts on; or else empty."""
        kind = self.label.removesuffix(ON_ASYMPTOTE)
        return kind if kind in ("year", "cohort") else ""

    @property
    def coefficients(self) -> list[str]:
        return [name for row in self.names for name in row]

    @property
    def settings(self) -> list[str]:
        """The parameters of the covariance."""
        return [name for name in (*self.spreads, self.serial, *self.links, *self.reach) if name]

    def renamed(self, new: Callable[[str], str]) -> Self:
        """With ``new(name)`` in place of each parameter's name."""

        def rename(names: Sequence[str]) -> tuple[str, ...]:
            return tuple(name and new(name) for name in names)

        return replace(
            self,
            names=tuple(map(rename, self.names)),
            spreads=rename(self.spreads),
            serial=self.serial and new(self.serial),
            centres=rename(self.centres),
            links=rename(self.links),
            reach=rename(self.reach),
            frame=tuple(map(rename, self.frame)),
        )

    def among_traits(self, p: Values) -> Floats:
        """The covariance at one level."""
        loading = np.array([1.0, *(p[name] if name else 0.0 for name in self.links)])
        sd = np.maximum([p[name] for name in self.spreads], LEAST)
        return (np.outer(loading, loading) + np.diag(1 - loading**2)) * np.outer(sd, sd)

    def among_levels(self, p: Values) -> tuple[Floats, float]:
        """The inverse of their correlations, and its log determinant."""
        count = len(self.names[0])
        if self.places:
            local = p[self.reach[1]] * np.eye(count)
            root = np.linalg.cholesky(self.nearness(self._distances, p) + local)
            inverse = np.linalg.inv(root)
            return inverse.T @ inverse, -2 * np.log(np.diag(root)).sum()
        if not self.serial:
            return np.eye(count), 0.0
        rho = p[self.serial]
        middle = np.pad(np.full(count - 2, 1 + rho**2), 1, constant_values=1)
        inverse = np.diag(middle) - rho * (np.eye(count, k=1) + np.eye(count, k=-1))
        return inverse / (1 - rho**2), -(count - 1) * np.log1p(-(rho**2))

    @cached_property
    def _distances(self) -> Floats:
        return distances(self.places, self.places)

    def nearness(self, km: Floats, p: Values) -> Floats:
        """Matérn's correlation of order 3/2, (1 + s) exp(−s), which is 0.14 at the range."""
        scaled = 12**0.5 * km / p[self.reach[0]]
        return (1 - p[self.reach[1]]) * (1 + scaled) * np.exp(-scaled)


def spread_of_effects(name: str, size: float) -> Parameter:
    return Parameter(name, size, LEAST, 40 * size, "spread", step=size / 4, ordinary=(LEAST,))


def correlation(name: str, lowest: float, idle_without: str = "") -> Parameter:
    ends = (lowest, STRONGEST)
    return Parameter(name, 0.0, *ends, step=0.5, idle_without=idle_without, ordinary=ends)


def on_the_globe(places: ArrayLike) -> Floats:
    """From rows of latitude and longitude to three coordinates, in km."""
    north, east = np.radians(places).T
    ring = np.cos(north)
    return EARTH * np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


def distances(some: ArrayLike, others: ArrayLike) -> Floats:
    """In km along a straight line, which keeps any correlations valid on a sphere."""
    return np.linalg.norm(on_the_globe(some)[:, None] - on_the_globe(others), axis=-1)
