"""The usual curves, fitted to the same data as a given one."""

from typing import Any

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.cessation import Cessation
from analysis.curves.classic import (
    GeneralisedVB,
    Gompertz,
    Logistic,
    Logistic3,
    Richards,
    VonBertalanffy,
)
from analysis.curves.seasonal import Seasonal
from analysis.curves.smooth import SmoothCurve
from analysis.curves.trends.time_varying import TimeVarying, time_varying_part
from analysis.curves.vb_log_k import VBLogK
from analysis.errors import InputError
from analysis.fitting.another_curve import fit_another_curve, request_of
from analysis.fitting.diagnosis import SPEEDS
from analysis.fitting.model import Data
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.inference.bayes.sampling import posterior
from analysis.inference.replicates import FAILURES
from analysis.inference.robust import sandwich
from analysis.parameters import base_name
from analysis.sources.lengths.samples import LengthSamples
from analysis.sources.source import Source

RIVALS = (VonBertalanffy, Gompertz, Logistic3, Logistic, Richards, GeneralisedVB, Cessation, VBLogK)
RIVAL_DRAWS = 600


def fit_rivals(result: Fit, *sources: Data, **settings: Any) -> dict[Curve, Fit | str]:
    """Fit the usual curves, and return for each its fit or why it has none, ``result`` first.

    They keep its groups, fixed values, bounds, priors, season and trend. A setting is dropped for a
    curve that lacks its parameter. Its own curve is also tried without the trend, and without a
    season, or with one if the data could show it. A ``SmoothCurve`` comes last, except beside a
    trend, length samples or a posterior. Rank the fits with ``compare``. The rivals of a
    posterior are short posteriors, to rank with ``leave_one_out``.

    Args:
        sources: Those that ``fit`` was given. Only a loaded fit needs them.
        settings: Keywords of ``fit``, to replace those that it was given.
    """
    from tqdm import tqdm  # slow to import

    request = request_of(result, sources, **settings)
    fits: dict[Curve, Fit | str] = {result.curve: result}
    curves = _rivals(result.curve, request.data)
    slow = isinstance(result, Posterior) or any(source.has_valleys for source in result.sources)
    if not (slow or time_varying_part(result.curve) or is_free(result.curve)):
        curves.append(freed(result.curve))
    for curve in tqdm(curves, "other curves", leave=False, disable=None):
        try:
            rival = fit_another_curve(result, curve, request)
            if result.errors.startswith("sandwich"):
                rival = sandwich(rival, result.cluster)
            if isinstance(result, Posterior):
                vague = sorted(name for name in rival.unidentified if base_name(name) not in SPEEDS)
                if vague:
                    raise InputError(f"not sampled, since the data do not identify {vague[0]}")
                rival = posterior(rival, min(RIVAL_DRAWS, len(result.draws)))
            fits[curve] = rival if rival.n == result.n else "a group had too few rows for it"
        except InputError as error:
            fits[curve] = error.message
        except FAILURES as error:
            fits[curve] = str(error)
    return fits


def is_free(curve: Curve) -> bool:
    return isinstance(curve.core, SmoothCurve)


def freed(curve: Curve) -> Curve:
    """A curve of no set form, with the same season and trend."""
    return with_core(curve, SmoothCurve())


def with_core(curve: Curve, core: Curve) -> Curve:
    """The ``core``, with the season and trend of ``curve``."""
    if isinstance(curve, Seasonal):
        return Seasonal(with_core(curve.curve, core), curve.form)
    return TimeVarying(core, curve.trend) if isinstance(curve, TimeVarying) else core


def _rivals(curve: Curve, sources: tuple[Data, ...]) -> list[Curve]:
    season, changing = curve if isinstance(curve, Seasonal) else None, time_varying_part(curve)
    unseasoned = season.curve if season else curve
    plain = changing.curve if changing else unseasoned
    # Francis's curve is von Bertalanffy's under other names.
    same = type(plain) if plain.has_mu_inf else VonBertalanffy
    rivals: list[Curve] = [rival() for rival in RIVALS if rival is not same]
    if changing:
        slow = getattr(changing.trend, "estimate_knots", False)  # each would take as long again
        rivals = [*(TimeVarying(rival, changing.trend) for rival in rivals if not slow), plain]
    if season:
        return [*(Seasonal(rival, season.form) for rival in rivals), unseasoned]
    return [*rivals, Seasonal(curve)] if all(map(_shows_season, sources)) else rivals


def _shows_season(data: Data) -> bool:
    """Whether the lengths are from at least four months of the year."""
    source = data if isinstance(data, Source) else LengthSamples(data)
    times = source["age"] if source.dates is None and "age" in source.required else source.dates
    return times is not None and len(np.unique(np.round(times % 1 * 12) % 12)) >= 4
