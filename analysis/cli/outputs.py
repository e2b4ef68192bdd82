"""What ``fit`` and ``report`` both write."""

import json
import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from analysis.cli.inputs import input_paths
from analysis.cli.sources import Inputs
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.sources.provenance import Provenance


def check_replaceable(paths: Iterable[Path], arguments: Namespace) -> None:
    for path in filter(os.path.lexists, paths):
        if path.exists() and any(p.exists() and p.samefile(path) for p in input_paths(arguments)):
            raise InputError(f"{path} is one of the inputs; write to another place")
        if not arguments.force:
            raise InputError(f"{path} exists; give --force to replace it")


def print_json(result: Fit, more: dict[str, Any], inputs: Inputs) -> None:
    accounts = {kind: _account(source.provenance) for kind, source in inputs.read.items()}
    print(json.dumps(result.to_dict() | more | {"inputs": accounts}, indent=2))


def _account(provenance: Provenance) -> dict[str, Any]:
    return {
        "file": provenance.origin,
        "columns": dict(provenance.columns),
        "unit": provenance.unit,
        "set_aside": provenance.reasons(),
        "notes": list(provenance.notes),
    }
