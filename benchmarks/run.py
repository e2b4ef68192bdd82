"""Time the jobs listed in the book's page on speed: ``python benchmarks/run.py [WORD ...]``.

With words, only the jobs whose names hold one of them are run.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import against_nls
import against_tmb
import numpy as np
import psutil
from analysis.studies.error_structures import DESIGNS, run_study
from catches import Stock, catch
from histories import study
from samples import CURVE, eighties_tags
from smoothing import in_groups, lakes
from surveys import every_part, two_phases
from threadpoolctl import threadpool_limits

from analysis import (
    Captures,
    LengthFrequencies,
    LogisticTrend,
    Otoliths,
    Seasonal,
    SmoothTrend,
    TimeVarying,
    VBLogK,
    VonBertalanffy,
    fit,
    posterior,
    release_ages,
)
from analysis.bluefin.modes import find_bluefin_modes, guide_from_tags, sources_with_decades
from analysis.bluefin.records import Archive
from analysis.locations import ROOT
from analysis.sources.tags.kernel import OFF_VARIABLE

Work = Callable[[int], object]  # takes the number of the run
RUNS = 5
VB = VonBertalanffy()
archive_sources = cache(partial(sources_with_decades, Archive()))


class Job(NamedTuple):
    name: str
    prepare: Callable[[], Work]  # not timed
    runs: int = RUNS


def tag_fit(count: int, runs: int = RUNS) -> Work:
    samples = eighties_tags(count, runs)
    return lambda run: fit(CURVE, samples[run])


def without_kernel() -> Work:
    work = tag_fit(2181)

    def switched_off(run: int) -> object:
        with patch.dict(os.environ, {OFF_VARIABLE: "1"}):
            return work(run)

    return switched_off


def command(*words: object) -> Work:
    line = [sys.executable, "-m", "analysis", *map(str, words)]
    return lambda run: subprocess.run(line, check=True, capture_output=True)


def small_fit(folder: Path) -> Work:
    (tags,) = eighties_tags(300, 1)
    tags.data[list(tags.required)].round(3).to_csv(path := folder / "tags.csv", index=False)
    return command("fit", "--tags", path)


def ages_at_release() -> Work:
    result = fit(VB, *eighties_tags(1412, 1))
    return lambda run: release_ages(result)


def modes() -> Work:
    frequencies, guide = Archive().length_frequencies(), guide_from_tags(Archive().tags())
    for decade in (1965, 1975, 1985):
        guide(np.ones(1), decade)  # the guide's own fits are not part of the job
    return lambda run: find_bluefin_modes(frequencies, guide)


def one_stage() -> Work:
    frequencies = Archive().length_frequencies()
    return lambda run: fit(Seasonal(VB), frequencies, fix={"mu_inf": 185})


def monthly_samples(count: int) -> Work:
    """Of 3,400 fish each, from a stock like that of TropFishR's synLFQ4."""
    stock = Stock(mu_inf=80, k=0.5, recruits_at=0.25, mortality=1.0, l50=0.25, u=0.75, w=0.5)
    dates = 2006 + np.arange(count) / 12
    tables = [catch(stock, np.random.default_rng(run), dates, 2040) for run in range(3)]
    return lambda run: fit(Seasonal(VB), LengthFrequencies(tables[run]))


def one_decade() -> Work:
    sources = [source.subset(source["decade"] == 1980) for source in archive_sources()]
    return lambda run: fit(CURVE, *sources)


def posterior_of_the_decade() -> Work:
    result = fit(CURVE, *(s.subset(s["decade"] == 1980) for s in archive_sources()))

    def sample(run: int) -> object:
        found = posterior(result, 1200, seed=run)
        print(f"  least effective size {found.table()['ess'].min():.0f}")
        return found

    return sample


def four_decades() -> Work:
    sources = [source.subset(source["decade"] >= 1960) for source in archive_sources()]
    return lambda run: fit(CURVE, *sources, by="decade", share=["mu_inf"])


def changing_tags() -> Work:
    tags = Archive().tags()
    return lambda run: fit(Seasonal(TimeVarying(VB, LogisticTrend(10))), tags)


def smooth_tags() -> Work:
    tags = Archive().tags()
    return lambda run: fit(Seasonal(TimeVarying(VB, SmoothTrend())), tags)


def pooled(count: int) -> Work:
    rng = np.random.default_rng(count)
    fish = in_groups(lakes(count, rng), [50] * count, rng)
    return lambda run: fit(VB, fish, by="lake", pool=True)


def histories(count: int) -> Work:
    animals = Captures(study(np.random.default_rng(count), count, most=5, fewest=5))
    return lambda run: fit(VB, animals)


