"""``sbt-growth fit``."""

import json
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import analysis
from analysis.cli import extras
from analysis.cli.arguments import CURVES, DONE, NOT_CONVERGED, RELEASE_AGES
from analysis.cli.curves import chosen_curve
from analysis.cli.inputs import KINDS, file_of, print_account, read_files
from analysis.cli.modes import decompose, print_notes
from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.robust import sandwich
from analysis.fitting.storage import save_fit
from analysis.likelihoods.error_structures import Individuals
from analysis.mixtures.decomposition import Decomposition
from analysis.provenance import Provenance
from analysis.reading import aged, length_frequencies, tags


def run(arguments: Namespace) -> int:
    if arguments.save and arguments.save.exists():
        _check_replaceable(arguments)
    read, notes = read_files(arguments, _readers(arguments))
    curve = getattr(analysis, CURVES[arguments.curve])()
    sources: list[Any] = [
        s.with_error_structure(arguments.error_structure) if isinstance(s, Individuals) else s
        for kind, s in read.items()
        if kind != "length-frequencies"
    ]
    found = _find_modes(read, sources, curve, arguments) if "length-frequencies" in read else {}
    modes = [d.modes().assign(**{arguments.by: g}) if g else d.modes() for g, d in found.items()]
    sources += modes
    if arguments.mode_effects:
        if not any(source.kind == "modes" for source in sources):
            raise InputError("--mode-effects needs --modes or --length-frequencies")
        sources = [
            s.with_random_effects(arguments.year_start) if s.kind == "modes" else s for s in sources
        ]
    settings = {name: dict(getattr(arguments, name)) for name in ("fix", "start")}
    settings["bounds"] = dict(arguments.bound)
    share = [name.strip() for names in arguments.share for name in names.split(",")]
    if arguments.estimate_knots:
        result = analysis.fit_knots(chosen_curve(arguments), *sources, **settings)[-1]
    else:
        result = fit(chosen_curve(arguments), *sources, by=arguments.by, share=share, **settings)
    if arguments.sandwich or arguments.cluster:
        result = sandwich(result, arguments.cluster)
    more = extras.compute(result, arguments)
    if arguments.save:
        save_fit(result, arguments.save, replace=arguments.force)

    # Notes wait until nothing can fail, so that an error is the only line printed.
    for source in (*read.values(), *modes):
        print_account(source.provenance, arguments.list_set_aside)
    for decomposition in found.values():
        print_notes(decomposition)
    for note in notes:
        print(note, file=sys.stderr)
    if arguments.json:
        inputs = {kind: _account(source.provenance) for kind, source in read.items()}
        print(json.dumps(result.to_dict() | more | {"inputs": inputs}, indent=2))
    else:
        print(result, *extras.as_lines(result, more), sep="\n")
    return DONE if result.converged else NOT_CONVERGED


def _check_replaceable(arguments: Namespace) -> None:
    inputs = (Path(name) for kind in KINDS if (name := file_of(arguments, kind)))
    if any(path.exists() and path.samefile(arguments.save) for path in inputs):
        raise InputError(f"{arguments.save} is one of the inputs; save the fit under another name")
    if not arguments.force:
        raise InputError(f"{arguments.save} exists; give --force to replace it")


def _readers(arguments: Namespace) -> dict[str, Any]:
    release_age = arguments.release_age and getattr(analysis, RELEASE_AGES[arguments.release_age])()
    if arguments.release_periods:
        if arguments.release_age not in (None, "lognormal"):
            raise InputError("--release-periods needs the lognormal release age")
        release_age = analysis.ByPeriod(arguments.release_periods)
    read_tags = partial(tags.read_tags, min_days=arguments.min_days, release_age=release_age)
    ageing = {"birthday": arguments.birthday, "band_date": arguments.band_date}
    return {
        "tags": (read_tags, tags.FIELDS),
        "otoliths": (partial(aged.read_otoliths, **ageing), aged.OTOLITH_FIELDS),
        "modes": (aged.read_modes, aged.MODE_FIELDS),
        "length-frequencies": (
            length_frequencies.read_length_frequencies,
            length_frequencies.FIELDS,
        ),
    }


def _find_modes(
    read: dict[str, Any], others: list[Any], curve: Curve, arguments: Namespace
) -> dict[str, Decomposition]:
    """The length frequencies split into age groups: once, or once for each label of ``--by``."""
    if not (arguments.means or read.keys() & {"otoliths", "modes"}):
        raise InputError("give --means, rough mean lengths of the groups in the earliest sample")
    frequencies, means = read["length-frequencies"], arguments.means or fit(curve, *others)
    if not arguments.by:
        return {"": decompose(frequencies, means, arguments)}
    if (labels := frequencies.labels(arguments.by)) is None:
        raise InputError(
            f"{frequencies.provenance.origin}: there is no column {arguments.by!r} to split by"
        )
    # Modes with a blank label go to the fit too, which reports them.
    return {
        label or "NA": decompose(frequencies.subset(labels == label), means, arguments)
        for label in sorted(set(labels))
    }


def _account(provenance: Provenance) -> dict[str, Any]:
    return {
        "file": provenance.origin,
        "columns": dict(provenance.columns),
        "unit": provenance.unit,
        "set_aside": provenance.reasons(),
        "notes": list(provenance.notes),
    }
