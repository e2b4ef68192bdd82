"""Synthetic half-monthly histograms, with the real catches and scale factors of the Annex."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from analysis.bluefin.modes import LAST_DECADE
from analysis.bluefin.published import decade_parameters, published
from analysis.bluefin.records import decade_of

from .drawing import CURVE

# The groups of fish in each fishery: their age class, how late they were born, and their share.
GROUPS = {
    "SA": pd.DataFrame(
        {"age_class": range(1, 8), "late": 0.0, "share": [0.2, 0.4, 0.26, 0.09, 0.03, 0.01, 0.01]}
    ),
    "WA": pd.DataFrame(
        {"age_class": [1, 1, 2], "late": [0.3, -0.15, 0], "share": [0.35, 0.5, 0.15]}
    ),
    "NSW": pd.DataFrame({"age_class": [2, 3, 4], "late": 0.0, "share": [0.2, 0.5, 0.3]}),
}
# Samples that screening removes, with made-up catches: (area, year, half-months).
OUTSIDE = [("WA", 1986, range(1, 11)), ("NSW", 1980, range(19, 25)), ("SA", 1990, range(1, 7))]
OUTSIDE_CATCH, OUTSIDE_SCALE = 30000.0, 25.0
UNRECORDED_SIZE = 200  # fish measured, where the Annex has no scale factor
YEAR_EVENNESS, SAMPLE_EVENNESS = 25.0, 12.0  # Dirichlet concentrations of the age fractions
SPREAD = {"SA": 4.2, "WA": 3.2, "NSW": 4.1}  # cm within a group: Leigh and Hearn's Table 6
SELECTED = 3.0  # cm by which the fish taken for sashimi, from 1990, exceed their age group
FIRST_PERIOD = 19  # of the fishing year, which starts on 1 October


def draw_length_frequencies(rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records, laid out as in Appendix 7's Table 1, and the truth about each group."""
    outside = pd.DataFrame(
        [(area, year, period) for area, year, periods in OUTSIDE for period in periods],
        columns=["area", "year", "period"],
    ).assign(catch=OUTSIDE_CATCH, scale_factor=OUTSIDE_SCALE)
    samples = pd.concat([published("appendix-03-annex").assign(area="SA"), outside])
    samples["season"] = samples["year"] + (samples["period"] >= FIRST_PERIOD)
    effects = published("appendix-07-table-7").set_index("decade")
    histograms, truths = [], []
    for (area, season), in_season in samples.groupby(["area", "season"], sort=False):
        decade = min(int(decade_of(season)), LAST_DECADE)
        p, sigma, groups = decade_parameters()[decade], effects.loc[str(decade)], GROUPS[area]
        season_effect = rng.normal(0, sigma["sigma_season"])
        age_effects = rng.normal(0, sigma["sigma_age"], len(groups))
        shares = rng.dirichlet(YEAR_EVENNESS * groups["share"]) + 1e-3
        sd = SPREAD[area] * rng.lognormal(0, 0.1)
        for sample in in_season.itertuples():
            t = sample.year + (sample.period - 0.5) / 24
            age = (groups["age_class"] - groups["late"] + t - season).to_numpy()
            mean = p["mu_inf"] * CURVE(age - p["a0"], t, p) + (season_effect + age_effects)
            sample_effect = rng.normal(0, sigma["sigma_sample"])
            mean += sample_effect + rng.normal(0, sigma["sigma_eps"], len(age))
            if sample.year >= 1990:
                mean += SELECTED
            fractions = rng.dirichlet(SAMPLE_EVENNESS * shares)
            size = sample.catch / sample.scale_factor
            size = round(min(UNRECORDED_SIZE, sample.catch) if np.isnan(size) else size)
            lengths = rng.normal(np.repeat(mean, rng.multinomial(size, fractions)), sd)
            centres, counts = np.unique(np.round(lengths), return_counts=True)
            month, half = divmod(sample.period - 1, 2)
            histogram = {
                "catch year": sample.year,
                "period type": "H",
                "period #": sample.period,
                "period start": f"{month + 1:02}/{1 + 15 * half:02}/{sample.year}",
                "statistical area": area,
                "class width": 1,
                "class centre": centres,
                "catch count": np.round(counts * sample.catch / size, 1),
                "scale factor": sample.scale_factor,
            }
            histograms.append(pd.DataFrame(histogram))
            truth = {"area": area, "year": sample.year, "period": sample.period}
            truth |= {"age_class": groups["age_class"], "mean": mean.round(2), "sd": round(sd, 2)}
            truths.append(pd.DataFrame(truth | {"fraction": fractions.round(4)}))
    return pd.concat(histograms), pd.concat(truths)
