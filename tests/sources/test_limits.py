"""Size limits on tags and on uncertain ages, against sums written out in full."""

import numpy as np
import pandas as pd
import pytest
from helpers import TRUTH, VB, brute_force, some_tags
from scipy import integrate, special, stats

from analysis import InputError, Otoliths, Seasonal, Tags, read_tags, screen_tags

SEASON = {"u": 0.7, "w": 0.2}


def legal_tags(event, curve=VB, limit=60, count=40):
    data = some_tags(8 * count, curve, dated=True, **SEASON).data
    return Tags(data[data[f"{event}_length"] >= limit][:count].assign(minimum_length=limit))


@pytest.mark.parametrize("curve", [VB, Seasonal(VB)])
@pytest.mark.parametrize("event", ["release", "recapture"])
def test_a_limit_divides_a_tags_density_by_the_chance_of_reaching_it(event, curve):
    tags, p = legal_tags(event, curve), TRUTH | SEASON

    def chance(date, later):
        def at(age):
            f = curve(age + later, date + later, p)
            return stats.lognorm.pdf(age, 0.5, scale=np.exp(0.5)) * special.ndtr(
                (100 * f - 60) / np.hypot(5 * f, 2)
            )

        return integrate.quad(at, 0, 60, points=[1, 2, 4])[0]

    waits = tags["years_at_liberty"] * (event == "recapture")
    chances = list(map(chance, tags["release_date"], waits))
    expected = brute_force(tags, curve, p)[0] - np.log(chances)
    assert tags.log_density(curve, p) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("event", ["release", "recapture"])
def test_simulated_tags_keep_to_the_limit_and_have_standard_residuals(event):
    design = legal_tags(event, count=4000)
    drawn = design.simulate(VB, TRUTH, np.random.default_rng(2))
    assert drawn[f"{event}_length"].min() >= 60
    for tags in (design, drawn):
        misfit = tags.misfit(VB, TRUTH)
        assert stats.kstest(misfit.z, "norm").pvalue > 0.01
        assert np.std(misfit.residual / misfit.sd) == pytest.approx(1, abs=0.04)


def test_the_reader_finds_which_length_keeps_to_the_limit():
    at_release, at_recapture = (legal_tags(e).data for e in ("release", "recapture"))
    at_release.iloc[0, 0] = 55
    assert read_tags(at_release).provenance.reasons() == {"below its minimum length": 1}
    assert read_tags(at_release).limited_length == "release_length"
    tags = read_tags(at_recapture)
    assert (len(tags), tags.limited_length) == (40, "recapture_length")
    assert "taken as a limit on the recaptures" in repr(tags)
    with pytest.raises(InputError, match="neither at release nor at recapture"):
        Tags(at_recapture.assign(minimum_length=75))


def test_screening_converts_the_limit_with_the_lengths():
    raw = pd.DataFrame({"L1 (mm)": [500], "L2 (mm)": [600], "days": [99], "size limit (mm)": [450]})
    assert read_tags(screen_tags(raw, unit="cm").kept)["minimum_length"].tolist() == [45]


def test_a_limit_cuts_off_the_whole_mixture_over_ages():
    p = {"mu_inf": 60, "sigma_inf": 2, "k": 0.4, "a0": -0.1, "sigma_gamma": 1}

    def fish(lengths, **limit):
        columns = {"length": lengths, "bands": 2, "age": 2.48, "capture_date": 2000.48}
        return Otoliths(columns | limit).with_uncertain_ages(births=0.2)

    lengths = np.linspace(33, 60, 1081)
    uncut = np.exp(fish(lengths).log_density(VB, p))
    expected = uncut / integrate.simpson(uncut, x=lengths)
    legal = fish(lengths, minimum_length=33)
    assert np.exp(legal.log_density(VB, p)) == pytest.approx(expected, abs=1e-4)
    mean = integrate.simpson(lengths * expected, x=lengths)
    assert legal.residuals(VB, p)["fitted"].to_numpy() == pytest.approx(mean, abs=0.02)
    drawn = legal.simulate(VB, p, np.random.default_rng(1)).lengths
    assert drawn.mean() == pytest.approx(mean, abs=3 * stats.sem(drawn))
