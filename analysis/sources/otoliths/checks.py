"""The checks that only aged fish need."""

from collections.abc import Iterator

import numpy as np

from analysis.findings import Finding, note, span, warning
from analysis.messages import option, remedy
from analysis.sources.residuals import RARE, FittedSample

FEWEST_EXACT = 4  # ages, beside a plus group
WIDER = 1.4  # a class's spread beside the model's, or the reverse


def plus_groups(sample: FittedSample) -> Iterator[Finding]:
    source = sample.source
    if count := round(source.counts @ source.column("older", 0.0)):
        text = (
            f"{count:,} fish are known only to be of some age or older. Their numbers are "
            "taken to fall by a steady rate with age, z_plus, which their lengths estimate."
        )
        exact = len(np.unique(source["age"][source.column("older", 0.0) == 0]))
        if exact < FEWEST_EXACT and sample.alone:
            text += (
                f" With only {exact} other ages the asymptote rests on that, and its error is "
                "rough. Age the older fish, or try "
            )
            yield warning("plus-group", text + remedy(profile=["mu_inf"]) + ".")
        else:
            yield note("plus-group", text)


def spread_at_age(sample: FittedSample) -> Iterator[Finding]:
    source, age = sample.source, sample.source["age"]
    # A spread cannot be read from lengths in wider classes, nor from "this or more".
    vague = (source.column("class_width", 0) > sample.misfit.sd) | (source.column("longer", 0) > 0)
    classes = sample.classes(age)
    classes[np.isin(classes, classes[vague])] = np.nan
    found = sample.compare(classes, abs(sample.z) - np.sqrt(2 / np.pi))
    if not found.p_value < RARE:
        return
    ratio = 1 + found.mean / np.sqrt(2 / np.pi)
    worst = found.worst
    text = (
        f"At ages {span(age[found.label == worst])}, lengths spread {ratio[worst]:.2g} times "
        "as widely as the model says, and the tables of spread at age are out by as much. Try "
        "another error structure, by " + option("error_structure") + "."
    )
    large = abs(np.log(ratio[worst])) > np.log(WIDER)
    yield (warning if large else note)("spread", text)
