"""A plain coding of ELEFAN's score (Pauly and David, 1981). It is not TropFishR."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

WINDOW = 5  # classes in the moving average


def restructure(counts: np.ndarray) -> np.ndarray:
    """Peaks score above zero, and troughs below."""
    window = pd.Series(counts).rolling(WINDOW, center=True, min_periods=1)
    ratio = (counts / window.mean()).fillna(0).to_numpy()
    points = ratio / ratio[counts > 0].mean() - 1
    empty = window.apply(lambda own: np.sum(own == 0), raw=True).to_numpy()
    points = np.where(points > 0, points * 0.5**empty, points) * (counts > 0)
    below = points < 0
    points[below] *= points[~below].sum() / max(-points[below].sum(), 1e-9)
    return points


def elefan(
    table: pd.DataFrame, l_inf: Sequence[float], k: Sequence[float], seasonal: bool, seed: int = 1
) -> tuple[float, float]:
    """The L∞ and k within these ranges whose curves cross most of the peaks."""
    wide = table.pivot_table("count", "date", "length", aggfunc="sum", fill_value=0)
    width = np.diff(wide.columns).min()
    lengths = np.arange(wide.columns[0], wide.columns[-1] + width / 2, width)
    counts = wide.reindex(columns=lengths, method="nearest", tolerance=width / 4).fillna(0)
    points = np.pad([restructure(row) for row in counts.to_numpy(float)], ((0, 0), (1, 1)))
    peak = np.cumsum(np.diff(points > 0, prepend=False) & (points > 0), axis=1) * (points > 0)
    dates, sample = wide.index.to_numpy()[:, None], np.arange(len(wide))[:, None]

    def misfit(values: np.ndarray) -> np.ndarray:
        size, rate, anchor, c, ts = (*values[..., None, None], 0.0, 0.0)[:5]
        x = (dates - anchor) % 1 + np.arange(20)
        wave = c * (np.sin(2 * np.pi * (dates - ts)) - np.sin(2 * np.pi * (anchor - ts)))
        length = size * -np.expm1(-rate * (x + wave / (2 * np.pi)))
        crossed = np.clip(np.round((length - lengths[0]) / width) + 1, 0, len(lengths) + 1)
        crossed = crossed.astype(int)
        # A peak counts once, and a curve ends at 95% of the asymptote.
        again = (np.diff(peak[sample, crossed], prepend=0) == 0) & (points[sample, crossed] > 0)
        return -np.sum(points[sample, crossed] * ~again * (length < 0.95 * size), axis=(1, 2))

    ranges = [l_inf, k, (0, 1), *[(0, 1)] * 2 * seasonal]
    search = {"popsize": 30, "maxiter": 100, "vectorized": True, "updating": "deferred"}
    best = differential_evolution(misfit, ranges, seed=seed, polish=False, **search).x
    return best[0], best[1]
