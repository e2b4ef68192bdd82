"""The files that a plan asks for: checked before the work, and written together after it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.findings import Findings, note, warning
from analysis.fitting.result import Fit
from analysis.fitting.storage import as_json, draws_as_csv
from analysis.messages import option, sentence_of
from analysis.options.plan import Plan
from analysis.reporting.names import ALWAYS, DRAWS, FIT, SOMETIMES, copies_of
from analysis.sources.source import Source
from analysis.writing import check_writable, write_files


def _single_files(plan: Plan) -> dict[Path, str]:
    """Each file that is made from the fit alone, with the option that asks for such a file."""
    asked = {path: name for name, path in plan.outputs.items() if name != "out"}
    if len({path.resolve() for path in asked}) < len(plan.outputs.keys() - {"out"}):
        raise InputError("two of the outputs name one file")
    if not plan.out:
        return asked
    files = {plan.out / FIT: "save"} | ({plan.out / DRAWS: "save_draws"} if plan.bayes else {})
    reserved = [plan.out / name for name in (*ALWAYS, *SOMETIMES, *copies_of(plan))]
    in_report = {path.resolve(): files.get(path) for path in reserved}
    for path, name in asked.items():
        if path.resolve() not in in_report:
            files[path] = name
        elif in_report[path.resolve()] != name:
            fault = f"{path} is one of the report's own files; give "
            raise InputError(fault + option(name) + " another place")
    return files


def check_destinations(plan: Plan) -> None:
    paths = []
    if plan.out:
        if os.path.isfile(plan.out):  # noqa: PTH113 (it passes over a name that is too long)
            raise InputError(f"{plan.out} is a file; " + option("out") + " names a folder")
        paths = [plan.out / name for name in (*ALWAYS, *copies_of(plan))]
    check_writable([*paths[:1], *(path for path in plan.outputs.values() if path != plan.out)])
    check_replaceable([*paths, *_single_files(plan)], plan)


def check_replaceable(paths: Iterable[Path], plan: Plan) -> None:
    """That writing these files would replace nothing that should be kept."""
    inputs = [table for table in plan.tables if isinstance(table, Path) and os.path.exists(table)]  # noqa: PTH110
    for path in filter(os.path.lexists, paths):
        check_writable([path])
        if path.exists() and any(path.samefile(table) for table in inputs):
            raise InputError(f"{path} is one of the inputs; write to another place")
        if not plan.force:
            raise InputError(f"{path} exists; give " + option("force") + " to replace it")


def check_exports(plan: Plan, sources: Sequence[Source]) -> None:
    """Refuse an export that could not be written whatever the fit. A report makes both unasked."""
    if not (plan.stock_synthesis or plan.size_transition or plan.out):
        return
    from analysis.reporting import exports  # slow to import

    if plan.stock_synthesis or plan.out:
        exports.check_control_options(plan.plus_group, plan.reference_ages)
    if plan.size_transition or plan.out:
        exports.check_transition_options(plan.time_step, plan.size_classes)
    if plan.stock_synthesis:
        exports.check_sources_show_ages(sources)
    if plan.size_transition:
        exports.check_sources_show_spread(sources)


def _text_for(name: str, result: Fit, plan: Plan) -> str:
    """What the option of this name writes."""
    if name == "save":
        return as_json(result)
    if name == "save_draws":
        return draws_as_csv(result)  # type: ignore[arg-type]
    from analysis.reporting import exports  # slow to import

    if name == "stock_synthesis":
        return exports.control_file(result, plan.plus_group, plan.reference_ages, plan.by)
    return exports.transition_file(result, plan.time_step, plan.size_classes)


def write(plan: Plan, result: Fit, report: Mapping[str, str | bytes]) -> Findings:
    """Write the ``report``'s files, by name, and the single ones that can be made."""
    contents = {Path(plan.out or "", name): content for name, content in report.items()}
    findings = []
    for path, name in _single_files(plan).items():
        try:
            contents[path] = _text_for(name, result, plan)
        except InputError as error:
            findings.append(warning("not-written", f"{path} was not written: " + error.message))
    check_replaceable(contents, plan)
    write_files(contents, replace=plan.force)
    for path in [plan.out / name for name in SOMETIMES] if plan.out else []:
        if path not in contents and os.path.lexists(path):
            text = f"{path} is not from this run, and was left as it was"
            findings.append(note("earlier-file", text))
    return Findings(findings)


def refuse_if_unwritten(findings: Findings) -> None:
    if findings.warnings:
        raise InputError(sentence_of(findings.warnings, "; "))
