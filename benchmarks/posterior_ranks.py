"""Simulation-based calibration of ``posterior``: ``python benchmarks/posterior_ranks.py``.

A truth is drawn from the priors, and fish from the truth, without the package. If the sampler is
right, the truth's rank among the posterior's draws is uniform (Talts and others, 2018).
"""

import argparse
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import stats

from analysis import Otoliths, Tags, VonBertalanffy, fit, posterior, replicate

FISH, KEPT, BINS = 40, 39, 10
SHARED = {
    "mu_inf": ("normal", 100, 12),
    "k": ("lognormal", 0.3, 0.3),
    "sigma_inf": ("uniform", 1, 9),
}
PRIORS = {
    "otoliths": SHARED
    | {"length_at_birth": ("lognormal", 12, 0.3), "sigma_gamma": ("uniform", 0.2, 3)},
    "tags": SHARED
    | {
        "mu_log_a": ("normal", 0.7, 0.2),
        "sigma_log_a": ("uniform", 0.2, 0.6),
        "sigma_s": ("lognormal", 2, 0.3),
    },
}


def study(kind: str, p: dict[str, float], rng: Generator) -> Otoliths | Tags:
    l_inf = rng.normal(p["mu_inf"], p["sigma_inf"], FISH)

    def lengths(past_a0: np.ndarray, error: float) -> np.ndarray:
        return rng.normal(l_inf * -np.expm1(-p["k"] * past_a0), error)

    if kind == "otoliths":
        age, a0 = rng.uniform(0.5, 7, FISH), np.log1p(-p["length_at_birth"] / p["mu_inf"]) / p["k"]
        return Otoliths({"age": age, "length": lengths(age - a0, p["sigma_gamma"])})
    age, liberty = rng.lognormal(p["mu_log_a"], p["sigma_log_a"], FISH), rng.uniform(0.1, 4, FISH)
    first, second = (lengths(age + time, p["sigma_s"]) for time in (0, liberty))
    return Tags({"release_length": first, "recapture_length": second, "years_at_liberty": liberty})


def ranks(kind: str, rng: Generator) -> dict[str, int]:
    priors = PRIORS[kind]
    truth = {
        name: getattr(rng, form)(np.log(a) if form == "lognormal" else a, b)
        for name, (form, a, b) in priors.items()
    }
    written = {name: "{}({}, {})".format(*prior) for name, prior in priors.items()}
    result = fit(VonBertalanffy(), study(kind, truth, rng), priors=written)
    draws = posterior(result, 160, seed=int(rng.integers(2**32)), workers=1).draws[::4][:KEPT]
    return {name: int(np.sum(draws[name] < value)) for name, value in truth.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2003)
    options = parser.parse_args()
    for kind in PRIORS:
        runs = replicate(partial(ranks, kind), options.studies, seed=options.seed)
        print(f"\n{kind}: {runs}")
        for name, own in runs.table().items():
            counts = np.bincount(own * BINS // (KEPT + 1), minlength=BINS)
            inside = own.between(1, KEPT - 1).mean()
            print(
                f"{name:16}{counts}  P {stats.chisquare(counts)[1]:.2f}  in 95%: {inside:.1%}",
                flush=True,
            )
