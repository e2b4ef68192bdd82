"""A fit's lengths, each at its age, whatever their source."""

from functools import lru_cache

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.model import Model
from analysis.fitting.penalties.penalty import age_of
from analysis.fitting.result import Fit
from analysis.parameters import Values


def whole_fit(result: Fit) -> Fit:
    """The fit, if it is one curve with its data."""
    if result.groups:
        raise InputError(f"plot one group at a time, as in result.group({result.groups[0]!r})")
    result.model.require_data()
    return result


@lru_cache(maxsize=4)  # several plots of one fit need them
def observations(result: Fit) -> dict[str, pd.DataFrame]:
    """The ``age``, ``length`` and ``residual`` of each kind of length. Tags are at their Ã_f."""
    tables = {}
    for kind in whole_fit(result.typical if result.model.pooling else result).n:
        table = result.residuals(kind)
        if table.empty and len(result.n) > 1:
            continue
        events = {"Releases": "release_", "Recaptures": "recapture_"}
        events = {label: event for label, event in events.items() if f"{event}age" in table}
        for label, event in (events or {kind.capitalize(): ""}).items():
            age = table[f"{event}age"] + (result.estimates.get("a0", 0.0) if event else 0.0)
            residual = table[f"{event}residual"]
            length = table[f"{event}fitted"] + residual
            columns = {"age": age, "length": length, "residual": residual}
            columns |= {"standardised": table["standardised"], "count": table.get("count", 1.0)}
            tables[label] = pd.DataFrame(columns)
    return tables


def age_range(seen: dict[str, pd.DataFrame]) -> tuple[float, float]:
    """The ages that some ``observations`` cover.

    The largest tagged fish can be given almost any age, so a few of the oldest do not count.
    """
    by_label = {label: table["age"] for label, table in seen.items()}
    tagged = [label for label in ("Releases", "Recaptures") if label in seen]
    if tagged:
        first = by_label[tagged[0]]
        excess = (first - first.quantile(0.95, interpolation="lower")).clip(lower=0).to_numpy()
        by_label |= {label: by_label[label] - excess for label in tagged}
    ages = np.concatenate(list(by_label.values()))
    ages = ages[np.isfinite(ages)]
    return (ages.min(), ages.max()) if len(ages) else (0.0, 1.0)


def birth_date(result: Fit) -> float | None:
    """Of a typical fish in the data, if the curve changes over time."""
    if result.curve.uses_time != "calendar":
        return None
    middle = np.median(np.concatenate([source.dates for source in result.sources]))
    age = pd.concat(observations(result).values())["age"].median()
    return np.floor(middle - age) + result.birthday


def named_length(model: Model, name: str, values: Values) -> float:
    """A mean length such as ``length_at_3[F]``, at these values of all the model's parameters."""
    names = model.names_for(model.lengths([name])[name])
    return float(model.length_at(age_of(name), {plain: values[n] for plain, n in names.items()}))
