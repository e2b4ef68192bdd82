"""Files for other programs, with their settings chosen to suit the data."""

import numpy as np
import pandas as pd

from analysis.assessment.stock_synthesis import stock_synthesis
from analysis.assessment.transition import size_transition
from analysis.errors import InputError
from analysis.fitting.model import date_range
from analysis.fitting.result import Fit
from analysis.inference.observations import age_range, observations
from analysis.reporting.tables import round_steps
from analysis.writing import as_csv

MOST_CLASSES = 500


def _parts(result: Fit) -> dict[str, Fit]:
    if result.model.pooling:
        return {"": result.typical}
    return {group: result.group(group) for group in result.groups} or {"": result}


def _last_year(result: Fit) -> int | None:
    dated = result.curve.uses_time == "calendar"
    return int(date_range(result.curve, result.sources)[1]) if dated else None


def control_file(result: Fit, plus_group: int | None = None) -> str:
    """For one curve or two sexes; and otherwise for each group, one after another."""
    parts = _parts(result)
    oldest = plus_group or max(int(age_range(observations(own))[1]) for own in parts.values())
    if oldest < 3:
        raise InputError("Stock Synthesis's growth needs a plus group of 3 or more")
    options = {"model": "best", "cv_pattern": "best", "year": _last_year(result)}

    def lines(own: Fit) -> str:
        return stock_synthesis(own, 1, oldest, plus_group=oldest, **options).control()  # type: ignore[arg-type]

    if sorted(label[:1].casefold() for label in parts) == ["f", "m"]:
        return lines(result)
    return "\n".join(
        f"# Group {group!r}\n" * bool(group) + lines(own) for group, own in parts.items()
    )


def transition_file(result: Fit, step: float = 1.0, classes: list[float] | None = None) -> str:
    if classes is None:
        edges = round_steps(0, 1.1 * max(source.lengths.max() for source in result.sources), 40)
    elif (
        len(classes) == 3 and 0 < classes[2] <= classes[1] - classes[0] <= MOST_CLASSES * classes[2]
    ):
        edges = np.arange(classes[0], classes[1] + classes[2] / 2, classes[2]).round(10)
    else:
        raise InputError(f"--size-classes takes LOW,HIGH,WIDTH, for 2 to {MOST_CLASSES} classes")
    tables = {
        g: size_transition(own, edges, step, year=_last_year(result))
        for g, own in _parts(result).items()
    }
    table = tables[""] if "" in tables else pd.concat(tables, names=["group"])
    return as_csv(table.reset_index(), index=False)
