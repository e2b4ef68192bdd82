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

# By name, the bounds for each pair of true and assumed structures, such as "ce".
Refits = Mapping[str, Mapping[str, Bounds]]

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
    liberty: float = 6.0  # the mean years at liberty of tags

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
            years = rng.gamma(3.0, self.liberty / 3, 500)
            return simulate_tags(CURVE, self.truth(letter), years, rng=rng)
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
    design: Design,
    count: int,
    *,
    bounds: Bounds | None = None,
    truths: str = LETTERS,
    refits: Refits | None = None,
    workers: int = -1,
) -> pd.DataFrame:
    """A row for each fit: ``replicate``, ``truth``, ``assumed``, estimates, and any ``failure``.

    A pair that is in ``refits`` has a further row, for the same sample, with the name of its
    ``bounds``. That column is otherwise empty. Given ``bounds`` instead, each structure that
    contains the truth gives its ``bounded_aic``.
    """
    if bounds:
        pairs = [truth + assumed for truth in LETTERS for assumed in CONTAINING[truth]]
        held = {"held": dict.fromkeys(pairs, bounds)}
        table = run_study(design, count, truths=truths, refits=held, workers=workers)
        keys, again = ["replicate", "truth", "assumed"], table.pop("bounds") == "held"
        aics = table[again].set_index(keys)["aic"].rename("bounded_aic")
        return table[~again].join(aics, on=keys).reset_index(drop=True)
    task = partial(_fit_all, design, truths, refits or {})
    runs = replicate(task, count, seed=(SEED, design.table), workers=workers)
    if runs.failures:  # a failed fit is a row, so this is a failure to draw a sample
        raise InputError(str(runs))
    tables = {number: pd.DataFrame(rows) for number, rows in runs.results.items()}
    return pd.concat(tables, names=["replicate"]).reset_index("replicate").reset_index(drop=True)


def _fit_all(
    design: Design, truths: str, refits: Refits, rng: np.random.Generator
) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for truth in truths:
        sample = design.draw(truth, rng)
        for assumed in LETTERS:
            pair = truth + assumed
            wanted: dict[str, Bounds] = {"": {}}
            wanted |= {name: own[pair] for name, own in refits.items() if pair in own}
            free: Mapping[str, float] = {}
            for name, bounds in wanted.items():
                row = {"truth": truth, "assumed": assumed, "bounds": name, "failure": ""}
                try:
                    found = _within(sample.with_error_structure(assumed), bounds, free)
                except FAILURES as error:
                    rows.append(row | {"failure": str(error)})
                    continue
                free = free if name else found
                rows.append(row | {"sigma" if q == design.noise else q: found[q] for q in found})
    return rows


def _within(sample: Individuals, bounds: Bounds, free: Mapping[str, float]) -> Mapping[str, float]:
    """The estimates, nll and AIC. A ``free`` fit that already keeps to the bounds will do."""
    (model,) = propose_models(CURVE, [sample], {})
    model = model.bounded({name: own for name, own in bounds.items() if name in model.starts})
    if free and all(q.clip(free[q.name]) == free[q.name] for q in model.parameters):
        return free
    found, nll = estimates_only(model)
    return found | {"nll": nll, "aic": 2 * (nll + len(model.free))}
