"""Large samples of aged fish, drawn without the package, for the benchmarks of speed."""

import numpy as np
import pandas as pd
from gear_and_ageing import catch, mean_length
from numpy.random import Generator

from analysis import Otoliths, read_otoliths

DOME = "normal(50,12)"


def two_phases(rng: Generator, measured: int = 600_000, aged: int = 10_000) -> Otoliths:
    """Ten surveys of 30 days each, measured to the cm, with a quota aged at each length."""
    days = (2000 + np.arange(10)[:, None] + np.linspace(0.1, 0.3, 30)).ravel()
    date = rng.choice(days, measured)
    numbers = np.exp(rng.normal(-0.25 * np.arange(15), 0.6))
    age = rng.choice(np.arange(1, 16), measured, p=numbers / numbers.sum())
    length = np.round(mean_length(age + date % 1) * rng.normal(1, 0.08, measured))
    table = pd.DataFrame({"date": date.round(4), "age": age, "length": length})
    chosen = table.groupby("length").cumcount().rank(method="first") <= aged
    return read_otoliths(table.assign(age=table["age"].where(chosen))).aged_by_length()


def every_part(rng: Generator, count: int = 50_000, width: float = 1.0) -> Otoliths:
    """A dome-shaped gear, skewed lengths in classes of this ``width``, and 30% read twice."""
    fish = catch(rng, count, DOME, 0.15, lognormal=True)
    table = pd.DataFrame({"length": (fish["length"] / width).round() * width, "class_width": width})
    table["first"], table["second"] = fish["age"], fish["second"].where(rng.random(count) < 0.3)
    read = read_otoliths(table, readings=["first", "second"])
    return read.with_scatter("lognormal").with_selectivity(DOME).with_ageing_error()
