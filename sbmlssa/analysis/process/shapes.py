"""Laws that differ only in the slots they read share a shape, which is compiled once."""

import functools
from typing import NamedTuple

from ...model import expr as ex
from ...model.expr import Expr
from ..bounds.arithmetic import Range
from ..bounds.bounder import Bounder
from ..values.roles import MOVING
from .layout import Layout


class Shape(NamedTuple):
    """`slot` k of `law` is the k-th argument, and has roles[k]."""

    law: Expr
    roles: tuple[int, ...]


def shape_of(law: Expr, layout: Layout) -> tuple[Shape, list[int]]:
    """A hoisted law's shape, and the slots that are its arguments."""
    slots = ex.leaves([law], "slot")
    placeholders = {ex.slot(index): ex.slot(k) for k, index in enumerate(slots)}
    roles = tuple(layout.roles[index] & MOVING for index in slots)
    return Shape(ex.substitute(law, placeholders), roles), slots


@functools.lru_cache(maxsize=4096)
def bounds_of(shape: Shape) -> tuple[Range, bool]:
    """The shape's range over a box, and whether a proof of monotonicity went into it."""
    bounder = Bounder(shape.roles.__getitem__, MOVING)
    return bounder(shape.law), bounder.proven
