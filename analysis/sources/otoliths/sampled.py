"""What the one likelihood says of the fish that were sampled, for residuals and simulation."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import softmax

from analysis.curves.base import Curve
from analysis.parameters import Floats, Values
from analysis.sources.otoliths.aged_fish import EVERY, AgedFish
from analysis.sources.otoliths.bands import NODES
from analysis.sources.otoliths.density import Blocks
from analysis.sources.otoliths.readings import ReadingError, whole_years


def true_ages(fish: AgedFish, shares: Floats, curve: Curve, p: Values) -> Floats:
    """For each fish, the quantile of its true age at this share, given its readings."""
    ages = np.empty(len(fish))
    for block, rows, columns in Blocks(fish, curve).fish_of_each():
        below = block.given_readings(NODES[3], p)[0].cumsum(axis=0)
        drawn = np.argmax(below[:, columns] >= shares[rows] * below[-1, columns], axis=0)
        ages[rows] = block.possible_ages(NODES[3]).ages[drawn, columns]
    return ages


def _given_length(blocks: Blocks, p: Values) -> Floats:
    """The chance of each true age, given the length alone."""
    return softmax(blocks.each(lambda block: block.with_length(p)), axis=0)


def moments_among_chosen(
    fish: AgedFish, blocks: Blocks, curve: Curve, p: Values
) -> tuple[Floats, Floats]:
    """The mean and variance of length at each fish's age as read, among the lengths chosen."""
    shares = fish._shares
    assert shares
    if isinstance(fish.ageing, ReadingError):
        read, row_class = np.unique(whole_years(fish["age"]), return_inverse=True)
        older = np.isin(np.arange(len(read)), row_class[fish.older])
        chance_of_reading = np.exp(fish.ageing.log_chance(read, older, shares.ages, 0, p))
    else:
        read, row_class = np.array([each.age for each in shares.classes]), fish["age_class"]
        chance_of_reading = shares.member
    weights = chance_of_reading.T @ _given_length(blocks, p) * fish.counts + 1e-300
    # Fish of one class differ in age if they were caught at different times of year.
    centres = fish.moments_at(read[:, None] + fish["since_birthday"], EVERY, curve, p)[0]
    first, second = (
        np.average((fish.lengths - centres) ** power, axis=1, weights=weights) for power in (1, 2)
    )
    mean = centres[row_class, np.arange(len(fish))] + first[row_class]
    return mean, (second - first**2)[row_class]


def with_new_readings(fish: AgedFish, curve: Curve, p: Values, rng: Generator) -> pd.DataFrame:
    """The fish's table, with ages drawn for their lengths and then read."""
    shares = fish._shares
    assert shares
    below = _given_length(Blocks(fish, curve), p).cumsum(axis=0)
    drawn = np.argmax(below >= rng.random(len(fish)) * below[-1], axis=0)
    age_class = shares.member.argmax(axis=1)[drawn]
    if isinstance(fish.ageing, ReadingError):
        readings = fish.ageing.draw(fish, shares.ages[drawn, 0], p, rng)
        plus_age = whole_years(fish["age"][fish.older]).min(initial=np.inf)
        readings.iloc[:, 0] = readings.iloc[:, 0].clip(upper=plus_age)
        age, older = readings.bfill(axis=1).iloc[:, 0].to_numpy(), readings.iloc[:, 0] >= plus_age
        columns = {name: readings[name].to_numpy() for name in readings if fish.has(name)}
    else:
        (age, older), columns = np.array(shares.classes, dtype=float)[age_class].T, {}
    return fish._data.assign(
        age=age + fish["since_birthday"],
        older=np.asarray(older, dtype=float),
        age_class=age_class,
        **columns,
    )
