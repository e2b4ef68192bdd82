"""Mean lengths at set ages as parameters, each in place of one of the curve's own.

With g(θ, x) = log mean length − log named length at each of those ages, the replaced parameters θ
solve g = 0, given all the others x. Newton's method finds them for any curve, and the implicit
function theorem gives their derivatives::

    ∂θ/∂x = −(∂g/∂θ)⁻¹ ∂g/∂x
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np

from analysis.curves.base import Curve
from analysis.differentiable import differentiate
from analysis.fitting.penalties.penalty import age_of
from analysis.parameters import Floats, Parameter, Traced, Values

EXACT, NEAR_ENOUGH = 1e-13, 1e-9  # gaps in log length: the aim, and what rounding may leave
MOST_STEPS, MOST_HALVINGS = 60, 20
LONGEST_STEP = 2.0  # in the log of a positive parameter, or in another's own steps


def length_parameter(name: str, length: float, asymptote: float) -> Parameter:
    size = max(asymptote, length)
    return Parameter(name, length, 1e-4 * size, 10 * size, step=size / 10).starting_at(length)


def mean_length(curve: Curve, born: float, age: Traced, p: Values) -> Traced:
    return curve.asymptote(p) * curve(age - p["a0"], born + age, p)


class Solution(NamedTuple):
    """The replaced parameters. All is NaN if no curve passes through the lengths."""

    values: dict[str, float]
    slopes: Floats  # a row for each of them, and a column for each of the solver's inputs


class LengthSolver:
    """Makes one group's curve pass through its named lengths.

    Args:
        born: The date of birth, for a curve with a season or a trend.
        parameters: The lengths and all that the curve reads, by their plain names.
        solved: The model's names for those that the lengths replace.
        fixed: Likewise for those that never move.
        limited: Likewise for those whose bounds a solution must keep.
    """

    def __init__(
        self,
        curve: Curve,
        born: float,
        parameters: Mapping[str, Parameter],
        solved: Collection[str],
        fixed: Collection[str],
        limited: Collection[str],
    ) -> None:
        self._curve, self._born, self._parameters = curve, born, parameters
        self._names = {plain: parameter.name for plain, parameter in parameters.items()}
        self._lengths = [plain for plain in parameters if age_of(plain) is not None]
        self._ages = np.array([age_of(plain) for plain in self._lengths])
        moving = [plain for plain, name in self._names.items() if name not in fixed]
        self._solved = [plain for plain in moving if self._names[plain] in solved]
        self._inputs = [plain for plain in moving if plain not in self._solved]
        self._limited = [plain for plain in moving if self._names[plain] in limited]
        self.solved = [self._names[plain] for plain in self._solved]
        self.inputs = [self._names[plain] for plain in self._inputs]
        self._last: tuple[Values, Solution] | None = None

    def __call__(self, values: Values) -> Solution:
        """The search always begins at the model's starts, so equal values give equal answers."""
        p = {
            plain: parameter.start if plain in self._solved else values[parameter.name]
            for plain, parameter in self._parameters.items()
        }
        last = self._last
        if last is None or last[0] != p:
            last = self._last = p, self._solution(p)
        return last[1]

    def _solution(self, p: Values) -> Solution:
        count = len(self.solved)
        if found := self._newton(p, self._solved):
            p, slopes = found
            by_solved, by_inputs = (
                np.reshape([slopes[plain] for plain in names], (-1, count)).T
                for names in (self._solved, self._inputs)
            )
            if np.isfinite(by_solved).all() and np.linalg.det(by_solved):
                values = {self._names[plain]: p[plain] for plain in self._solved}
                return Solution(values, -np.linalg.solve(by_solved, by_inputs))
        nothing = np.full((count, len(self.inputs)), np.nan)
        return Solution(dict.fromkeys(self.solved, np.nan), nothing)

    def starts(self, adjustable: Collection[str]) -> dict[str, float] | None:
        """Starting values at which the curve meets the lengths, or None if none were found.

        If the replaced parameters cannot do that alone, the ``adjustable`` ones move too.
        """
        p = {plain: parameter.start for plain, parameter in self._parameters.items()}
        others = [plain for plain in self._inputs if self._names[plain] in adjustable]
        others = [plain for plain in others if plain not in self._lengths]
        moving = [*self._solved, *others]
        youngest = self._lengths[np.argmin(self._ages)]
        age, length = self._ages.min(), p[youngest]
        if "a0" in moving and not mean_length(self._curve, self._born, age, p) > length / 4:
            # The curve is flat before a0, where Newton's method would have no slope to follow.
            share = np.clip(length / self._curve.asymptote(p), 1e-6, 0.7)
            p["a0"] = float(age - self._curve.age_at(share, self._born, p))
        found = self._newton(p, self._solved) or self._newton(p, moving)
        return found and {self._names[plain]: found[0][plain] for plain in moving}

    def _gaps(self, p: Values) -> Traced:
        named = sum(p[plain] * (self._ages == age_of(plain)) for plain in self._lengths)
        return anp.log(mean_length(self._curve, self._born, self._ages, p) / named)

    @np.errstate(all="ignore")
    def _newton(self, p: Values, moving: Sequence[str]) -> tuple[Values, dict[str, Floats]] | None:
        """Values that close the gaps, and the gaps' slopes there by each parameter."""
        names, count = [*self._solved, *self._inputs], len(self._ages)
        gaps, pull_back = differentiate(self._gaps, p, names, count)
        for _ in range(MOST_STEPS):
            slopes = dict(zip(names, pull_back(np.ones(count)), strict=True))
            design = np.transpose([slopes[plain] * self._unit(plain, p) for plain in moving])
            size = np.linalg.norm(gaps)
            if size < EXACT or not np.isfinite(size + design.sum()):
                break
            step = np.linalg.lstsq(design, -gaps)[0]
            step /= max(1.0, abs(step).max() / LONGEST_STEP)
            for halving in range(1 if size < NEAR_ENOUGH else MOST_HALVINGS):
                trial = self._moved(p, dict(zip(moving, step / 2**halving, strict=True)))
                trial_gaps, trial_pull_back = differentiate(self._gaps, trial, names, count)
                if np.linalg.norm(trial_gaps) < size:
                    p, gaps, pull_back = trial, trial_gaps, trial_pull_back
                    break
            else:
                break
        is_met = np.linalg.norm(gaps) < NEAR_ENOUGH and p["a0"] < self._ages.min()
        return (p, slopes) if is_met else None

    def _unit(self, plain: str, p: Values) -> float:
        """How far the parameter moves in a step of one, to first order."""
        parameter = self._parameters[plain]
        return p[plain] if parameter.kind == "positive" else parameter.step

    def _moved(self, p: Values, steps: Mapping[str, float]) -> Values:
        moved = dict(p)
        for plain, step in steps.items():
            parameter = self._parameters[plain]
            if parameter.kind == "positive":
                moved[plain] = float(p[plain] * np.exp(step))
            else:
                moved[plain] = float(p[plain] + step * parameter.step)
            if plain in self._limited or plain in self._inputs:
                moved[plain] = parameter.clip(moved[plain])
        return moved
