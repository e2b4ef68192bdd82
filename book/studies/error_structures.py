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
# For each structure, those of which it is a special case.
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
        spreads = dict(VARIABILITY[self.variability][letter])
        spreads[self.noise] = spreads.pop("sigma")
        ages = {"mu_log_a": 0.5, "sigma_log_a": 0.3} if self.ages == "tags" else {"a0": 0.0}
        return {"mu_inf": 200.0, "k": 0.2} | ages | spreads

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
    # An empty name, with no bounds, is the plain fit.
    plain: dict[str, Bounds] = {truth + assumed: {} for truth in LETTERS for assumed in LETTERS}
    return _run(design, count, truths, {"": plain, **(refits or {})}, workers)


def fit_within(design: Design, count: int, bounds: Mapping[str, Bounds]) -> pd.DataFrame:
    """Fit the samples of `run_study` again, for the pairs in ``bounds`` alone and within those."""
    return _run(design, count, LETTERS, {"": bounds}, workers=-1)


def _run(design: Design, count: int, truths: str, wanted: Refits, workers: int) -> pd.DataFrame:
    task = partial(_fit_all, design, truths, wanted)
    runs = replicate(task, count, seed=(SEED, design.table), workers=workers)
    if runs.failures:  # a failed fit is a row, so this is a failure to draw a sample
        raise InputError(str(runs))
    tables = {number: pd.DataFrame(rows) for number, rows in runs.results.items()}
    return pd.concat(tables, names=["replicate"]).reset_index("replicate").reset_index(drop=True)


def _fit_all(
    design: Design, truths: str, wanted: Refits, rng: np.random.Generator
) -> list[dict[str, object]]:
    """One replicate: a sample from each truth, and a row for each fit that is wanted of it."""
    rows: list[dict[str, object]] = []
    for truth in truths:
        sample = design.draw(truth, rng)
        for assumed in LETTERS:
            pair = truth + assumed
            plain: Mapping[str, float] = {}
            for name, bounds in wanted.items():
                if pair not in bounds:
                    continue
                row: dict[str, object] = {"truth": truth, "assumed": assumed}
                row |= {"bounds": name, "failure": ""}
                try:
                    estimates = _within(sample.with_error_structure(assumed), bounds[pair], plain)
                except FAILURES as error:
                    rows.append(row | {"failure": str(error)})
                    continue
                if not name:
                    plain = estimates
                for parameter, value in estimates.items():
                    row["sigma" if parameter == design.noise else parameter] = value
                rows.append(row)
    return rows


def _within(sample: Individuals, bounds: Bounds, plain: Mapping[str, float]) -> Mapping[str, float]:
    """The estimates, nll and AIC. A ``plain`` fit that already keeps to the bounds will do."""
    (model,) = propose_models(CURVE, [sample], {})
    model = model.bounded({name: ends for name, ends in bounds.items() if name in model.starts})
    if plain and all(q.clip(plain[q.name]) == plain[q.name] for q in model.parameters):
        return plain
    estimates, nll = estimates_only(model)
    return estimates | {"nll": nll, "aic": 2 * (nll + len(model.free))}
