"""Fits without their data: saved to JSON, or made from published parameters."""

import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis.curves.base import Curve
from analysis.curves.spellings import own_names
from analysis.curves.trends.base import Trend
from analysis.curves.trends.time_varying import time_varying_part
from analysis.declared import HOMES
from analysis.effects import Effects
from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.fitting.estimates import Part
from analysis.fitting.lengths import length_parameter
from analysis.fitting.model import Model, Request
from analysis.fitting.penalties.penalty import Penalty, age_of
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.formatting import listed
from analysis.messages import Mention, Message, spelt
from analysis.options.declarations import OPTIONS
from analysis.options.spelling import as_flag
from analysis.parameters import Parameter
from analysis.sources.scatter import scatter_named
from analysis.sources.source import meaning_of
from analysis.writing import as_csv, check_writable, write_files

FORMAT, VERSION = "sbt-growth fit", 2
MAX_BYTES, MAX_DEPTH = 50_000_000, 30


def _built_in(name: str) -> Any:
    """The public curve or trend of this name, if there is one."""
    public = getattr(analysis, name) if name in HOMES else None
    return public if isinstance(public, type) and issubclass(public, Curve | Trend) else None


def from_parameters(curve: Curve, parameters: Mapping[str, float]) -> Fit:
    """A fit with given parameters, such as published ones. It predicts, but has no errors.

    Each mean length, such as ``length_at_birth`` or ``length_at_10``, stands for one of ``a0``,
    ``mu_inf`` and the curve's own parameters, which is then left out.

    >>> from analysis import VonBertalanffy
    >>> known = from_parameters(VonBertalanffy(), {"mu_inf": 100, "k": 0.5, "a0": 0})
    >>> round(float(known.length_at(6)["mean"][0]))
    95
    """
    parameters = _with_lengths_solved(curve, own_names(curve, parameters))
    kinds = {"mu_inf": "positive"} if curve.has_mu_inf else {}
    kinds |= {parameter.name: parameter.kind for parameter in curve.parameters}
    for name in (*kinds, *parameters):
        if not math.isfinite(parameters.get(name, math.nan)):
            raise InputError(f"the {curve.name} curve needs a value for {name}")
    for name, home in HOMES.items():
        if home.startswith("analysis.sources"):
            getattr(analysis, name)  # a source's parameters are known once it is imported
    for name, value in parameters.items():
        if name not in ("a0", *kinds) and age_of(name) is None and not meaning_of(name):
            raise InputError(f"{name} is no parameter of the {curve.name} curve, or of any source")
        is_positive = name == "mu_inf" or kinds.get(name) == "positive"
        if (is_positive and value <= 0) or (name.startswith("sigma") and value < 0):
            raise InputError(f"{name} cannot be {value:g}")
    part = time_varying_part(curve)
    if part and not part.trend.is_positive(parameters):
        raise InputError("with these parameters k(t) falls to zero or below")
    given = tuple(Parameter(name, float(value)) for name, value in parameters.items())
    model = Model(curve, (), given, frozenset(parameters))
    return Fit(model, math.nan, True, frozenset(), frozenset(), (), np.empty((0, 0)))


def _with_lengths_solved(curve: Curve, given: dict[str, float]) -> dict[str, float]:
    """The parameters, with those that any mean lengths among them stand for."""
    lengths = [name for name in given if age_of(name) is not None]
    if not lengths:
        return given
    for name, value in given.items():
        if not math.isfinite(value) or (value <= 0 and name in (*lengths, "mu_inf")):
            raise InputError(f"{name} cannot be {value:g}")
    size = 1.5 * max(given[name] for name in lengths)
    declared = [Parameter("a0", -0.1), *curve.parameters]
    if curve.has_mu_inf:
        declared.insert(0, Parameter("mu_inf", size, size / 1e3, size * 1e6, "positive"))
    missing = [parameter for parameter in declared if parameter.name not in given]
    known = [Parameter(name, float(value)) for name, value in given.items()]
    model = Model(curve, (), (*missing, *known), frozenset(given))
    if not missing:  # as in a fit's own estimates, whose birthday is not known here
        for name in lengths if curve.uses_time == "never" else ():
            reached = float(model.length_at(age_of(name), given))
            if not math.isclose(reached, given[name], rel_tol=1e-3):
                raise InputError(f"the other parameters give {name} = {reached:.5g}; leave one out")
        return given
    if len(missing) != len(lengths):
        raise InputError(
            f"each length stands for one parameter, but {listed(lengths)} would stand for "
            + listed([parameter.name for parameter in missing])
        )
    if curve.uses_time == "calendar":
        raise InputError(f"the {curve.name} curve changes over time, so it has no one {lengths[0]}")
    return model.reparameterised().starts


