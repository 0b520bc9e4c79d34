"""Bounds of an expression over a box: proven corners where possible, else interval arithmetic."""

from collections.abc import Callable

from ...model import expr as ex
from ...model.expr import Expr
from ..values.roles import Role
from . import monotonic
from .arithmetic import Range, enclose
from .monotonic import BOTH, DOWN, SLACK, UP, operands


class Bounder:
    """Builds ranges whose leaves are `low` and `high` ends of the slots that have a role in
    `ranging`, and the values of all others."""

    def __init__(self, role_of: Callable[[int], int], ranging: int, proofs: bool = True) -> None:
        self._role_of = role_of
        self._ranging = ranging
        self._proofs = proofs
        self._memo: dict[Expr, Range] = {}
        self.proven = False  # whether any proof was used

    def __call__(self, expr: Expr) -> Range:
        return ex.fold(expr, self._rule, self._memo)

    def _rule(self, current: Expr, args: list[Range]) -> Range:
        if current.op == "slot":
            role = self._role_of(current.value)
            if not role & self._ranging:
                return Range(current, current)
            low, high = (ex.node(end, value=current.value) for end in ("low", "high"))
            return Range(low, high, role == Role.COUNT and self._proofs)
        plain = enclose(current, args)
        if not self._proofs or plain.is_point or len(operands(current)) < 2:
            return plain
        return self._at_corners(current, plain) or plain

    def _at_corners(self, root: Expr, plain: Range) -> Range | None:
        """A tighter range than `plain`, if a proof gives one."""
        nodes = monotonic.region(root)
        if nodes is None:
            return None
        atoms = [each for each in nodes if not operands(each)]
        doubtful = self._doubtful(nodes)
        inherited = {a for arg in root.args for a in self._doubtful(monotonic.region(arg) or [arg])}
        if all(atom in inherited for atom in doubtful):
            return None  # nothing new pulls both ways here
        proven = monotonic.prove(root, tuple(doubtful))
        if not proven or (root.op != "div" and len(proven) < len(doubtful)):
            return None
        self.proven = True
        # The proof's conditions are tested at run time, so that no change of values needs sympy.
        ranges = [self._memo[atom] for atom in atoms]
        conditions = [ex.node("le", ex.ZERO, each.low) for each in ranges if not each.nonnegative]
        for below in (self._memo[each.args[1]] for each in nodes if each.op == "div"):
            conditions += [
                ex.node("lt", ex.ZERO, below.low),
                ex.node("lt", below.high, ex.num(1e300)),
            ]
        holds = ex.node("and", *dict.fromkeys(conditions))
        low = ex.mul(self._corner(nodes, proven, DOWN), ex.num(1 - SLACK))
        high = ex.mul(self._corner(nodes, proven, UP), ex.num(1 + SLACK))
        return Range(
            ex.choose(holds, low, plain.low), ex.choose(holds, high, plain.high), plain.nonnegative
        )

    def _doubtful(self, nodes: list[Expr]) -> list[Expr]:
        both = [each for each, pull in monotonic.pulls(nodes).items() if pull == BOTH]
        return [each for each in both if not operands(each) and not self._memo[each].is_point]

    def _corner(self, nodes: list[Expr], proven: dict[Expr, int], goal: int) -> Expr:
        """The region's extreme, with each proven atom held at the end that its direction picks."""
        ends: dict[Expr, tuple[Expr, Expr]] = {}
        for current in nodes:
            parts = [ends[each] for each in operands(current)]
            if current in proven:
                span = self._memo[current]
                ends[current] = (span.high,) * 2 if proven[current] == goal else (span.low,) * 2
            elif not parts:
                ends[current] = self._memo[current][:2]
            else:
                parts = [parts[0], parts[1][::-1]] if current.op == "div" else parts
                exponent = current.args[len(parts) :]
                low, high = (
                    current.rebuilt((*side, *exponent)) for side in zip(*parts, strict=True)
                )
                ends[current] = low, high
        return ends[nodes[-1]][goal == UP]
