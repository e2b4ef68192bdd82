"""The fitted mean and spread beside the data's, at each age that is well sampled."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, stdtr

from analysis.findings import Finding, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option
from analysis.parameters import Mask
from analysis.sources.aged import AgedLengths
from analysis.sources.captures.captures import Captures
from analysis.sources.residuals import RARE, FittedSample

WELL_SAMPLED = 10  # lengths
GROSS_MEAN, GROSS_SPREAD = 0.1, 2.0  # a share of the mean length; a ratio of spreads
SURE = RARE / 20  # a p-value that allows for the number of ages


def beside_the_data(sample: FittedSample, rows: Mask | None = None) -> pd.DataFrame:
    """A row for each year of age, or each quarter in a short life; none if there are no ages.

    It is of the chosen ``rows``, or else all but any that the model takes for gross errors.
    ``sd`` is about the curve within the row, so growth within the year is no part of it.
    """
    source, p = sample.source, sample.p
    rows = sample.gross < 0.5 if rows is None else rows
    if isinstance(source, Captures) and source._aged[rows].any() and not any(source._gear):
        # Each capture is set against the whole stock, and not against its animal's own curve.
        source = source.subset(rows)._as_otoliths()
        source = source.with_error_structure(sample.source.error_structure.name)
        _, residual, sd = source.deviations(sample.curve, p | {"sigma_gamma": p["sigma_s"]})
        counts = source.counts
    elif isinstance(source, AgedLengths) and sample.misfit.along:
        residual, sd = sample.misfit.residual, sample.misfit.sd
        counts = source.counts * rows * (source.column("longer", 0.0) == 0)
    else:
        return pd.DataFrame()
    age = source["age"]
    classes = np.unique(np.floor(age if np.ptp(age) > 3 else 4 * age), return_inverse=True)[1]
    n = np.bincount(classes, counts)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(classes, counts * values) / np.maximum(n, 1e-9)

    variance = mean((residual - mean(residual)[classes]) ** 2) * n / np.maximum(n - 1, 1)
    columns = {"age": mean(age), "n": n, "mean": mean(source.lengths)}
    columns |= {"fitted_mean": mean(source.lengths - residual)}
    columns |= {"sd": np.sqrt(variance), "fitted_sd": np.sqrt(mean(sd**2))}
    return pd.DataFrame({name: values[n >= WELL_SAMPLED] for name, values in columns.items()})


def gross_gaps(evidence: Evidence) -> Iterator[Finding]:
    """These are judged against the data's own spread, so a model's wide spread cannot hide them."""
    for sample in evidence.samples:
        # A few wild rows have a check of their own, but many are a fault of the model.
        table = beside_the_data(sample, sample.usual if sample.usual.mean() > 0.97 else None)
        if table.empty:
            continue
        age, n, mean, fitted_mean, sd, fitted_sd = table.to_numpy().T
        gap = abs(mean - fitted_mean)
        is_sure = 2 * stdtr(n - 1, -gap * np.sqrt(n) / sd) < SURE
        shares = np.where(is_sure, gap / mean, 0.0)
        if shares.max() > GROSS_MEAN:
            i = np.argmax(shares)
            text = (
                f"At age {age[i]:.3g}, {n[i]:,.0f} of the {sample.source.kind} have a mean length "
                f"of {mean[i]:.4g}, where the fit has {fitted_mean[i]:.4g}. Try another "
            )
            yield of_group(sample.group, warning("lack-of-fit", text + option("curve") + "."))
        squares = (n - 1) * (sd / fitted_sd) ** 2
        is_sure = 2 * np.minimum(chdtr(n - 1, squares), chdtrc(n - 1, squares)) < SURE
        # The modes of one age may share an effect, and lengths in one class have no spread.
        is_sure &= (sd > 1e-6 * mean) & (sample.source.kind != "modes")
        ratios = np.where(is_sure, abs(np.log(sd / fitted_sd)), 0.0)
        if ratios.max() > np.log(GROSS_SPREAD):
            i = np.argmax(ratios)
            text = (
                f"At age {age[i]:.3g}, {n[i]:,.0f} of the {sample.source.kind} have an SD of "
                f"{sd[i]:.3g}, where the fit has {fitted_sd[i]:.3g}. Try another "
            )
            text += option("error_structure") + "."
            yield of_group(sample.group, warning("spread", text))
