"""The same analysis with another curve: the same data, groups, fixed values and priors."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.curves.base import Curve
from analysis.curves.spellings import own_name
from analysis.errors import InputError
from analysis.fitting.fit import fit
from analysis.fitting.model import Data, Request
from analysis.fitting.result import Fit
from analysis.parameters import base_name
from analysis.sources.source import Source


def request_of(result: Fit, data: Sequence[Data] = (), **settings: Any) -> Request:
    """What ``fit`` was given for this result, with any ``data`` or ``settings`` in its place."""
    request = result._request
    if request is None:  # as in a fit that an earlier release saved
        if result.groups and not settings:
            raise InputError("this fit does not record what its groups are by; give by= again")
        request = Request(result.sources, {} if settings else _guidance(result))
    if not (data or request.data):
        raise InputError("a loaded or given fit has no data, so give them too")
    return Request(tuple(data or request.data), {**request.settings, **settings})


def _guidance(result: Fit) -> dict[str, Any]:
    """The fixed values and penalties that the model shows."""
    model = result.model
    frame = {name for effects in model.effects for name, _ in effects.frame}
    held = {name: model.starts[name] for name in model.fixed - frame}
    fix = {name: value for name, value in held.items() if not model.parameter(name).is_idle(held)}
    penalties = [penalty for penalty in model.penalties if not penalty.default]
    return {"fix": fix, "penalties": penalties}


def fit_another_curve(result: Fit, curve: Curve, request: Request | None = None) -> Fit:
    """Fit ``curve`` as ``result`` was fitted. A setting is dropped if it lacks that parameter."""
    data, settings = request or request_of(result)
    # A trend may have left out undated rows, or given each tagging campaign its own ages.
    suited = [item.suited_to(result.curve) if isinstance(item, Source) else item for item in data]
    return fit(curve, *suited, **_settings_for(curve, result.curve, settings))


def _names_in(curve: Curve) -> set[str]:
    names = {parameter.name for parameter in curve.parameters}
    return names | {effects.label for effects in curve.effects}


def _settings_for(curve: Curve, original: Curve, settings: Mapping[str, Any]) -> dict[str, Any]:
    lost = _names_in(original) - _names_in(curve)
    if curve.core.claims_asymptote and not original.core.claims_asymptote:
        lost.add("mu_inf")
    # A prior on k was chosen for one shape, and another shape's k is another quantity.
    lost_to_priors = lost if type(curve.core) is type(original.core) else lost | {"k"}

    def applies(name: str, gone: set[str]) -> bool:
        return base_name(own_name(original, name)) not in gone

    kept = dict(settings)
    for keyword in ("fix", "start", "bounds", "priors"):
        gone = lost_to_priors if keyword == "priors" else lost
        given = settings.get(keyword) or {}
        kept[keyword] = {name: value for name, value in given.items() if applies(name, gone)}
    share = settings.get("share") or ()
    share = [share] if isinstance(share, str) else share
    kept["share"] = [name for name in share if applies(name, lost)]
    kept["penalties"] = [
        penalty
        for penalty in settings.get("penalties", ())
        if all(applies(name, lost_to_priors) for name in penalty.names)
    ]
    return kept
