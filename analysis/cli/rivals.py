"""The other curves that a report ranks beside the one asked for."""

from argparse import Namespace

import numpy as np
from tqdm import tqdm

from analysis.cli.curves import chosen_curve
from analysis.cli.fit import fit_as_asked
from analysis.cli.sources import Inputs
from analysis.fitting.replicates import FAILURES
from analysis.fitting.result import Fit
from analysis.likelihoods.source import Source
from analysis.parameters import base_name
from analysis.reporting.script import Script

RIVALS = ("vb", "gompertz", "logistic", "richards", "generalised-vb", "vb-log-k")


def candidates(result: Fit, inputs: Inputs, arguments: Namespace) -> dict[str, Fit | str]:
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
            other.share = [name for name in other.share if name not in lost]
            rival = fit_as_asked(sources, other, Script())
            found[options] = rival if rival.n == result.n else "a group had too few rows for it"
        except FAILURES as error:
            found[options] = str(error)
    return found


def _shows_season(source: Source) -> bool:
    """Whether the lengths are from several times of year."""
    times = source.dates if source.dates is not None or source.kind == "tags" else source["age"]
    return times is not None and len(np.unique(np.round(times % 1 * 12) % 12)) >= 4


def _options(a: Namespace) -> str:
    """Those that choose the curve."""
    given = {
        "--curve": a.curve,
        "--phases": a.phases,
        "--seasonal": a.seasonal and not a.season_form,
        "--season-form": a.season_form,
        "--knots": a.knots,
        "--trend": a.trend != "logistic" and a.trend,
        "--estimate-knots": a.estimate_knots,
        "--covariate": a.covariate,
    }
    return " ".join(o if v is True else f"{o} {v}" for o, v in given.items() if v)
