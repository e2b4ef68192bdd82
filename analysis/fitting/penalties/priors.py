"""Priors as users write them."""

import math
import re

from analysis.errors import InputError
from analysis.fitting.penalties.penalty import Penalty

FORMS = "normal(MEAN,SD), lognormal(MEDIAN,SD_OF_LOG) or uniform(LOW,HIGH)"
EDGE = 0.01  # the sd of a uniform prior's normal tails, as a share of its width


def uniform(name: str, low: float, high: float) -> Penalty:
    return Penalty([name], (low + high) / 2, EDGE * (high - low), flat=(high - low) / 2)


def parse_prior(name: str, text: str) -> Penalty:
    """The penalty that one of the ``FORMS`` describes.

    >>> parse_prior("k", "LogNormal(0.3, 5e-1)").density
    'lognormal(0.3, 0.5)'
    """

    def refusal(why: str) -> InputError:
        return InputError(f"the prior for {name}, {text!r}, {why}")

    match = re.fullmatch(
        r"(normal|lognormal|uniform)\s*\(([^,]*),([^,]*)\)", str(text).strip().lower()
    )
    if not match:
        raise refusal(f"is not one of {FORMS}")
    try:
        first, second = (float(part.replace("−", "-")) for part in match.groups()[1:])
    except ValueError:
        first = second = math.nan
    if not (abs(first) < 1e100 and abs(second) < 1e100):
        raise refusal("needs two finite numbers")
    if match[1] == "uniform":
        if not first < second:
            raise refusal("needs its low end below its high one")
        return uniform(name, first, second)
    if second < 1e-100:
        raise refusal("needs a standard deviation above zero; to hold a value, fix it")
    if match[1] == "normal":
        return Penalty([name], first, second)
    if first <= 0:
        raise refusal("needs a median above zero; give the median itself, not its logarithm")
    return Penalty([name], math.log(first), second, log=True)