def aged_fish(sample: Callable[[np.random.Generator], Otoliths]) -> Work:
    samples = [sample(np.random.default_rng(run)) for run in range(3)]
    return lambda run: fit(VB, samples[run])


def changing_joint(two_rates: bool) -> Work:
    sources, trend = archive_sources(), LogisticTrend(6)
    if not two_rates:
        return lambda run: fit(Seasonal(TimeVarying(VB, trend)), *sources)
    curve = Seasonal(TimeVarying(VBLogK(), trend, k21_from=1980))
    return lambda run: fit(curve, *sources, fix={"beta": 10}, start={"alpha": 3})


def error_study() -> Work:
    return lambda run: [run_study(design, 100) for design in DESIGNS]


def tests() -> Work:
    return lambda run: subprocess.run(["make", "test"], cwd=ROOT, check=True, capture_output=True)


def jobs(folder: Path) -> list[Job]:
    book = partial(command, "book", "--fresh", "--out", folder / "html")
    return [
        Job("command: --help", partial(command, "--help")),
        Job("command: fit, 300 tags", partial(small_fit, folder)),
        Job("2,181 tags, seasonal VB log k", partial(tag_fit, 2181)),
        Job("2,181 tags, without the kernel", without_kernel),
        Job("21,810 tags", partial(tag_fit, 21810)),
        Job("aged: 10,000 of 600,000 measured", partial(aged_fish, two_phases), 3),
        Job("aged: 50,000 with every part", partial(aged_fish, every_part), 3),
        Job("aged: the same, to 1 mm", partial(aged_fish, partial(every_part, width=0.1)), 3),
        Job("release ages of 1,412 fish", ages_at_release),
        Job("modes of all 261 samples", modes, 3),
        Job("one stage, all 261 samples", one_stage, 1),
        Job("one stage, 25 monthly samples", partial(monthly_samples, 25), 3),
        Job("one stage, 50 monthly samples", partial(monthly_samples, 50), 3),
        Job("one stage, 100 monthly samples", partial(monthly_samples, 100), 3),
        Job("the 1980s, three sources", one_decade),
        Job("posterior of the 1980s", posterior_of_the_decade, 3),
        Job("four decades, common mu_inf", four_decades, 3),
        Job("k(t), all tags", changing_tags, 3),
        Job("smooth k(t), all tags", smooth_tags, 1),
        *(Job(f"{n} pooled groups of 50", partial(pooled, n), 1) for n in (100, 200, 400)),
        *(
            Job(f"{n:,} animals caught 5 times", partial(histories, n), 1)
            for n in (5000, 10000, 20000)
        ),
        Job("k(t), three sources, VB", partial(changing_joint, False), 3),
        Job("k(t), three sources, VB log k", partial(changing_joint, True), 3),
        Job("200,000 tags", partial(tag_fit, 200_000, 1), 1),
        Job("the study of error structures", error_study, 1),
        Job("make book", book, 1),
        Job("make book-full", partial(book, "--full"), 1),
        Job("make test", tests, 1),
    ]


@contextmanager
def watching_memory() -> Iterator[list[int]]:
    """Readings of the bytes held by this process and its children, five times a second."""
    readings, done, process = [0], threading.Event(), psutil.Process()

    def watch() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):  # a child has just ended
                family = [process, *process.children(recursive=True)]
                readings.append(sum(member.memory_info().rss for member in family))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield readings
    finally:
        done.set()


def measure(job: Job) -> str:
    work, seconds = job.prepare(), []
    with watching_memory() as readings:
        for run in range(job.runs):
            began = time.perf_counter()
            result = work(run)
            seconds.append(time.perf_counter() - began)
            if not getattr(result, "converged", True):
                raise SystemExit(f"{job.name}: run {run + 1} did not converge")
    times = "".join(f"{summary(seconds):9.2f}" for summary in (statistics.median, min, max))
    return f"{job.name:<34}{job.runs:5}{times}{max(readings) / 1e9:7.2f}"


def main(*words: str) -> None:
    def wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    threadpool_limits(1)
    subprocess.run([sys.executable, "-m", "analysis", "--version"], check=True)
    print(f"{'Job, in seconds':<34}{'Runs':>5}{'Median':>9}{'Least':>9}{'Most':>9}{'GB':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for job in jobs(Path(folder)):
            if wanted(job.name):
                print(measure(job), flush=True)
    if wanted("TMB"):
        against_tmb.main()
    if wanted("nls"):
        against_nls.main()


if __name__ == "__main__":
    main(*sys.argv[1:])
