"""Laws seen as products of factors."""

import collections
from collections.abc import Callable, Collection
from typing import NamedTuple

from ...model import expr as ex
from ...model.expr import Expr
from ...model.operators import OPERATORS

_MOST_FACTORS = 200


class Product(NamedTuple):
    """The factors above and below the line."""

    above: tuple[Expr, ...]
    below: tuple[Expr, ...] = ()

    def expr(self) -> Expr:
        return ex.div(ex.mul(*self.above), ex.mul(*self.below))

    def times(self, other: "Product") -> "Product":
        """The product, less any factor that stands both above and below the line."""
        above = collections.Counter(self.above + other.above)
        below = collections.Counter(self.below + other.below)
        return Product(tuple((above - below).elements()), tuple((below - above).elements()))


def factors(law: Expr, whole: Callable[[Expr], bool]) -> Product:
    """Open nested products, quotients and small powers, but nothing for which `whole` holds."""
    sides: tuple[list[Expr], list[Expr]] = ([], [])
    stack, opened = [(law, 0)], 0
    while stack:
        current, side = stack.pop()
        parts = [] if whole(current) or opened > _MOST_FACTORS else _parts(current)
        opened += len(parts)
        stack += [(part, side ^ flip) for part, flip in reversed(parts)]
        if not parts and current is not ex.ONE:
            sides[side].append(current)
    return Product(tuple(sides[0]), tuple(sides[1]))


def _parts(current: Expr) -> list[tuple[Expr, int]]:
    if current.op == "mul":
        return [(arg, 0) for arg in current.args]
    if current.op == "div":
        return [(current.args[0], 0), (current.args[1], 1)]
    if current.op == "neg":
        return [(ex.num(-1), 0), (current.args[0], 0)]
    if exponent := ex.small_power(current):
        return [(current.args[0], 0)] * exponent
    return []


def vanishes(law: Expr, absent: Collection[Expr]) -> bool:
    """Whether the law's form makes it zero when these variables are."""
    zero: dict[Expr, bool] = {}
    for current in ex.walk([law]):
        if current.args and (rule := OPERATORS[current.op].vanishes):
            zero[current] = rule(current, zero.__getitem__)
        else:
            zero[current] = current is ex.ZERO or current in absent
    return zero[law]


def without_removable_gaps(law: Expr, static: Callable[[Expr], bool]) -> Expr:
    """Cancel a count that divides out, as in a·X/(b·X) or (X/Y)/(1 + X/Y).

    A concentration never quite reaches zero, but a count does, and there these would be NaN.
    """

    def rule(current: Expr, args: list[Expr]) -> Expr:
        current = current.rebuilt(args)
        if current.op not in ("mul", "div") or static(current):
            return current
        product = factors(current, static)
        divisors = [each for each in product.below if each.op == "var" and not static(each)]
        for divisor in divisors:
            alone = Product((divisor,))
            if divisor in product.above:
                return product.times(Product(())).expr()
            for total in (each for each in product.below if each.op == "add"):
                terms = [factors(term, static) for term in total.args]
                if any(divisor in term.below for term in terms):
                    cleared = ex.add(*(term.times(alone).expr() for term in terms))
                    return product.times(Product((divisor, total), (cleared,))).expr()
        return current

    return ex.fold(law, rule)


def remaining(amount: Expr, taken: float) -> Expr:
    """One factor of a falling factorial. It is never negative, so that its bounds are tight."""
    return ex.node("max", ex.sub(amount, ex.num(taken)), ex.ZERO) if taken else amount


def without_falling(law: Expr, molecule: float) -> Expr:
    """Write out `falling` nodes. In the rate equations a molecule is 0, and they become powers."""

    def rule(current: Expr, args: list[Expr]) -> Expr:
        if current.op != "falling":
            return current.rebuilt(args)
        return ex.mul(*(remaining(args[0], n * molecule) for n in range(current.value)))

    return ex.fold(law, rule) if ex.contains(law, "falling") else law


def as_offset(factor: Expr) -> tuple[Expr, float] | None:
    """Read x − n, however it is written, as (x, n)."""
    if len(factor.args) == 2 and factor.op in ("add", "sub"):
        left, right = factor.args
        if factor.op == "add" and left.op == "num":
            left, right = right, left
        if right.op == "num":
            return left, (right.value if factor.op == "sub" else -right.value)
    return None


def with_clamped_factorials(product: Product, counts: Collection[Expr]) -> Product:
    """In X·(X − 1)·(X − 2) of a whole count, a negative factor always meets a zero one."""
    offsets = {as_offset(factor) or (factor, 0.0) for factor in product.above}

    def clamped(factor: Expr) -> Expr:
        amount, taken = as_offset(factor) or (factor, 0.0)
        if amount in counts and taken in range(1, 20):
            complete = all((amount, n) in offsets for n in range(int(taken)))
            return remaining(amount, taken) if complete else factor
        return factor

    return product._replace(above=tuple(map(clamped, product.above)))


def with_factorials(product: Product, repeated: Collection[Expr], molecule: float) -> Product:
    """Turn X·X into X·(X − 1) for the `repeated` reactants. `molecule` is one molecule's amount."""
    seen = collections.Counter[Expr]()
    above = []
    for factor in product.above:
        above.append(remaining(factor, seen[factor] * molecule) if factor in repeated else factor)
        seen[factor] += 1
    return product._replace(above=tuple(above))
