"""The error of ageing, from several readings of the same fish and nothing else.

A fish's readings r have the likelihood Σ_a share(a) Π P(r_j | a), over the true ages a from zero to
the oldest. Each set of fish has its own free shares.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components

from analysis.differentiable import differentiate, log_sum
from analysis.errors import InputError
from analysis.findings import Finding, Findings, warning
from analysis.fitting.diagnosis import NOT_CONVERGED, bound_finding, invert
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.optimising.finishing import Surface, polish
from analysis.fitting.optimising.optimiser import Point, minimise
from analysis.inference.readings import Agreement, compare_readings
from analysis.options.spelling import Language, as_keyword
from analysis.parameters import Floats, Values
from analysis.parts import Part, Table, records
from analysis.sources.alike import Alike
from analysis.sources.dataset import Dataset
from analysis.sources.otoliths.labels import parameter_for, required_labels
from analysis.sources.otoliths.readings import (
    FEWEST_READ_TWICE,
    ReadingError,
    Readings,
    reading_column,
    whole_years,
)

SHOWN_AGES = (1, 2, 5, 10, 20, 50)
OLDEST = 300  # years; a higher reading is a code or a slip
FAR, NOTABLE = 3.3, 0.05  # a gap in agreement, in standard errors and as a share of the fish


@dataclass(frozen=True, repr=False)
class ReadingFit:
    """The error of some readers.

    Attributes:
        estimates: ``reading_cv``, and a bias such as ``bias_Bo`` for each reader after the first.
        standard_errors: Of those; NaN for one that is fixed or on a bound.
        agreements: Of the first reader with each other one, as from ``compare_readings``.
        table: The ``mean`` and ``sd`` of each ``reader``'s readings at each true ``age``.
    """

    estimates: Mapping[str, float]
    standard_errors: Mapping[str, float]
    nll: float
    converged: bool
    agreements: Mapping[str, Agreement]
    table: pd.DataFrame
    findings: Findings

    def _part(self) -> Part:
        rows = pd.DataFrame({"estimate": self.estimates, "se": self.standard_errors})
        rows = rows.rename_axis("parameter").reset_index()
        state = "converged" if self.converged else "not converged"
        headings = {"parameter": "Parameter", "estimate": "Estimate", "se": "Std. error"}
        title = f"The error of ageing: nll {self.nll:.3f}, {state}"
        values = {
            "nll": self.nll,
            "converged": self.converged,
            "parameters": {row.pop("parameter"): row for row in records(rows)},
            "checks": [finding.to_dict() for finding in self.findings],
        }
        of_readers = readers_part(self.agreements, self.table)
        return Part(
            values | of_readers.values, [title, Table(rows, headings), "", *of_readers.blocks]
        )

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return self._part().values

    def _text(self, language: Language = as_keyword) -> str:
        findings = [repr(self.findings.spelt(language))] if self.findings else []
        return "\n\n".join([self._part().text(), *findings])

    __repr__ = _text

    def _repr_html_(self) -> str:
        return self._part().html() + (self.findings._repr_html_() if self.findings else "")


def fit_readings(
    readings: Readings,
    *,
    by: str | None = None,
    plus_group: int | None = None,
    oldest: int | None = None,
    fix: Mapping[str, float] | None = None,
) -> ReadingFit:
    """Estimate the error of ageing without lengths, with the model of ``with_ageing_error``.

    Args:
        readings: From ``read_readings``. The first reader is taken to be unbiased.
        by: A column. Each of its sets of fish has its own shares at age.
        plus_group: A reading of this age or more means only that.
        oldest: The oldest true age. By default it is the highest reading, or twice a plus group.
        fix: Parameters to hold, such as a bias of zero.

    Returns:
        The ``estimates``, the readers' ``agreements``, and the ``table`` for an assessment.
    """
    biases = tuple(parameter_for("bias_", reader) for reader in readings.readers[1:])
    error = ReadingError(biases=biases, plus=np.inf if plus_group is None else plus_group)
    error.check(readings)
    readings._demand(~(error.readings(readings) > OLDEST).any(axis=0), "a reading is no age")
    _check_linked(error.readings(readings), readings)
    highest = np.nanmax(error.readings(readings))
    if oldest is None:
        oldest = int(2 * highest if highest == plus_group else highest)
    elif not highest <= oldest <= OLDEST:
        raise InputError(f"the oldest true age must be from {highest:g}, as was read, to {OLDEST}")
    true_ages = np.arange(oldest + 1.0)
    declared, fix = {entry.name: entry for entry in error.parameters(readings)}, dict(fix or {})
    for name, value in fix.items():
        if name not in declared:
            raise InputError(f"there is no parameter {name!r}; there are {', '.join(declared)}")
        if value != declared[name].clip(value):
            raise InputError(f"{name} cannot be {value:g}")
    space = Coordinates([entry for name, entry in declared.items() if name not in fix])
    labels = required_labels(readings, by) if by else np.zeros(len(readings))
    sets = [_Set(readings.subset(labels == label), error, true_ages) for label in np.unique(labels)]
    profile = _Profile(sets, space, fix)

    start = profile(space.encode({name: entry.start for name, entry in declared.items()}))
    optimum = polish(profile, minimise(profile, start, space.lower, space.upper, 1e-6))
    z = optimum.point.z
    p = {name: (fix | space.decode(z))[name] for name in declared}
    errors = np.sqrt(np.diag(invert(optimum.hessian, ~optimum.on_bound))) * space.slope(z)
    findings = [*readings.findings, *_misfits(sets, p, readings.readers)]
    for j in np.flatnonzero(optimum.on_bound):
        findings.append(bound_finding(space.parameters[j], upper=z[j] == space.upper[j]))
    if not optimum.converged:
        findings.append(warning("convergence", NOT_CONVERGED))
    return ReadingFit(
        p,
        dict.fromkeys(p, np.nan) | dict(zip(space.names, errors.tolist(), strict=True)),
        optimum.point.value,
        bool(optimum.converged),
        agreements_of(readings, readings.readers, error.plus),
        error.table_of(readings.readers, true_ages, p),
        Findings(findings),
    )


def _check_linked(by_reader: Floats, readings: Readings) -> None:
    """A reader's bias shows only in fish shared with the first, or with others who share theirs."""
    has_read = 1.0 * np.isfinite(by_reader)
    shared = (has_read * readings.column("count", 1.0)) @ has_read.T
    labels = connected_components(shared >= FEWEST_READ_TWICE, directed=False)[1]
    if (labels != labels[0]).any():
        first, apart = readings.readers[0], readings.readers[np.argmax(labels != labels[0])]
        raise InputError(
            f"{readings.provenance.origin}: {apart!r} and {first!r} have not read "
            f"{FEWEST_READ_TWICE} of the same fish, nor are they linked so through other readers"
        )


