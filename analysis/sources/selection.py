"""A gear's known chance of catching a fish of each length, and what it makes of a distribution."""

import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from analysis.differentiable import PullBack, hand_differentiated
from analysis.errors import InputError
from analysis.findings import Finding, note, row_list, warning
from analysis.parameters import Floats, Integers, Traced, Values
from analysis.sources.scatter import STUDENT_DF, TINY, Scatter, slope_by_df

CELLS = 120  # over the lengths of the fish, and as many again where the selection changes
SELDOM = 1e-3  # a fish that had less chance than this of being caught speaks against the curve


@dataclass(frozen=True)
class Selectivity:
    """A known curve of selection by length. Only its shape matters, and its top is 1.

    Args:
        form: ``logistic``, ``normal`` or ``table``.
        numbers: L50 and L95; the mode and SD; or a table's lengths and then its selections. A
            table is joined by straight lines, and keeps its first and last values beyond its ends.

    >>> Selectivity.from_text("logistic(45, 52)")([45, 52]).round(2).tolist()
    [0.5, 0.95]
    """

    form: str
    numbers: tuple[float, ...]

    def __post_init__(self) -> None:
        first, second = self._halves
        if not np.isfinite(self.numbers).all():
            raise InputError("a selectivity takes finite numbers")
        if self.form == "logistic" and not 0 < first[0] < second[0]:
            raise InputError(f"in {self}, L50 must be above zero, and L95 above L50")
        if self.form == "normal" and not min(self.numbers) > 0:
            raise InputError(f"in {self}, the mode and the SD must be above zero")
        if self.form == "table":
            if len(first) < 2 or not (np.diff(first) > 0).all():
                raise InputError("a table of selection needs two or more different lengths")
            if second.min() < 0 or not second.max() > 0:
                raise InputError("a table of selection needs values from zero up, not all zero")

    @classmethod
    def from_text(cls, text: str) -> "Selectivity":
        """From ``logistic(L50,L95)`` or ``normal(MODE,SD)``."""
        parts = re.fullmatch(r"\s*(logistic|normal)\s*\(([^,]+),([^,]+)\)\s*", text.lower())
        try:
            numbers = (float(parts[2]), float(parts[3])) if parts else ()
        except ValueError:
            numbers = ()
        if not (parts and numbers):
            raise InputError(f"{text!r} is not of the form logistic(L50,L95) or normal(MODE,SD)")
        return cls(parts[1], numbers)

    @property
    def _halves(self) -> Floats:
        return np.reshape(self.numbers, (2, -1))

    def __call__(self, length: ArrayLike) -> Floats:
        """The chance of catching a fish of each length."""
        (first, second), length = self._halves, np.asarray(length, dtype=float)
        if self.form == "logistic":
            return expit(np.log(19) * (length - first[0]) / (second[0] - first[0]))
        if self.form == "normal":
            return np.exp(-0.5 * ((length - first[0]) / second[0]) ** 2)
        return np.interp(length, first, second / second.max())

    def _changing(self) -> Floats:
        """Lengths that are close together where the selection changes."""
        first, second = self._halves
        if self.form == "table":
            return np.interp(np.linspace(0, len(first) - 1, CELLS), np.arange(len(first)), first)
        width = second[0] - first[0] if self.form == "logistic" else 1.5 * second[0]
        return first[0] + width * np.linspace(-3, 3, CELLS)

    def __str__(self) -> str:
        if self.form == "table":
            return f"a table of {len(self.numbers) // 2} lengths"
        return f"{self.form}({self.numbers[0]:g},{self.numbers[1]:g})"


def as_selectivity(curve: "str | Selectivity") -> Selectivity:
    return curve if isinstance(curve, Selectivity) else Selectivity.from_text(str(curve))


