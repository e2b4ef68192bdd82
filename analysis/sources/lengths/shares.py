"""The shares of a mixture whose components are known."""

import numpy as np
from scipy.optimize import nnls

from analysis.parameters import Floats

STEPS = np.array([1 - 1e-9, 0.9, 0.5, 0.2, 0.05, 0.0])  # of a Newton step; none empties a share
MOST_EM_STEPS, MOST_NEWTON_STEPS = 20_000, 200
TOLERANCE = 1e-7  # in the mean log-likelihood


def likeliest_shares(density: Floats, count: Floats, within: float = 0.0) -> tuple[Floats, bool]:
    """The shares, by EM and Wang's (2007) constrained Newton steps, and whether they converged.

    They maximise Σ count log(density @ shares).

    Args:
        density: A column for each component, and a row for each value with its ``count``.
        within: Stop this near the least nll, by EM steps alone. They leave the shares smoother.
    """
    density, weight = density[count > 0], count[count > 0] / count.sum()
    root, fractions = np.sqrt(weight), np.full(density.shape[1], 1 / density.shape[1])
    for _ in range(MOST_EM_STEPS if within else MOST_NEWTON_STEPS):
        gain = (weight / (density @ fractions)) @ density
        fractions = np.maximum(fractions * gain, 1e-30)  # smaller numbers are slow to multiply
        # This bounds how far the mean log-likelihood is from its maximum (Lindsay, 1983).
        if np.log(gain.max()) < (within / count.sum() or TOLERANCE):
            return fractions, True
        if within:
            continue
        scores = density / (density @ fractions)[:, None]
        design = np.vstack([root[:, None] * (scores - 2), np.ones(len(fractions))])
        target = nnls(design, np.append(0 * root, 1), maxiter=10_000)[0]
        trials = fractions + STEPS[:, None] * (target / target.sum() - fractions)
        fractions = trials[np.argmax(np.log((trials @ density.T).clip(1e-300)) @ weight)]
    return fractions, False
