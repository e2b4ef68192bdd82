"""``sbt-growth fit``."""

from argparse import Namespace
from typing import Any

import analysis
from analysis.cli import extras
from analysis.cli.arguments import DONE, NOT_CONVERGED
from analysis.cli.curves import chosen_curve
from analysis.cli.idle import idle_in_fit
from analysis.cli.outputs import check_replaceable, print_json
from analysis.cli.sources import Inputs, gather
from analysis.curves.base import Curve
from analysis.curves.spellings import own_name, own_names
from analysis.findings import warning
from analysis.fitting.fit import fit
from analysis.fitting.knots import fit_knots
from analysis.fitting.result import Fit
from analysis.fitting.storage import save_fit
from analysis.reporting.further import as_lines
from analysis.reporting.script import Script


def run(arguments: Namespace) -> int:
    check_replaceable([arguments.save] if arguments.save else [], arguments)
    inputs = gather(arguments, script := Script())
    result = fit_as_asked(inputs.sources, arguments, script)
    more = extras.compute(result, arguments) | extras.lengths(result, arguments.ages)
    result = checked(result, more, inputs, arguments)
    if arguments.save:
        save_fit(result, arguments.save, replace=arguments.force)

    # Notes wait until nothing can fail, so that an error is the only line printed.
    inputs.print_notes(arguments.list_set_aside)
    if arguments.json:
        print_json(result, more, inputs)
    else:
        print(result, *as_lines(result, more), sep="\n")
    return DONE if result.converged else NOT_CONVERGED


def fit_as_asked(sources: list[Any], arguments: Namespace, script: Script) -> Fit:
    curve = chosen_curve(arguments, sources)
    _respell(curve, arguments)
    settings = settings_of(arguments)
    if arguments.estimate_knots:
        method, result = fit_knots, fit_knots(curve, *sources, **settings)[-1]
    else:
        method, result = fit, fit(curve, *sources, **settings)  # type: ignore[assignment]
    # The fit's own curve has its knots placed.
    script.record("curve", result.curve, script.code_of(result.curve))
    code = script.code_of_call(method, result.curve, *sources, **settings)
    script.record("result", result, code + "[-1]" * arguments.estimate_knots)
    if arguments.sandwich or arguments.cluster:
        result = script.call("result", analysis.sandwich, result, cluster=arguments.cluster)
    if arguments.spread_from:
        result = script.call("result", result.with_spread_from, arguments.spread_from)
    return result


def settings_of(arguments: Namespace) -> dict[str, Any]:
    a = arguments
    groups = {} if a.estimate_knots else {"by": a.by, "share": a.share}
    return {"fix": dict(a.fix), "start": dict(a.start), "bounds": dict(a.bound)} | groups


def _respell(curve: Curve, arguments: Namespace) -> None:
    for option in ("fix", "start", "bound"):
        setattr(arguments, option, [*own_names(curve, dict(getattr(arguments, option))).items()])
    for option in ("share", "profile"):
        setattr(arguments, option, [own_name(curve, name) for name in getattr(arguments, option)])


def checked(result: Fit, more: dict[str, Any], inputs: Inputs, arguments: Namespace) -> Fit:
    """The fit, with the checks' findings and those that depend on what was asked for."""
    resampling = more.get("bootstrap", {}).get("warnings", ())
    return result.with_findings(
        *idle_in_fit(arguments, inputs.read),
        *analysis.check(result, arguments.ages or ()),
        *(warning("bootstrap", text) for text in resampling if text not in result.warnings),
    )
