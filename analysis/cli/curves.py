"""From command-line options to a curve."""

from argparse import Namespace

import analysis
from analysis.cli.arguments import CURVES, TRENDS
from analysis.cli.inputs import read_options
from analysis.curves.base import Curve
from analysis.errors import InputError


def chosen_curve(arguments: Namespace, plain: Curve | None = None) -> Curve:
    """The curve with any trend and season. ``plain`` stands in for the one named by ``--curve``."""
    curve = plain or getattr(analysis, CURVES[arguments.curve])()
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
