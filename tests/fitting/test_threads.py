import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from analysis.fitting.optimising.optimiser import Point, minimise


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_optimiser_uses_one_thread_and_gives_the_rest_back():
    seen = set()

    def bowl(z):
        seen.update(threads())
        return Point(z, z @ z, 2 * z, 2 * np.eye(1))

    with threadpool_limits(2):
        before, start = threads(), bowl(np.ones(1))
        seen.clear()
        minimise(bowl, start, np.array([-5.0]), np.array([5.0]), 1e-9)
        assert seen == {1}
        assert threads() == before
