"""From a plan's files to the sources of its fit."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import analysis
from analysis.errors import InputError
from analysis.findings import Finding, note
from analysis.formatting import listed
from analysis.messages import Message
from analysis.options.declarations import CURVES
from analysis.options.plan import Plan
from analysis.reading.files.containers import STANDARD_INPUT, load
from analysis.sources.provenance import Provenance
from analysis.sources.tags.increments import HAMPTON
from analysis.steps.reading import read_files, reader_options


class Files(NamedTuple):
    """A plan's files, as its readers left them."""

    read: dict[str, Any]
    notes: list[Finding]
    hashes: dict[Path, str]


@dataclass(frozen=True)
class Inputs:
    """The sources to fit, and the account of where they came from."""

    sources: list[Any]
    read: dict[str, Any]  # by kind of file, as it was read
    decompositions: list[Any]  # of any length frequencies into modes
    notes: list[Finding]
    hashes: dict[Path, str]  # taken on reading, before a file can be edited
    files: Files  # from which another plan's inputs can be made without reading again

    def account(self, every_row: bool) -> list[str]:
        """What was read and what was set aside, each line led by its file."""
        tables = [*self.read.values(), *(mixtures.modes() for mixtures in self.decompositions)]
        lines = [line for table in tables for line in account_of(table.provenance, every_row)]
        return lines + [finding.message for finding in self.notes]

    def to_dict(self) -> dict[str, Any]:
        return {
            kind: {
                "file": data.provenance.origin,
                "columns": dict(data.provenance.columns),
                "unit": data.provenance.unit,
                "set_aside": data.provenance.reasons(),
                "notes": data.provenance.notes,
            }
            for kind, data in self.read.items()
        }


def account_of(provenance: Provenance, every_row: bool = False) -> list[str]:
    lines = provenance.describe()
    if every_row:
        lines += [f"row {row}: {why} {cell}".rstrip() for row, why, cell in provenance.set_aside]
    return [Message(f"{provenance.origin}: ", line) for line in lines]


def gather(plan: Plan, files: Files | None = None) -> Inputs:
    """Read the ``files``, unless they are given, and give each source the plan's model."""
    if files is None:
        read, notes = read_files(plan)
        hashes = {table: _sha256(table) for table in plan.tables if isinstance(table, Path)}
        files = Files(read, notes, hashes)
    read, notes = dict(files.read), list(files.notes)
    if plan.newborn:
        options = reader_options(plan, "newborn")
        newborn = analysis.read_length_frequencies(list(plan.newborn), **options)
        read["otoliths"] = read["otoliths"].with_newborn(newborn)
        notes += [note("reading", line) for line in account_of(newborn.provenance)]
    for kind, data in read.items():
        if plan.recaptured_only and data.kind == "captures":
            read[kind] = data.recaptured()
    frequencies: Any = read.get("length-frequencies")
    if plan.aged_by_length:
        first_phase = [frequencies] if plan.use_of_lengths == "first phase" else []
        read["otoliths"] = read["otoliths"].aged_by_length(*first_phase)
    sources = [_modelled(data, plan) for data in read.values() if data is not frequencies]

    decompositions = {}
    if plan.use_of_lengths == "direct":
        sources.append(_length_samples(frequencies, plan))
    elif plan.use_of_lengths == "modes":
        decompositions = _decompose_by_group(frequencies, sources, plan)
    for label, mixtures in decompositions.items():
        modes = mixtures.modes().assign(**{str(plan.by): label}) if label else mixtures.modes()
        sources.append(_modelled(modes, plan))
        origin = frequencies.provenance.origin
        notes += [note("modes", f"{origin}: " + text) for text in mixtures.notes]
    return Inputs(sources, read, list(decompositions.values()), notes, files.hashes, files)


def _sha256(path: Path) -> str:
    if path != STANDARD_INPUT and not path.is_file():
        return "unknown (a pipe)"
    return hashlib.sha256(load(path)).hexdigest()


def _modelled(source: Any, plan: Plan) -> Any:
    if source.kind == "modes":
        if plan.mode_effects:
            source = source.with_random_effects(year_start=plan.year_start)
    elif source.kind == "tags" and plan.method != "joint":
        source = source.increments(plan.method, release_error=_release_error(source, plan))
    else:
        structure = plan.error_structure or _structure_of_method(plan.method)
        if structure:
            source = source.with_error_structure(structure)
        if source.kind == "otoliths":
            source = _with_parts(source, plan)
        elif at_capture := plan.selectivity.keys() & {"release", "recapture"}:
            curves = {event: _known_curve(plan.selectivity[event], plan) for event in at_capture}
            source = source.with_selectivity(**curves)
    return source.with_outliers() if plan.outliers else source


