"""The study behind the book's page on checks: ``python benchmarks/calibration.py [WORD ...]``.

With words, only the scenarios whose names hold one of them are run. It prints the page's tables.
"""

import argparse
import time
import zlib
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scenarios import BROKEN, GROUPS, SOUND, Scenario
from stocks import LIVES, Life

from analysis import check, compare_groups, replicate
from analysis.parameters import within_half_a_year

REPORTED_SEED = 2003  # the thresholds were chosen on the draws of seed 1


def trial(scenario: Scenario, life: Life, rng: np.random.Generator) -> dict[str, Any]:
    draw = scenario.draw(life, rng)
    began = time.process_time()
    result = draw.fit()
    fitted = time.process_time()
    warned = {found.name for found in check(result) if found.level == "warning"}
    row = {"fit": fitted - began, "checks": time.process_time() - fitted, "warned": warned}
    for name, value in draw.truth.items():
        gap = result.estimates[name] - value
        gap = within_half_a_year(gap) if name == "w" else gap
        row[f"covers {name}"] = covers(result, name, gap)
    if scenario in GROUPS.values():
        row["rejects"] = compare_groups(result).p_value < 0.05
    return row


def covers(result: Any, name: str, gap: float) -> bool:
    """An estimate with no standard error has no interval, which counts as a miss."""
    return bool(abs(gap) < 1.96 * result.standard_errors[name])


def summarise(name: str, scenario: Scenario, life: Life, options: argparse.Namespace) -> dict:
    seed = [options.seed, zlib.crc32(f"{name} {life.name}".encode())]
    runs = replicate(
        partial(trial, scenario, life), options.draws, seed=seed, workers=options.workers
    )
    table = runs.table()

    def share(marks: Any) -> float:  # a failed draw counts against the program
        return 100 * np.sum(marks) / options.draws

    covered, warned = table.filter(like="covers"), table["warned"]
    named = warned.map(lambda names: scenario.cause in names)
    row = {
        "covers": min((share(covered[column]) for column in covered), default=np.nan),
        "names": share(named) if scenario.cause else np.nan,
        "either": min((share(covered[c] | named) for c in covered), default=np.nan)
        if scenario.cause
        else np.nan,
        "warns": share(warned.map(bool)) + share(len(runs.failures)),
        "rejects": share(table["rejects"]) if "rejects" in table else np.nan,
        "time": 100 * table["checks"].sum() / table["fit"].sum(),
        "failed": len(runs.failures),
    }
    if options.verbose:
        seen = dict(Counter(name for names in warned for name in names))
        shown = {key: round(value, 1) for key, value in row.items() if np.isfinite(value)}
        print(name, life.name, shown, f"{table['fit'].mean():.3f} s", seen, flush=True)
        print(*Counter(runs.failures.values()).items(), end="")
    return row


def markdown(rows: dict[str, pd.DataFrame], columns: dict[str, str]) -> str:
    """Each cell holds the lives in order."""
    lines = [["Scenario", *columns.values()], ["---", *["--:"] * len(columns)]]
    for name, table in rows.items():
        cells = (
            " / ".join(
                f"{v:.3g}" if c in ("warns", "rejects") else f"{v:.0f}" for v in table[c].dropna()
            )
            for c in columns
        )
        lines.append([name.replace("--outliers", "`--outliers`"), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--draws", type=int, default=200, help="for each life history")
    parser.add_argument("--seed", type=int, default=REPORTED_SEED)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--verbose", action="store_true", help="count each warning by name")
    options = parser.parse_args()
    for scenarios, columns in (
        (SOUND, {"warns": "Any warning", "covers": "Covers", "time": "Time of checks"}),
        (BROKEN, {"covers": "Covers", "names": "Names the cause", "either": "Either"}),
        (GROUPS, {"rejects": "Rejects"}),
    ):
        rows = {
            name: pd.DataFrame([summarise(name, scenario, life, options) for life in LIVES])
            for name, scenario in scenarios.items()
            if not options.words or any(word in name for word in options.words)
        }
        if rows:
            failed = sum(table["failed"].sum() for table in rows.values())
            print(f"\n{markdown(rows, columns)}\n\n{failed} draws failed.\n", flush=True)


if __name__ == "__main__":
    main()
