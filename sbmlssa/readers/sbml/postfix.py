"""Math as a list of steps, each after its arguments. A loop can read that, however deep it is."""

import math
from typing import Any

import libsbml

# (libsbml's type of node, its name or number, how many arguments it has). Any number is AST_REAL.
Step = tuple[int, Any, int]

CHAINED = (libsbml.AST_PLUS, libsbml.AST_TIMES)  # (a + b) + c is read as a + b + c


def scientific(mantissa: float, exponent: int) -> float:
    """libsbml would round twice."""
    digits, _, own = repr(mantissa).partition("e")
    return float(f"{digits}e{int(own or 0) + exponent}")


def _children(tree: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    """libsbml stores a long sum or product as nested pairs, which this undoes."""
    kind = tree.getType()
    later: list[libsbml.ASTNode] = []
    while True:
        children = [tree.getChild(i) for i in range(tree.getNumChildren())]
        if not (kind in CHAINED and children) or children[0].getType() != kind:
            return children + later[::-1]
        tree = children[0]
        later += children[:0:-1]


def _number(tree: libsbml.ASTNode) -> float:
    if tree.getType() == libsbml.AST_REAL_E and math.isfinite(tree.getMantissa()):
        return scientific(tree.getMantissa(), tree.getExponent())
    return float(tree.getValue())


def steps_of(root: libsbml.ASTNode) -> list[Step]:
    backwards: list[Step] = []
    stack = [root]
    while stack:
        tree = stack.pop()
        kind = tree.getType()
        if kind == libsbml.AST_NAME:
            backwards.append((kind, tree.getName() or "", 0))
        elif tree.isNumber():
            backwards.append((libsbml.AST_REAL, _number(tree), 0))
        else:
            children = _children(tree)
            name = tree.getCharacter() if tree.isOperator() else tree.getName() or ""
            backwards.append((kind, name, len(children)))
            stack += children
    return backwards[::-1]