def _known_curve(curve: Any, plan: Plan) -> Any:
    if isinstance(curve, str):
        return curve
    return analysis.read_selectivity(curve, **_of_any_file(plan))


def _of_any_file(plan: Plan) -> dict[str, Any]:
    return {"decimal": plan.decimal, "encoding": plan.encoding}


def _structure_of_method(method: str) -> str | None:
    """Beside one of Hampton's models, the aged fish differ as the tagged ones do."""
    if method not in HAMPTON:
        return None
    if "sigma_k" in HAMPTON[method]:
        return "both"
    return "l-inf" if "sigma_inf" in HAMPTON[method] else "constant"


def _with_parts(otoliths: Any, plan: Plan) -> Any:
    otoliths = otoliths.with_scatter(plan.scatter)
    if plan.selection_of_aged:
        otoliths = _with_gears(otoliths, plan)
    if plan.uncertain_ages:  # a reader then has a bias in bands, and no effect on length
        if plan.region:
            otoliths = otoliths.with_effects(region=plan.region)
        ageing = {
            "births": plan.birth_sd,
            "band_date": plan.band_date,
            "band_slope": plan.band_slope,
            "reading_cv": plan.reading_cv,
            "reader": plan.reader,
        }
        return otoliths.with_uncertain_ages(**{k: v for k, v in ageing.items() if v is not None})
    if plan.ageing_error:
        table = analysis.read_ageing_error(*plan.ageing_error, **_of_any_file(plan))
        otoliths = otoliths.with_ageing_error(table=table)
    elif plan.readings or plan.reading_cv is not None:
        otoliths = otoliths.with_ageing_error(cv=plan.reading_cv)
    if plan.region or plan.reader:
        otoliths = otoliths.with_effects(region=plan.region, reader=plan.reader)
    return otoliths


def _with_gears(otoliths: Any, plan: Plan) -> Any:
    curves = {key: _known_curve(curve, plan) for key, curve in plan.selection_of_aged.items()}
    for_all = curves.pop("otoliths", None)
    headers = {key.partition(":")[0] for key in curves}
    if len(headers) > 1:
        raise InputError(f"the gears must be in one column, not in {listed(sorted(headers))}")
    gears = {key.partition(":")[2]: curve for key, curve in curves.items()}
    return otoliths.with_selectivity(for_all, by=min(headers, default=None), gears=gears)


def _release_error(tags: Any, plan: Plan) -> float | None:
    """Hampton's σ_m: as fixed, or from every brief recapture, even those that were set aside."""
    if "sigma_m" not in HAMPTON.get(plan.method, ()):
        return None
    if "sigma_m" in plan.fix:
        return plan.fix["sigma_m"]
    if plan.min_days:
        read, _ = read_files(plan.with_options(min_days=None))
        tags = read["tags"]
    return tags.release_error()


def _length_samples(frequencies: Any, plan: Plan) -> Any:
    selectivity = plan.selectivity.get("samples", "estimate")
    return analysis.LengthSamples(
        frequencies,
        birthday=plan.birthday or None,
        year_start=plan.year_start,
        max_age=plan.max_age,
        nursery=plan.nursery,
        selectivity=None if selectivity == "none" else selectivity,
    )


def _decompose_by_group(frequencies: Any, others: list[Any], plan: Plan) -> dict[str, Any]:
    """The length frequencies split into age groups: once, or once for each group's label."""
    means = plan.means or analysis.fit(getattr(analysis, CURVES[plan.curve])(), *others)
    if not plan.by:
        return {"": decompose(frequencies, means, plan)}
    labels = frequencies.labels(plan.by)
    if labels is None:
        origin = frequencies.provenance.origin
        raise InputError(f"{origin}: there is no column {plan.by!r} to split by")
    # Modes with a blank label go to the fit too, which reports them.
    return {
        label or "NA": decompose(frequencies.subset(labels == label), means, plan)
        for label in sorted(set(labels))
    }


def decompose(frequencies: Any, means: Any, plan: Plan) -> Any:
    """``find_modes``, as the plan asks. ``means`` are rough lengths, or a fit that gives them."""
    mixtures = analysis.find_modes(
        frequencies,
        means,
        first_age=plan.first_age,
        birthday=plan.birthday,
        year_start=plan.year_start,
        sd=plan.sd,
        binned={"auto": None, "yes": True, "no": False}[plan.binned],
        width=plan.class_width,
        recentre=True,
        min_fish=plan.min_fish,
        catch_all=not plan.no_catch_all,
    )
    if mixtures.groups.empty:
        raise InputError(f"{frequencies.provenance.origin}: no modes found; " + mixtures.notes[0])
    return mixtures
