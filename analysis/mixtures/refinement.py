"""Whether some samples, taken together, need more than the mixture of Appendix 7.

A bias too small to see in one sample is the same in all of them, so it does not average away in
the second stage. The evidence is therefore summed, as falls in deviance.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

from analysis.messages import option, remedy
from analysis.mixtures.one_sample import AIC_PRICE, Split, Splitter
from analysis.mixtures.samples import Sample
from analysis.parameters import Array

Splits: TypeAlias = list[Split | None]
LOW_PRICE = 0.1  # of an older group, in nll; stopping at AIC's price leaves some bias
NEEDS_OLDER = 20.0  # the same for many samples as for one, since they can bear less bias
# A spread that varies is allowed so much for each sample, which is more than it gains by chance.
# Beyond that, the evidence casts doubt on one spread, and then overturns it.
ALLOWANCE, DOUBTFUL, DECISIVE = 2.5, 6.0, 10.0

UNEQUAL_SPREADS = (
    "The age groups seem to differ in spread, or older fish widen the last. Either biases the "
    "modes. Try " + remedy(sd="power") + ", or give " + option("means") + " more age classes."
)


def split_each(splitter: Splitter, sought: Sequence[tuple[Sample, Array]]) -> Splits:
    """Each sample split about its expected means."""
    return [splitter.split(s, means) if s.catch and len(means) else None for s, means in sought]


def split_all(
    splitter: Splitter, sought: Sequence[tuple[Sample, Array]], free_spread: bool, add_older: bool
) -> tuple[Splits, tuple[str, ...]]:
    """The samples split in the way that they call for, and any doubts that remain."""
    splits = cache(partial(split_each, sought=sought))

    def fall(simple: Splitter, full: Splitter, price: float = 0.0, allowance: float = 0.0) -> float:
        """With a price on each group beyond those sought, and an allowance for each sample."""
        total = 0.0
        for (_, means), a, b in zip(sought, splits(simple), splits(full), strict=True):
            if a and b:
                saved = max(a.size, len(means)) - max(b.size, len(means))
                total += 2 * (a.fit.nll - b.fit.nll + price * saved) - allowance
        return total

    if not splitter.power:
        # Many narrow groups can pass for a few wide ones, so here each must pay its way.
        frugal = replace(splitter, older_price=AIC_PRICE) if add_older else splitter
        evidence = fall(frugal, replace(frugal, power=True), AIC_PRICE, ALLOWANCE)
        if free_spread and evidence > DECISIVE:
            splitter = replace(splitter, power=True)
        elif evidence > DOUBTFUL:  # then older groups would only cut the true ones in pieces
            return splits(splitter), (UNEQUAL_SPREADS,)
    # A spread that grows hides older fish, though not their bias, so less evidence must do.
    needed = NEEDS_OLDER / (max(len(sought), 1) if splitter.power else 1)
    full = replace(splitter, older_price=LOW_PRICE)
    return splits(full if add_older and fall(splitter, full) > needed else splitter), ()
