"""What a referee would ask of a fit, beyond its own warnings."""

import numpy as np
import pandas as pd

from analysis.fitting.result import Fit

OUTLIER = 5.0  # standard deviations
# A gap between the two lengths' residuals must be this sure, and this large beside their scatter.
# The second limit is for large samples, where estimating each age leaves a slight gap of its own.
GAP_ERRORS, GAP_SHARE = 4.0, 0.2


def doubts(result: Fit, seen: dict[str, pd.DataFrame]) -> list[str]:
    """Warnings about a fit to one group, given its ``observations``."""
    p, every, found = result.estimates, pd.concat(seen.values()), []
    asymptote = result.curve.asymptote(p)
    reached = (every["length"] - every["residual"]).quantile([0.01, 0.99]) / asymptote
    if "mu_inf" not in result.fixed and not reached.iloc[1] > 0.8:
        if asymptote > 0 and "mu_inf" not in result.unidentified:
            what = f"The largest animals have reached only {reached.iloc[1]:.0%} of the asymptote"
        else:
            what = "These data show little or no slowing of growth"
        found.append(f"{what}, so use the curve only over the ages that they cover.")
    if "a0" in p and reached.iloc[0] > 0.5:
        found.append(
            f"Even the youngest animals have {reached.iloc[0]:.0%} of the asymptotic length. The "
            "curve says nothing of younger ones, and k and a0 only describe how it levels off."
        )
    if "a0" in p.keys() - result.fixed - result.unidentified and p["a0"] > every["age"].max() / 4:
        found.append(
            f"The curve has no length until age {p['a0']:.2g}, so the ages may all be too high. "
            "Check --birthday, and --first-age if they come from length frequencies."
        )
    if len(every) < 50:
        found.append(f"With only {len(every)} lengths, standard errors are rough.")
    for kind, label in (("tags", "Recaptures"), ("otoliths", "Otoliths"), ("modes", "Modes")):
        if label in seen and "outliers" not in p:
            found += _outliers(kind, seen[label]["standardised"])
    if "Releases" in seen and "Recaptures" in seen:
        found += _growth_gap(seen["Recaptures"]["residual"] - seen["Releases"]["residual"])
    return found


def _growth_gap(gaps: pd.Series) -> list[str]:
    mean = gaps.mean()
    if not abs(mean) > max(GAP_ERRORS * gaps.sem(), GAP_SHARE * gaps.std()):
        return []
    return [
        f"Tagged animals grew {'less' if mean < 0 else 'more'} than the curve says, by "
        f"{abs(mean):.2g} on average. The curve may have the wrong shape, or tagging may affect "
        "growth, or recaptures may be measured differently, as when frozen fish shrink. "
        "--method francis estimates such a bias."
    ]


def _outliers(kind: str, residuals: pd.Series) -> list[str]:
    size = residuals.abs().sort_values(ascending=False)
    far = size.index[size > OUTLIER]
    if not len(far):
        return []
    rows = ", ".join(map(str, far[:5])) + (" and more" if len(far) > 5 else "")
    return [
        f"Of the {kind}, {len(far):,} ({np.mean(size > OUTLIER):.2%}) lie over {OUTLIER:g} "
        f"standard deviations from the fit, and were kept: rows {rows}. Check them, since a "
        "normal likelihood gives them great weight."
    ]
