"""What the three parts of the generator share."""

import numpy as np
import pandas as pd

from analysis.bluefin.published import decade_parameters
from analysis.bluefin.records import decade_of
from analysis.curves.seasonal import Seasonal
from analysis.curves.vb_log_k import VBLogK
from analysis.parameters import Floats, Integers

CURVE = Seasonal(VBLogK())


def parameters_for(years: Integers) -> dict[str, Floats]:
    """The parameters of each year's decade. Earlier years take those of the 1960s."""
    table = pd.DataFrame(decade_parameters()).T
    rows = table.loc[np.clip(decade_of(years), table.index.min(), table.index.max())]
    return {name: rows[name].to_numpy() for name in rows}


def day_in_year(years: Integers, fractions: Floats) -> pd.DatetimeIndex:
    """The day that lies a fraction of the way through each year."""
    first = pd.DatetimeIndex((np.asarray(years) - 1970).astype("datetime64[Y]"))
    return first + pd.to_timedelta(np.floor(fractions % 1 * 365), unit="D")


def decimal_year(days: pd.DatetimeIndex) -> Floats:
    return (days.year + (days.day_of_year - 1) / (365 + days.is_leap_year)).to_numpy()
