"""Each animal's own age and growth."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.optimising.coordinates import Coordinates
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.messages import option
from analysis.parameters import Floats, Values
from analysis.sources.captures.captures import Captures
from analysis.sources.captures.histories import Histories, OverFirstAge
from analysis.sources.captures.individuals import own_growth

CURVES, PER_CURVE = 30, 20  # draws of the parameters, and of an animal under each of those


def animals(result: Fit, reaching: float | None = None) -> pd.DataFrame:
    """For each animal of a fit: its ``age`` at first capture, its ``l_inf``, and any ``k``.

    Each is the median of 600 draws given the animal's lengths, with the ends of a 95% interval, as
    in ``age_lower``. They allow for the errors of the parameters. Without ``a0``, an age is years
    past it.

    Args:
        reaching: A length. Adds the ``age_reaching`` it, which is infinite if that never happens.

    Returns:
        A row for each ``animal``, with its number of ``captures``, and any ``group``.
    """
    result.model.require_data()
    parts = {group: result.group(group) for group in result.groups}
    having = [group for group in parts if Captures.kind in parts[group].n]
    if having:
        return pd.concat(animals(parts[group], reaching).assign(group=group) for group in having)
    sources = [source for source in result.sources if isinstance(source, Captures)]
    if not sources:
        raise InputError("only a fit to captures follows single animals; see " + option("captures"))
    if reaching is not None and not 0 < reaching < np.inf:
        raise InputError("a length to reach is above zero")
    rng, tables = np.random.default_rng(0), []
    curves = list(_plausible(result, rng))
    for source in sources:
        blocks = [
            _summary(_draws(result, source, histories, curves, reaching, rng)).set_axis(which)
            for which, histories in source.blocks(result.curve)[0]
        ]
        table = pd.concat(blocks).sort_index().set_axis(source.rows)
        tables.append(pd.concat([source.data[["animal", "captures"]], table], axis=1))
    return pd.concat(tables)


def _plausible(result: Fit, rng: np.random.Generator) -> Iterator[Values]:
    """Draws of the parameters: a posterior's, or antithetic pairs from a fit's covariance."""
    if isinstance(result, Posterior):
        yield from result.some_draws(CURVES)
        return
    space, p = Coordinates(result.model.estimated), result.estimates
    z = space.encode(p)
    slope = space.slope(z)
    covariance = np.nan_to_num(result.covariance.to_numpy()) / np.outer(slope, slope)
    for move in rng.multivariate_normal(0 * z, covariance, CURVES // 2, check_valid="ignore"):
        for sign in (1, -1):
            yield p | space.decode(np.clip(z + sign * move, space.lower, space.upper))


def _draws(
    result: Fit,
    source: Captures,
    histories: Histories,
    curves: list[Values],
    reaching: float | None,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    curve, rows = result.curve, []
    density = OverFirstAge(histories, curve, source.release_age)  # type: ignore[arg-type]
    for p in curves:
        a0 = p.get("a0", 0.0)
        if histories.is_aged:
            age = np.tile(histories.age[0] - a0, (PER_CURVE, 1))
        else:
            age = density.draw(p, PER_CURVE, rng)
        # L∞ and k are bivariate normal given the age. Draw them by their Cholesky factor.
        mean, covariance = own_growth(histories, curve, age, p)
        sd, (first, second) = np.sqrt(abs(covariance[..., 0, 0])), rng.normal(size=(2, *age.shape))
        row = {"age": age + a0, "l_inf": mean[..., 0] + sd * first}
        if "sigma_k" in p:
            shared = np.divide(covariance[..., 0, 1], sd, out=np.zeros_like(sd), where=sd > 0)
            left = np.sqrt(np.maximum(covariance[..., 1, 1] - shared**2, 0))
            row["k"] = np.maximum(mean[..., 1] + shared * first + left * second, 1e-6)
            p = {**p, "k": row["k"]}
        if reaching:
            share = reaching / row["l_inf"]
            row["age_reaching"] = a0 + curve.age_reaching(share, histories.t1 - age, p)
        rows.append(row)
    return {name: np.vstack([row[name] for row in rows]) for name in rows[0]}


def _summary(drawn: dict[str, Floats]) -> pd.DataFrame:
    shares = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
    return pd.DataFrame(
        {
            name + end: np.quantile(values, share, axis=0, method="nearest")
            for name, values in drawn.items()
            for end, share in shares.items()
        }
    )
