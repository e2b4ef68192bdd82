"""The shares of the ages, for fish whose readings are modelled as well as their lengths."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd

from analysis.differentiable import PullBack, hand_differentiated, stacked
from analysis.parameters import Floats, Integers, Mask, Parameter, Traced, Values
from analysis.sources.otoliths.possible_ages import FURTHER_YEARS, log_further_shares

MOST_AGES, MERGED_AGES = 40, 30  # more distinct ages than the first are merged into the second
ODDS = "odds_"
UNEVEN = 1.2  # the spread of the log share of an age, about a steady fall
LIMITS = (1e-7, 1e7)  # of the odds


class AgeClass(NamedTuple):
    age: float  # on the birthday, for dated fish
    older: bool

    @property
    def parameter(self) -> str:
        return f"{ODDS}{self.age:g}{'+' if self.older else ''}"


@dataclass(frozen=True)
class Shares:
    """Each class has its odds, against one that is held at 1. A class may hold several ages.

    Attributes:
        ages: Every true age on the birthday, as a column.
        member: For each of those (rows) and each class, 1 if the age is in it.
        further: The same for each of the ``FURTHER_YEARS`` of a plus group.
    """

    classes: list[AgeClass]
    ages: Floats
    member: Floats
    further: Floats

    @classmethod
    def of_exact(cls, age: Floats, older: Mask) -> tuple[Self, Integers]:
        """A class for each age that the fish have, and the class of each fish."""
        ages = pd.Series(np.round(age, 2) + 0.0)
        if ages.nunique() > MOST_AGES:
            bins = pd.qcut(ages, MERGED_AGES, labels=False, duplicates="drop")
            ages = ages.groupby([bins, older]).transform("mean").round(2)
        by_fish = list(map(AgeClass, ages, older.tolist()))
        classes = sorted(set(by_fish))
        in_plus = np.eye(len(FURTHER_YEARS))
        further = [in_plus if each.older else 0 * in_plus[:1] for each in classes]
        member = np.repeat(np.eye(len(classes)), list(map(len, further)), axis=0)
        first = np.array([[each.age] for each in classes])
        true = member @ first + np.vstack(further) @ FURTHER_YEARS
        return cls(classes, true, member, np.vstack(further)), np.array(
            list(map(classes.index, by_fish))
        )

    @classmethod
    def of_true(cls, true: Floats, read: Floats) -> tuple[Self, Integers]:
        """Classes of these consecutive ages, wider among the old, and the nearest to each fish."""
        which = np.arange(len(true))
        if len(true) > MERGED_AGES:
            spaced = np.log1p(which / 10) / np.log1p(len(true) / 10) * MERGED_AGES
            which = np.unique(spaced.astype(int), return_inverse=True)[1]
        member = np.eye(which.max() + 1)[which]
        classes = [AgeClass(age, False) for age in (true @ member / member.sum(axis=0)).tolist()]
        shares = cls(classes, true[:, None], member, np.zeros((len(true), len(FURTHER_YEARS))))
        return shares, which[np.clip(read - true[0], 0, len(true) - 1).astype(int)]

    @property
    def names(self) -> list[str]:
        return [age_class.parameter for age_class in self.classes]

    def parameters(self, fish: Floats | Integers, wanted: Mask) -> list[Parameter]:
        """The odds of the ``wanted`` classes, started from the number of ``fish`` in each."""
        starts = np.maximum(fish, 1) / max(fish.max(), 1)
        return [
            Parameter(self.names[j], starts[j], *LIMITS, "positive", ordinary=LIMITS)
            for j in np.flatnonzero(wanted)
        ]

    def log_shares(self, p: Values) -> Traced:
        """Of each of the ``ages``. A class that has no parameter is impossible."""
        log_shares = _of_classes(self.member, *(p.get(name, 1e-300) for name in self.names))
        if self.further.any():
            return log_shares + anp.dot(self.further, log_further_shares(p))
        return log_shares - np.log(self.member @ self.member.sum(axis=0))[:, None]

    def log_penalty(self, p: Values) -> Traced:
        """Log shares are normal about a straight line in age, with the spread ``UNEVEN``.

        Age given length is much the same if every mean shifts and the shares tilt to match, and
        readings in error hardly tell one age's share from the next. So something must be known.
        """
        present = [each for each in self.classes if not each.older and each.parameter in p]
        if len(present) < 3:
            return 0.0
        ages = np.array([age_class.age for age_class in present])
        line = np.column_stack([np.ones(len(ages)), ages])
        logs = anp.log(stacked(*(p[age_class.parameter] for age_class in present)))
        logs = logs - np.log(np.gradient(ages))[:, None]  # per year of age
        gaps = anp.dot(np.eye(len(ages)) - line @ np.linalg.pinv(line), logs)
        return -anp.sum(gaps**2, axis=0) / (2 * UNEVEN**2)


@hand_differentiated
def _of_classes(member: Floats, *odds: float) -> tuple[Floats, PullBack]:
    """log(odds / Σ odds) of the class that each age is a ``member`` of."""
    column = np.array(odds)[:, None]
    shares = column / column.sum()

    def pull_back(weights: Floats) -> list[Traced]:
        by_class = member.T @ weights
        return [None, *(by_class - shares * by_class.sum(axis=0)) / column]

    return member @ np.log(shares), pull_back
