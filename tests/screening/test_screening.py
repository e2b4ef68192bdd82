import pandas as pd
import pytest

from analysis import InputError, read_tags, screen_length_frequencies, screen_otoliths, screen_tags

SOUND = {
    "L1": 60,
    "L2": 100,
    "days": 30,
    "tagger": "scientist",
    "release_length_quality": "accurate",
    "weight": 20.3,  # Robins' weight at 100 cm
    "weight_type": "whole",
    "vessel": "A",
    "date_doubt": "day",
    "injury": "slight",
    "farm": "no",
    "re_released": "",
}


def verdicts(screen, base, *changes, **options):
    return (
        screen(pd.DataFrame([base | change for change in changes]), **options)
        .rows["removed_by"]
        .tolist()
    )


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({}, ""),
        ({"tagger": "Fishermen"}, "tagger"),
        ({"tagger": "unknown"}, "tagger"),
        ({"L2": None}, "missing_length"),
        ({"release_length_quality": "estimated"}, "unreliable_length"),
        ({"weight": 20.3 / 1.26}, ""),
        ({"weight": 20.3 / 1.28}, "weight_length"),
        ({"weight": 20.3 / 1.28, "weight_type": "dressed"}, ""),
        ({"weight": 20.3 / 0.63}, "weight_length"),
        ({"weight": "44.8 lb"}, ""),
        ({"weight": None}, ""),
        ({"L2": 180, "weight": 131.4 / 1.26}, ""),  # Warashina and Hisada's weight
        ({"L2": 180, "weight": 131.4 / 1.28}, "weight_length"),
        ({"date_doubt": "month"}, "uncertain_date"),
        ({"date_doubt": "unknown"}, "uncertain_date"),
        ({"injury": "none"}, ""),
        ({"injury": "bleeding"}, "injury"),
        ({"days": 29}, "short_liberty"),
        ({"farm": "Y"}, "farm"),
        ({"re_released": True}, "re_release"),
    ],
)
def test_each_tag_rule(change, rule):
    assert verdicts(screen_tags, SOUND, {}, change) == ["", rule]


@pytest.mark.parametrize(("outliers", "total", "rule"), [(1, 3, ""), (30, 90, "vessel")])
def test_the_vessel_rule_on_the_reports_examples(outliers, total, rule):
    rows = (
        [{"weight": 50}] * outliers
        + [{}] * (total - outliers)
        + [{"weight": None}, {"vessel": "B"}]
    )
    assert verdicts(screen_tags, SOUND, *rows)[-2:] == [rule, ""]


def test_the_ledger_accounts_for_every_row():
    raw = pd.DataFrame([SOUND, SOUND | {"days": 3, "farm": "yes"}, SOUND | {"farm": "yes"}])
    screened = screen_tags(raw.drop(columns="injury"), skip=["tagger"])
    ledger = screened.ledger.set_index("rule")
    assert ledger.loc["farm", ["removed", "alone", "remaining"]].tolist() == [1, 2, 1]
    assert ledger.loc["injury", "description"] == "not applied: no column for injury"
    assert ledger.index[~ledger["applied"]].tolist() == ["tagger", "injury"]
    assert ledger["removed"].sum() == len(screened.dropped) == 2
    assert "farm: kept no; removed yes" in screened.provenance.notes


def test_thresholds():
    assert verdicts(screen_tags, SOUND, {}, thresholds={"min_days": "60"}) == ["short_liberty"]
    for options, message in (
        ({"thresholds": {"days": 1}}, "no threshold 'days'"),
        ({"thresholds": {"min_days": "soon"}}, "is a number"),
        ({"thresholds": {"vessel_confidence": 95}}, "fractions"),
        ({"skip": ["farms"]}, "no rule 'farms'"),
    ):
        with pytest.raises(InputError, match=message):
            verdicts(screen_tags, SOUND, {}, **options)


def test_thresholds_in_centimetres_apply_to_other_units():
    raw = pd.DataFrame({"L1 (mm)": [600], "L2 (mm)": [1000], "days": [99], "weight (g)": [20300]})
    assert len(screen_tags(raw).kept) == 1


def test_kept_rows_read_back_without_the_options(write):
    path = write("a;b;t1;t2;dt\n50,5;60;03/04/2001;03/04/2002;2,5\n")
    columns = {"release_length": "a", "recapture_length": "b", "years_at_liberty": "dt"}
    options = {"columns": columns, "date_order": "mdy"}
    fields = ["release_length", "years_at_liberty", "release_date"]
    again = read_tags(screen_tags(path, **options).kept)
    assert again.data[fields].equals(read_tags(path, **options).data[fields])


OTOLITH = {"length": 150, "bands": 10, "date": "1995-04-30", "area": "Tasmania", "coast": ""}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({}, ""),
        ({"date": "1995-05-01"}, "band_months"),
        ({"date": "1995-09-30"}, "band_months"),
        ({"date": "1995-10-01"}, ""),
        ({"area": "Indonesia", "bands": 8}, "spawning_ground"),
        ({"area": "Indonesia", "bands": 15}, ""),
        ({"area": "Indonesia", "bands": 15, "date": "1995-10-01"}, "spawning_ground"),
        ({"bands": 1, "coast": "West"}, "west_coast"),
        ({"bands": 2, "coast": "West"}, ""),
        ({"bands": 0}, "no_bands"),
        ({"bands": "?"}, "incomplete"),
    ],
)
def test_each_otolith_rule(change, rule):
    assert verdicts(screen_otoliths, OTOLITH, change) == [rule]


def test_length_frequency_rules_and_effective_size():
    base = {"date": "1989-12-16", "length": 130, "count": 500, "scale_factor": 20, "area": "SA"}
    changes = [{}, {"area": "WA"}, {"date": "1990-01-01"}, {"length": 131}, {"scale_factor": "n/a"}]
    screened = screen_length_frequencies(pd.DataFrame([base | change for change in changes]))
    assert screened.rows["removed_by"].tolist() == [
        "",
        "area",
        "years",
        "large_fish",
        "no_scale_factor",
    ]
    assert screened.kept["effective_count"].tolist() == [25]


def test_millimetres_are_not_mistaken_for_large_fish():
    with pytest.raises(InputError, match="mixed units"):
        screen_length_frequencies(pd.DataFrame({"length": [50, 51, 52, 53, 54, 500, 510, 520]}))
