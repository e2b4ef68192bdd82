"""A whole fishing year in one likelihood (Leigh and Hearn, 2000, Appendix 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.findings import Findings, warning
from analysis.mixtures.mixture import Mixture, MixtureFit, memberships
from analysis.mixtures.one_sample import is_rising, on_one_peak, windows
from analysis.mixtures.samples import Sample, class_width, split_samples
from analysis.parameters import Floats, Integers, Mask
from analysis.sources.lengths.frequencies import LengthFrequencies

FEW = 10  # effective fish, below which a group counts as absent from a sample
RECENTRINGS = 4  # the most times that the bounds follow the fitted means


@dataclass(frozen=True)
class _Lines:
    """Each group's mean: its value at ``middle``, then its growth between each pair of knots."""

    middle: float
    knots: Mapping[int, Sequence[float]]  # by group; none for a constant mean

    def basis(self, dates: Floats) -> Floats:
        """Dates by groups by coefficients; times the coefficients, it gives the means."""
        blocks = []
        for position, knots in enumerate(self.knots.values()):
            columns = [np.ones(len(dates))]
            for i, (begin, end) in enumerate(pairwise(knots)):
                # The first and last lines run on beyond the samples.
                limits = (begin if i else -np.inf, end if i < len(knots) - 2 else np.inf)
                elapsed = np.clip(dates, *limits) - np.clip(self.middle, *limits)
                columns.append(elapsed / (end - begin))
            block = np.zeros((len(dates), len(self.knots), len(columns)))
            block[:, position] = np.transpose(columns)
            blocks.append(block)
        return np.concatenate(blocks, axis=2)

    @property
    def levels(self) -> Integers:
        """Where each group's value at ``middle`` stands among the coefficients."""
        sizes = [max(len(knots), 1) for knots in self.knots.values()]
        return np.cumsum(sizes) - sizes


@dataclass(frozen=True, repr=False)
class FishingYear:
    """The fit to one fishing year.

    Attributes:
        groups: A row for each group in each sample: the ``fraction`` of the sample, the effective
            ``fish`` and raised ``catch`` in it, its fitted ``mean_length`` with ``se``, and its
            ``empirical_mean``, the mean length of the fish that the fit allots to it.
        sd: The one standard deviation of all groups.
        findings: Anything amiss. ``warnings`` has their messages.
    """

    groups: pd.DataFrame
    sd: float
    nll: float
    converged: bool
    findings: Findings
    _lines: _Lines = field(repr=False)
    _fit: MixtureFit = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.findings.warnings

    def means_at(self, date: float) -> pd.DataFrame:
        """Each group's ``mean_length`` and ``se`` on a date, and whether its samples span it."""
        mean, error = _means(self._lines, self._fit, np.array([date]))
        table = self.groups.drop_duplicates("group")[["group", "age_class"]].reset_index(drop=True)
        seen = self.groups[self.groups["fish"] >= FEW].groupby("group")["date"]
        spanned = (seen.min() <= date + 1e-6) & (date - 1e-6 <= seen.max())
        spanned = spanned.reindex(table["group"], fill_value=False).to_numpy()
        return table.assign(mean_length=mean[0], se=error[0], spanned=spanned)

    def composition(self, weight_power: float = 3.0) -> pd.DataFrame:
        """The year's catch by age class: its number, and its share by number and by weight.

        Weight is taken as proportional to l^b, with b the ``weight_power``. For a group with
        mean μ, its expectation to second order is ``μ^b + b (b − 1) μ^(b − 2) σ² / 2``.
        """
        mean, power = self.groups["mean_length"], weight_power
        weight = mean**power + power * (power - 1) / 2 * mean ** (power - 2) * self.sd**2
        table = self.groups.assign(weight=weight * self.groups["catch"])
        totals = table.groupby("age_class")[["catch", "weight"]].sum()
        shares = (totals / totals.sum()).set_axis(["by_number", "by_weight"], axis=1)
        return totals[["catch"]].join(shares).reset_index()

    def __repr__(self) -> str:
        samples, groups = self.groups["date"].nunique(), self.groups["group"].nunique()
        state = "converged" if self.converged else "NOT CONVERGED"
        heading = (
            f"{groups} groups in {samples} samples, sd {self.sd:.3g}, nll {self.nll:.2f}, {state}"
        )
        return "\n".join([heading, *(f"Warning: {text}" for text in self.warnings)])


