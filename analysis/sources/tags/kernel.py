"""The compiled integrand of the commonest tag models, if the install could build it."""

import ctypes
import os
import zlib
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from analysis.curves.base import Curve
from analysis.curves.classic import VonBertalanffy
from analysis.curves.seasonal import Seasonal
from analysis.curves.vb_log_k import VBLogK
from analysis.parameters import Floats, Integers, Values
from analysis.sources.quadrature import Nodes
from analysis.sources.tags.length_pairs import Recaptures
from analysis.sources.tags.release_age import NARROWEST, LogNormal, ReleaseAge

OFF_VARIABLE = "SBT_GROWTH_NO_KERNEL"
SOURCE = Path(__file__).with_suffix(".c")
NAMES = (
    *("mu_inf", "sigma_inf", "k1", "k2", "alpha", "beta", "u", "w"),
    *("mu_log_a", "sigma_log_a", "sigma_s", "sigma_f"),
)


@cache
def _load() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(str(SOURCE.with_suffix(".bin")))
        built_from = ctypes.c_uint32.in_dll(library, "source_checksum").value
    except (OSError, ValueError):
        return None
    if built_from != zlib.crc32(SOURCE.read_bytes()):
        return None
    pointer, count = ctypes.c_void_p, ctypes.c_int64
    shared: list[Any] = [pointer, count, pointer, pointer, count, pointer]
    library.at_points.argtypes = [*shared, count, pointer]
    library.over_panels.argtypes = [*shared, pointer, pointer]
    library.at_points.restype = library.over_panels.restype = None
    return library


def library() -> ctypes.CDLL | None:
    """The kernel, unless it is switched off, missing, or built from another source."""
    return None if os.environ.get(OFF_VARIABLE) else _load()


class TagKernel:
    """What ``JointDensity`` needs of its integrand, several times as fast as in numpy."""

    def __init__(self, fish: Recaptures, two_rates: bool, seasonal: bool) -> None:
        angles = 2 * np.pi * fish.t1, 2 * np.pi * (fish.t1 + fish.dt)
        waves = (wave(angle) for angle in angles for wave in (np.sin, np.cos))
        self._fish = np.column_stack([fish.l1, fish.l2, fish.dt, fish.fisher, *waves])
        self._two_rates = two_rates
        # The model's name for each of NAMES; None where the curve has no such parameter.
        renamed: dict[str, str | None] = {} if seasonal else dict.fromkeys(["u", "w"])
        if not two_rates:
            renamed |= {"k1": "k", **dict.fromkeys(["k2", "alpha", "beta"])}
        self._names = [renamed.get(name, name) for name in NAMES]
        self._rows = {name: row for row, name in enumerate(self._names) if name}

    @classmethod
    def of(cls, fish: Recaptures, curve: Curve, release_age: ReleaseAge) -> Self | None:
        """The kernel, or None if it lacks this model. A subclass may have other formulas."""
        plain = curve.curve if type(curve) is Seasonal and curve.form == "report" else curve
        if type(plain) in (VonBertalanffy, VBLogK) and type(release_age) is LogNormal and library():
            return cls(fish, type(plain) is VBLogK, plain is not curve)
        return None

    def covers(self, p: Values) -> bool:
        return "sigma_k" not in p and "theta" not in p and p["sigma_log_a"] > NARROWEST / 2

    def _call(self, function: str, p: Values, fish: Integers, *rest: Floats | int) -> None:
        given: dict[Any, float] = {None: 0.0, "sigma_inf": 0.0, "sigma_f": 0.0, **p}
        values = np.array([given[name] for name in self._names], dtype=float)
        fish = np.ascontiguousarray(fish, dtype=np.int64)
        arguments = values, int(self._two_rates), self._fish, fish, len(fish), *rest
        for_c = (arg.ctypes.data if isinstance(arg, np.ndarray) else arg for arg in arguments)
        getattr(_load(), function)(*for_c)

    def at_points(self, log_age: Floats, fish: Integers, p: Values) -> tuple[Floats, Floats]:
        """The log integrand and the imbalance, at points with a column for each of ``fish``."""
        log_age = np.ascontiguousarray(log_age, dtype=float)
        if log_age.shape[1:] != fish.shape:
            raise ValueError("the points need a column for each fish")
        out = np.empty((2, *log_age.shape))
        self._call("at_points", p, fish, log_age, len(log_age), out)
        return out[0], out[1]

    def scored(self, nodes: Nodes, p: Values, names: list[str]) -> tuple[Floats, Floats]:
        """Each fish's log integral, and its derivatives by the named parameters."""
        out = np.zeros((len(NAMES) + 2, len(nodes.fish)))  # derivatives, log sums, and zeros
        y, log_weight = map(np.ascontiguousarray, (nodes.y, nodes.log_weight))
        self._call("over_panels", p, nodes.fish, y, log_weight, out)
        rows = [self._rows.get(name, -1) for name in names]
        return nodes.join_panels(out[len(NAMES)], out[rows])
