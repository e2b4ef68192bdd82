"""The one-stage fit on real stocks whose ages are known: ``python benchmarks/real_lengths.py``.

It reads the folder ``length-bench`` of ``GROWTH_FIELD_DATA``. A fit is given the lengths alone.
The stocks are in two halves, alternately in alphabetical order. Constants are set on the first.
"""

import argparse
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis import Fit, LengthSamples, VonBertalanffy, check, fit, read_length_frequencies

FOLDER = Path(os.environ.get("GROWTH_FIELD_DATA", "../shared/field-data")) / "length-bench"
# Pacific bluefin have a published curve and no key. Their growth is that from 60 cm.
BLUEFIN = {"l_inf": 250.0, "k": 0.188, "k_se": 0.0, "from_length": 60.0}
BLUEFIN["growth"] = (250 - 60) * -np.expm1(-0.188)
CREDIT = """\
# Estimates from length samples of ICES DATRAS, NOAA, FSAdata, California's striped bass tagging and
# ISC. ELEFAN's are by TropFishR 1.6.5. Written by python benchmarks/real_lengths.py --out FILE.
"""
ENOUGH_AGED = 20
# A fit is right if its first year's growth is within this share of the truth, and its k within
# this factor. A true k whose error is over this share of it judges nothing.
RIGHT_GROWTH, RIGHT_K, WEAK_K = 0.25, 1.4, 0.2


def halves() -> dict[str, list[str]]:
    stocks = sorted(path.stem for path in FOLDER.glob("*.csv") if "truth" not in path.stem)
    return {"first": stocks[::2], "second": stocks[1::2]}


def first_year(at_age: pd.DataFrame) -> dict[str, float]:
    """The mean length of the youngest well aged class past age 0, and its gap to the next."""
    wide = at_age.pivot(index="date", columns="age", values=["mean", "n_aged"])
    for age in wide["mean"].columns[wide["mean"].columns >= 1]:
        pair = wide["mean"].reindex(columns=[age, age + 1]).dropna()
        weight = wide["n_aged"].reindex(pair.index, columns=pair.columns).min(axis=1)
        if weight.sum() >= ENOUGH_AGED:
            younger, older = np.average(pair, axis=0, weights=weight)
            return {"from_length": younger, "growth": older - younger}
    raise ValueError("no two consecutive ages were well aged")


def truth_of(stock: str) -> dict[str, float]:
    if stock == "pbf":
        return BLUEFIN
    curve = pd.read_csv(FOLDER / "truth-curves.csv", index_col="stock").loc[stock]
    at_age = pd.read_csv(FOLDER / "truth-at-age.csv")
    known = curve[["l_inf", "k", "k_se", "elefan_l_inf", "elefan_k"]].to_dict()
    return known | first_year(at_age[at_age["stock"] == stock])


def growth_from(length: float, result: Fit) -> tuple[float, float]:
    """A year's growth along the mean curve, and its error as if the rate did not vary."""
    age = result.age_at([length])["age"][0]
    mu_inf, k = result.estimates["mu_inf"], result.estimates["k"]
    growth = result.length_at([age + 1])["mean"][0] - length if np.isfinite(age) else 0.0
    slopes = pd.Series({"mu_inf": -np.expm1(-k), "k": (mu_inf - length) * np.exp(-k)})
    free = [name for name in slopes.index if name not in result.fixed]
    return growth, np.sqrt(slopes[free] @ result.covariance.loc[free, free] @ slopes[free])


def score(stock: str, result: Fit) -> dict[str, Any]:
    truth = truth_of(stock)
    row: dict[str, Any] = {"stock": stock}
    row |= {name if "elefan" in name else f"true_{name}": value for name, value in truth.items()}
    for name, ours in (("l_inf", "mu_inf"), ("k", "k")):
        row[name], row[f"{name}_se"] = result.estimates[ours], result.standard_errors[ours]
    row["growth"], row["growth_se"] = growth_from(truth["from_length"], result)
    if "elefan_k" in truth:
        room = truth["elefan_l_inf"] - truth["from_length"]
        row["elefan_growth"] = room * -np.expm1(-truth["elefan_k"])
    close = abs(row["growth"] / truth["growth"] - 1) <= RIGHT_GROWTH
    is_weak = truth["k_se"] > WEAK_K * truth["k"]
    row["right"] = bool(close and (is_weak or abs(np.log(row["k"] / truth["k"])) < np.log(RIGHT_K)))
    warnings = {finding.name for finding in check(result) if finding.level == "warning"}
    return row | {"warnings": " ".join(sorted(warnings))}


def oldest_aged(stock: str) -> float | None:
    at_age = pd.read_csv(FOLDER / "truth-at-age.csv")
    return None if stock == "pbf" else at_age["age"][at_age["stock"] == stock].max()


def trial(stock: str, max_age: float | None = None) -> dict[str, Any]:
    began, catch = time.process_time(), read_length_frequencies(FOLDER / f"{stock}.csv")
    # The bluefin are juveniles from set nets, so their asymptote is given.
    fix = {"mu_inf": BLUEFIN["l_inf"]} if stock == "pbf" else {}
    result = fit(VonBertalanffy(), LengthSamples(catch, max_age=max_age), fix=fix)
    return score(stock, result) | {"seconds": time.process_time() - began}


def summary(table: pd.DataFrame) -> dict[str, Any]:
    """Median errors in percent, and counts. An interval is the estimate ± 1.96 errors."""
    quiet, right = table["warnings"].fillna("") == "", table["right"]
    figures: dict[str, Any] = {"stocks": len(table)}
    for name in ("growth", "k", "l_inf"):
        true = table[f"true_{name}"]
        figures[f"error {name}"] = round(100 * (table[name] / true - 1).abs().median())
        figures[f"covers {name}"] = int(
            ((table[name] - true).abs() < 1.96 * table[f"{name}_se"]).sum()
        )
        figures[f"ELEFAN {name}"] = round(100 * (table[f"elefan_{name}"] / true - 1).abs().median())
    counts = {"right": right, "right and quiet": right & quiet, "wrong and silent": ~right & quiet}
    return figures | {name: int(chosen.sum()) for name, chosen in counts.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["first", "second"], help="both unless given")
    parser.add_argument("--out", type=Path, help="a CSV file for the estimates")
    parser.add_argument("--max-age", action="store_true", help="tell each fit the oldest age read")
    options = parser.parse_args()
    table = pd.DataFrame(
        trial(stock, oldest_aged(stock) if options.max_age else None) | {"half": half}
        for half, stocks in halves().items()
        for stock in stocks
        if options.half in (None, half)
    )
    if options.out:
        estimates = table.drop(columns="seconds").to_csv(index=False, float_format="%.4g")
        options.out.write_text(CREDIT + estimates, "utf-8")
    print(table.round(3).to_string(index=False))
    keyed = table[table["stock"] != "pbf"]
    for label, rows in (*keyed.groupby("half"), ("all", keyed)):
        print(label, summary(rows))
