"""The samples of tags that the benchmarks fit."""

import numpy as np

from analysis.bluefin.published import decade_parameters
from analysis.bluefin.records import Archive, decade_of
from analysis.curves.seasonal import Seasonal
from analysis.curves.vb_log_k import VBLogK
from analysis.sources.tags.tags import Tags

CURVE = Seasonal(VBLogK())


def eighties_tags(count: int, runs: int) -> list[Tags]:
    """A sample for each run, since the work depends on the sample. The design is the 1980s'."""
    tags = Archive().tags()
    eighties = tags.subset(decade_of(tags["release_date"]) == 1980)
    design = eighties.subset(np.arange(count) % len(eighties))
    streams = np.random.default_rng(count).spawn(runs)
    return [design.simulate(CURVE, decade_parameters()[1980], rng) for rng in streams]
