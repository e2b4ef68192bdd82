"""What is asked of a source or a curve, where a user's subclass may have overridden a hook."""

from analysis.curves.base import Curve
from analysis.findings import Finding, note, warning
from analysis.parameters import Values
from analysis.sources.alike import Alike
from analysis.sources.likelihood import Likelihood
from analysis.sources.source import Source


def collapsed(source: Source, curve: Curve) -> tuple[Source, Alike | None]:
    """A user's density may read any column, so none of its rows are taken to be equal."""
    if type(source).__module__.startswith("analysis."):
        return source._collapsed(curve)
    return source, None


def on_the_source(source: Source, curve: Curve, p: Values) -> list[Finding]:
    if type(source).cautions is Source.cautions:
        return source._findings_at(curve, p)
    return [warning(source.kind, text) for text in source.cautions(curve, p)]


def on_the_parameters(curve: Curve, p: Values) -> list[Finding]:
    if type(curve).remark is Curve.remark:
        return curve._findings_at(p)
    text = curve.remark(p)
    return [note("curve", text)] if text else []


def on_the_integral(likelihood: Likelihood) -> list[Finding]:
    if type(likelihood).warnings is Likelihood.warnings:
        return likelihood.findings()
    return [warning("integration", text) for text in likelihood.warnings()]
