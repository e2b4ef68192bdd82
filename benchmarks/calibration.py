"""The study behind the book's page on checks: ``python benchmarks/calibration.py [WORD ...]``.

With words, only the scenarios whose names hold one of them are run. It prints the page's tables.
With ``--keep FOLDER``, each scenario's draws are saved there, and a later run goes on from them.
"""

import argparse
import json
import re
import time
import zlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fieldwork
import numpy as np
import pandas as pd
import scenarios
from scenarios import Draw, Scenario

from analysis import Finding, Fit, Study
from analysis.inference.intervals import errors_to_each_end, interval, with_intervals
from analysis.inference.replicates import FAILURES
from analysis.parameters import within_half_a_year
from analysis.steps.sensitivity import faults_of, refit_with

REPORTED_SEED = 2003  # the thresholds were chosen on the draws of seed 1
SOUND = scenarios.SOUND | fieldwork.SOUND
BROKEN = scenarios.BROKEN | fieldwork.BROKEN
NAMED = {name: scenario for name, scenario in BROKEN.items() if scenario.cause}
# Each table's scenarios, and the headings of its columns.
TABLES = (
    (SOUND, {"warns": "Any warning", "covers": "Covers"}),
    (NAMED, {"covers": "Covers", "names": "Names the cause", "cured": "Then covers"}),
    (fieldwork.UNSEEN, {"covers": "Covers", "warns": "Any warning", "spans": "Table spans"}),
    ({name: BROKEN[name] for name in BROKEN if name not in NAMED}, {"covers": "Covers"}),
    (scenarios.GROUPS, {"rejects": "Rejects"}),
)


def trial(scenario: Scenario, draw: Draw) -> dict[str, Any]:
    """A key such as ``covers k`` is one quantity's part in the column ``covers``."""
    study = draw.study()
    if "group_test" in study.parts and not draw.truth:
        return {"rejects": study.parts["group_test"].values["group_test"]["p_value"] < 0.05}
    warnings = [finding for finding in study.fit.findings if finding.level == "warning"]
    row = {"warns": bool(warnings), "warned": [finding.name for finding in warnings]}
    row |= coverage("covers", study.fit, draw.truth)
    if scenario.cause:
        named = next((finding for finding in warnings if finding.name == scenario.cause), None)
        row["names"] = named is not None
        if named and (cured := followed(study, named, draw)):
            row |= coverage("cured", cured, draw.cured_truth or draw.truth)
    if scenario.fault:
        row |= spanning(study, scenario.fault, draw.truth)
    return row


def followed(study: Study, finding: Finding, draw: Draw) -> Fit | None:
    """The fit with the remedy, or else without the rows that are named."""
    if finding.remedy:
        return study._trials.cures.get(finding) or study.with_remedy(finding)._unchecked
    rows = re.search(r"far from the rest: rows? ([\d, ]+)\.", finding.message)
    if finding.name == "zero-increments":
        tags = draw.options["tags"].query("release_length != recapture_length")
        return study.with_options(tags=tags)._unchecked
    if not rows:
        return None
    (kind,) = study.plan.kinds
    table = draw.options[kind].set_axis(study.data[kind].rows)
    kept = table.drop([int(row) for row in rows[1].split(",")])
    return study.with_options(**{kind: kept})._unchecked


def coverage(column: str, result: Fit, truth: Mapping[str, float]) -> dict[str, bool]:
    """An estimate with no interval counts as a miss."""
    row = {}
    for name, value in truth.items():
        if name.startswith("length_at_"):
            table = result.length_at([float(name.removeprefix("length_at_"))])
            low, high = with_intervals(result, table).loc[0, ["lower", "upper"]]
        else:
            low, high = interval(result, name) if name in result.estimates else (np.nan, np.nan)
        nearest = within_half_a_year(value, (low + high) / 2) if name == "w" else value
        row[f"{column} {name}"] = bool(low <= nearest <= high)
    return row


