import json

import autograd.numpy as anp
import numpy as np
import pytest
from helpers import VB, some_otoliths

from analysis import (
    Curve,
    Gompertz,
    InputError,
    Parameter,
    Seasonal,
    fit,
    from_parameters,
    profile_interval,
)
from analysis.cli.main import main

FISH = some_otoliths(np.linspace(0.5, 12, 120), columns={"sex": ["F", "M"] * 60})


@pytest.mark.parametrize("name", ["Linf", "L_inf", "linf", "L.inf", "L∞", "Loo", "Linfinity"])
def test_the_asymptote_has_its_usual_spellings(name):
    known = from_parameters(VB, {name: 100, "K": 0.5, "t0": -1})
    assert known.estimates == {"mu_inf": 100, "k": 0.5, "a0": -1}


def test_every_setting_takes_them():
    ours = fit(VB, FISH, by="sex", share="a0", fix={"mu_inf[F]": 99}, bounds={"k": (0.31, 1)})
    usual = fit(VB, FISH, by="sex", share="t0", fix={"Linf[F]": 99}, bounds={"K": (0.31, 1)})
    assert usual.estimates == ours.estimates
    assert profile_interval(usual, "Linf[M]") == profile_interval(ours, "mu_inf[M]")


def test_the_command_takes_them(write, capsys):
    path = write(FISH.data.to_csv(index=False))
    options = ["--fix", "t0=-0.5", "--start", "Linf=90", "--profile", "K", "--json"]
    assert main(["fit", "--otoliths", str(path), *options]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["parameters"]["a0"]["fixed"] and list(printed["intervals"]) == ["k"]


def test_one_parameter_under_two_names_is_refused():
    with pytest.raises(InputError, match="mu_inf is given twice"):
        fit(VB, FISH, fix={"mu_inf": 100, "Linf": 90})


def test_t0_is_refused_where_it_means_something_else():
    with pytest.raises(InputError, match="not the a0 of the seasonal Gompertz"):
        fit(Seasonal(Gompertz()), FISH, fix={"t0": 1})


def test_a_curve_of_your_own_keeps_its_names():
    class Capital(Curve):
        parameters = (Parameter("K", 0.3, lower=0.01),)

        def fraction(self, x, t, p):
            return 1 - anp.exp(-p["K"] * x)

    assert fit(Capital(), FISH, fix={"K": 0.25}).estimates["K"] == 0.25
