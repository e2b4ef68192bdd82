"""Length samples from simulated stocks. Fish are drawn one by one, without the package."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit


class Stock(NamedTuple):
    mu_inf: float
    k: float
    recruits_at: float  # the time of year of zero length
    mortality: float
    l50: float  # as a share of the asymptote
    cv_l_inf: float = 0.07
    cv_k: float = 0.0
    birth_sd: float = 0.05
    recruit_sd: float = 0.5  # of the log of a year class's strength
    school_sd: float = 0.3  # of the log of its share in one sample
    shift_sd: float = 0.005  # of all the lengths in a sample, as a share of the asymptote
    u: float = 0.0
    w: float = 0.0


def some_stock(rng: Generator, seasonal: bool = False) -> Stock:
    """From sardine to snapper. In half of them the rate varies among fish, by 10% or 20%."""
    k = float(np.exp(rng.uniform(np.log(0.2), np.log(1.5))))
    return Stock(
        mu_inf=float(np.exp(rng.uniform(np.log(15), np.log(900)))),
        k=k,
        recruits_at=rng.uniform(),
        mortality=k * rng.uniform(1.2, 2.2),
        l50=rng.uniform(0.15, 0.45),
        cv_l_inf=rng.uniform(0.04, 0.09),
        cv_k=rng.choice([0, 0, 0.1, 0.2]),
        birth_sd=rng.uniform(0.02, 0.1),
        recruit_sd=rng.uniform(0.3, 0.7),
        u=rng.uniform(0.3, 0.9) * seasonal,
        w=rng.uniform(-0.5, 0.5),
    )


def catch(
    stock: Stock, rng: Generator, dates: np.ndarray, fish: int = 500, size: float = 1.0
) -> pd.DataFrame:
    """So many fish on each date, in classes of about a fiftieth of the asymptote.

    The fish of this ground are ``size`` times as long as the stock's.
    """
    s, width = stock, float(f"{stock.mu_inf / 50:.1g}")
    born = np.arange(np.floor(dates.min()) - np.ceil(8 / s.mortality), dates.max() + 1)
    born, strength = born + s.recruits_at, rng.lognormal(0, s.recruit_sd, len(born))
    tables = []
    for date in dates:
        alive = strength * np.exp(-s.mortality * np.maximum(date - born, 0)) * (date > born - 0.3)
        alive *= rng.lognormal(0, s.school_sd, len(born))
        count = 30 * fish
        birth = rng.choice(born, count, p=alive / alive.sum()) + rng.normal(0, s.birth_sd, count)
        k = rng.gamma(s.cv_k**-2, s.k * s.cv_k**2, count) if s.cv_k else s.k
        grown = date - birth + s.u * np.sin(2 * np.pi * (date - s.w)) / (2 * np.pi)
        length = rng.normal(s.mu_inf, s.cv_l_inf * s.mu_inf, count) * -np.expm1(-k * grown)
        length = size * length + s.mu_inf * (
            rng.normal(0, s.shift_sd) + rng.normal(0, 0.005, count)
        )
        chance = expit(np.log(19) * (length / s.mu_inf - s.l50) / (0.3 * s.l50)) * (length > width)
        caught = length[rng.random(count) < chance][:fish]
        # Fish come in small schools of like size, so counts vary more than Poisson's.
        table = pd.Series(rng.geometric(0.6, len(caught))).groupby(np.round(caught / width)).sum()
        tables.append(pd.DataFrame({"date": date, "length": table.index * width, "count": table}))
    return pd.concat(tables, ignore_index=True)


def some_dates(rng: Generator) -> np.ndarray:
    """One to three years of samples, every one, two or three months."""
    years, each = [(1, 12), (2, 12), (2, 6), (3, 4)][rng.integers(4)]
    return 2010 + rng.uniform() + np.arange(years * each) / each
