"""``sbt-growth screen``."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.cli.arguments import DONE
from analysis.cli.plans import given_twice, plan_from, print_notes, replaced_values
from analysis.errors import InputError
from analysis.findings import Finding
from analysis.formatting import listed
from analysis.options.kinds import pair
from analysis.options.plan import Plan
from analysis.reading.files.containers import STANDARD_INPUT
from analysis.screening.engine import Screened
from analysis.screening.length_frequencies import screen_length_frequencies
from analysis.screening.otoliths import screen_otoliths
from analysis.screening.tags import screen_tags
from analysis.steps.inputs import account_of
from analysis.steps.reading import idle_for_files, reader_options
from analysis.study.outputs import check_replaceable
from analysis.writing import as_csv, check_writable, write_files

SCREENS: dict[str, Any] = {
    "tags": screen_tags,
    "otoliths": screen_otoliths,
    "length-frequencies": screen_length_frequencies,
}


def run(arguments: Namespace) -> int:
    plan = plan_from(arguments)
    (kind,) = plan.kinds
    options = reader_options(plan, kind) | {"skip": arguments.skip}
    options["thresholds"], findings = _thresholds(arguments.set)
    if plan.age_unit:
        options["age_unit"] = plan.age_unit
    paths = plan.files(kind)
    outputs = {path: _outputs(path, plan.out or Path()) for path in paths}
    if len(set(outputs.values())) < len(paths):
        raise InputError("two of the files have one name, and so would their outputs; rename one")
    destinations = [path for both in outputs.values() for path in both]
    check_writable(destinations)
    check_replaceable(destinations, plan)
    results = {path: SCREENS[kind](path, **options) for path in paths}
    files: dict[Path, str] = {}
    for path, screened in results.items():
        kept, dropped = outputs[path]
        files |= {kept: as_csv(screened.kept), dropped: as_csv(screened.dropped)}
    write_files(files, replace=plan.force)
    print_notes([], [*replaced_values(arguments), *findings])
    for path, screened in results.items():
        if len(paths) > 1:
            print(path)
        _print_ledger(screened, plan)
    print("wrote", listed(list(map(str, files))), file=sys.stderr)
    return DONE


def _outputs(path: Path, folder: Path) -> tuple[Path, Path]:
    stem = "standard-input" if path == STANDARD_INPUT else Path(path.name.removesuffix(".gz")).stem
    return folder / f"{stem}-kept.csv", folder / f"{stem}-dropped.csv"


def _thresholds(words: list[str]) -> tuple[dict[str, str], list[Finding]]:
    try:
        pairs = list(map(pair, words))
    except ValueError as error:
        raise InputError(f"--set: {error}") from None
    thresholds = dict(pairs)
    replaced = dict.fromkeys(name for name, value in pairs if value != thresholds[name])
    return thresholds, [given_twice(f"--set {name}") for name in replaced]


def _print_ledger(screened: Screened, plan: Plan) -> None:
    provenance = screened.provenance
    idle = idle_for_files(plan, provenance.columns)
    print_notes(account_of(provenance), [*provenance.findings, *idle])
    print(screened)
    if "effective_count" in screened.kept:
        print(f"\nEffective number of fish kept: {screened.kept['effective_count'].sum():,.0f}")
    if screened.kept.empty:
        print("No row is left. The defaults suit bluefin: see --set and --skip.", file=sys.stderr)
