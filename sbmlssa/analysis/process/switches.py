"""The times at which an integrator must stop, so that it steps over no pulse."""

import functools
import operator
from collections.abc import Iterable

from ...model import expr as ex
from ...model.expr import Expr
from ...model.operators import OPERATORS
from ..values.roles import MOVING
from .layout import TIME, Layout

_TIME, _STATE = 1, 2
_FLAT_BEYOND, _STRIDE = 32, 2


def time_switches(rates: Iterable[Expr], layout: Layout) -> tuple[Expr, ...]:
    """Step functions of time alone. While none of them changes, the rates are smooth and gentle."""

    def moving(current: Expr, args: list[int]) -> int:
        if current.op == "slot" and layout.roles[current.value] & MOVING:
            return _TIME if current.value == TIME else _STATE
        return functools.reduce(operator.or_, args, 0)

    memo: dict[Expr, int] = {}
    nodes = (_jumps_of(each) if each.op == "past" else each for each in ex.walk(rates))
    timed = (each for each in nodes if ex.fold(each, moving, memo) == _TIME)
    return tuple(filter(None, map(as_steps, timed)))


def _jumps_of(past: Expr) -> Expr:
    _, at, _, track, history = past.args
    return ex.node("jumps", at, track, history)


def as_steps(current: Expr) -> Expr | None:
    """A step function that changes wherever this node jumps, has a knot, or moves steeply."""
    if current.op in ex.COMPARISONS or current.op in ex.STEPS or current.op == "jumps":
        return current
    if current.op == "table":  # the number of its points that have been passed
        xs = (current.value[1][0] - 1, *current.value[1])
        return ex.node("table", *current.args, value=(True, xs, tuple(map(float, range(len(xs))))))
    if current.args and OPERATORS[current.op].steep:
        held = ex.node("max", current.args[0], ex.num(-_FLAT_BEYOND))
        held = ex.node("min", held, ex.num(_FLAT_BEYOND))
        return ex.node("floor", ex.add(ex.div(held, ex.num(_STRIDE)), ex.num(0.75)))
    return None
