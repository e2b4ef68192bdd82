"""Appendix 6: fit every error structure to data drawn from each of them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.curves.classic import VonBertalanffy
from analysis.errors import InputError
from analysis.fitting.model import Bounds, propose_models
from analysis.fitting.solving import estimates_only
from analysis.inference.replicates import FAILURES, replicate
from analysis.sources.error_structures import Individuals
from analysis.sources.otoliths.otoliths import Otoliths
from analysis.sources.tags.tags import simulate_tags

CURVE = VonBertalanffy()
LETTERS = "abcde"
CONTAINING = {"a": "abcde", "b": "b", "c": "ce", "d": "de", "e": "e"}
SEED = 6

# ``sigma`` is the noise: ``sigma_gamma`` for aged fish and ``sigma_s`` for tags.
VARIABILITY: dict[str, dict[str, dict[str, float]]] = {
    "low": {
        "a": {"sigma": 10},
        "b": {"sigma": 20, "theta": 0.6},
        "c": {"sigma": 8, "sigma_inf": 15},
        "d": {"sigma": 7, "sigma_k": 0.03},
        "e": {"sigma": 5, "sigma_inf": 15, "sigma_k": 0.03},
    },
    "high": {
        "a": {"sigma": 20},
        "b": {"sigma": 40, "theta": 0.6},
        "c": {"sigma": 15, "sigma_inf": 35},
        "d": {"sigma": 15, "sigma_k": 0.05},
        "e": {"sigma": 9, "sigma_inf": 35, "sigma_k": 0.05},
    },
}


class Design(NamedTuple):
    table: int  # the appendix's table of results
    ages: str  # uniform, lognormal or tags
    variability: str

    @property
    def noise(self) -> str:
        return "sigma_s" if self.ages == "tags" else "sigma_gamma"

    def truth(self, letter: str) -> dict[str, float]:
        own = dict(VARIABILITY[self.variability][letter])
        own[self.noise] = own.pop("sigma")
        ages = {"mu_log_a": 0.5, "sigma_log_a": 0.3} if self.ages == "tags" else {"a0": 0.0}
        return {"mu_inf": 200.0, "k": 0.2} | ages | own

    def draw(self, letter: str, rng: np.random.Generator) -> Individuals:
        """One sample. Negative lengths stay in it, as they did in the appendix."""
        if self.ages == "tags":
            return simulate_tags(CURVE, self.truth(letter), rng.gamma(3.0, 2.0, 500), rng=rng)
        uniform = self.ages == "uniform"
        ages = rng.uniform(0.1, 20, 1000) if uniform else rng.lognormal(1.0, 0.7, 1000)
        return Otoliths({"age": ages, "length": 0.0}).simulate(CURVE, self.truth(letter), rng)


DESIGNS = (
    Design(1, "uniform", "low"),
    Design(2, "uniform", "high"),
    Design(3, "lognormal", "low"),
    Design(4, "lognormal", "high"),
    Design(5, "tags", "high"),
)


def run_study(
    design: Design, count: int, *, bounds: Bounds | None = None, workers: int = -1
) -> pd.DataFrame:
    """A row for each fit: ``replicate``, ``truth``, ``assumed``, estimates, and any ``failure``.

    With ``bounds``, each structure that contains the truth also gives its ``bounded_aic``.
    """
    task = partial(_fit_all, design, bounds or {})
    runs = replicate(task, count, seed=(SEED, design.table), workers=workers)
    if runs.failures:  # a failed fit is a row, so this is a failure to draw a sample
        raise InputError(str(runs))
    tables = {number: pd.DataFrame(rows) for number, rows in runs.results.items()}
    return pd.concat(tables, names=["replicate"]).reset_index("replicate").reset_index(drop=True)


def _fit_all(design: Design, bounds: Bounds, rng: np.random.Generator) -> list[dict[str, object]]:
    rows = []
    for truth in LETTERS:
        sample = design.draw(truth, rng)
        for assumed in LETTERS:
            row: dict[str, object] = {"truth": truth, "assumed": assumed, "failure": ""}
            try:
                wanted = bounds if assumed in CONTAINING[truth] else {}
                row |= _summary(sample.with_error_structure(assumed), design, wanted)
            except FAILURES as error:
                row["failure"] = str(error)
            rows.append(row)
    return rows


def _summary(sample: Individuals, design: Design, bounds: Bounds) -> Mapping[str, float]:
    (model,) = propose_models(CURVE, [sample], {})
    found, nll = estimates_only(model)
    found |= {"nll": nll, "aic": 2 * (nll + len(model.free))}
    if bounds:
        held = model.bounded(bounds)
        if any(q.clip(found[q.name]) != found[q.name] for q in held.parameters):
            nll = estimates_only(held)[1]
        found["bounded_aic"] = 2 * (nll + len(model.free))
    found["sigma"] = found.pop(design.noise)
    return found