def spanning(study: Study, name: str, truth: Mapping[str, float]) -> dict[str, bool]:
    """Whether the truth is between the fit and this fault's row, give or take an interval."""
    result, plan, files = study.fit, study.plan, study._inputs.files
    faults = [fault for fault in faults_of(result, plan, files) if fault.name == name]
    fits = [result, *(refit_with(plan, files, fault) for fault in faults)]
    row = {}
    for quantity, value in truth.items():
        ends = [fitted.estimates[quantity] for fitted in fits]
        reach = errors_to_each_end(result) * result.standard_errors[quantity]
        row[f"spans {quantity}"] = bool(min(ends) - reach <= value <= max(ends) + reach)
    return row


def draws_of(name: str, scenario: Scenario, options: argparse.Namespace) -> pd.DataFrame:
    """The lives take turns. Each draw has its own seed, so a run can be resumed."""
    key = zlib.crc32(name.encode())
    path = options.keep and options.keep / f"{options.seed}-{key}.json"
    rows = json.loads(path.read_text()) if path and path.exists() else []
    for i in range(len(rows), options.draws):
        if sum(row["seconds"] for row in rows) > options.seconds:
            break
        life, began = scenario.lives[i % len(scenario.lives)], time.process_time()
        draw = scenario.draw(life, np.random.default_rng([options.seed, key, i]))
        try:
            row = trial(scenario, draw)
        except FAILURES as error:
            row = {"failed": str(error), "warns": True}
        rows.append(row | {"seconds": time.process_time() - began})
    if path:
        path.write_text(json.dumps(rows))
    return pd.DataFrame(rows)


def share(table: pd.DataFrame, column: str) -> float:
    """For the worst quantity, in percent. A failed draw counts against the program."""
    marks = table.filter(regex=f"^{column}")
    if not marks.size:
        return np.nan
    # A quantity is blank where it was not watched, or where there was nothing to follow.
    worst = marks.astype(float).mean().min()
    failed = table["failed"].notna().mean() if "failed" in table and column != "warns" else 0.0
    return 100 * worst * (1 - failed)


def weakness(row: Mapping[str, float]) -> float:
    """By how many points a row's worst figure misses what is asked of it."""
    if "rejects" in row:
        return 0.0
    if judged := row.keys() & {"names", "cured", "spans"}:
        return 90 - min((row[column] for column in judged if not np.isnan(row[column])), default=0)
    return max(93 - row["covers"], row.get("warns", 0) - 5)


def markdown(tables: Mapping[str, pd.DataFrame], columns: Mapping[str, str]) -> str:
    rows = {name: {c: share(table, c) for c in columns} for name, table in tables.items()}
    lines = [["Scenario", "Draws", *columns.values()], ["---", *["--:"] * (len(columns) + 1)]]
    for name in sorted(rows, key=lambda name: -weakness(rows[name])):
        cells = ("" if np.isnan(value) else f"{value:.1f}" for value in rows[name].values())
        lines.append([name.replace("--outliers", "`--outliers`"), str(len(tables[name])), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=np.inf, help="the most for one scenario")
    parser.add_argument("--seed", type=int, default=REPORTED_SEED)
    parser.add_argument("--keep", type=Path, help="a folder for the draws")
    parser.add_argument("--verbose", action="store_true", help="count each warning by name")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    for listed, columns in TABLES:
        tables = {}
        for name, scenario in listed.items():
            if options.words and not any(word in name for word in options.words):
                continue
            table = tables[name] = draws_of(name, scenario, options)
            if options.verbose:
                warned = Counter(table.get("warned", pd.Series()).dropna().explode().dropna())
                shares = " ".join(f"{column} {share(table, column):.0f}" for column in columns)
                failures = Counter(table.get("failed", pd.Series()).dropna())
                seconds = f"{table['seconds'].mean():.2f} s"
                print(f"{name}: {shares}; {seconds}", dict(warned), *failures.items(), flush=True)
        if tables:
            failed = sum(table["failed"].count() for table in tables.values() if "failed" in table)
            print(f"\n{markdown(tables, columns)}\n\n{failed} draws failed.\n", flush=True)


if __name__ == "__main__":
    main()