def save_fit(result: Fit, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Save a fit as JSON, without its data. An existing file is kept unless ``replace`` is set."""
    check_writable([Path(path)])  # before the checks, which may be slow
    write_files({Path(path): as_json(result)}, replace)


def as_json(result: Fit) -> str:
    model = result.model
    checks = analysis.check(result)  # they need the data, so what they found is saved
    content = {
        "format": FORMAT,
        "version": VERSION,
        "curve": _describe(result.curve),
        "parameters": list(map(_plain_parameter, model.parameters)),
        "fixed": sorted(result.fixed),
        "solved": sorted(model.solved),
        "covariance": result.covariance.to_numpy().tolist(),
        "errors": result.errors,
        "nll": result.nll,
        "converged": result.converged,
        "at_bound": sorted(result.at_bound),
        "unidentified": sorted(result.unidentified),
        "warnings": [spelt(message, as_flag) for message in result.warnings],
        "checks": [finding._asdict() for finding in checks.spelt(as_flag)],
        # Kept apart, so that every reader of format 2 can open the file.
        "message_pieces": [Message(finding.message).pieces for finding in checks],
        "cluster": dict(result.cluster) if isinstance(result.cluster, Mapping) else result.cluster,
        "spread_from": result.spread_from,
        "penalty": result.penalty,
        "penalties": list(map(asdict, model.penalties)),
        "effects": list(map(asdict, model.effects)),
        "unknown": model.unknown,
        "born": model.birth_date,
        "effective_df": result._degrees,
        "without_fish": sorted(result._without_fish),
        "has_own_likelihood": result._has_own_likelihood,
        "settings": result._request and _plain_settings(result._request.settings),
        "parts": [_plain_part(part) for part in result.parts],
        "animals": [part.animals for part in result.parts],
        "scatter": result.scatter,
    }
    if isinstance(result, Posterior):
        content["draws"] = result._draws.reset_index().to_dict("list")
    # JSON has no NaN or infinity, so they are written as null.
    plain = json.loads(json.dumps(content, default=_plain_numbers), parse_constant=lambda _: None)
    text = json.dumps(plain, indent=None if "draws" in content or model.effects else 1) + "\n"
    if len(text) > MAX_BYTES:
        raise InputError("this posterior has too many draws to save; write its draws as CSV")
    return text


def _plain_numbers(value: Any) -> Any:
    """Bounds and fixed values may have been given as numpy's numbers or arrays."""
    return np.asarray(value, dtype=float).tolist()


def _plain_parameter(parameter: Parameter) -> dict[str, Any]:
    return {name: value for name, value in vars(parameter).items() if name != "ordinary"}


def _plain_part(part: Part) -> dict[str, Any]:
    # A fingerprint is too large for many JSON readers to hold as a number.
    fields = part._asdict() | {"fingerprint": str(part.fingerprint)}
    # These are kept apart, so that every reader of format 2 can open the file.
    del fields["animals"], fields["scatter"]
    return fields


def _parts(saved: dict[str, Any]) -> tuple[Part, ...]:
    animals = saved.get("animals", [None] * len(saved["parts"]))
    scatter = scatter_named(saved.get("scatter", "normal")).name
    return tuple(
        Part(**fields | {"fingerprint": int(fields["fingerprint"])}, animals=count, scatter=scatter)
        for fields, count in zip(saved["parts"], animals, strict=True)
    )


def _findings(saved: dict[str, Any]) -> tuple[tuple[Finding, ...], frozenset[Finding]]:
    """All the saved findings, and those of them that are not the fit's own warnings."""
    plain = [Finding(**fields) for fields in saved.get("checks", ())]
    named = {finding.message for finding in plain}  # format 1 gave its warnings no names
    plain += [warning("fit", text) for text in saved["warnings"] if text not in named]
    if "message_pieces" in saved:
        pairs = zip(plain, saved["message_pieces"], strict=True)
        findings = [_with_options(finding, pieces) for finding, pieces in pairs]
    else:
        findings = [_with_group(finding, saved["parts"]) for finding in plain]
    is_of_checks = [finding.message not in saved["warnings"] for finding in plain]
    return tuple(findings), frozenset(compress(findings, is_of_checks))


def _with_group(finding: Finding, parts: list[dict[str, Any]]) -> Finding:
    """An earlier release showed a finding's group only in names such as ``k[female]``."""
    groups = {part["group"] for part in parts if f"[{part['group']}]" in finding.message}
    return finding._replace(group=finding.group or groups.pop()) if len(groups) == 1 else finding


def _with_options(finding: Finding, saved_pieces: list[Any]) -> Finding:
    """The finding with its options as data, unless this release would spell them otherwise."""
    pieces = [piece if isinstance(piece, str) else Mention(*piece) for piece in saved_pieces]
    known = all(isinstance(piece, str) or piece.name in OPTIONS for piece in pieces)
    if known and Message(*pieces, language=as_flag) == finding.message:
        return finding._replace(message=Message(*pieces))
    return finding


def _plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {**settings, "penalties": list(map(asdict, settings.get("penalties", ())))}


def _request(settings: dict[str, Any]) -> Request:
    penalties = [Penalty(**fields) for fields in settings["penalties"]]
    return Request((), settings | {"penalties": penalties})


def draws_as_csv(result: Posterior) -> str:
    return as_csv(result.draws.reset_index(), index=False)


def load_fit(path: str | os.PathLike[str], *, curve: Curve | None = None) -> Fit:
    """A saved fit, able to predict. If its curve was your own, give that ``curve`` again."""
    try:
        saved = _parsed(Path(path))
        if saved["format"] != FORMAT:
            raise ValueError
        if saved["version"] > VERSION:
            raise InputError(
                f"{path} is in format {saved['version']}, and needs a later sbt-growth"
            )
        return _restore(saved, curve or _build(saved["curve"], path), path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{path}: not a fit saved by sbt-growth, or a damaged one") from None


def _parsed(path: Path) -> Any:
    with path.open("rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_BYTES // 10**6} MB for a saved fit")
    with suppress(RecursionError):
        saved = json.loads(content.decode("utf-8-sig"))
        level = [saved]  # the values at one depth
        for _ in range(MAX_DEPTH):
            nested = (item for item in level if isinstance(item, dict | list))
            level = list(chain(*(item.values() if type(item) is dict else item for item in nested)))
        if not level:
            return saved
    raise InputError(f"{path}: nested over {MAX_DEPTH} deep, so not a fit saved by sbt-growth")


def _describe(curve: Curve | Trend) -> dict[str, Any]:
    settings = {
        name: _describe(value) if isinstance(value, Curve | Trend) else value
        for name, value in curve.settings().items()
    }
    name = type(curve).__name__
    return {"type": name, "built_in": _built_in(name) is type(curve), "settings": settings}


def _build(description: dict[str, Any], path: object) -> Curve:
    if not description["built_in"]:
        raise InputError(
            f"{path} uses a curve of your own, {description['type']}; pass it as curve="
        )
    settings = {
        name: _build(value, path) if isinstance(value, dict) else value
        for name, value in description["settings"].items()
    }
    return _built_in(description["type"])(**settings)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _arguments(fields: dict[str, Any]) -> dict[str, Any]:
    """With tuples for lists, and without the nulls, which stand for infinite bounds."""
    return {name: _frozen(value) for name, value in fields.items() if value is not None}


def _without_exact_penalties(model: Model) -> Model:
    """Earlier releases held a length by a tight penalty. It becomes a fixed parameter."""
    held = {penalty.names[0]: penalty.mean for penalty in model.penalties if penalty.exact}
    if not held:
        return model
    lengths = (length_parameter(name, length, length) for name, length in held.items())
    return replace(
        model,
        parameters=(*model.parameters, *lengths),
        fixed=model.fixed | frozenset(held),
        penalties=tuple(penalty for penalty in model.penalties if not penalty.exact),
    ).with_replaced_chosen()


def _restore(saved: dict[str, Any], curve: Curve, path: object) -> Fit:
    if _describe(curve) != saved["curve"]:
        raise InputError(f"{path} was not fitted with this {curve.name} curve")
    model = Model(
        curve,
        (),
        tuple(Parameter(**_arguments(fields)) for fields in saved["parameters"]),
        frozenset(saved["fixed"]),
        penalties=tuple(Penalty(**fields) for fields in saved.get("penalties", ())),
        effects=tuple(Effects(**_arguments(fields)) for fields in saved.get("effects", ())),
        unknown=saved.get("unknown"),
        born=float(saved.get("born", 0.0)),
        solved=frozenset(saved.get("solved", ())),
    )
    if not model.coefficients | model.settings | model.solved <= model.starts.keys():
        raise ValueError
    model = _without_exact_penalties(model)
    findings, of_checks = _findings(saved)
    size = len(model.estimated)
    result = Fit(
        model=model,
        nll=math.nan if saved["nll"] is None else saved["nll"],
        converged=saved["converged"],
        at_bound=frozenset(saved["at_bound"]),
        unidentified=frozenset(saved["unidentified"]),
        parts=_parts(saved),
        _covariance=np.array(saved["covariance"], dtype=float).reshape(size, size),
        errors=saved["errors"],
        findings=findings,
        _of_saved_checks=of_checks,
        # Format 1 has none of these.
        cluster=saved.get("cluster"),
        spread_from=saved.get("spread_from", Fit.spread_from),
        penalty=saved.get("penalty"),
        _degrees=tuple(map(float, saved.get("effective_df", ()))),
        _without_fish=frozenset(saved.get("without_fish", ())),
        _has_own_likelihood=saved.get("has_own_likelihood", True),
        _request=_request(saved["settings"]) if saved.get("settings") else None,
    )
    if "draws" not in saved:
        return result
    draws = pd.DataFrame(saved["draws"]).set_index(["chain", "draw"])
    if not np.isfinite(draws[model._estimated_names].to_numpy(float)).all():
        raise ValueError
    return Posterior(**vars(result), _draws=draws)
