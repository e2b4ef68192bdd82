"""Length samples of real stocks whose ages are known, and the estimates from them that we keep."""

import pytest
import real_lengths
from helpers import VB

from analysis import Seasonal, fit, read_length_frequencies
from analysis.book import stored_estimates
from analysis.locations import BOOK

STORED = stored_estimates("lengths/real-stocks").fillna({"warnings": ""})


@pytest.fixture
def bench(field_data, monkeypatch):
    monkeypatch.setattr(real_lengths, "FOLDER", field_data / "length-bench")
    return real_lengths


@pytest.mark.parametrize("stock", ["whiting-ns91", "lingcod", "striped-bass", "pbf"])
def test_the_stored_estimates_are_what_the_benchmark_finds(bench, stock):
    row, stored = bench.trial(stock), STORED.set_index("stock").loc[stock]
    for name in ("l_inf", "k", "growth"):
        assert row[name] == pytest.approx(stored[name], rel=0.02)
    assert abs(row["k"] - row["true_k"]) < 1.96 * row["k_se"]
    assert row["right"] or row["warnings"]


def test_the_intervals_of_synlfq4_cover_its_truth(field_data):
    catch = read_length_frequencies(field_data / "synlfq4-length-frequencies.csv")
    result = fit(Seasonal(VB), catch)
    for name, truth in {"mu_inf": 80, "k": 0.5}.items():
        assert abs(result.estimates[name] - truth) < 1.96 * result.standard_errors[name] < truth / 8


def test_the_manual_gives_the_stored_figures():
    manual, keyed = (BOOK / "lengths.md").read_text("utf-8"), STORED.query("stock != 'pbf'")
    for rows in (keyed, *(half for _, half in keyed.groupby("half"))):
        figures = real_lengths.summary(rows)
        row = "| {stocks} | {error growth}, {error k} | {ELEFAN growth}, {ELEFAN k} |"
        assert row.format_map(figures) in manual
