"""A weak season, whose amplitude a descent can take to zero at the wrong phase."""

import numpy as np
import pytest
from helpers import VB

from analysis import Parameter, Seasonal, Tags, fit

TRUTH = {"mu_inf": 60, "sigma_inf": 8.9, "k": 0.55, "w": -0.35, "sigma_s": 0.73}
TRUTH |= {"mu_log_a": 0.85, "sigma_log_a": 0.27}


# In these samples the first descent ends at u = 0.
@pytest.mark.parametrize(("u", "seed"), [(0, 10), (0.15, 15)])
def test_no_held_phase_fits_better(u, seed):
    rng, curve = np.random.default_rng(seed), Seasonal(VB)
    times = {"release_date": 2000 + rng.uniform(0, 1, 138)}
    times["years_at_liberty"] = rng.gamma(0.7, 0.3, 138)
    design = Tags({"release_length": 1.0, "recapture_length": 1.0} | times)
    tags = design.simulate(curve, TRUTH | {"u": u}, rng)
    held = [fit(curve, tags, fix={"w": w}).nll for w in np.arange(-0.5, 0.5, 0.125)]
    assert fit(curve, tags).nll < min(held) + 0.001


def test_a_groups_phase_is_idle_without_its_own_or_a_shared_amplitude():
    phase = Parameter("w[F]", 0.0, kind="phase", idle_without="u")
    cases = [{"u[F]": 0}, {"u": 0}, {"u[M]": 0, "u[F]": 0.2}, {"u": 0.2}, {}]
    assert [phase.is_idle(values) for values in cases] == [True, True, False, False, False]