class _Set:
    """The distinct readings of some fish, whose true ages have one distribution."""

    def __init__(self, fish: Readings, error: ReadingError, true_ages: Floats) -> None:
        alike = Alike.by(error.readings(fish))
        self.error, self.counts = error, alike.totals(fish.column("count", 1.0))
        self.fish = fish.subset(alike.first)
        self.true = true_ages[:, None]
        self._log_chance = error.log_chance_of(self.fish, self.true)

    def shares(self, p: Values) -> Floats:
        """The likeliest shares of the true ages, as a column.

        The weights w ≥ 0 that maximise Σ n log(P′w) − N Σ w sum to one of themselves.
        """
        log_chance, weights = self._log_chance(p), self.counts / self.counts.sum()
        chance = np.exp(log_chance - log_chance.max(axis=0))

        def deviance(shares: Floats) -> tuple[float, Floats]:
            total = shares @ chance + 1e-12
            return shares.sum() - weights @ np.log(total), 1 - chance @ (weights / total)

        shares = chance / chance.sum(axis=0) @ weights
        limits, options = [(0.0, None)] * len(shares), {"ftol": 1e-15, "gtol": 1e-9}
        shares = minimize(deviance, shares, jac=True, bounds=limits, options=options).x
        return shares[:, None] / shares.sum()

    def scored(self, p: Values, names: list[str]) -> tuple[Floats, Floats]:
        """Each row's log density and its scores. At the best shares, those may be held still."""
        log_shares = np.log(self.shares(p) + 1e-300)
        count = len(self.counts)
        value, scores = differentiate(
            lambda p: log_sum(log_shares + self._log_chance(p)), p, names, count
        )
        return value, scores(np.ones(count))

    def agreeing(self, p: Values, reader: int) -> pd.DataFrame:
        """For each pair, whether this reader ``agrees`` with the ``first``, and the ``chance``."""
        readings = self.error.readings(self.fish)
        both = np.isfinite(readings[0] + readings[reader])
        first, second = readings[0, both], readings[reader, both]
        of_first, of_same = (
            np.exp(self.error.log_chance(first, first >= self.error.plus, self.true, place, p))
            for place in (0, reader)
        )
        weights = self.shares(p) * of_first + 1e-300
        chance = np.average(of_same, axis=0, weights=weights)
        columns = {"first": first, "agrees": first == second, "chance": chance}
        return pd.DataFrame(columns | {"count": self.counts[both]})


