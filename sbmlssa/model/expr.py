"""Immutable expression graphs.

Nodes are interned, so equal expressions are the same object and shared parts are visited once.
Nothing is reordered or cancelled: an expression computes what its author wrote, left to right.

Leaves: `num`, `time`, `name` (a reference that a reader has yet to resolve), `var` (a stored
variable of the network) and `slot` (a place in a run's state vector). Truth is 1 or 0, and any
nonzero number is true. `operators` has a row for every other kind of node.
"""

import threading
import weakref
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")
Row = tuple[str, tuple[int, ...], object]  # (op, the rows of the arguments, value)

COMPARISONS = frozenset({"lt", "le", "eq", "ne"})
LOGICAL = COMPARISONS | {"and", "or", "not"}
STEPS = frozenset({"floor", "ceil", "trunc"})


class Expr:
    """One operation on `args`. `value` is a leaf's content, a table's data or a draw's identity."""

    __slots__ = ("__weakref__", "args", "depth", "op", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any
    depth: int

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An expression cannot be changed.")

    def __reduce__(self) -> tuple[object, ...]:
        return _from_rows, (as_rows([self]),)  # flat, so that depth cannot overflow the stack

    def rebuilt(self, args: Iterable["Expr"]) -> "Expr":
        args = tuple(args)
        return self if args == self.args else node(self.op, *args, value=self.value)


_nodes: "weakref.WeakValueDictionary[tuple[object, ...], Expr]" = weakref.WeakValueDictionary()
_interning = threading.Lock()


def node(op: str, *args: Expr, value: object = None) -> Expr:
    """The one node with this operator, arguments and value."""
    key = (
        op,
        args,
        value.hex() if isinstance(value, float) else value,
    )  # NaN is not equal to itself
    with _interning:
        found = _nodes.get(key)
        if found is None:
            found = _nodes[key] = object.__new__(Expr)
            assign = object.__setattr__
            assign(found, "op", op)
            assign(found, "args", args)
            assign(found, "value", value)
            assign(found, "depth", 1 + max([arg.depth for arg in args]) if args else 1)
        return found


def num(value: float) -> Expr:
    return node("num", value=float(value))


def name(text: str) -> Expr:
    return node("name", value=text)


def var(identifier: str) -> Expr:
    return node("var", value=identifier)


def slot(index: int) -> Expr:
    return node("slot", value=int(index))


ZERO, ONE, NAN, TIME = num(0), num(1), num(float("nan")), node("time")


def _variadic(op: str, args: list[Expr], empty: Expr) -> Expr:
    return node(op, *args) if len(args) > 1 else args[0] if args else empty


def add(*terms: Expr) -> Expr:
    return _variadic("add", [term for term in terms if term is not ZERO], ZERO)


def mul(*factors: Expr) -> Expr:
    return _variadic("mul", [factor for factor in factors if factor is not ONE], ONE)


def sub(left: Expr, right: Expr) -> Expr:
    return left if right is ZERO else node("sub", left, right)


def div(top: Expr, bottom: Expr) -> Expr:
    return top if bottom is ONE else node("div", top, bottom)


def neg(operand: Expr) -> Expr:
    return num(0.0 - operand.value) if operand.op == "num" else node("neg", operand)


def power(base: Expr, exponent: Expr) -> Expr:
    return base if exponent is ONE else node("pow", base, exponent)


def choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return then if then is otherwise else node("if", condition, then, otherwise)


def nearest(operand: Expr) -> Expr:
    """Round to the nearest whole number, halves upwards. Exact even near 2^53."""
    below = node("floor", operand)
    return add(below, node("le", num(0.5), sub(operand, below)))


def small_power(current: Expr) -> int:
    """The exponent of x², x³ or x⁴, which are computed by multiplying; otherwise 0."""
    literal = current.op == "pow" and current.args[1].op == "num"
    return int(current.args[1].value) if literal and current.args[1].value in (2, 3, 4) else 0


def walk(roots: Iterable[Expr], known: Container[Expr] = ()) -> list[Expr]:
    """Each node under `roots` once, after its arguments. Nodes in `known` are not entered."""
    order: dict[Expr, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        current, ready = stack.pop()
        if current in order or current in known:
            continue
        if ready or not current.args:
            order[current] = None
        else:
            stack.append((current, True))
            stack.extend([(arg, False) for arg in reversed(current.args)])
    return list(order)


def fold(root: Expr, rule: Callable[[Expr, list[T]], T], memo: dict[Expr, T] | None = None) -> T:
    """Apply rule(node, results for its arguments) from the leaves up."""
    memo = {} if memo is None else memo
    if root not in memo:
        for current in walk([root], memo):
            memo[current] = rule(current, [memo[arg] for arg in current.args])
    return memo[root]


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return fold(root, Expr.rebuilt, dict(replacements))


def leaves(roots: Iterable[Expr], op: str) -> list[Any]:
    """The values of the leaves of one kind, in order of first use."""
    return [found.value for found in walk(roots) if found.op == op]


def contains(root: Expr, op: str) -> bool:
    return any(found.op == op for found in walk([root]))


def as_rows(roots: Iterable[Expr]) -> list[Row]:
    """The graph as plain data, the last root last."""
    rows = {current: row for row, current in enumerate(walk(roots))}
    return [(each.op, tuple(rows[arg] for arg in each.args), each.value) for each in rows]


def _from_rows(rows: list[Row]) -> Expr:
    built: list[Expr] = []
    for op, args, value in rows:
        built.append(node(op, *(built[row] for row in args), value=value))
    return built[-1]
