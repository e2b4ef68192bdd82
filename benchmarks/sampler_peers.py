"""``posterior`` beside NumPyro and nutpie, on one model of tags.

Both are heavy, so install them yourself, and give a file: ``python sampler_peers.py tags.csv``.
"""

import sys
import time

import numpy as np
from arviz_stats.base import array_stats

from analysis import Posterior, VonBertalanffy, fit, posterior, read_tags
from analysis.inference.bayes.straightening import straighten
from analysis.inference.bayes.target import Target
from analysis.parameters import Floats


def show(name: str, seconds: float, draws: dict[str, Floats], more: str = "") -> None:
    """``draws`` are by chain and draw."""
    least = min(float(array_stats.ess(np.asarray(own))) for own in draws.values())
    asymptote = f"{np.mean(draws['mu_inf']):.2f} ({np.std(draws['mu_inf']):.2f})"
    print(
        f"{name:8} {seconds:5.1f} s, least ESS {least:5.0f}, {1000 * seconds / least:5.1f} s for "
        f"1,000; mu_inf {asymptote} {more}"
    )


def by_numpyro(ours: Posterior) -> None:
    """The same likelihood and priors, with each fish's age sampled, as is usual there."""
    import numpyro

    numpyro.enable_x64()
    numpyro.set_host_device_count(4)
    import jax
    import jax.numpy as jnp
    from numpyro import distributions as dist, infer

    (tags,) = ours.sources
    first, second, liberty = (tags[name] for name in tags.required)

    def model() -> None:
        p = {}
        for prior in ours.model.penalties:
            name, density = prior.names[0], dist.LogNormal if prior.log else dist.Normal
            own = dist.HalfNormal(prior.sd) if "sigma" in name else density(prior.mean, prior.sd)
            p[name] = numpyro.sample(name, own)
        age = jnp.exp(
            numpyro.sample(
                "log_age", dist.Normal(p["mu_log_a"], p["sigma_log_a"]).expand([len(tags)])
            )
        )
        f1, f2 = (-jnp.expm1(-p["k"] * x) for x in (age, age + liberty))
        v1, v2 = ((p["sigma_inf"] * f) ** 2 + p["sigma_s"] ** 2 for f in (f1, f2))
        shared, gap = p["sigma_inf"] ** 2 * f1 * f2, first - p["mu_inf"] * f1
        numpyro.sample("first", dist.Normal(p["mu_inf"] * f1, v1**0.5), obs=first)
        later = dist.Normal(p["mu_inf"] * f2 + shared / v1 * gap, (v2 - shared**2 / v1) ** 0.5)
        numpyro.sample("second", later, obs=second)

    start = infer.init_to_value(
        values=ours.estimates | {"log_age": np.full(len(tags), ours.estimates["mu_log_a"])}
    )
    seconds = []
    for warm_up, count in ((1, 1), (500, 2000)):  # the first run is nearly all compilation
        nuts = infer.NUTS(model, init_strategy=start)
        run = infer.MCMC(
            nuts, num_warmup=warm_up, num_samples=count, num_chains=4, progress_bar=False
        )
        began = time.perf_counter()
        run.run(jax.random.PRNGKey(1))
        draws = {name: np.asarray(run.get_samples(True)[name]) for name in ours.draws}
        seconds.append(time.perf_counter() - began)
    show("NumPyro", seconds[1] - seconds[0], draws, f"and {seconds[0]:.1f} s to compile")


def by_nutpie(ours: Posterior) -> None:
    """On our own density and coordinates. Python's lock holds it to one core."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    began, target = time.perf_counter(), Target(ours.model)
    chart, size = straighten(target, target.start), len(target.names)
    model = from_pyfunc(
        size,
        lambda: lambda w: tuple(-part for part in chart.density(target, w)),
        lambda *_: lambda w: {"x": target.values(chart.place(w))},
        [np.dtype(float)],
        [(size,)],
        ["x"],
    )
    trace = nutpie.sample(model, draws=500, tune=150, chains=4, cores=1, seed=1, progress_bar=False)
    draws = np.moveaxis(trace.posterior["x"].to_numpy(), -1, 0)
    show("nutpie", time.perf_counter() - began, dict(zip(target.names, draws, strict=True)))


if __name__ == "__main__":
    result = fit(VonBertalanffy(), read_tags(sys.argv[1]))
    for name, workers in (("one core", 1), ("ours", -1)):
        began = time.perf_counter()
        ours = posterior(result, workers=workers)
        seconds = time.perf_counter() - began
        show(name, seconds, {n: own.to_numpy().reshape(4, -1) for n, own in ours.draws.items()})
    by_nutpie(ours)
    by_numpyro(ours)
