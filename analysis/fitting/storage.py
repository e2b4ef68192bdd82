"""Fits without their data: saved to JSON, or made from published parameters."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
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
from analysis.fitting.model import Model, Request
from analysis.fitting.penalties.penalty import Penalty
from analysis.fitting.posterior import Posterior
from analysis.fitting.result import Fit
from analysis.messages import Mention, Message, spelt
from analysis.options.declarations import OPTIONS
from analysis.options.spelling import as_flag
from analysis.parameters import Parameter
from analysis.sources.source import meaning_of
from analysis.writing import as_csv, check_writable, write_files

FORMAT, VERSION = "sbt-growth fit", 2
MAX_BYTES, MAX_DEPTH = 50_000_000, 30


def _built_in(name: str) -> Any:
    """The public curve or trend of this name, if there is one."""
    found = getattr(analysis, name) if name in HOMES else None
    return found if isinstance(found, type) and issubclass(found, Curve | Trend) else None


def from_parameters(curve: Curve, parameters: Mapping[str, float]) -> Fit:
    """A fit with given parameters, such as published ones. It predicts, but has no errors.

    >>> from analysis import VonBertalanffy
    >>> known = from_parameters(VonBertalanffy(), {"mu_inf": 100, "k": 0.5, "a0": 0})
    >>> round(float(known.length_at(6)["mean"][0]))
    95
    """
    parameters = own_names(curve, parameters)
    needed = ["mu_inf"] * curve.has_mu_inf + [q.name for q in curve.parameters]
    for name in (*needed, *parameters):
        if not math.isfinite(parameters.get(name, math.nan)):
            raise InputError(f"the {curve.name} curve needs a value for {name}")
    known = {"a0", *needed}
    for name in (name for name, home in HOMES.items() if home.startswith("analysis.sources")):
        getattr(analysis, name)  # a source's parameters are known once it is imported
    for name, value in parameters.items():
        if name not in known and not meaning_of(name):
            raise InputError(f"{name} is no parameter of the {curve.name} curve, or of any source")
        positive = ["mu_inf", *(q.name for q in curve.parameters if q.kind == "positive")]
        if (name in positive and value <= 0) or (name.startswith("sigma") and value < 0):
            raise InputError(f"{name} cannot be {value:g}")
    if (part := time_varying_part(curve)) and not part.trend.is_positive(parameters):
        raise InputError("with these parameters k(t) falls to zero or below")
    given = tuple(Parameter(name, float(value)) for name, value in parameters.items())
    model = Model(curve, (), given, frozenset(parameters))
    return Fit(model, math.nan, True, frozenset(), frozenset(), (), np.empty((0, 0)))


def save_fit(result: Fit, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Save a fit as JSON, without its data. An existing file is kept unless ``replace`` is set."""
    check_writable([Path(path)])  # before the checks, which may be slow
    write_files({Path(path): as_json(result)}, replace)


def as_json(result: Fit) -> str:
    checks = analysis.check(result)  # they need the data, so what they found is saved
    content = {
        "format": FORMAT,
        "version": VERSION,
        "curve": _describe(result.curve),
        "parameters": [
            {f.name: getattr(q, f.name) for f in dataclasses.fields(q) if f.compare}
            for q in result.model.parameters
        ],
        "fixed": sorted(result.fixed),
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
        "penalties": [dataclasses.asdict(each) for each in result.model.penalties],
        "effects": [dataclasses.asdict(each) for each in result.model.effects],
        "unknown": result.model.unknown,
        "born": result.model.birth_date,
        "effective_df": result._degrees,
        "without_fish": sorted(result._without_fish),
        "has_own_likelihood": result._has_own_likelihood,
        "settings": result._request and _plain_settings(result._request.settings),
        "parts": [_plain_part(part) for part in result.parts],
        "animals": [part.animals for part in result.parts],
    }
    if isinstance(result, Posterior):
        content["draws"] = result._draws.reset_index().to_dict("list")
    # JSON has no NaN or infinity, so they are written as null.
    plain = json.loads(json.dumps(content, default=_plain_numbers), parse_constant=lambda _: None)
    text = (
        json.dumps(plain, indent=None if "draws" in content or result.model.effects else 1) + "\n"
    )
    if len(text) > MAX_BYTES:
        raise InputError("this posterior has too many draws to save; write its draws as CSV")
    return text


def _plain_numbers(value: Any) -> Any:
    """Bounds and fixed values may have been given as numpy's numbers or arrays."""
    return np.asarray(value, dtype=float).tolist()


