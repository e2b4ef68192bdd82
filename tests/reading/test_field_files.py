"""Real files as their owners serve them."""

import numpy as np
import pandas as pd
import pytest

from analysis import read_length_frequencies, read_otoliths


def test_haddock_of_the_north_sea_raised_to_the_catch(field_data):
    chosen = {"ValidAphiaID": 126437, "Quarter": 1}
    fish = read_otoliths(field_data / "NS-IBTS_1991.zip", where=chosen)
    key = pd.crosstab(fish["length"], fish["age"] // 1, fish["count"], aggfunc="sum").fillna(0)
    caught = fish.measured.data.groupby("length")["count"].sum()
    raised = key.div(key.sum(axis=1), axis=0).mul(caught, axis=0).dropna()
    means = [np.average(table.index, weights=table[5]) for table in (key, raised)]
    assert means == pytest.approx([42.8, 39.7], abs=0.05)


def test_baltic_cod_is_one_species_under_two_codes(field_data):
    cod = read_otoliths(field_data / "BITS_2009.zip", where={"ValidAphiaID": 126436})
    assert set(cod.labels("SpecCode")) == {"126436", "164712"}
    assert not any("species" in doubt for doubt in cod.doubts)
    assert set(np.diff(np.unique(cod.measured["length"])) % 1) == {0}


def test_southern_bluefin_shares_take_their_sample_sizes(field_data):
    path = field_data / "ccsbt" / "lf_assessment.csv"
    table = pd.read_csv(path).query("Fishery == 1")
    data = read_length_frequencies(path, where={"Fishery": 1}).data
    sizes = data.groupby("date")["count"].sum()
    assert sizes.to_dict() == pytest.approx(dict(zip(table["Year"], table["N"], strict=True)))


def test_every_composition_of_pacific_bluefin_is_accounted_for(field_data):
    data = read_length_frequencies(field_data / "pacific-bluefin-data.ss")
    assert len(set(data.rows)) + len(data.set_aside) == 564
    first = data.data.loc[data.rows.min()]
    assert (first["date"].iloc[0], first["count"].sum()) == pytest.approx((1993 + 10.5 / 12, 13.3))
