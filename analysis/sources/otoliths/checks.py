"""The checks that only aged fish need."""

from collections.abc import Iterator

import numpy as np

from analysis.findings import Finding, note, span, warning
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE, FittedSample

FEWEST_EXACT = 4  # ages, beside a plus group
WIDER = 1.4  # the ratio of a class's spread to the model's, or the reverse, that earns a warning
MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal


def plus_groups(sample: FittedSample) -> Iterator[Finding]:
    source = sample.source
    older = source.column("older", 0.0)
    count = round(source.counts @ older)
    if not count:
        return
    text = (
        f"{count:,} fish are known only to be of some age or older. Their numbers are "
        "taken to fall by a steady rate with age, z_plus, which their lengths estimate."
    )
    exact = len(np.unique(source["age"][older == 0]))
    if exact < FEWEST_EXACT and sample.alone:
        text += f" With only {exact} other ages the asymptote rests on that, and its error is "
        text += "rough. Age the older fish, or try " + remedy(profile=["mu_inf"]) + "."
        yield warning("plus-group", text)
    else:
        yield note("plus-group", text)


def spread_at_age(sample: FittedSample) -> Iterator[Finding]:
    source, age = sample.source, sample.source["age"]
    # A spread cannot be read from lengths in wider classes, nor from "this or more".
    vague = (source.column("class_width", 0) > sample.misfit.sd) | (source.column("longer", 0) > 0)
    classes = sample.classes(age)
    classes[np.isin(classes, classes[vague])] = np.nan
    comparison = sample.compare(classes, abs(sample.z) - MEAN_ABSOLUTE)
    if not comparison.p_value < RARE:
        return
    worst = comparison.worst
    ratio = 1 + comparison.mean[worst] / MEAN_ABSOLUTE
    text = (
        f"At ages {span(age[comparison.label == worst])}, lengths spread {ratio:.2g} times "
        "as widely as the model says, and the tables of spread at age are out by as much. Choose "
        "another model of the spread, with " + option("error_structure") + "."
    )
    large = abs(np.log(ratio)) > np.log(WIDER)
    yield (warning if large else note)("spread", text)