class _Profile(Surface):
    """The nll of the readers' parameters, with each set's shares at their best."""

    def __init__(self, sets: Sequence[_Set], space: Coordinates, fixed: Values) -> None:
        self._sets, self._space, self._fixed = sets, space, fixed
        self.lower, self.upper = space.lower, space.upper

    def __call__(self, z: Floats, adapt: bool = True) -> Point:
        p = {**self._fixed, **self._space.decode(z)}
        nll, gradient, curvature = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
        for fish in self._sets:
            log_density, scores = fish.scored(p, self._space.names)
            scores = scores * self._space.slope(z)[:, None]
            nll, gradient = nll - float(log_density @ fish.counts), gradient - scores @ fish.counts
            curvature += scores * fish.counts @ scores.T
        return Point(z, float(nll), gradient, curvature)


def _misfits(sets: Sequence[_Set], p: Values, readers: Sequence[str]) -> Iterator[Finding]:
    """Whether the readers agree as often as the model says, in each third of the fish by age."""
    for place, reader in enumerate(readers[1:], 1):
        pairs = pd.concat([fish.agreeing(p, place) for fish in sets])
        by_age = pairs.groupby("first")["count"].sum()
        third = (3 * (by_age.cumsum() - by_age / 2) // by_age.sum()).reindex(pairs["first"])
        for _, rows in pairs.groupby(third.to_numpy()):
            count, chance = rows["count"], rows["chance"]
            seen, expected = (count @ rows[name] / count.sum() for name in ("agrees", "chance"))
            se = np.sqrt(count @ (chance * (1 - chance))) / count.sum()
            if abs(seen - expected) > max(FAR * se, NOTABLE):
                yield warning(
                    "ageing-error",
                    f"At ages {rows['first'].min():g} to {rows['first'].max():g}, {reader} agrees "
                    f"with {readers[0]} on {seen:.0%} of the fish, and a constant CV gives "
                    f"{expected:.0%}. So the table's SDs are wrong at some ages.",
                )


def agreements_of(
    fish: Dataset, readers: Sequence[str], plus: float = np.inf
) -> dict[str, Agreement]:
    """Of the first reader with each other one who read some of the same fish."""
    counts = fish.column("count", 1.0).round().astype(int)
    first, *others = (
        np.minimum(whole_years(fish[reading_column(place)]), plus).repeat(counts)
        for place in range(len(readers))
    )
    return {
        reader: compare_readings(first, readings)
        for reader, readings in zip(readers[1:], others, strict=True)
        if (first + readings >= 0).any()
    }


def readers_part(agreements: Mapping[str, Agreement], table: pd.DataFrame) -> Part:
    """The readers' agreement, and their error at a few ages."""
    blocks: list[str | Table] = []
    statistics, first = {}, table["reader"].iloc[0]
    for reader, agreement in agreements.items():
        p_values = {name: test.p_value for name, test in agreement.symmetry.items()}
        statistics[reader] = {key: getattr(agreement, key) for key in ("n", "exact", "ape", "cv")}
        statistics[reader]["symmetry"] = p_values
        blocks.append(
            f"{reader} against {first}, on {agreement.n:,} fish: agreement "
            f"{agreement.exact:.1f}%, APE {agreement.ape:.2f}%, CV {agreement.cv:.2f}%. "
            f"Evans and Hoenig's test of no bias gives P = {p_values['Evans–Hoenig']:.2g}."
        )
    headings = {"group": "Group", "reader": "Reader", "age": "True age"}
    headings |= {"mean": "Mean reading", "sd": "Its SD"}
    blocks.append(Table(table[table["age"].isin(SHOWN_AGES)], headings))
    blocks.append("As in Stock Synthesis, an unbiased mean is half a year above the true age.")
    return Part({"ageing_error": records(table), "agreement": statistics}, blocks)