class Cells(NamedTuple):
    """Selection as a step function of length. The first and last steps run on without end."""

    edges: Floats
    steps: Floats  # one more than the edges

    @classmethod
    def of(cls, curve: Selectivity | None, limit: float, largest: float) -> "Cells":
        """For a curve and any size limit, among fish of up to about the ``largest`` length."""
        reach = np.concatenate([np.linspace(0, 1.5, CELLS)[1:], np.geomspace(0.01, 5, CELLS // 2)])
        edges = np.concatenate([largest * reach, curve._changing() if curve else [], [limit]])
        edges = np.unique(edges[edges > 0])
        centres = cls(edges, edges).centres
        steps = curve(centres) if curve else np.ones(len(centres))
        return cls(edges, steps * (centres > limit))

    @property
    def centres(self) -> Floats:
        inner = (self.edges[1:] + self.edges[:-1]) / 2
        return np.concatenate([self.edges[:1] / 2, inner, self.edges[-1:] * 1.001])

    def caught(self, scatter: Scatter, location: Floats, scale: Floats, p: Values) -> Floats:
        """The chance that a fish is in each cell (columns) and is caught, for each distribution."""
        z = scatter.z(self.edges, location[:, None], scale[:, None])
        # Each tail is differenced from its own side, where it keeps its digits.
        tail = np.copysign(scatter.standard_cdf(-abs(z), p), -z)
        within = np.diff(tail, prepend=0, append=0) + np.diff(z >= 0, prepend=False, append=True)
        return np.maximum(within, 0) * self.steps

    def log_chance(self, scatter: Scatter, mean: Traced, variance: Traced, p: Values) -> Traced:
        """The log chance of catching a fish whose length has this mean and variance."""
        location, scale = scatter.location_and_scale(mean, variance, p)
        return _log_chance(location, scale, p.get(STUDENT_DF.name, 0.0), self, scatter)


def distinct_pairs(location: Traced, scale: Traced) -> tuple[Floats, Floats, Integers]:
    """The different distributions among these, and which of them each one is."""
    pairs = np.asarray(location + 1j * scale)
    distinct, which = np.unique(pairs.ravel(), return_inverse=True)
    return distinct.real, distinct.imag, which.reshape(pairs.shape)


@hand_differentiated
def _log_chance(
    location: Floats, scale: Floats, df: Floats, cells: Cells, scatter: Scatter
) -> tuple[Floats, PullBack]:
    """log Σ s_j (F(e_j) − F(e_j−1)). Its slopes are sums over the rises in s, by parts."""
    locations, scales, which = distinct_pairs(location, scale)

    def log_total(df: Traced) -> Floats:
        caught = cells.caught(scatter, locations, scales, {STUDENT_DF.name: df})
        return np.log(caught.sum(axis=1) + TINY)

    df = np.ravel(df)[0]
    value = log_total(df)

    def pull_back(weights: Floats) -> list[Traced]:
        z = scatter.z(cells.edges, locations[:, None], scales[:, None])
        log_density = scatter.standard_log_density(z, {STUDENT_DF.name: df})
        relative = np.exp(np.minimum(log_density - value[:, None], 600)) / scales[:, None]
        rises = np.diff(cells.steps)
        by_df = slope_by_df(partial(log_total), df) if df else 0 * value
        return [weights * by[which] for by in (relative @ rises, (relative * z) @ rises, by_df)]

    return value[which], pull_back


def findings_on(what: str, curve: Selectivity, lengths: Floats, rows: ArrayLike) -> list[Finding]:
    """That the answer rests on a given curve, and whether the fish caught speak against it."""
    text = (
        f"The selectivity of {what}, {curve}, was given and not estimated. The answer rests on it, "
        "and the errors leave out any doubt about it, so try other values."
    )
    findings = [note("selectivity", text)]
    seldom = curve(lengths) < SELDOM
    if seldom.mean() > 0.02:
        text = (
            f"By {curve}, {seldom.sum():,} lengths of {what} had under a chance in a thousand of "
            f"being caught: {row_list(np.asarray(rows)[seldom].tolist())}. Check the curve, and "
            "that it is in the unit of the lengths."
        )
        findings.append(warning("selectivity", text))
    return findings
