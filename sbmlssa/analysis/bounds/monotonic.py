"""Proofs that a ratio of positive terms moves one way in a quantity that it holds twice.

Interval arithmetic is tight unless a quantity pulls both ways, as S does in S/(K + S). A region
is a largest part of a law that only adds, multiplies and divides. Its atoms are everything else,
such as xⁿ, which makes a Hill law a Michaelis–Menten law in xⁿ, whatever the sign of n.
"""

import functools

from ...model import expr as ex
from ...model.expr import Expr

UP, DOWN, BOTH = 1, 2, 3
_MOST_NODES = 120
_MOST_WORK = 40_000  # products of terms, in one proof
_HIGHEST_DEGREE = 400  # keeps the rounding error of a region far below SLACK
SLACK = 2.0**-40


class _TooLarge(Exception):
    """A proof has taken more work than it is worth."""

    pass


def operands(current: Expr) -> tuple[Expr, ...]:
    """The arguments through which a region continues; none for an atom."""
    if current.op in ("add", "mul", "div"):
        return current.args
    return current.args[:1] if ex.small_power(current) else ()


def region(root: Expr) -> list[Expr] | None:
    """The region's nodes, each after its operands, or None if there are too many."""
    order: dict[Expr, None] = {}
    stack = [root]
    while stack:
        waiting = [each for each in operands(stack[-1]) if each not in order]
        stack += waiting
        if not waiting:
            order[stack.pop()] = None
        if len(order) + len(stack) > 2 * _MOST_NODES or len(order) > _MOST_NODES:
            return None
    return list(order)


def flipped(pull: int) -> int:
    return {UP: DOWN, DOWN: UP}.get(pull, pull)


def pulls(nodes: list[Expr]) -> dict[Expr, int]:
    """How each node pulls on the last one: UP, DOWN or BOTH."""
    pull = dict.fromkeys(nodes, 0)
    pull[nodes[-1]] = UP
    for current in reversed(nodes):
        for i, operand in enumerate(operands(current)):
            below = current.op == "div" and i == 1
            pull[operand] |= flipped(pull[current]) if below else pull[current]
    return pull


@functools.lru_cache(maxsize=4096)
def prove(root: Expr, doubtful: tuple[Expr, ...]) -> dict[Expr, int]:
    """The direction of the region in each doubtful atom for which one can be proven.

    It holds wherever all atoms are nonnegative and no denominator is zero: the numerator of the
    partial derivative is then a polynomial whose coefficients all have one sign.
    """
    from sympy import ZZ
    from sympy.polys.rings import PolyElement, ring

    nodes = region(root) or []
    atoms = [each for each in nodes if not operands(each)]
    field, *symbols = ring([f"u{i}" for i in range(len(atoms))], ZZ)
    symbol = dict(zip(atoms, symbols, strict=True))
    work = 0

    def times(a: PolyElement, b: PolyElement) -> PolyElement:
        nonlocal work
        work += len(a) * len(b)
        if work > _MOST_WORK:
            raise _TooLarge
        return a * b

    ratios: dict[Expr, tuple[PolyElement, PolyElement]] = {
        each: (symbol[each], field.one) for each in atoms
    }
    proven: dict[Expr, int] = {}
    try:
        for current in filter(operands, nodes):
            repeats = ex.small_power(current) or 1
            (top, bottom), *rest = [ratios[each] for each in operands(current)] * repeats
            for above, below in rest:
                above, below = (below, above) if current.op == "div" else (above, below)
                if current.op != "add":
                    top, bottom = times(top, above), times(bottom, below)
                elif below == bottom:
                    top = top + above
                else:
                    top, bottom = times(top, below) + times(above, bottom), times(bottom, below)
            ratios[current] = top, bottom
        top, bottom = ratios[root]
        if max(map(sum, (*top.monoms(), *bottom.monoms()))) > _HIGHEST_DEGREE:
            return proven
        for atom in doubtful:
            slope = times(top.diff(symbol[atom]), bottom) - times(top, bottom.diff(symbol[atom]))
            signs = {coefficient > 0 for coefficient in slope.coeffs()}
            if len(signs) < 2:
                proven[atom] = DOWN if signs == {False} else UP
    except _TooLarge:
        pass  # what is not proven is left to interval arithmetic
    return proven
