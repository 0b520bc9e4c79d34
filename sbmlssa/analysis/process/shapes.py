"""Laws that differ only in the slots they read share a shape, which is compiled once."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

from ...model import expr as ex
from ...model.expr import Expr
from ..bounds.arithmetic import Range
from ..bounds.bounder import Bounder
from ..laws.forms import Instance
from ..values.roles import MOVING
from .layout import SUM, Layout


class Shape(NamedTuple):
    """`slot` k of `law` is the k-th argument, and has roles[k]."""

    law: Expr
    roles: tuple[int, ...]


class _Shaped(NamedTuple):
    """The first law of a form."""

    shape: Shape
    arguments: list[int]
    own: list[int]  # the slots of the form's variables
    constants: list[tuple[int, Expr]]  # the arguments that are computed from those


class Shaper:
    """Finds a law's shape, and the slots that are its arguments."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._firsts: dict[Hashable, _Shaped] = {}  # by form

    def __call__(self, law: Expr, instance: Instance | None) -> tuple[Shape, list[int]]:
        layout = self._layout
        own = [layout.slots[each.value] for each in instance.variables] if instance else []
        if instance and (first := self._firsts.get(instance.form)):
            moved = dict(zip(first.own, own, strict=True))
            if first.constants:
                renamed = {ex.slot(old): ex.slot(new) for old, new in moved.items()}
                for slot, constant in first.constants:
                    moved[slot] = layout.slot_of(ex.fold(constant, Expr.rebuilt, renamed))
            return first.shape, [moved.get(slot, slot) for slot in first.arguments]
        shape, arguments = shape_of(layout.hoisted(law), layout)
        if instance and not any(layout.names[slot] == SUM for slot in arguments):
            held = [(s, layout.held[s]) for s in sorted(arguments) if s in layout.held]
            constants = [(slot, each) for slot, each in held if each.args]
            self._firsts[instance.form] = _Shaped(shape, arguments, own, constants)
        return shape, arguments


def shape_of(hoisted: Expr, layout: Layout) -> tuple[Shape, list[int]]:
    slots = ex.leaves([hoisted], "slot")
    placeholders = {ex.slot(index): ex.slot(k) for k, index in enumerate(slots)}
    roles = tuple(layout.roles[index] & MOVING for index in slots)
    return Shape(ex.substitute(hoisted, placeholders), roles), slots


@functools.lru_cache(maxsize=4096)
def bounds_of(shape: Shape) -> tuple[Range, bool]:
    """The shape's range over a box, and whether a proof of monotonicity went into it."""
    bounder = Bounder(shape.roles.__getitem__, MOVING)
    return bounder(shape.law), bounder.proven
