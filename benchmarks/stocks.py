"""Simulated stocks for the calibration study. Fish are drawn here, without the package."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from analysis.parameters import Floats

FIRST_YEAR, YEARS = 2000, 10


@dataclass(frozen=True)
class Life:
    """A von Bertalanffy life history. ``error`` is that of a measured length."""

    name: str
    mu_inf: float
    sigma_inf: float
    k: float
    a0: float
    error: float
    oldest: float

    @property
    def truth(self) -> dict[str, float]:
        return {"mu_inf": self.mu_inf, "k": self.k}

    def fraction(self, age: NDArray[np.floating]) -> Floats:
        return -np.expm1(-self.k * (age - self.a0))

    def asymptotes(self, count: int, rng: Generator) -> Floats:
        return rng.normal(self.mu_inf, self.sigma_inf, count)

    def measured(self, length: Floats, rng: Generator) -> Floats:
        return rng.normal(length, self.error)

    def ages(self, count: int, rng: Generator) -> Floats:
        """Mostly young, as in a catch."""
        return self.oldest * (0.05 + 0.95 * rng.beta(1, 2, count))


LIVES = (
    Life("short-lived", mu_inf=200, sigma_inf=12, k=1.2, a0=-0.05, error=3, oldest=4),  # mm
    Life("tuna-like", mu_inf=180, sigma_inf=9, k=0.2, a0=-0.4, error=2.5, oldest=20),  # cm
    Life("long-lived", mu_inf=45, sigma_inf=3, k=0.07, a0=-1.0, error=0.6, oldest=60),  # cm
)


def season(date: Floats, u: float, w: float = 0.1) -> Floats:
    return u * np.sin(2 * np.pi * (date - w)) / (2 * np.pi)


def aged_fish(
    life: Life, rng: Generator, count: int = 300, birthday: float = 0.0, u: float = 0.0
) -> pd.DataFrame:
    age = life.ages(count, rng)
    date = FIRST_YEAR + rng.integers(YEARS, size=count) + (age + birthday) % 1
    true = life.asymptotes(count, rng) * life.fraction(age + season(date, u))
    return pd.DataFrame({"age": age, "length": life.measured(true, rng), "capture_date": date})


def tagged_fish(
    life: Life, rng: Generator, count: int = 300, u: float = 0.0, **design: Any
) -> pd.DataFrame:
    """``design`` may give each fish's ``past_a0`` at release, ``liberty`` and ``l_inf``."""
    past_a0 = design.get("past_a0", rng.lognormal(np.log(0.55 / life.k), 0.45, count))
    liberty = design.get("liberty", rng.gamma(1.5, 0.35 / life.k, count))
    l_inf = design.get("l_inf", life.asymptotes(count, rng))
    date = FIRST_YEAR + rng.uniform(0, YEARS, count)
    first, second = (
        life.measured(l_inf * life.fraction(life.a0 + past_a0 + t + season(date + t, u)), rng)
        for t in (0.0, liberty)
    )
    columns = {"release_length": first, "recapture_length": second, "years_at_liberty": liberty}
    return pd.DataFrame(columns | {"release_date": date})