def fit_fishing_year(
    frequencies: LengthFrequencies,
    means: Sequence[float],
    *,
    ages: Sequence[int] | None = None,
    bends: Sequence[float] | Mapping[int, Sequence[float]] = (),
    binned: bool = False,
    width: float | None = None,
) -> FishingYear:
    """Fit all the samples of a year together. Each group's mean rises along a straight line.

    Lengths on date t have the density ``Σ_k π_tk Normal(a_k + b_k t, σ²)``. The fractions π are
    free in every sample, and may be zero. A group seen in fewer than two samples gets a constant
    mean, and one seen in none is dropped.

    Args:
        frequencies: The samples of one year and region.
        means: Guesses of the groups' mean lengths half-way through the samples, smallest first.
        ages: The age class of each group, by default 1, 2, 3, ... Two groups may share one.
        bends: Dates at which the lines may bend: for all groups, or by group, counted from 0.
        binned: Whether to use class probabilities in place of point densities.
        width: Of a length class; by default the usual step between lengths.

    Returns:
        A ``FishingYear``, with its table of ``groups``, ``means_at`` and ``composition``.
    """
    guesses = np.array(means, dtype=float)
    classes = np.arange(1, len(guesses) + 1) if ages is None else np.asarray(ages)
    if not is_rising(guesses) or len(classes) != len(guesses):
        raise InputError("give rising means, above zero, and an age for each if any")
    everything = split_samples(frequencies)
    samples = [sample for sample in everything if sample.catch]
    warnings = [f"Sample {sample.name} is empty." for sample in everything if not sample.catch]
    dates = np.array([sample.date for sample in samples])
    if len(dates) < 2 or np.ptp(dates) > 1:
        raise InputError(f"{frequencies.provenance.origin}: give two or more samples from one year")
    width = class_width(frequencies, width)
    knots = {}
    for group in range(len(guesses)):
        inner = sorted(set(bends.get(group, ()) if isinstance(bends, Mapping) else bends))
        if not all(dates[0] < bend < dates[-1] for bend in inner):
            raise InputError("each bend must be a date between the first sample and the last")
        knots[group] = [dates[0], *inner, dates[-1]]

    gap = np.median(np.diff(guesses)) if len(guesses) > 1 else guesses[0] / 2
    sizes = np.array([sample.count.sum() for sample in samples])
    moves_left = RECENTRINGS
    while True:
        lines = _Lines((dates[0] + dates[-1]) / 2, dict(knots))
        basis, levels, kept = lines.basis(dates), lines.levels, list(knots)
        # Growth between knots starts small, and may be up to two gaps between groups.
        start, lower, upper = np.outer([0.1 * gap, 0, 2 * gap], np.ones(basis.shape[2]))
        start[levels] = guesses[kept]
        lower[levels], upper[levels] = windows(guesses[kept], margin=1.5 * gap)
        fit = Mixture(samples, basis, gap / 4, width, binned, power=False).fit(start, lower, upper)
        fish = fit.components.fraction * sizes[:, None]
        middles = fit.coefficients[levels]
        merged = on_one_peak(middles, fit.components.sd[0])
        if fit.on_bound[levels].any() and not merged.any() and moves_left:
            # The bounds only keep the groups in order, so they may follow the groups.
            guesses[kept], moves_left = middles, moves_left - 1
        elif not _simplify(knots, fish, fit.on_bound[levels] | merged, warnings):
            break

    if not fit.converged:
        warnings.append("The fit did not converge. Try other means, or fewer groups.")
    if fit.spread_on_bound:
        warnings.append("The standard deviation is on a bound.")
    for position, group in enumerate(kept):
        in_line = basis[:, position].any(axis=0)
        if fit.on_bound[in_line].any():
            warnings.append(f"The line of group {group} is on a bound; errors treat that as known.")
        elif np.isnan(np.diag(fit.covariance)[in_line]).any():
            warnings.append(f"The line of group {group} is not identified, and has no errors.")
    table = _tabulate(samples, lines, fit, width if binned else 0.0)
    table.insert(3, "age_class", classes[table["group"]])
    sd = float(fit.components.sd[0, 0])
    findings = Findings(warning("modes", text) for text in warnings)
    return FishingYear(table, sd, float(fit.nll), fit.converged, findings, lines, fit)


def _simplify(
    knots: dict[int, list[float]], fish: Floats, stuck: Mask, warnings: list[str]
) -> bool:
    """Drop or flatten one group that the data cannot support; return whether there was one."""
    seen = (fish >= FEW).sum(axis=0)
    for position in np.argsort(fish.sum(axis=0)):
        group = list(knots)[position]
        if (stuck[position] or not seen[position]) and len(knots) > 1:
            why = "it ran into another group" if seen[position] else "it has next to no fish"
            warnings.append(f"Group {group} was dropped: {why}.")
            del knots[group]
            return True
        if seen[position] < len(knots[group]):
            knots[group] = [knots[group][0], knots[group][-1]] if seen[position] > 1 else []
            shape = "straight" if knots[group] else "constant"
            warnings.append(f"Group {group} is in few samples, so its mean was made {shape}.")
            return True
    return False


def _means(lines: _Lines, fit: MixtureFit, dates: Floats) -> tuple[Floats, Floats]:
    """Each group's mean on each date, and its error: NaN if a coefficient is not identified."""
    basis = lines.basis(dates)
    variance = np.einsum("sgi,ij,sgj->sg", basis, np.nan_to_num(fit.covariance), basis)
    unknown = (basis != 0) @ (np.isnan(np.diag(fit.covariance)) & ~fit.on_bound)
    return basis @ fit.coefficients, np.where(unknown, np.nan, np.sqrt(abs(variance)))


def _tabulate(samples: list[Sample], lines: _Lines, fit: MixtureFit, width: float) -> pd.DataFrame:
    _, errors = _means(lines, fit, np.array([sample.date for sample in samples]))
    parts = []
    for i, sample in enumerate(samples):
        components = fit.components.of(i)
        allotted = sample.count[:, None] * memberships(sample.length, components, width)
        fraction = components.fraction / components.fraction.sum()
        with np.errstate(invalid="ignore"):  # a group with no fish has no empirical mean
            empirical = sample.length @ allotted / allotted.sum(axis=0)
        columns = {
            "sample": sample.name,
            "date": sample.date,
            "group": list(lines.knots),
            "fraction": fraction,
            "fish": fraction * sample.count.sum(),
            "catch": fraction * sample.catch,
            "mean_length": components.mean,
            "se": errors[i],
            "empirical_mean": empirical,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
