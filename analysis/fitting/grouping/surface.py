"""Growth between the places that were sampled."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.effects import distances
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.messages import option


def surface_at(result: Fit, latitude: ArrayLike, longitude: ArrayLike) -> pd.DataFrame:
    """What a fit with ``surface=True`` expects of a new group at each place, by kriging.

    Returns:
        A row for each place. Each pooled parameter has a column, and its error another, such as
        ``mu_inf_se``. ``known`` is the share of the surface's variance that the sampled places
        explain; near zero, the values are only the typical ones.
    """
    effects = result.model.pooling
    if not (effects and effects.places):
        raise InputError("this fit has no surface; fit with " + option("surface"))
    places = np.column_stack(np.broadcast_arrays(*np.atleast_1d(latitude, longitude))).astype(float)
    if not (abs(places) <= (90, 360)).all():
        raise InputError("give latitudes and longitudes in decimal degrees")
    p, covariance = result.estimates, result.covariance
    nearness = effects.nearness(distances(places, effects.places), p)
    weights = nearness @ effects.among_levels(p)[0]
    explained = np.sum(weights * nearness, axis=1)
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])  # the last is the centre's
    table = pd.DataFrame(places, columns=["latitude", "longitude"])
    for row, centre, tau in zip(effects.names, effects.centres, effects.spreads, strict=True):
        names, log = [*row, centre], result.model.parameter(centre).kind == "positive"
        values = np.array([p[name] for name in names])
        value = np.exp(weights @ np.log(values)) if log else weights @ values
        slopes = weights / values if log else weights
        variance = np.sum(slopes @ covariance.loc[names, names].to_numpy() * slopes, axis=1)
        error = np.sqrt(variance + p[tau] ** 2 * (1 - explained))
        table[centre], table[f"{centre}_se"] = value, error * value if log else error
    return table.assign(known=explained / max(1 - p[effects.reach[1]], 1e-9))
