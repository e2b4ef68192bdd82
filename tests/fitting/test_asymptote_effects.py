"""Effects of years and cohorts on L∞, against an ODE solver and fish grown without the package."""

import json

import numpy as np
import pytest
import smoothing as stocks
from helpers import VB
from scipy.integrate import solve_ivp

from analysis import (
    AsymptoteEffects,
    CohortEffects,
    Gompertz,
    InputError,
    LogisticTrend,
    Seasonal,
    TimeVarying,
    YearEffects,
    analyse,
    load_fit,
)
from analysis.cli.main import main
from analysis.differentiable import differentiate

YEARS = list(range(1970, 1980))
RATES = [None, YearEffects(years=YEARS), LogisticTrend([1975.0], beta=2)]


def wandering(curve):
    draws = iter(np.random.default_rng(1).normal(0, 0.2, len(curve.parameters)))
    values = {entry.name: entry.start or next(draws) for entry in curve.parameters}
    return values | {"mu_inf": 80.0, "a0": -0.4} | ({"kappa1": 0.5} if "kappa1" in values else {})


@pytest.mark.parametrize("rates", RATES)
def test_each_year_has_its_own_asymptote_in_the_equation_of_growth(rates):
    curve = TimeVarying(VB, AsymptoteEffects("year", rates, years=YEARS))
    p = wandering(curve)

    def grown(length, start, end):
        def slope(t, length):
            asymptote = 80 * np.exp(p.get(f"year_inf_{int(t)}", 0.0))
            return curve.trend.rate(t, p) * (asymptote - length)

        return solve_ivp(slope, (start, end), [length], rtol=1e-8, max_step=0.2).y[0, -1]

    for start, end in (1971.3, 1971.9), (1968.2, 1976.4), (1974.5, 1982.1):
        assert 80 * curve(end - start, end, p) == pytest.approx(grown(0.0, start, end), rel=1e-5)
        increment = curve.increment(np.array([30.0]), np.array([start]), end - start, p)
        assert 30 + increment[0] == pytest.approx(grown(30.0, start, end), rel=1e-5)


def test_a_cohort_keeps_its_asymptote_on_any_curve():
    curve = TimeVarying(Gompertz(), AsymptoteEffects("cohort", years=YEARS, birthday=0.25))
    p = wandering(curve)
    usual = Gompertz()(4.4, 0.0, p)
    assert curve(4.4, 1977.25, p) == pytest.approx(usual * np.exp(p["cohort_inf_1973"]))


def test_the_slopes_of_all_four_effects_together():
    trend = CohortEffects(YearEffects(years=YEARS), years=YEARS)
    for by in ("year", "cohort"):
        trend = AsymptoteEffects(by, trend, years=YEARS)
    curve = Seasonal(TimeVarying(VB, trend))
    p = wandering(curve)
    x, t = np.array([[0.1, 1.3, 9.1], [2.2, 5.4, 30.7]]), np.array([1971.3, 1977.9, 1983.2])
    names = ["k", "a0", "u", "year_1976", "cohort_1973", "year_inf_1976", "cohort_inf_1973"]
    slopes = differentiate(lambda p: curve(x - p["a0"], t, p), p, names, 3)[1](np.ones((2, 3)))
    for name, slope in zip(names, slopes, strict=True):
        moved = (p | {name: p[name] + step} for step in (1e-6, -1e-6))
        up, down = (curve(x - q["a0"], t, q).sum(axis=0) for q in moved)
        assert slope == pytest.approx((up - down) / 2e-6, abs=1e-5)
        assert slope.any()


def test_effects_on_the_rate_cannot_hide_those_on_the_asymptote():
    with pytest.raises(InputError, match="asymptote last"):
        CohortEffects(AsymptoteEffects("year"))


# A year is a small part of a life, so its effect must be larger to be seen.
@pytest.mark.parametrize(("by", "spread"), [("year", 0.2), ("cohort", 0.06)])
def test_the_effects_are_recovered(by, spread):
    rng = np.random.default_rng(2)
    effects = rng.normal(0, spread, 70)
    table = stocks.with_asymptotes(by, effects, 500, rng).data
    options = {"otoliths": table, f"{by}_effects": True}
    result = analyse(**options, effects_on="mu_inf").fit
    found = result.random_effects()
    assert set(found["effect"]) == {f"{by}_inf"}
    assert stocks.covers(effects[found["level"] - 1940], found["estimate"], found["se"]) > 0.85
    # Effects of years on k fit about as well, so those on the asymptote are set against none.
    rival = analyse(**options) if by == "cohort" else analyse(otoliths=table)
    assert result.aic < rival.fit.aic - 5


def test_a_report_shows_them_and_its_fit_reloads(tmp_path, capsys):
    rng = np.random.default_rng(3)
    fish = stocks.with_asymptotes("cohort", rng.normal(0, 0.06, 70), 300, rng)
    fish.data.to_csv(path := tmp_path / "ages.csv", index=False)
    words = f"--otoliths {path} --cohort-effects --effects-on both --out {tmp_path / 'r'} --json"
    assert main(["report", *words.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {row["effect"] for row in printed["random_effects"]} == {"cohort", "cohort_inf"}
    assert "effects of cohort on the asymptote" in (tmp_path / "r/report.html").read_text("utf-8")
    loaded = load_fit(tmp_path / "r/fit.json")
    ratio = loaded.length_at(500, date=2480)["mean"][0] / loaded.estimates["mu_inf"]
    assert np.log(ratio) == pytest.approx(loaded.estimates["cohort_inf_1980"])
