"""From command-line options to the sources of a fit."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any, NamedTuple

import analysis
from analysis.cli.arguments import CURVES, RELEASE_AGES
from analysis.cli.inputs import print_account, read_files, read_options
from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.likelihoods.error_structures import Individuals
from analysis.likelihoods.increments import HAMPTON
from analysis.provenance import Provenance
from analysis.reading import aged, length_frequencies, tags


class Inputs(NamedTuple):
    """The sources to fit, and the account of where they came from."""

    sources: list[Any]
    read: dict[str, Any]  # by kind of file, as it was read
    provenances: list[Provenance]
    notes: list[str]

    def print_notes(self, every_row: bool) -> None:
        for provenance in self.provenances:
            print_account(provenance, every_row)
        for note in self.notes:
            print(note, file=sys.stderr)


def gather(arguments: Namespace) -> Inputs:
    read, notes = read_files(arguments, _readers(arguments))
    sources = [source for kind, source in read.items() if kind != "length-frequencies"]
    sources = _with_otolith_options(_with_method(sources, arguments), arguments)
    provenances = [data.provenance for data in read.values()]
    if "length-frequencies" in read:
        curve = getattr(analysis, CURVES[arguments.curve])()
        for label, found in _find_modes(read, sources, curve, arguments).items():
            sources.append(found.modes().assign(**{arguments.by: label} if label else {}))
            provenances.append(sources[-1].provenance)
            notes += [f"{found.frequencies.provenance.origin}: {note}" for note in found.notes]
    if arguments.mode_effects:
        if not any(source.kind == "modes" for source in sources):
            raise InputError("--mode-effects needs --modes or --length-frequencies")
        sources = [
            s.with_random_effects(arguments.year_start) if s.kind == "modes" else s for s in sources
        ]
    return Inputs(sources, read, provenances, notes)


def _with_method(sources: list[Any], arguments: Namespace) -> list[Any]:
    """The tags as increments, if so asked, and each source of single fish with its errors."""
    method, structure = arguments.method, arguments.error_structure
    if method != "joint":
        if not arguments.tags:
            raise InputError(f"--method {method} needs --tags")
        if arguments.release_age or arguments.release_periods:
            raise InputError(f"--method {method} has no release age")
        if structure and not arguments.otoliths:
            raise InputError(f"--method {method} has its own errors, and no --error-structure")
        spreads, error = HAMPTON.get(method, ()), dict(arguments.fix).get("sigma_m")
        if "sigma_m" in spreads and error is None:  # from the fish that --min-days sets aside too
            error = tags.read_tags(
                arguments.tags, **read_options(arguments, "tags")
            ).release_error()
        sources = [sources[0].increments(method, release_error=error), *sources[1:]]
        own = "both" if "sigma_k" in spreads else "l-inf" if "sigma_inf" in spreads else "constant"
        structure = structure or own
    return [
        s.with_error_structure(structure) if structure and isinstance(s, Individuals) else s
        for s in sources
    ]


def _with_otolith_options(sources: list[Any], arguments: Namespace) -> list[Any]:
    given = {"births": arguments.birth_sd, "band_slope": arguments.band_slope}
    given["reading_cv"] = arguments.reading_cv
    ageing = {name: value for name, value in given.items() if value is not None}
    uncertain, region, reader = arguments.uncertain_ages, arguments.region, arguments.reader
    if ageing and not uncertain:
        raise InputError("--birth-sd, --band-slope and --reading-cv need --uncertain-ages")
    if not (uncertain or region or reader):
        return sources
    if not arguments.otoliths:
        raise InputError("--uncertain-ages, --region and --reader need --otoliths")
    if uncertain and region:
        raise InputError("--region cannot be joined with --uncertain-ages")

    def changed(fish: Any) -> Any:
        if uncertain:
            return fish.with_uncertain_ages(band_date=arguments.band_date, reader=reader, **ageing)
        return fish.with_effects(region=region, reader=reader)

    return [changed(source) if source.kind == "otoliths" else source for source in sources]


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
) -> dict[str, Any]:
    """The length frequencies split into age groups: once, or once for each label of ``--by``."""
    from analysis.cli.modes import decompose  # only needed here, and slow to import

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
