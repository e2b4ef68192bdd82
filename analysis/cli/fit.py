"""``sbt-growth fit``."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.cli import extras
from analysis.cli.arguments import DONE, NOT_CONVERGED
from analysis.cli.curves import chosen_curve
from analysis.cli.inputs import KINDS, file_of
from analysis.cli.sources import gather
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.knots import fit_knots
from analysis.fitting.result import Fit
from analysis.fitting.robust import sandwich
from analysis.fitting.storage import save_fit
from analysis.provenance import Provenance


def run(arguments: Namespace) -> int:
    if arguments.save and arguments.save.exists():
        _check_replaceable(arguments)
    inputs = gather(arguments)
    result = fit_as_asked(inputs.sources, arguments)
    more = extras.compute(result, arguments)
    if arguments.save:
        save_fit(result, arguments.save, replace=arguments.force)

    # Notes wait until nothing can fail, so that an error is the only line printed.
    inputs.print_notes(arguments.list_set_aside)
    if arguments.json:
        accounts = {kind: _account(source.provenance) for kind, source in inputs.read.items()}
        print(json.dumps(result.to_dict() | more | {"inputs": accounts}, indent=2))
    else:
        print(result, *extras.as_lines(result, more), sep="\n")
    return DONE if result.converged else NOT_CONVERGED


def fit_as_asked(sources: list[Any], arguments: Namespace) -> Fit:
    curve = chosen_curve(arguments, sources)
    settings: dict[str, Any] = {name: dict(getattr(arguments, name)) for name in ("fix", "start")}
    settings["bounds"] = dict(arguments.bound)
    if arguments.estimate_knots:
        result = fit_knots(curve, *sources, **settings)[-1]
    else:
        share = [name.strip() for names in arguments.share for name in names.split(",")]
        result = fit(curve, *sources, by=arguments.by, share=share, **settings)
    robust = arguments.sandwich or arguments.cluster
    return sandwich(result, arguments.cluster) if robust else result


def _check_replaceable(arguments: Namespace) -> None:
    inputs = (Path(name) for kind in KINDS if (name := file_of(arguments, kind)))
    if any(path.exists() and path.samefile(arguments.save) for path in inputs):
        raise InputError(f"{arguments.save} is one of the inputs; save the fit under another name")
    if not arguments.force:
        raise InputError(f"{arguments.save} exists; give --force to replace it")


def _account(provenance: Provenance) -> dict[str, Any]:
    return {
        "file": provenance.origin,
        "columns": dict(provenance.columns),
        "unit": provenance.unit,
        "set_aside": provenance.reasons(),
        "notes": list(provenance.notes),
    }
