import pytest

import analysis
from analysis.locations import BOOK


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("tags", analysis.read_tags),
        ("otoliths", analysis.read_otoliths),
        ("otolith-bands", analysis.read_otoliths),
        ("modes", analysis.read_modes),
        ("length-frequencies", analysis.read_length_frequencies),
    ],
)
def test_every_row_of_a_template_is_read(name, reader):
    path = BOOK / "templates" / f"{name}.csv"
    data = reader(path)
    assert (len(data), data.provenance.unit) == (len(path.read_text().splitlines()) - 1, "cm")


@pytest.mark.parametrize(
    ("name", "reader", "fish"),
    [
        ("otolith-counts", analysis.read_otoliths, 56),
        ("age-length-key", analysis.read_otoliths, 74),
        ("datras-ages", analysis.read_otoliths, 5),
        ("length-frequencies-wide", analysis.read_length_frequencies, 103),
        ("length-shares", analysis.read_length_frequencies, 100),
    ],
)
def test_every_fish_of_a_template_with_counts_is_read(name, reader, fish):
    data = reader(BOOK / "templates" / f"{name}.csv")
    assert (data["count"].sum(), data.provenance.unit) == (fish, "cm")
    remedies = [finding.remedy for finding in data.findings]
    assert remedies == ([{"aged_by_length": True}] if name == "datras-ages" else [])


def test_the_covariate_template_is_read():
    trend = analysis.read_covariate(BOOK / "templates" / "covariate.csv")
    assert trend.settings() == analysis.Covariate({2019: 17.2, 2020: 17.9, 2021: 16.8}).settings()


def test_a_covariate_is_the_only_other_column_of_numbers(write):
    found = analysis.read_covariate(write("note,year,sst,\nwarm,2019,17.2,\n,2020,16,\n"))
    assert found.settings() == analysis.Covariate({2019: 17.2, 2020: 16}).settings()
    with pytest.raises(analysis.InputError, match=r"columns={'covariate': "):
        analysis.read_covariate(write("year,sst,cpue\n2019,17.2,1\n2020,16,2\n"))
