import json
from pathlib import Path

import autograd.numpy as anp
import numpy as np
import pandas as pd
import pytest
from helpers import TWO_RATES, VB, some_otoliths

from analysis import (
    Curve,
    InputError,
    Otoliths,
    Parameter,
    Seasonal,
    VBLogK,
    check,
    compare,
    fit,
    from_parameters,
    load_fit,
    sandwich,
    save_fit,
    variance_at_age,
)
from analysis.findings import warning
from analysis.messages import option, remedy
from analysis.options.spelling import as_flag, as_keyword, as_twin

AGES = np.linspace(0.5, 15, 120)
FISH = some_otoliths(AGES, columns={"sex": ["F", "M"] * 60})


class Weibull(Curve):
    parameters = (Parameter("k", 0.3, lower=0.001), Parameter("c", 1.0, lower=0.1))

    def fraction(self, x, t, p):
        return 1 - anp.exp(-((p["k"] * x) ** p["c"]))


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit(VB, FISH, bounds={"k": (None, 0.2)}),
        lambda: sandwich(fit(VB, FISH, by="sex", share=["mu_inf"], fix={"a0": 0})),
        lambda: from_parameters(
            Seasonal(VBLogK(beta_max=12)), TWO_RATES | {"mu_inf": 9, "a0": 0, "u": 0.5, "w": 0.1}
        ),
    ],
)
def test_a_fit_comes_back_whole(make, tmp_path):
    result = make()
    save_fit(result, tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    loaded = load_fit(tmp_path / "fit.json")
    assert repr(loaded) == repr(result)
    assert (loaded.parts, loaded.model.parameters) == (result.parts, result.model.parameters)
    pd.testing.assert_frame_equal(loaded.covariance, result.covariance)
    pd.testing.assert_frame_equal(loaded.length_at([1.3, 7]), result.length_at([1.3, 7]))


def test_a_file_of_format_1_still_opens():
    """The file was saved by the release that introduced the format. Never regenerate it."""
    loaded = load_fit(Path(__file__).with_name("saved-in-format-1.json"))
    p = loaded.group("M").estimates
    age = 3 + p["u"] * np.sin(-2 * np.pi * p["w"]) / (2 * np.pi) - p["a0"]
    predicted = loaded.group("M").length_at(3)
    assert predicted["mean"][0] == pytest.approx(p["mu_inf"] * (1 - np.exp(-p["k"] * age)))
    assert 0 < predicted["se"][0] < predicted["sd"][0]
    assert (loaded.groups, loaded.n) == (("F", "M"), {"otoliths": 120})


def test_a_file_of_format_2_still_opens():
    """As above: never regenerate it."""
    loaded = load_fit(Path(__file__).with_name("saved-in-format-2.json"))
    assert (loaded.cluster, loaded.spread_from, loaded.ages_at_sampling) == ("trip", "tags", True)
    assert {"clusters", "whole-ages"} <= {finding.name for finding in check(loaded)}
    assert variance_at_age(loaded, 3)["measurement"][0] == loaded.estimates["sigma_s"] ** 2


def test_the_warnings_in_a_file_of_format_1_are_still_shown(write):
    saved = json.loads(Path(__file__).with_name("saved-in-format-1.json").read_text())
    loaded = load_fit(write(json.dumps(saved | {"warnings": ["Take care."]}), "fit.json"))
    assert loaded.warnings == check(loaded).warnings == ("Take care.",)


@pytest.fixture
def advised(tmp_path):
    """A fit whose findings name options, and the content of its file."""
    advice = warning("advice", "Give " + remedy(share=["a0"]) + ", or " + option("birthday") + ".")
    lengths = FISH["length"] * np.where(np.arange(120) == 100, 0.4, 1)
    fish = Otoliths({"age": AGES, "length": lengths})
    result = fit(VB, fish, bounds={"k": (None, 0.2)}).with_findings(advice)
    save_fit(result, tmp_path / "saved.json")
    return result, json.loads((tmp_path / "saved.json").read_text())


def test_a_loaded_fit_spells_its_findings_in_any_language(advised, write):
    result, saved = advised
    loaded = load_fit(write(json.dumps(saved), "fit.json"))
    for language in (as_flag, as_keyword, as_twin):
        assert check(loaded).spelt(language) == check(result).spelt(language)
    assert [f.remedy for f in loaded.findings if f.name == "advice"] == [{"share": ["a0"]}]
    assert loaded.warnings == result.warnings != check(result).warnings


def test_the_file_has_plain_messages_for_earlier_readers(advised, write):
    result, saved = advised
    assert saved["warnings"][-1] == "Give --share a0, or --birthday."
    assert all(list(entry) == ["name", "level", "message", "group"] for entry in saved["checks"])
    del saved["message_pieces"]
    loaded = load_fit(write(json.dumps(saved), "fit.json"))
    assert check(loaded) == check(result).spelt(as_flag)
    assert list(loaded.warnings) == saved["warnings"]


def test_an_option_of_a_later_release_leaves_the_plain_message(advised, write):
    text = (
        json.dumps(advised[1])
        .replace('["birthday"', '["hatching"')
        .replace("--birthday", "--hatching")
    )
    assert load_fit(write(text, "fit.json")).warnings[-1] == "Give --share a0, or --hatching."


@pytest.mark.parametrize("pieces", [None, [3], [[]], [["fix", 3]], [[["fix"]]], [["by", 1, 2, 3]]])
def test_damaged_pieces_of_a_message_are_refused(advised, write, pieces):
    saved = advised[1]
    for damaged in ([pieces, *saved["message_pieces"][1:]], saved["message_pieces"][1:]):
        with pytest.raises(InputError, match="damaged"):
            load_fit(write(json.dumps(saved | {"message_pieces": damaged}), "fit.json"))


def test_a_loaded_fit_compares_with_a_new_one_but_has_no_residuals(tmp_path):
    save_fit(fit(VB, FISH), tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert compare({"old": loaded, "new": fit(VB, FISH)}).delta_aic.max() < 1e-6
    with pytest.raises(InputError, match="needs the data"):
        loaded.residuals()


def test_a_users_curve_must_be_given_again(tmp_path):
    result = fit(Weibull(), FISH)
    save_fit(result, path := tmp_path / "fit.json")
    with pytest.raises(InputError, match="Weibull"):
        load_fit(path)
    with pytest.raises(InputError, match="not fitted with"):
        load_fit(path, curve=VB)
    assert load_fit(path, curve=Weibull()).length_at(2).equals(result.length_at(2))


def test_an_earlier_file_is_kept(write):
    path = write("precious", "fit.json")
    with pytest.raises(InputError, match=r"fit\.json"):
        save_fit(fit(VB, FISH), path)
    assert path.read_text() == "precious"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,length", "not a fit"),
        ("[]", "not a fit"),
        ('{"format": "sbt-growth fit", "version": 1}', "damaged"),
        ('{"format": "sbt-growth fit", "version": 99}', "later sbt-growth"),
    ],
)
def test_other_files_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        load_fit(write(content, "fit.json"))


@pytest.mark.parametrize("depth", [100, 100_000])
def test_a_deeply_nested_file_is_refused(write, depth):
    curve = '{"built_in": true, "type": "Seasonal", "settings": {"curve": ' * depth
    path = write(f'{{"format": "sbt-growth fit", "version": 2, "curve": {curve}0{"}}" * depth}}}')
    with pytest.raises(InputError, match="nested over 30 deep"):
        load_fit(path)
