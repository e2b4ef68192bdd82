"""The checks that only length samples need. Each takes the table of fitted cohorts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from analysis.findings import Finding, note, warning
from analysis.messages import option, remedy
from analysis.sources.lengths.reach import distinct, tell_growth
from analysis.sources.residuals import RARE, FittedSample
from analysis.sources.sketching import years_to_zero_length

ASTRAY = 0.25  # the cohorts' shifts, as a share of a year's growth
LEAST_AMPLITUDE = 0.15  # the smallest seasonal u that is worth a warning
LATE_START = 0.25  # years from a0 until growth seems to start


def _seasonal(sample: FittedSample) -> str:
    """The option of a season, which is a remedy only if the curve has none."""
    return option("seasonal") if "w" in sample.p else remedy(seasonal=True)


def shows_growth(sample: FittedSample, cohorts: pd.DataFrame) -> Iterator[Finding]:
    seen = distinct(cohorts)
    if not tell_growth(seen):
        if not sample.alone:  # a fit to lengths alone has said that it has no usable curve
            yield note(
                "no-cohorts",
                "The length samples cannot tell growth: they show no cohort that stands apart and "
                "moves, nor two that stand apart from each other. The curve rests on other data.",
            )
        return
    stray = np.sqrt(np.mean((seen["shift"] / seen["gap"]) ** 2))
    if stray > ASTRAY:
        cures = _seasonal(sample) + ", " + option("trend", "smooth")
        cures += " or another " + option("curve")
        yield warning(
            "lack-of-fit",
            f"The cohorts in the length samples stray from the curve by {stray:.0%} of a year's "
            "growth, so the curve or their ages may be wrong. Look at plot_cohorts, and try "
            + cures
            + ".",
        )


def progression(sample: FittedSample, cohorts: pd.DataFrame) -> Iterator[Finding]:
    """Whether each cohort gains on the curve, or falls behind it, as the season goes by."""
    seen = distinct(cohorts).assign(lead=lambda table: table["residual"] / table["gap"])
    by_cohort = seen.groupby(["season", (seen["date"] - seen["age"]).round(3)])
    time, lead = (seen[name] - by_cohort[name].transform("mean") for name in ("date", "lead"))
    residual_df = len(seen) - by_cohort.ngroups - 1
    if residual_df < 3 or not time @ time > 0:
        return
    slope = time @ lead / (time @ time)
    f_ratio = slope**2 * (time @ time) / (np.sum((lead - slope * time) ** 2) / residual_df)
    if fdtrc(1, residual_df, f_ratio) < RARE and abs(slope) > ASTRAY:
        yield warning(
            "lack-of-fit",
            f"From sample to sample the cohorts grow {1 + slope:.2g} times as fast as the curve "
            "says. There may be two broods a year, which halves k, or a season of growth. Look at "
            "plot_cohorts, and try " + _seasonal(sample) + ".",
        )


def season_of_growth(sample: FittedSample, cohorts: pd.DataFrame) -> Iterator[Finding]:
    """Regress each sample's lead over the curve, in years of growth, on the time of year."""
    seen = distinct(cohorts)
    if "w" in sample.p or seen["date"].nunique() < 6:
        return
    weight = seen["gap"] ** 2 / (seen["se"] ** 2 + seen["shift"].var())
    sums = pd.DataFrame({"lead": weight * seen["residual"] / seen["gap"], "weight": weight})
    sums = sums.groupby(seen["date"]).sum()
    lead, angle = (sums["lead"] / sums["weight"]).to_numpy(), 2 * np.pi * sums.index.to_numpy()
    design = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(angle))])
    wave = design @ np.linalg.lstsq(design, lead)[0]
    residual_df = len(lead) - 3
    f_ratio = np.var(wave) / 2 / (np.var(lead - wave) / residual_df)
    if fdtrc(2, residual_df, f_ratio) < 10 * RARE and np.pi * np.ptp(wave) > LEAST_AMPLITUDE:
        yield warning(
            "season",
            "The cohorts in the length samples grow faster in one part of the year, which biases "
            "k and the asymptote. Try " + remedy(seasonal=True) + ".",
        )


def anchor(sample: FittedSample, cohorts: pd.DataFrame, aged: bool) -> Iterator[Finding]:
    """A note of the age classes, when each starts to grow, and whether ages are anchored."""
    curve, p, source = sample.curve, sample.p, sample.source
    ages = np.floor(cohorts["age"]).where(cohorts["share"] > 0.01).nunique()
    text = f"The length samples hold about {ages} age classes"
    if not aged and years_to_zero_length(curve, p, source.lengths) > LATE_START:
        text += (
            f". The {curve.core.name} curve has no age of zero length, from which to count their "
            "ages, so these may well be out by a whole year. Add aged fish, or compare "
        )
        yield warning("cohorts", text + remedy(curve="vb") + ".")
        return
    if source.dates is not None:
        x = np.linspace(-0.3, 0.3, 601)
        start = np.floor(source.dates.mean()) + (source.birthday or 0.0) + p["a0"]
        lengths = curve(x, start + x, p)
        zero = start + x[np.argmax(lengths > lengths[0] + 1e-6)]
        text += f", and each starts to grow at {zero % 1:.2f} of the year"
    if not aged:
        text += (
            ". Lengths alone do not give ages, so growth is taken to start near the birthday. The "
            "ages may be out by whole years; aged fish would anchor them"
        )
    yield note("cohorts", f"{text}.")
