import os
import subprocess
import sys
import warnings

import joblib
import numpy as np
import pytest
from analysis.studies.error_structures import DESIGNS, run_study

from analysis import InputError, VonBertalanffy, fit, replicate, simulate_tags


def small_study():
    truth = dict(mu_inf=100, sigma_inf=5, k=0.5, mu_log_a=0.5, sigma_log_a=0.5, sigma_s=2)  # noqa: C408
    curve, liberty = VonBertalanffy(), np.linspace(0, 4, 40)
    return lambda rng: fit(curve, simulate_tags(curve, truth, liberty, rng=rng))


def test_results_depend_on_the_seed_and_not_on_the_workers():
    one, two = (replicate(small_study(), 4, seed=3, workers=n).table() for n in (1, 2))
    assert one.equals(two)
    assert one["k"].nunique() == 4
    assert one.iloc[:2].equals(replicate(small_study(), 2, seed=3, workers=1).table())
    assert not one.equals(replicate(small_study(), 4, seed=4, workers=1).table())


def test_a_dask_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    expected = run_study(DESIGNS[0], 2, workers=1)
    assert expected.equals(run_study(DESIGNS[0], 2, workers=2))
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert expected.equals(run_study(DESIGNS[0], 2))
        ran_in = replicate(lambda rng: os.getpid(), 2, seed=1).results.values()
        assert set(ran_in) <= set(client.run(os.getpid).values())


def test_the_study_still_takes_the_bounds_of_a_downloaded_chapter():
    table = run_study(DESIGNS[0], 1, bounds={"k": (0.01, 0.05)}, truths="c", workers=1)
    held = table.dropna(subset="bounded_aic")
    assert (len(table), held["assumed"].tolist()) == (5, ["c", "e"])
    assert (held["bounded_aic"] > held["aic"] + 10).all()


def test_failures_are_counted_and_shown():
    def task(rng):
        if (draw := rng.random()) < 0.5:
            raise InputError("too few fish")
        return {"draw": draw}

    runs = replicate(task, 20, seed=1, workers=1)
    assert sorted([*runs.results, *runs.failures]) == list(range(20))
    assert f"{len(runs.failures)}: too few fish" in repr(runs)
    assert runs.table()["draw"].min() >= 0.5


def test_a_fit_that_does_not_converge_is_a_failure(monkeypatch):
    monkeypatch.setattr("analysis.fitting.optimising.optimiser.REACH", 1e-4)
    assert replicate(small_study(), 1, seed=1, workers=1).failures == {
        0: "the fit did not converge"
    }


def test_mistakes_and_warnings_in_a_worker_reach_the_caller():
    with pytest.raises(KeyError):
        replicate(lambda rng: {}["k"], 2, seed=1, workers=1)
    with pytest.warns(UserWarning, match="careful"):
        replicate(lambda rng: warnings.warn("careful", stacklevel=1), 2, seed=1, workers=2)


def test_progress_goes_to_standard_error(capsys):
    replicate(lambda rng: 1, 3, seed=1, workers=1, progress=True)
    printed = capsys.readouterr()
    assert "0/3" in printed.err
    assert not printed.out


def test_the_multiprocessing_backend_gives_the_same_numbers():
    code = """
import joblib
from analysis import replicate
with joblib.parallel_config(backend="multiprocessing"):
    runs = replicate(lambda rng: rng.normal(), 4, seed=1, workers=2)
assert runs.results == replicate(lambda rng: rng.normal(), 4, seed=1, workers=1).results
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
