"""Fish known only to be of some age or older.

The share that is j years older is (1 − exp(−z)) exp(−z j), where z is ``z_plus``. Their lengths
alone estimate z, so nothing is presumed of how the sample was drawn from the younger ages.
"""

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval

from analysis.parameters import Parameter, Traced, Values

MORTALITY = Parameter("z_plus", 0.3, 0.02, 3.0, "positive", ordinary=(0.02, 3.0))
# Single years, and then ever wider spans of them, in which the curve hardly changes.
_FIRST = np.append(np.arange(12), np.unique(np.geomspace(12, 150, 18).round()))[:, None]
_SPAN = np.diff(_FIRST, axis=0, append=1e4)
FURTHER_YEARS = _FIRST + (np.minimum(_SPAN, 20) - 1) / 2  # the middle of each, or of its first 20


def log_shares(p: Values) -> Traced:
    """The log share of the plus group at each of the ``FURTHER_YEARS``."""
    z = p[MORTALITY.name]
    return anp.log(1 - anp.exp(-z * _SPAN)) - z * _FIRST


def log_mean(log_terms: Traced, p: Values) -> Traced:
    """The log of the mean over the further years, of terms given as logs."""
    return log_sum(log_terms + log_shares(p))


def log_sum(log_terms: Traced) -> Traced:
    top = getval(log_terms).max(axis=0)
    return top + anp.log(anp.sum(anp.exp(log_terms - top), axis=0))
