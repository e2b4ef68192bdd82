"""Files for other programs, with their settings chosen to suit the data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from analysis.assessment.stock_synthesis import MODELS, check_ages, stock_synthesis
from analysis.assessment.synthesis_rules import ASYMPTOTE, K_BY_AGE, RICHARDS, VON_BERTALANFFY
from analysis.assessment.transition import check_sources_show_spread, size_transition
from analysis.errors import InputError
from analysis.fitting.grouping.sexes import female_and_male
from analysis.fitting.model import date_range
from analysis.fitting.result import Fit
from analysis.inference.observations import age_range, observations
from analysis.messages import option
from analysis.reporting.tables import round_steps
from analysis.sources.lengths.modes import Modes
from analysis.sources.source import Source
from analysis.writing import as_csv

MOST_CLASSES = 500
YOUNGEST_PLUS_GROUP = 3
NEEDS_AGES = "Stock Synthesis needs ages, which tags alone do not give; add otoliths or modes"


@contextmanager
def _refusing_failed_arithmetic() -> Iterator[None]:
    """A wild fit can overflow, or defeat a solver. A report must still come out."""
    try:
        with np.errstate(all="ignore"):  # the results are checked to be finite
            yield
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError
        raise InputError(f"this fit's values are too extreme to export ({error})") from None


def _parts(result: Fit) -> dict[str, Fit]:
    if result.model.pooling:
        return {"": result.typical}
    return {group: result.group(group) for group in result.groups} or {"": result}


def _last_year(result: Fit) -> int | None:
    dated = result.curve.uses_time == "calendar"
    return int(date_range(result.curve, result.sources)[1]) if dated else None


def check_control_options(plus_group: int | None, reference_ages: Sequence[float] | None) -> None:
    if plus_group is not None and plus_group not in range(YOUNGEST_PLUS_GROUP, ASYMPTOTE):
        ages = f"{YOUNGEST_PLUS_GROUP} to {ASYMPTOTE - 1}"
        raise InputError(option("plus_group") + f" is an age from {ages}")
    if reference_ages is not None:
        if len(reference_ages) != 2:
            raise InputError(option("reference_ages") + " takes AMIN,AMAX")
        check_ages(reference_ages[0], reference_ages[1], plus_group)


def check_sources_show_ages(sources: Sequence[Source]) -> None:
    """Refuse, before any fit, sources that cannot give the mean and spread of length at age."""
    if all(source.kind == "tags" for source in sources):
        raise InputError(NEEDS_AGES)
    if all(isinstance(source, Modes) for source in sources):
        raise InputError(
            "Stock Synthesis needs the spread of length at age, which modes do not show; add "
            "otoliths or tags"
        )


def control_file(
    result: Fit,
    plus_group: int | None = None,
    reference_ages: Sequence[float] | None = None,
    by: str | None = None,
) -> str:
    return control_with_gaps(result, plus_group, reference_ages, by)[0]


@_refusing_failed_arithmetic()
def control_with_gaps(
    result: Fit, plus_group: int | None, reference_ages: Sequence[float] | None, by: str | None
) -> tuple[str, list[str]]:
    """The lines for one curve or two sexes, then each other group's; and how far they stray.

    ``by`` is the header of the groups, which tells whether F and M are sexes.
    """
    check_control_options(plus_group, reference_ages)
    check_sources_show_ages(result.sources)
    parts = _parts(result)
    if any("a0" not in part.estimates for part in parts.values()):
        raise InputError(NEEDS_AGES)
    oldest = max(int(age_range(observations(part))[1]) for part in parts.values())
    a_min: int | Literal["best"] = "best"
    a_max, models = plus_group or oldest, list(MODELS)
    if reference_ages is not None:
        a_min, a_max = (int(age) for age in reference_ages)
        models = _models_that_keep(a_min, a_max)
        oldest = max(oldest, a_min + 2 if a_max == ASYMPTOTE else a_max)
    plus_group = plus_group or oldest
    if plus_group < YOUNGEST_PLUS_GROUP:
        raise InputError(
            f"Stock Synthesis's growth needs a plus group of {YOUNGEST_PLUS_GROUP} or more, and "
            f"the oldest age here is {oldest}; give " + option("plus_group")
        )
    export = partial(
        stock_synthesis,
        a_min=a_min,
        a_max=a_max,
        plus_group=plus_group,
        model=models,
        cv_pattern="best",
        year=_last_year(result),
    )
    sexes = female_and_male(parts, by or "sex") or ()
    blocks = [("", export(result, sexes=sexes))] if sexes else []
    blocks += [(group, export(part)) for group, part in parts.items() if group not in sexes]
    text = "\n".join(block.control(group) for group, block in blocks)
    return text, [remark for _, block in blocks for remark in block.remarks]


def _models_that_keep(a_min: int, a_max: int) -> list[int]:
    """K by age runs to the asymptote, and cessation also starts at zero."""
    if a_max != ASYMPTOTE:
        return [VON_BERTALANFFY, RICHARDS]
    if a_min > 0:
        return [VON_BERTALANFFY, RICHARDS, K_BY_AGE]
    return list(MODELS)


def check_transition_options(step: float, classes: Sequence[float] | None) -> None:
    if not step > 0:
        raise InputError(option("time_step") + " is a number of years above zero")
    if classes is None:
        return
    if len(classes) == 3:
        low, high, width = classes
        if low >= 0 and 0 < width <= high - low <= MOST_CLASSES * width:
            return
    raise InputError(
        option("size_classes")
        + f" takes LOW,HIGH,WIDTH, from zero up, for 2 to {MOST_CLASSES} classes"
    )


@_refusing_failed_arithmetic()
def transition_file(result: Fit, step: float = 1.0, classes: Sequence[float] | None = None) -> str:
    check_transition_options(step, classes)
    check_sources_show_spread(result.sources)
    if classes is None:
        edges = round_steps(0, 1.1 * max(source.lengths.max() for source in result.sources), 40)
    else:
        edges = np.arange(classes[0], classes[1] + classes[2] / 2, classes[2]).round(10)
    tables = {}
    for group, part in _parts(result).items():
        try:
            tables[group] = size_transition(part, edges, step, year=_last_year(result))
        except InputError as error:
            raise InputError((f"for {group!r}, " if group else "") + error.message) from None
    table = tables[""] if "" in tables else pd.concat(tables, names=["group"])
    return as_csv(table.reset_index(), index=False)
