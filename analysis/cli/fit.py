"""``sbt-growth fit``."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from typing import Any

import analysis
from analysis.cli.arguments import CURVES, DONE, NOT_CONVERGED, RELEASE_AGES
from analysis.cli.inputs import print_account, read_files
from analysis.cli.modes import decompose, print_notes
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.profiles import profile_interval
from analysis.fitting.result import Fit
from analysis.provenance import Provenance
from analysis.reading.aged import MODE_FIELDS, OTOLITH_FIELDS, read_modes, read_otoliths
from analysis.reading.length_frequencies import FIELDS as FREQUENCY_FIELDS
from analysis.reading.length_frequencies import read_length_frequencies
from analysis.reading.tags import FIELDS, read_tags


def run(arguments: Namespace) -> int:
    release_age = getattr(analysis, RELEASE_AGES[arguments.release_age])()
    ageing = {"birthday": arguments.birthday, "band_date": arguments.band_date}
    readers: dict[str, Any] = {
        "tags": (partial(read_tags, min_days=arguments.min_days, release_age=release_age), FIELDS),
        "otoliths": (partial(read_otoliths, **ageing), OTOLITH_FIELDS),
        "modes": (read_modes, MODE_FIELDS),
        "length-frequencies": (read_length_frequencies, FREQUENCY_FIELDS),
    }
    sources: dict[str, Any]
    sources, notes = read_files(arguments, readers)
    curve = getattr(analysis, CURVES[arguments.curve])()
    found = None
    if "length-frequencies" in sources:
        frequencies = sources.pop("length-frequencies")
        if not (arguments.means or sources.keys() - {"tags"}):
            raise InputError(
                "give --means, rough mean lengths of the groups in the earliest sample"
            )
        found = decompose(frequencies, arguments.means or fit(curve, *sources.values()), arguments)
        sources["length-frequencies"] = found.modes()
    if arguments.mode_effects:
        if not (with_modes := [name for name, s in sources.items() if s.kind == "modes"]):
            raise InputError("--mode-effects needs --modes or --length-frequencies")
        sources |= {
            name: sources[name].with_random_effects(arguments.year_start) for name in with_modes
        }
    result = fit(
        analysis.Seasonal(curve) if arguments.seasonal else curve,
        *sources.values(),
        fix=dict(arguments.fix),
        start=dict(arguments.start),
        bounds=dict(arguments.bound),
    )
    extras = _extras(result, arguments)

    # Notes wait until nothing can fail, so that an error is the only line printed.
    if found:
        print_notes(found, arguments.list_set_aside)
    for source in sources.values():
        print_account(source.provenance, arguments.list_set_aside)
    for note in notes:
        print(note, file=sys.stderr)
    if arguments.json:
        inputs = {kind: _account(s.provenance) for kind, s in sources.items()}
        print(json.dumps(result.to_dict() | extras | {"inputs": inputs}, indent=2))
    else:
        print(result, *_extras_as_text(result, extras), sep="\n")
    return DONE if result.converged else NOT_CONVERGED


def _account(provenance: Provenance) -> dict[str, Any]:
    return {
        "file": provenance.origin,
        "columns": dict(provenance.columns),
        "unit": provenance.unit,
        "set_aside": provenance.reasons(),
        "notes": list(provenance.notes),
    }


def _extras(result: Fit, arguments: Namespace) -> dict[str, Any]:
    extras: dict[str, Any] = {}
    if arguments.profile:
        extras["intervals"] = {n: asdict(profile_interval(result, n)) for n in arguments.profile}
    if arguments.ages:
        table = result.length_at(arguments.ages)
        extras["length_at_age"] = json.loads(table.to_json(orient="records"))  # NaN becomes null
    return extras


def _extras_as_text(result: Fit, extras: dict[str, Any]) -> list[str]:
    lines = []
    for name, interval in extras.get("intervals", {}).items():
        ends = f"{interval['lower']:.5g} to {interval['upper']:.5g}"
        lines += ["", f"95% profile interval for {name}: {ends}", *interval["warnings"]]
    if "length_at_age" in extras:
        age = "Age" if "a0" in result.estimates else "Years past a0"
        lines += ["", f"{age:>13}  {'Mean length':>11}  {'Std. error':>11}  {'SD of fish':>11}"]
        for row in extras["length_at_age"]:
            cells = ["-" if row[key] is None else f"{row[key]:.4g}" for key in ("mean", "se", "sd")]
            lines.append(f"{row['age']:>13g}" + "".join(f"  {cell:>11}" for cell in cells))
    return lines
