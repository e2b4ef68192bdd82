"""From command-line options to a curve."""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

import analysis
from analysis.cli.inputs import read_options
from analysis.curves.base import Curve
from analysis.curves.seasonal import Seasonal
from analysis.curves.trends.time_varying import time_varying_part
from analysis.curves.two_phase import TwoPhase
from analysis.declared import CURVES, TRENDS
from analysis.errors import InputError
from analysis.sources.source import Source


def _plain_curve(arguments: Namespace, sources: Sequence[Source]) -> Curve:
    if arguments.phases and arguments.curve != "two-phase":
        raise InputError("--phases needs --curve two-phase")
    lengths, by_growth = arguments.reference_lengths, arguments.method == "francis"
    by_growth &= arguments.curve == "vb" and len(sources) == 1
    if lengths and not (by_growth and len(lengths) == 2):
        raise InputError(
            "--reference-lengths takes two lengths, for --method francis on tags alone"
        )
    if by_growth:
        ends = np.quantile(sources[0]["release_length"], [0.05, 0.95])
        return analysis.Francis(*(lengths or (float(f"{end:.3g}") for end in ends)))
    form = [arguments.phases] if arguments.phases else []
    return getattr(analysis, CURVES[arguments.curve])(*form)


def chosen_curve(arguments: Namespace, sources: Sequence[Source]) -> Curve:
    """The curve with any trend and season."""
    curve = _plain_curve(arguments, sources)
    if curve.uses_time != "never":
        if arguments.season_form == "report" or arguments.knots or arguments.covariate:
            raise InputError(f"the {curve.name} curve has its own season; use --curve richards")
        return curve
    if arguments.knots is None and (arguments.trend != "logistic" or arguments.estimate_knots):
        raise InputError("--trend and --estimate-knots need --knots")
    if arguments.knots is not None and arguments.covariate:
        raise InputError("k can follow --knots or a --covariate, but not both")
    if arguments.estimate_knots and (arguments.trend != "logistic" or arguments.by):
        raise InputError("--estimate-knots needs the logistic trend, and no --by")
    if arguments.knots is not None:
        trend = getattr(analysis, TRENDS[arguments.trend])(arguments.knots)
        curve = analysis.TimeVarying(curve, trend)
    if arguments.covariate:
        options = read_options(arguments, "covariate", shared=False)
        curve = analysis.TimeVarying(curve, analysis.read_covariate(arguments.covariate, **options))
    form = arguments.season_form
    return analysis.Seasonal(curve, form or "report") if arguments.seasonal or form else curve


def options_for(curve: Curve, a: Namespace) -> str:
    """The options that choose a rival of the curve that was asked for, or that curve."""
    names = {name: option for option, name in CURVES.items()}
    season, changing = curve if type(curve) is Seasonal else None, time_varying_part(curve)
    plain = changing.curve if changing else season.curve if season else curve
    given = {
        "--curve": names.get(type(plain).__name__, "vb"),
        "--phases": isinstance(plain, TwoPhase) and a.phases,
        "--seasonal": season and season.form == "report",
        "--season-form": season and season.form != "report" and season.form,
        "--knots": changing and a.knots,
        "--trend": changing and a.trend != "logistic" and a.trend,
        "--estimate-knots": changing and a.estimate_knots,
        "--covariate": changing and a.covariate,
    }
    return " ".join(o if v is True else f"{o} {v}" for o, v in given.items() if v)
