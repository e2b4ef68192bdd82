"""Reading a plan's files. An option goes to the files that it suits, and must suit one."""

import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import analysis
from analysis.errors import InputError
from analysis.findings import Finding, note
from analysis.inference.checks.sampling import repeating_identifier
from analysis.messages import option
from analysis.options.declarations import RELEASE_AGES
from analysis.options.plan import KINDS, Plan, had_no_effect
from analysis.parameters import within_half_a_year
from analysis.reading import aged, captures, length_frequencies, tags
from analysis.reading.columns.ages import CannotApply
from analysis.reading.columns.headers import NoSuchColumn
from analysis.reading.files.workbooks import reader_of
from analysis.sources.dataset import Dataset

PREFIXES = (*KINDS, "covariate", "newborn")  # as in tags.length, which is for the tags alone
AGED = ("otoliths", "modes")
SAME_BIRTHDAY = 0.1  # years


def read_files(plan: Plan) -> tuple[dict[str, Any], list[Finding]]:
    """The data of each kind, and a note on each condition that a file had no column for."""
    for name in (*plan.column, *plan.where):
        if (kind := _kind_named(name)) and not plan.files(kind):
            raise InputError(f"{name} is for a file of {kind}, and none was given")
    read, notes = {}, []
    refusals: Counter[str] = Counter()  # for each option, the number of kinds that it did not suit
    for kind in plan.kinds:
        read[kind], unused = _read(plan, kind, refusals)
        for condition in unused:
            text = f"{read[kind].provenance.origin}: no column {condition.rstrip(' !<>=')!r}, so "
            notes.append(note("reading", text + option("where") + " does not apply to this file"))
    return read, notes


def _read(plan: Plan, kind: str, refusals: Counter[str]) -> tuple[Any, list[str]]:
    """One kind of data, and the conditions that were passed over."""
    options = reader_options(plan, kind)
    # A field that only other files have is theirs, unless it is given as tags.FIELD or the like.
    elsewhere = {field for other in plan.kinds for field in _fields(plan, other)}
    for field in elsewhere - set(_fields(plan, kind)):
        if f"{kind}.{field}" not in plan.column:
            options["columns"].pop(field, None)
    if kind in AGED:
        options |= _chosen(plan, "birthday", "sampled_at", "exact_ages", "age_unit")
    unused: list[str] = []
    while True:
        try:
            return _reader(plan, kind)(list(plan.files(kind)), **options), unused
        except NoSuchColumn as error:
            refusals[error.name] += 1
            shared = error.name in plan.where and error.name in options["where"]
            if not shared or refusals[error.name] == len(plan.kinds):
                raise
            del options["where"][error.name]
            unused.append(error.name)
        except CannotApply as error:
            refusals.update(error.options)
            aged_kinds = len(set(AGED) & set(plan.kinds))
            if kind not in AGED or any(refusals[name] == aged_kinds for name in error.options):
                raise
            for name in error.options:
                del options[name]


def reader_options(plan: Plan, kind: str) -> dict[str, Any]:
    """The keywords that every reader takes. A side table has only the columns named for it."""
    return {
        **_chosen(plan, "date_order", "date_origin", "decimal", "unit", "encoding"),
        "columns": _for_kind(plan.column, kind),
        "where": _for_kind(plan.where, kind),
        "check_units": not plan.no_unit_check,
        "sheet": plan.sheet if kind in KINDS else None,
    }


def _chosen(plan: Plan, *names: str) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in names}


def _kind_named(name: str) -> str:
    prefix, _, rest = name.partition(".")
    return prefix if rest and prefix in PREFIXES else ""


