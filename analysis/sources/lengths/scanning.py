"""A quick, rough score of many curves through some histograms, to find starting values."""

import numpy as np

from analysis.curves.base import Sketch
from analysis.parameters import Floats, Integers
from analysis.sources.lengths.histograms import Histograms

SAMPLES, FISH = 12, 150  # the most that are scored, and that count in each
AGES = np.array([0, 1, 2, 3, 4, 5, 6, 7.5, 11])
PHASES = np.arange(10) / 10 - 0.5
CVS = np.array([0.06, 0.12])
RATES, BANDS = np.geomspace(0.09, 5.0, 26), (0.2, 0.36, 0.65, 1.3)
ASYMPTOTES = np.array([1.0, 1.4, 2.2])  # as multiples of the length of the largest fish
PRICE, DIP = 2.0, 3.0  # penalties on a cohort's log count, and on its dip below its neighbours
EM_STEPS = 4
ROOT_2PI, STRAYS = np.float32(2.5066), np.float32(1e-4)  # single precision is quicker


def scored_dates(data: Histograms) -> tuple[Integers, Floats]:
    """The largest sample in each of some stretches, and the dates of those."""
    stretches = np.array_split(np.arange(len(data.date)), min(SAMPLES, len(data.date)))
    chosen = np.array([rows[np.argmax(data.count[rows].sum(axis=1))] for rows in stretches])
    return chosen, data.date[chosen][:, None]


def ages_by_phase(dates: Floats, birthday: float) -> Floats:
    """Years past a0, by a0 in ``PHASES``, sample and cohort."""
    return (dates - birthday - PHASES[:, None, None]) % 1 + AGES


def misfit(data: Histograms, means: Floats, cv: float) -> Floats:
    """The nll of a normal mixture with each set of ``means``, plus penalties on its shares."""
    count = data.count[scored_dates(data)[0]]
    count = (count * np.minimum(FISH / count.sum(axis=1, keepdims=True), 1)).astype("f")[..., None]
    floor = np.hypot(np.median(np.diff(data.edges)) / 2, cv * data.length_at(0.5) / 2)
    means = means.astype("f")[..., None, :]
    sd = np.hypot(np.float32(cv) * means, np.float32(floor))
    z = (data.centres.astype("f")[:, None] - means) / sd
    widths = np.gradient(data.centres).astype("f")[:, None]
    density = np.exp(np.maximum(-0.5 * z * z, -30)) * (widths / ROOT_2PI) / sd
    size = count.sum(axis=1, keepdims=True)
    fish, stray = np.ones_like(means).mT * size / len(AGES), size * STRAYS
    for _ in range(EM_STEPS):
        fish = fish * (density.mT @ (count / (density @ fish + stray)))
    fitted = np.sum(count * np.log((density @ fish + stray) / size), axis=(-3, -2, -1))
    # A curve with half the true rate fits well too, but only by leaving every taken cohort empty.
    logs = np.log(fish[..., 0] + 1)
    most_before = np.maximum.accumulate(logs, -1)
    most_after = np.maximum.accumulate(logs[..., ::-1], -1)[..., ::-1]
    dips = np.minimum(most_before, most_after) - logs
    return np.sum(PRICE * logs + DIP * dips**2, axis=(-2, -1)) - fitted


def sketches(data: Histograms, whole_stock: bool) -> list[Sketch]:
    """The best curve of a grid in each band of speed; the best of all first.

    The score sees one broad cohort as several narrow ones, so it cannot choose between the bands.
    """
    typical, largest = data.length_at([0.5, 0.995])
    asymptotes = np.maximum(ASYMPTOTES * largest, 1.1 * typical)[: 1 if whole_stock else None]
    ages, best = ages_by_phase(scored_dates(data)[1], 0.0), []
    for band in np.split(RATES, np.searchsorted(RATES, BANDS)):
        candidates = []
        for mu_inf in asymptotes:
            rates = band * largest / mu_inf
            means = mu_inf * -np.expm1(-rates[:, None, None, None] * ages)
            scores = np.min([misfit(data, means, cv) for cv in CVS], axis=(0, 2))
            candidates += [(score, mu_inf, k) for score, k in zip(scores, rates, strict=True)]
        best.append(min(candidates))
    lengths = data.length_at(np.linspace(0.02, 0.98, 25))
    return [
        Sketch(mu_inf, k, -np.log1p(-np.minimum(lengths / mu_inf, 0.95)) / k)
        for _, mu_inf, k in sorted(best)
    ]
