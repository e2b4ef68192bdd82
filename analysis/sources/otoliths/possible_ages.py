"""The true ages that some fish might have."""

from collections.abc import Callable
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np

from analysis.parameters import Floats, Parameter, Traced, Values

# In a plus group, the share that is j years older is (1 − exp(−z)) exp(−z j). Their lengths alone
# estimate z, so nothing is presumed of how the sample was drawn from the younger ages.
MORTALITY = Parameter("z_plus", 0.3, 0.02, 3.0, "positive", ordinary=(0.02, 3.0))
# Single years, and then ever wider spans of them, in which the curve hardly changes.
_FIRST = np.append(np.arange(12), np.unique(np.geomspace(12, 150, 18).round()))[:, None]
_SPAN = np.diff(_FIRST, axis=0, append=1e4)
FURTHER_YEARS = _FIRST + (np.minimum(_SPAN, 20) - 1) / 2  # the middle of each, or of its first 20


def certain(p: Values) -> float:
    return 0.0


class PossibleAges(NamedTuple):
    """A row for each possible age, and a column for each fish.

    Attributes:
        log_share: Of each age, before the fish's length is seen. The shares sum to one.
        log_reading: The chance of the fish's readings at each age, where ``log_share`` is that of
            the population and has not already allowed for them.
    """

    ages: Floats
    log_share: Callable[[Values], Traced] = certain
    log_reading: Callable[[Values], Traced] = certain


def log_further_shares(p: Values) -> Traced:
    """The log share of a plus group at each of the ``FURTHER_YEARS``."""
    z = p.get(MORTALITY.name, MORTALITY.start)
    return anp.log(1 - anp.exp(-z * _SPAN)) - z * _FIRST
