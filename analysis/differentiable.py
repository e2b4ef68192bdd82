"""Derivatives: autograd's, with hand-written steps for the formulas in which a fit spends its time.

Steps and parameters are joined to autograd's graph directly. Its general wrappers cost more than
the arithmetic on a thousand fish. That relies on its internals, so pyproject.toml pins its version.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, wraps
from typing import TypeAlias

import numpy as np
from autograd.core import backward_pass
from autograd.extend import VJPNode
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.tracer import getval, trace_stack
from scipy.special import log_ndtr

from analysis.parameters import Floats, Traced, Values

# Given weights on the value, the weighted derivative by each argument, element by element.
PullBack: TypeAlias = Callable[[Traced], Sequence[Traced]]

HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)
NEGLIGIBLE = -200.0  # the log of a term in a sum, as a share of the largest


def _box(
    value: Traced,
    trace: int,
    parents: Sequence[ArrayBox],
    vjp: Callable[[Traced], Iterable[Traced]],
) -> ArrayBox:
    node = VJPNode.new_root()
    node.parents, node.vjp = [parent._node for parent in parents], vjp
    return ArrayBox(value, trace, node)


def differentiate(
    function: Callable[[Values], Traced], p: Values, names: list[str], columns: int
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Evaluate ``function`` with a private copy of the named parameters for each column.

    Returns its value, and a function of weights that gives, in one reverse pass, the
    derivative of each column's weighted sum with respect to each named parameter.
    """
    received: dict[int, Floats] = {}

    def receive(row: int, derivative: Floats) -> tuple[()]:
        received[row] = derivative
        return ()

    values = np.array([p[name] for name in names], dtype=float)
    copies = np.broadcast_to(values[:, None], (len(names), columns))
    with trace_stack.new_trace() as trace:
        boxes = [_box(copy, trace, (), partial(receive, row)) for row, copy in enumerate(copies)]
        result = function({**p, **dict(zip(names, boxes, strict=True))})

    def pull_back(weights: Floats) -> Floats:
        derivatives = np.zeros(copies.shape)
        if type(result) is ArrayBox:
            backward_pass(weights, result._node)
            for row, derivative in received.items():
                derivatives[row] = derivative
        return derivatives

    return getval(result), pull_back


def hand_differentiated(formula: Callable[..., tuple[Traced, PullBack]]) -> Callable[..., Traced]:
    """Make an elementwise numpy formula, which returns its own pull-back, one step for autograd.

    The result can be differentiated once, not twice.
    """

    @wraps(formula)
    def traced(*arguments: Traced) -> Traced:
        boxed = {i: box for i, box in enumerate(arguments) if type(box) is ArrayBox}
        if not boxed:
            return formula(*arguments)[0]
        plain = list(map(_compact, arguments))
        value, pull_back = formula(*plain)
        parents = list(boxed.values())
        shapes = {i: getattr(box._value, "shape", ()) for i, box in boxed.items()}
        columns = next((shapes[i] for i in boxed if plain[i] is not boxed[i]._value), ())
        if columns and np.shape(value)[-1:] != columns:  # a parameter's copies became one number
            value = np.broadcast_to(value, np.broadcast_shapes(np.shape(value), columns))

        def vjp(weights: Traced) -> list[Traced]:
            derivatives = pull_back(weights)
            return [_sum_to(derivatives[i], shape) for i, shape in shapes.items()]

        return _box(np.asarray(value), parents[0]._trace, parents, vjp)

    return traced


def _compact(argument: Traced) -> Traced:
    """The plain value; one number if it is only that number repeated, which is far quicker."""
    if type(argument) is not ArrayBox:
        return argument
    value = argument._value
    return value[0] if getattr(value, "strides", None) == (0,) and len(value) else value


def _sum_to(array: Floats, shape: tuple[int, ...]) -> Floats:
    """Undo broadcasting."""
    if np.shape(array) == shape:
        return array
    extra = array.ndim - len(shape)
    if array.shape[extra:] == shape:
        return np.add.reduce(array, axis=tuple(range(extra)))
    stretched = [extra + axis for axis, size in enumerate(shape) if size == 1]
    return array.sum(axis=(*range(extra), *stretched)).reshape(shape)


def plain_values(p: Values) -> dict[str, float]:
    """The parameters as numbers, for work that needs no derivatives."""
    return {name: float(np.ravel(getval(value))[0]) for name, value in p.items()}


def softplus(z: Traced) -> Traced:
    """log(1 + exp(z)) of a plain array, without overflow."""
    return np.maximum(z, 0.0) + np.log(1 + np.exp(-abs(z)))


def at_least(x: Traced, floor: float) -> Traced:
    """max(x, floor), at no cost where the floor is not reached."""
    lowest = np.asarray(getval(x), dtype=float).min(initial=np.inf)
    return x if lowest > floor else _maximum(x, floor)


@hand_differentiated
def _maximum(x: Traced, floor: float) -> tuple[Traced, PullBack]:
    return np.maximum(x, floor), lambda weights: [weights * (x > floor)]


@hand_differentiated
def normal_log_density(x: Traced, mean: Traced, sd: Traced) -> tuple[Traced, PullBack]:
    z = (x - mean) / sd
    squared = z * z

    def pull_back(weights: Traced) -> list[Traced]:
        scaled = weights / sd
        by_mean = scaled * z
        return [-by_mean, by_mean, scaled * (squared - 1)]

    return -0.5 * squared - (np.log(sd) + HALF_LOG_2PI), pull_back


@hand_differentiated
def normal_log_density_by_variance(
    x: Traced, mean: Traced, variance: Traced
) -> tuple[Traced, PullBack]:
    residual = x - mean
    pull = residual / variance

    def pull_back(weights: Traced) -> list[Traced]:
        by_mean = weights * pull
        return [-by_mean, by_mean, 0.5 * (by_mean * pull - weights / variance)]

    return -0.5 * (residual * pull + np.log(variance)) - HALF_LOG_2PI, pull_back


@hand_differentiated
def log_normal_cdf(z: Traced) -> tuple[Traced, PullBack]:
    value = log_ndtr(z)
    return value, lambda weights: [weights * np.exp(-0.5 * z**2 - HALF_LOG_2PI - value)]


@hand_differentiated
def log_sum(log_terms: Floats) -> tuple[Floats, PullBack]:
    """log Σ exp over the first axis. Its derivative by each term is that term's share."""
    if len(log_terms) == 1:
        return log_terms[0], lambda weights: [weights[None]]
    top = log_terms.max(axis=0)
    # Anything smaller is lost in the sum, and is slow to work with.
    terms = np.exp(np.maximum(log_terms - top, NEGLIGIBLE))
    total = terms.sum(axis=0)
    return top + np.log(total), lambda weights: [terms * (weights / total)]


@hand_differentiated
def product(a: Traced, b: Traced) -> tuple[Traced, PullBack]:
    return a * b, lambda weights: [weights * b, weights * a]


@hand_differentiated
def difference(a: Traced, b: Traced) -> tuple[Traced, PullBack]:
    return a - b, lambda weights: [weights, -weights]


@hand_differentiated
def stacked(*parameters: Traced) -> tuple[Traced, PullBack]:
    """A row for each parameter."""
    return np.array(parameters, dtype=float)[:, None], list
