"""The field's usual spellings of the parameters, such as Linf, K and t0."""

import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from analysis.curves.base import Curve
from analysis.errors import InputError
from analysis.parameters import base_name

Setting = TypeVar("Setting")
_USUAL = {
    "mu_inf": r"(l|mu)(inf|infty|infinity|oo|∞)",
    "sigma_inf": r"(sigma|sd)l?(inf|∞)",
    "a0": r"[at](0|zero)",
    "length_at_birth": r"l(0|zero|birth)|lengthatbirth",
    "k": r"(vb)?k",
    "k1": r"k1",
    "k2": r"k2",
}


def name_of_length(age: float) -> str:
    number = np.format_float_positional(age, trim="-")
    return f"length_at_{number if age else 'birth'}"


def own_name(curve: Curve, name: str) -> str:
    """Our name for a parameter, with any group kept. A name that the curve declares stands."""
    plain = base_name(name)
    if curve._declares(plain):
        return name
    if age := re.fullmatch(r"length_at_(\d+(?:\.\d+)?)", plain):  # one spelling for each age
        return name_of_length(float(age[1])) + name.removeprefix(plain)
    bare = re.sub(r"[\W_](?<!∞)", "", plain).casefold()
    ours = next((known for known, usual in _USUAL.items() if re.fullmatch(usual, bare)), plain)
    if ours == "a0" and bare[0] == "t" and not curve.a0_is_t0:
        raise InputError(
            f"other programs' {plain} is not the a0 of the {curve.name} curve; convert it, and "
            "call it a0"
        )
    return ours + name.removeprefix(plain)


def own_names(curve: Curve, settings: Mapping[str, Setting] | None) -> dict[str, Setting]:
    renamed: dict[str, Setting] = {}
    for name, setting in (settings or {}).items():
        ours = own_name(curve, name)
        if ours in renamed:
            raise InputError(f"{ours} is given twice, once as {name}")
        renamed[ours] = setting
    return renamed