def _for_kind(choices: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Those for every file and those for this kind. Conditions add up, and a column is replaced."""
    chosen = {}
    if kind in KINDS:
        chosen = {name: value for name, value in choices.items() if not _kind_named(name)}
    for name, value in choices.items():
        if _kind_named(name) == kind:
            plain = name.partition(".")[2]
            chosen[plain] = chosen.get(plain, ()) + value if isinstance(value, tuple) else value
    return chosen


def _fields(plan: Plan, kind: str) -> Sequence[str]:
    """Those that a column with no prefix may name in this kind of file."""
    if kind == "tags" and len(plan.tables) == len(plan.tags):
        return (*tags.FIELDS, *captures.FIELDS)
    if kind == "tags":
        return tags.FIELDS if plan.captures else (*tags.FIELDS, "animal")
    if kind == "captures":
        return captures.FIELDS if plan.tags else (*captures.FIELDS, *tags.FIELDS)
    if kind == "otoliths" and plan.length_frequencies:
        return [field for field in aged.OTOLITH_FIELDS if field not in ("count", "sample_size")]
    if kind == "length-frequencies" and plan.otoliths:
        return [field for field in length_frequencies.FIELDS if field != "class_width"]
    plain = {"otoliths": aged.OTOLITH_FIELDS, "modes": aged.MODE_FIELDS}
    return plain.get(kind, length_frequencies.FIELDS)


def _reader(plan: Plan, kind: str) -> Callable[..., Any]:
    readers: dict[str, Callable[..., Any]] = {
        "tags": partial(_read_tags_or_captures, plan),
        "captures": partial(_read_captures, plan),
        "otoliths": partial(aged.read_otoliths, band_date=plan.band_date, readings=plan.readings),
        "modes": aged.read_modes,
        "length-frequencies": length_frequencies.read_length_frequencies,
    }
    return readers[kind]


def _release_age(plan: Plan) -> Any:
    if plan.release_periods:
        return analysis.ByPeriod(plan.release_periods)
    return getattr(analysis, RELEASE_AGES[plan.release_age])() if plan.release_age else None


def _read_captures(plan: Plan, files: list[Any], **options: Any) -> Dataset:
    ageing = _chosen(plan, "birthday", "exact_ages", "age_unit")
    return captures.read_captures(files, release_age=_release_age(plan), **ageing, **options)


def _read_tags_or_captures(plan: Plan, files: list[Any], **options: Any) -> Dataset:
    """A row for each capture is read as that, and so are tags whose identifier repeats.

    They stay pairs of lengths if the plan has a method, clusters or a least time for pairs.
    """
    read_pairs = partial(tags.read_tags, min_days=plan.min_days, release_age=_release_age(plan))
    if plan.method != "joint" or plan.cluster or plan.min_days:
        return read_pairs(files, **options)
    if options["columns"].keys() & (set(captures.FIELDS) - set(tags.FIELDS)):
        return _read_captures(plan, files, **options)
    try:
        pairs = read_pairs(files, **options)
    except tags.RowPerCapture:
        return _read_captures(plan, files, **options)
    identifier = np.isinf(pairs.limits).all() and repeating_identifier(pairs)
    if not identifier:
        return pairs
    options["columns"] = options["columns"] | {"animal": identifier}
    return _read_captures(plan, files, **options)


def idle_for_files(plan: Plan, columns: Sequence[tuple[str, str]]) -> Iterator[Finding]:
    """A warning for each option of reading that had no effect, given the ``columns`` taken."""
    fields = {field for field, _ in columns}
    dated = any(field.endswith("date") for field in fields)
    for name in ("date_order", "date_origin"):
        if name in plan.given and not dated:
            yield had_no_effect(name, "a column of dates")
    if plan.encoding and all(map(_is_workbook, plan.tables)):
        yield had_no_effect("encoding", "a text file, not a workbook")
    if "band_date" in plan.given and "bands" not in fields:
        yield had_no_effect("band_date", "otoliths with bands in place of ages")


def idle_for_data(plan: Plan, read: Mapping[str, Any]) -> Iterator[Finding]:
    """The same for all the files of a fit."""
    yield from idle_for_files(plan, [c for data in read.values() for c in data.provenance.columns])
    if plan.birthday and plan.use_of_lengths not in ("modes", "direct"):
        shown = [read[kind].birthday or 0.0 for kind in read.keys() & {*AGED, "captures"}]
        if all(abs(within_half_a_year(day - plan.birthday)) >= SAME_BIRTHDAY for day in shown):
            need = "length frequencies, or ages whose dates do not already show another birthday"
            yield had_no_effect("birthday", need)
    if plan.recaptured_only and not any(data.kind == "captures" for data in read.values()):
        yield had_no_effect("recaptured_only", "a row for each capture")


def _is_workbook(table: Any) -> bool:
    if not (isinstance(table, Path) and table.is_file() and zipfile.is_zipfile(table)):
        return False
    with zipfile.ZipFile(table) as archive:
        return reader_of(archive) is not None
