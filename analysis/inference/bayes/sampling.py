"""From a fit to its posterior."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import softmax
from tqdm import tqdm

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.fitting.solving import refit
from analysis.inference.bayes import verdicts
from analysis.inference.bayes.chain import WARM_UP, Chain
from analysis.inference.bayes.defaults import with_default_priors
from analysis.inference.bayes.straightening import Chart, straighten
from analysis.inference.bayes.target import Target
from analysis.inference.bayes.valleys import valleys
from analysis.inference.observations import named_length
from analysis.inference.replicates import replicate
from analysis.messages import sentence_of
from analysis.parameters import Floats
from analysis.sources.lengths.samples import LengthSamples

CHAINS, FEWEST = 4, 16
PILOT = 100  # draws in each valley, for its first weight
OF_THE_MODE = ("convergence", "bound", "identified")  # findings that the draws make needless


def posterior(
    result: Fit,
    draws: int = 2000,
    *,
    seed: int | Sequence[int] = 1,
    workers: int = -1,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior of a fit's parameters with NUTS, in four chains.

    Give any priors to ``fit``. The other parameters get weak ones, which the result shows.

    Args:
        draws: In all the chains together, after their warm-up.
        seed: It fixes the draws, whatever the number of ``workers`` (−1 is every core).
        progress: Whether to show it. By default only in a terminal.

    Returns:
        A ``Posterior``, which has the ``draws`` and can be used wherever a ``Fit`` can.

    >>> from analysis import Otoliths, VonBertalanffy, fit
    >>> age = np.linspace(0.5, 12, 200)
    >>> length = np.random.default_rng(1).normal(60, 3, 200) * (1 - np.exp(-0.3 * age))
    >>> fish = Otoliths({"age": age, "length": length})
    >>> result = fit(VonBertalanffy(), fish, priors={"mu_inf": "normal(65, 10)"})
    >>> round(posterior(result, 400, workers=1).table()["mean"]["mu_inf"])
    60
    """
    result.model.require_data()
    if result.clustered:
        raise InputError(
            "a posterior takes the rows as independent, so it cannot allow for clusters"
        )
    if any(isinstance(source, LengthSamples) for source in result.sources):
        raise InputError(
            "length samples in one stage have no posterior: it would take hours, and leave out "
            "errors that the fit's own include. Give any priors to the fit, or use two stages"
        )
    if not result.model.free:
        raise InputError("every parameter is fixed, so there is nothing to sample")
    if draws < FEWEST:
        raise InputError(f"a posterior needs at least {FEWEST} draws, not {draws}")
    mode = refit(with_default_priors(result.model))
    parts, uncut = valleys(mode.model.holding(mode.model.settings))
    parts = [replace(part, fixed=mode.fixed) for part in parts]
    hidden = None if progress is None else not progress
    listed = tqdm(parts, "mapping the posterior", leave=False, disable=hidden)
    charted = [(part, _chart(Target(part))) for part in listed]
    task = partial(_run, charted, math.ceil(draws / CHAINS), hidden)
    runs = replicate(task, CHAINS, seed=seed, workers=workers, progress=False)
    if runs.failures:
        text = f"the posterior could not be sampled; of its {CHAINS} chains, {len(runs.failures)} "
        raise InputError(
            text + "failed: " + sentence_of(dict.fromkeys(runs.failures.values()), "; ")
        )
    tables, weights = zip(*runs.results.values(), strict=True)
    table = pd.concat(tables, keys=range(CHAINS), names=["chain", "draw"])
    table = _with_derived(table, mode.model)
    kept = (f for f in (*result.findings, *mode.findings) if f.name not in OF_THE_MODE)
    sampled = Posterior(**vars(mode), _draws=table)
    sampled = replace(
        sampled,
        converged=verdicts.has_converged(sampled),
        at_bound=frozenset(),
        unidentified=frozenset(),
        _covariance=table[mode.model._estimated_names].cov().to_numpy(),
        errors="the posterior",
        spread_from=result.spread_from,
        findings=(),
        _request=result._request,
    )
    return sampled.with_findings(
        *verdicts.of_chains(sampled),
        *verdicts.of_valleys(parts, np.array(weights), uncut),
        *verdicts.of_bounds(mode),
        *verdicts.of_learning(sampled),
        *kept,
    )


@one_thread()
def _chart(target: Target) -> Chart:
    return straighten(target, target.start)


def _run(
    parts: Sequence[tuple[Model, Chart]], count: int, hidden: bool | None, rng: Generator
) -> tuple[pd.DataFrame, Floats]:
    """One chain's draws, and its weights for the valleys.

    Each chain weighs them for itself, so that R-hat tests the weights too.
    """
    number = rng.bit_generator.seed_seq.spawn_key[-1]  # type: ignore[attr-defined]
    with tqdm(
        desc=f"chain {number + 1} of {CHAINS}",
        total=count + len(parts) * sum(WARM_UP) + (len(parts) - 1) * PILOT,
        position=number,
        leave=False,
        delay=2,
        disable=hidden,
    ) as bar:
        chains = [Chain(Target(model), chart, rng, bar.update) for model, chart in parts]
        weights = np.ones(1)
        if len(chains) > 1:  # weigh them from a pilot run, and again from about their full share
            weights = np.zeros(len(chains))
            for _ in range(2):
                for chain, weight in zip(chains, weights, strict=True):
                    chain.extend_to(max(PILOT, round(weight * count)))
                weights = softmax([chain.log_mass() for chain in chains])
        turns = rng.choice(len(parts), count, p=weights)
        table = pd.DataFrame(0.0, range(count), chains[0].target.names).assign(diverging=False)
        for i in np.unique(turns):
            needed = int(np.sum(turns == i))
            chains[i].extend_to(needed)
            table.iloc[turns == i, :-1] = chains[i].target.values(chains[i].places(needed))
            table.loc[turns == i, "diverging"] = [
                draw.diverging for draw in chains[i].draws[:needed]
            ]
    return table, weights


def _with_derived(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """With a column for each parameter that a length replaces, and each length with a prior."""
    if model.solved:
        draws = (model.starts | draw for draw in table.to_dict("records"))
        whole = pd.DataFrame(map(model.completed, draws), table.index)
        table = whole[[*model._estimated_names, "diverging"]]
    for name in model.lengths():
        if name in model.guided and name not in model.starts:
            draws = (model.starts | draw for draw in table.to_dict("records"))
            table.insert(table.shape[1] - 1, name, [named_length(model, name, p) for p in draws])
    return table


def prior_draws(model: Model, count: int, rng: Generator) -> list[dict[str, float]]:
    """By the same sampler without the data, since priors may be joint or bounded."""
    target = Target(model, data=False)
    chain = Chain(target, _chart(target), rng, lambda: None)
    chain.extend_to(3 * count)
    return [target.named(y) for y in chain.places(3 * count)[::3]]