def _plain_part(part: Part) -> dict[str, Any]:
    # A fingerprint is too large for many JSON readers to hold as a number.
    fields = part._asdict() | {"fingerprint": str(part.fingerprint)}
    del fields["animals"]  # kept apart, so that every reader of format 2 can open the file
    return fields


def _parts(saved: dict[str, Any]) -> tuple[Part, ...]:
    animals = saved.get("animals", [None] * len(saved["parts"]))
    return tuple(
        Part(**fields | {"fingerprint": int(fields["fingerprint"]), "animals": count})
        for fields, count in zip(saved["parts"], animals, strict=True)
    )


def _findings(saved: dict[str, Any]) -> tuple[tuple[Finding, ...], frozenset[Finding]]:
    """All the saved findings, and those of them that are not the fit's own warnings."""
    plain = [Finding(**fields) for fields in saved.get("checks", ())]
    pieces = saved.get("message_pieces", [[finding.message] for finding in plain])
    findings, of_checks = [], set()
    for finding, message_pieces in zip(plain, pieces, strict=True):
        findings.append(finding._replace(message=_message(finding.message, message_pieces)))
        if finding.message not in saved["warnings"]:
            of_checks.add(findings[-1])
    named = {finding.message for finding in plain}  # format 1 gave its warnings no names
    findings += [warning("fit", text) for text in saved["warnings"] if text not in named]
    return tuple(findings), frozenset(of_checks)


def _message(text: str, saved_pieces: list[Any]) -> str:
    """The text with its options as data; or as it is, if this release would spell it otherwise."""
    pieces = [piece if isinstance(piece, str) else Mention(*piece) for piece in saved_pieces]
    if any(isinstance(piece, Mention) and piece.name not in OPTIONS for piece in pieces):
        return text
    message = Message(*pieces)
    return message if spelt(message, as_flag) == text else text


def _plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    penalties = [dataclasses.asdict(each) for each in settings.get("penalties", ())]
    return {**settings, "penalties": penalties}


def _request(settings: dict[str, Any]) -> Request:
    penalties = [Penalty(**each) for each in settings["penalties"]]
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
        level = [saved := json.loads(content.decode("utf-8-sig"))]
        for _ in range(MAX_DEPTH):
            nested = (item for item in level if isinstance(item, dict | list))
            level = [v for item in nested for v in (item.values() if type(item) is dict else item)]
        if not level:
            return saved
    raise InputError(f"{path}: nested over {MAX_DEPTH} deep, so not a fit saved by sbt-growth")


def _describe(curve: Curve | Trend) -> dict[str, Any]:
    settings = {
        k: _describe(v) if isinstance(v, Curve | Trend) else v for k, v in curve.settings().items()
    }
    name = type(curve).__name__
    return {"type": name, "built_in": _built_in(name) is type(curve), "settings": settings}


def _build(description: dict[str, Any], path: object) -> Curve:
    if not description["built_in"]:
        raise InputError(
            f"{path} uses a curve of your own, {description['type']}; pass it as curve="
        )
    settings = description["settings"].items()
    built: dict[str, Any] = {k: _build(v, path) if isinstance(v, dict) else v for k, v in settings}
    return _built_in(description["type"])(**built)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _restore(saved: dict[str, Any], curve: Curve, path: object) -> Fit:
    if _describe(curve) != saved["curve"]:
        raise InputError(f"{path} was not fitted with this {curve.name} curve")
    given = ({k: v for k, v in q.items() if v is not None} for q in saved["parameters"])
    parameters = tuple(dataclasses.replace(Parameter(**q), tries=tuple(q["tries"])) for q in given)
    penalties = tuple(Penalty(**each) for each in saved.get("penalties", ()))
    model = Model(curve, (), parameters, frozenset(saved["fixed"]), penalties=penalties)
    effects = (Effects(**{k: _frozen(v) for k, v in e.items()}) for e in saved.get("effects", ()))
    model = dataclasses.replace(
        model,
        effects=tuple(effects),
        unknown=saved.get("unknown"),
        born=float(saved.get("born", 0.0)),
    )
    if not model.coefficients | model.settings <= model.starts.keys():
        raise ValueError
    findings, of_checks = _findings(saved)
    size = len(model.free)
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
    if not np.isfinite(draws[[q.name for q in model.free]].to_numpy(float)).all():
        raise ValueError
    return Posterior(**vars(result), _draws=draws)
