"""``sbt-growth report``."""

import os
import shlex
import sys
from argparse import Namespace
from pathlib import Path

import matplotlib as mpl
import numpy as np
from tqdm import tqdm

from analysis.cli import extras
from analysis.cli.arguments import DONE, NOT_CONVERGED
from analysis.cli.curves import chosen_curve
from analysis.cli.fit import check_replaceable, fit_as_asked, print_json
from analysis.cli.inputs import input_paths
from analysis.cli.sources import Inputs, gather
from analysis.errors import InputError
from analysis.fitting.result import Fit
from analysis.fitting.storage import as_json
from analysis.likelihoods.source import Source
from analysis.parameters import base_name
from analysis.plots.style import use_style
from analysis.reporting.notebook import paired_notebook
from analysis.reporting.report import Report
from analysis.reporting.script import Script
from analysis.writing import write_files

RIVALS = ("vb", "gompertz", "logistic", "richards", "generalised-vb", "vb-log-k")
ALWAYS = ("report.html", "fit.json", "growth.py", "growth.ipynb", "parameters.csv", "curves.csv")
SOMETIMES = ("variance-at-age.csv", "age-length-matrix.csv", "year-by-age.csv")


def run(arguments: Namespace) -> int:
    out = arguments.out
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out names a folder")
    saved = [arguments.save] if arguments.save else []
    check_replaceable([*(out / name for name in ALWAYS), *saved], arguments)  # before the long part
    script = Script(out)
    inputs = gather(arguments, script)
    first_of_fit = len(script.lines)
    result = fit_as_asked(inputs.sources, arguments, script)
    more = extras.compute(result, Namespace(**vars(arguments) | {"ages": None}))

    mpl.use("agg")
    use_style()
    report = Report(
        result,
        inputs.read,
        inputs.decompositions,
        inputs.notes,
        _candidates(result, inputs, arguments),
        "\n".join(extras.as_lines(result, more)),
        input_paths(arguments),
        shlex.join(["sbt-growth", *arguments.words]),
        arguments.ages,
    )
    files = report.contents() | paired_notebook(script, first_of_fit, result, report.ages)
    contents = {out / name: text for name, text in files.items()}
    contents |= dict.fromkeys([out / "fit.json", *saved], as_json(result))
    check_replaceable(contents, arguments)
    write_files(contents, replace=arguments.force)

    inputs.print_notes(arguments.list_set_aside)
    for name in (name for name in SOMETIMES if name not in files and os.path.lexists(out / name)):
        print(f"{out / name} is not from this run, and was left as it was", file=sys.stderr)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if arguments.json:
        print_json(result, extras.compute(result, arguments) if arguments.ages else more, inputs)
    else:
        print(Path(out, "report.html"))
    return DONE if result.converged else NOT_CONVERGED


def _candidates(result: Fit, inputs: Inputs, arguments: Namespace) -> dict[str, Fit | str]:
    """The usual curves, and the one asked for with its season or its trend changed."""
    seasonal = bool(arguments.seasonal or arguments.season_form)
    changes: list[dict[str, object]] = [{"curve": name, "phases": None} for name in RIVALS]
    if arguments.estimate_knots:
        changes = []  # each would take as long again
    if seasonal or all(_shows_season(source) for source in inputs.sources):
        changes.append({"seasonal": not seasonal, "season_form": None})
    if result.curve.uses_time == "calendar":
        changes.append(
            {"knots": None, "covariate": None, "estimate_knots": False, "trend": "logistic"}
        )
    sources = [source.suited_to(result.curve) for source in inputs.sources]
    own = {q.name for q in result.curve.parameters}
    found: dict[str, Fit | str] = {_options(arguments): result}
    for change in tqdm(changes, "other curves", leave=False, disable=None):
        other = Namespace(**vars(arguments) | change | {"sandwich": False, "cluster": None})
        other.reference_lengths = other.reference_lengths if other.curve == "vb" else None
        if (options := _options(other)) in found:
            continue
        try:
            lost = own - {q.name for q in chosen_curve(other, inputs.sources).parameters}
            for setting in ("fix", "start", "bound"):
                kept = [pair for pair in getattr(other, setting) if base_name(pair[0]) not in lost]
                setattr(other, setting, kept)
            names = (name.strip() for names in other.share for name in names.split(","))
            other.share = [name for name in names if name not in lost]
            rival = fit_as_asked(sources, other, Script())
            found[options] = rival if rival.n == result.n else "a group had too few rows for it"
        except InputError as error:
            found[options] = str(error)
    return found


def _shows_season(source: Source) -> bool:
    """Whether the lengths are from several times of year."""
    times = source.dates if source.dates is not None or source.kind == "tags" else source["age"]
    return times is not None and len(np.unique(np.round(times % 1 * 12) % 12)) >= 4


def _options(arguments: Namespace) -> str:
    words = [f"--curve {arguments.curve}"]
    words += [f"--phases {arguments.phases}"] * bool(arguments.phases)
    words += ["--seasonal"] * bool(arguments.seasonal or arguments.season_form)
    words += [f"--knots {arguments.knots}"] * bool(arguments.knots)
    return " ".join(words + ["--covariate"] * bool(arguments.covariate))
