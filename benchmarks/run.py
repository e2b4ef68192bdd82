"""Time the jobs listed in the book's page on speed: ``python benchmarks/run.py [WORD]``."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from analysis import Seasonal, VBLogK, fit
from analysis.archive.modes import find_bluefin_modes, guide_from_tags, sources_with_decades
from analysis.archive.published import decade_parameters
from analysis.archive.records import Archive, decade_of

Job = Callable[[int], object]  # takes the number of the run
CURVE = Seasonal(VBLogK())
RUNS = 5


def jobs() -> Iterator[tuple[str, Job]]:
    archive = Archive()
    tags = archive.tags()
    eighties = tags.subset(decade_of(tags["release_date"]) == 1980)
    # The work depends on the sample, so each run has its own, with the 1980s' design.
    for count in (2181, 21810):
        design = eighties.subset(np.arange(count) % len(eighties))
        streams = np.random.default_rng(count).spawn(RUNS)
        samples = [design.simulate(CURVE, decade_parameters()[1980], rng) for rng in streams]
        yield f"{count:,} tags, seasonal VB log k", lambda run, s=samples: fit(CURVE, s[run])  # type: ignore[misc]

    frequencies, guide = archive.length_frequencies(), guide_from_tags(tags)
    for decade in (1965, 1975, 1985):
        guide(np.ones(1), decade)  # the guide's own fits are not part of the job
    yield "modes of all 261 samples", lambda run: find_bluefin_modes(frequencies, guide)

    sources = sources_with_decades(archive)
    one = [source.subset(source["decade"] == 1980) for source in sources]
    yield "the 1980s, three sources", lambda run: fit(CURVE, *one)
    four = [source.subset(source["decade"] >= 1960) for source in sources]
    yield (
        "four decades, common mu_inf",
        lambda run: fit(CURVE, *four, by="decade", share=["mu_inf"]),
    )


def main(word: str = "") -> None:
    threadpool_limits(1)
    print(f"{'Job':<44}{'Median':>8}{'Least':>8}{'Most':>8}  (seconds, {RUNS} runs)")
    for name, job in jobs():
        if word not in name:
            continue
        seconds = []
        for run in range(RUNS):
            began = time.perf_counter()
            result = job(run)
            seconds.append(time.perf_counter() - began)
            if not getattr(result, "converged", True):
                raise SystemExit(f"{name}: run {run} did not converge")
        print(f"{name:<44}{statistics.median(seconds):8.2f}{min(seconds):8.2f}{max(seconds):8.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
