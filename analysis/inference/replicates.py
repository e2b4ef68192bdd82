"""The one runner for simulation studies and bootstraps."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fitting.optimising.threads import one_thread
from analysis.fitting.result import Fit

FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)  # of one fit among many
Task = Callable[[np.random.Generator], Any]


@dataclass(frozen=True, repr=False)
class Replicates:
    """What each replicate returned, or why it failed, by replicate number."""

    results: Mapping[int, Any]
    failures: Mapping[int, str]

    def table(self) -> pd.DataFrame:
        """A row for each success: a fit's estimates, or the mapping that the task returned."""
        rows = [r.estimates if isinstance(r, Fit) else r for r in self.results.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.results), name="replicate"))

    def __repr__(self) -> str:
        reasons = Counter(self.failures.values()).most_common()
        total = len(self.results) + len(self.failures)
        lines = [f"{total} replicates, {len(self.failures)} failed"]
        return "\n  ".join(lines + [f"{count}: {reason}" for reason, count in reasons])


def replicate(
    task: Task,
    count: int,
    *,
    seed: int | Sequence[int],
    workers: int = -1,
    progress: bool | None = None,
) -> Replicates:
    """Call ``task(rng)`` ``count`` times in parallel, each time with its own random stream.

    The streams are spawned from ``seed``, so results do not depend on the number of ``workers``
    (−1 is every core), and a longer run begins with the replicates of a shorter one.
    A replicate fails if it meets unusable data or a numerical error, or returns a fit that did
    not converge. The progress bar shows by default only in a terminal. Inside
    ``joblib.parallel_config(backend="dask")`` the replicates run on a Dask cluster.

    Returns:
        The ``results`` and the ``failures`` by replicate number, with a ``table()`` of the former.

    >>> replicate(lambda rng: {"draw": rng.normal()}, 5, seed=1, workers=1)
    5 replicates, 0 failed
    """
    import joblib  # slow to import, and most fits need neither
    from tqdm import tqdm

    if count < 1:
        raise InputError(f"the number of replicates must be at least 1, not {count}")
    # The multiprocessing backend can neither hand back results as they come, nor send a lambda.
    streaming = joblib.parallel.get_active_backend()[0].supports_return_generator
    task = task if streaming else joblib.wrap_non_picklable_objects(task, keep_wrapper=False)
    streams = np.random.SeedSequence(seed).spawn(count)
    jobs = (joblib.delayed(_run)(task, stream) for stream in streams)
    outcomes = joblib.Parallel(n_jobs=workers, return_as="generator" if streaming else "list")(jobs)
    hidden = None if progress is None else not progress
    results, failures = {}, {}
    outcomes = tqdm(outcomes, total=count, unit="replicate", leave=False, disable=hidden)
    for number, (result, failure, raised) in enumerate(outcomes):
        for warning in raised:
            warnings.warn(warning, stacklevel=2)
        if failure is None:
            results[number] = result
        else:
            failures[number] = failure
    return Replicates(results, failures)


def _run(task: Task, stream: np.random.SeedSequence) -> tuple[Any, str | None, list[Any]]:
    """One replicate: its result, why it failed if it did, and the warnings that it raised."""
    result = failure = None
    # One thread each, so that rounding is the same wherever a replicate runs.
    with warnings.catch_warnings(record=True) as caught, one_thread():
        warnings.simplefilter("always")
        try:
            result = task(np.random.default_rng(stream))
        except InputError as error:
            failure = error.message
        except FAILURES as error:
            failure = str(error) or type(error).__name__
    if isinstance(result, Fit) and not result.converged:
        failure = "the fit did not converge"
    return result, failure, [record.message for record in caught]
