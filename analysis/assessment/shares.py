"""The shares of the ages in a sample that was aged by length."""

from itertools import pairwise

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.predictions import with_errors
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import Traced, Values
from analysis.sources.otoliths.first_phase import FirstPhase
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.otoliths.shares import ODDS


def shares_at_age(result: Fit) -> pd.DataFrame:
    """The ``share`` of each ``age`` among the measured fish, with its ``se``.

    It needs fish that were aged by length, or with an error of reading. Under a known selectivity
    the shares are those of the population, and not of the catch.

    ``older`` marks a plus group, and a fit with
    groups has these rows for each ``group``. With the measured fish at hand, ``by_key`` is the
    share by an ordinary age–length key. Where the two differ, the curve or its spread fits badly.
    """
    if result.groups:
        return result._by_group(shares_at_age)
    names = [name for name in result.estimates if name.startswith(ODDS)]
    if not names:
        raise InputError("shares at age need a fit with " + option("aged_by_length"))

    def shares(p: Values) -> Traced:
        odds = sum(p[name] * row for name, row in zip(names, np.eye(len(names)), strict=True))
        return odds / sum(p[name] for name in names)

    share, se = with_errors(result, shares, len(names))
    age = [float(name.removeprefix(ODDS).rstrip("+")) for name in names]
    older = [name.endswith("+") for name in names]
    table = pd.DataFrame({"age": age, "older": older, "share": share, "se": se})
    for aged, measured in pairwise(result.sources):
        if isinstance(aged, Otoliths) and isinstance(measured, FirstPhase):
            table["by_key"] = pd.Series(measured.by_key(aged)).reindex(names, fill_value=0).array
    return table
