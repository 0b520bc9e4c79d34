"""The times at which a rate or a trigger jumps, so that no step passes over one."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..analysis.bounds.bounder import Bounder
from ..analysis.process.layout import TIME
from ..analysis.process.switches import as_steps
from ..analysis.values.roles import Role
from ..arithmetic import ceil_div
from ..model import expr as ex
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from ..model.functions import Value
from ..model.operators import OPERATORS
from .arrays import Array, distinct_rows
from .needs import slots_in

_PIECES = 256  # into which a stretch of time is cut at once
_MOST_CUTS = 24  # of one such piece, while only its bounds speak of a switch: they may be loose
_FINEST = 1e-9  # of the time: the shortest step that a steep function can ask for
_MOST_STRIDES = 4  # of a steep function, in one step

# From times: by slot, the values then of time and of the flows.
Mover = Callable[[Array], dict[int, Array]]


def _is_step(node: Expr) -> bool:
    return node.op in ex.COMPARISONS | ex.STEPS or (node.op == "table" and node.value[0])


def moves_smoothly(law: Expr, moving: set[int]) -> bool:
    """Whether it changes between switches too."""

    def rule(node: Expr, args: list[bool]) -> bool:
        return node.value in moving if node.op == "slot" else any(args) and not _is_step(node)

    return ex.fold(law, rule)


def _sharp_parts(node: Expr) -> Iterator[Expr]:
    """Step functions that change wherever the node jumps or has a kink."""
    if node.op == "abs":
        yield ex.node("lt", *node.args, ex.ZERO)
    elif node.op in ("min", "max"):
        yield from (ex.node("lt", *pair) for pair in itertools.combinations(node.args, 2))
    elif (_is_step(node) or node.op == "table") and (steps := as_steps(node)):
        yield steps


class Switches:
    """Of the `timed` formulas. One may read coordinates too, so it must `meet` each state."""

    def __init__(self, timed: Sequence[Expr], moving: set[int], column: dict[int, int]) -> None:
        nodes = [each for each in ex.walk(timed) if each.args and slots_in([each]) & moving]
        sharp = dict.fromkeys(part for node in nodes for part in _sharp_parts(node))
        self._of_time = [each for each in sharp if slots_in([each]) & moving == {TIME}]
        self._of_flows = [each for each in sharp if slots_in([each]) & moving - {TIME}]
        steep = (each for each in nodes if OPERATORS[each.op].steep)
        self._steep = [
            s for each in steep if (s := as_steps(each)) and not slots_in([s]) & {*column}
        ]
        bounder = Bounder(lambda slot: Role.CONTINUOUS * (slot in moving), Role.CONTINUOUS, False)
        self._bounds = {
            each: [ex.fold(end, _without_table_ends) for end in bounder(each)[:2]]
            for each in (*sharp, *self._steep)
        }
        read = slots_in(sharp)
        self._columns = {slot: column[slot] for slot in sorted(read) if slot in column}
        self._shared = sorted(read - column.keys())
        self._met = np.empty((0 if self._columns else 1, len(self._columns)))
        self._known: dict[tuple[bytes, float, int], float] = {}

    @property
    def met(self) -> int:
        """It rises whenever a switch may have come forward."""
        return len(self._met)

    def meet(self, states: Array) -> None:
        if self._columns:
            more = states[:, list(self._columns.values())]
            self._met = distinct_rows(np.concatenate([self._met, more]))[0]

    def next_in_time(self, x: Array, until: float) -> float:
        """The first time after x's, up to `until`, at which one that reads no flow has changed.

        If there is none, it is infinite. A fit asks the same again and again.
        """
        if not self._of_time:
            return np.inf
        key = x[self._shared].tobytes(), until, self.met
        if key not in self._known:
            if len(self._known) > 1000:
                self._known.clear()
            self._known[key] = self._first(self._of_time, x, lambda t: {TIME: t}, x[TIME], until)
        return self._known[key]

    def next_in_flows(self, x: Array, mover: Mover, times: Array) -> float:
        """The same for the others. Between one of these times and the next, flows are gentle."""
        for start, end in itertools.pairwise(times.tolist() if self._of_flows else ()):
            if (found := self._first(self._of_flows, x, mover, start, end)) < np.inf:
                return found
        return np.inf

    def gentle_until(self, x: Array, mover: Mover, until: float) -> float:
        """A time up to which no smooth pulse can come and go unseen."""
        while self._steep:
            times = np.linspace(x[TIME], until, _PIECES + 1)
            low, high = self._ranges(self._steep, x, mover(times), rows=1)
            spread = np.fmax.accumulate(high, axis=-1) - np.fmin.accumulate(low, axis=-1)
            too_far = np.flatnonzero((spread > _MOST_STRIDES).any(axis=(0, 1)))
            if not len(too_far) or times[1] - times[0] < _FINEST * times[0] + 1e-290:
                break
            if too_far[0]:
                return float(times[too_far[0]])
            until = times[1]
        return until

    def _evaluated(self, formulas: list[Expr], x: Array, moved: dict[int, Array]) -> list[Value]:
        """Each as (state met, time), or for bounds (state met, piece between two times)."""
        met = dict(zip(self._columns, self._met.T[:, :, None], strict=True))

        def leaf(node: Expr) -> Value:
            if node.op == "slot":
                return moved.get(node.value, met.get(node.value, x[node.value]))
            ends = moved[node.value][:-1], moved[node.value][1:]
            return np.asarray(np.minimum(*ends) if node.op == "low" else np.maximum(*ends))

        return list(map(Evaluator(leaf), formulas))

    def _ranges(self, switches: list[Expr], x: Array, moved: dict[int, Array], rows: int) -> Array:
        """(low or high, switch, state met, piece)."""
        ends = [self._bounds[each][side] for side in (0, 1) for each in switches]
        shape = rows, len(moved[TIME]) - 1
        found = [np.broadcast_to(each, shape) for each in self._evaluated(ends, x, moved)]
        return np.reshape(found, (2, len(switches), *shape))

    def _values(self, switches: list[Expr], x: Array, moved: dict[int, Array]) -> Array:
        """(switch, state met, time)."""
        shape = self.met, len(moved[TIME])
        found = [np.broadcast_to(each, shape) for each in self._evaluated(switches, x, moved)]
        return np.nan_to_num(found, nan=np.inf)

    def _first(
        self, switches: list[Expr], x: Array, mover: Mover, start: float, end: float
    ) -> float:
        now = self._values(switches, x, mover(np.array([x[TIME]])))
        for piece in self._pieces(
            switches, x, mover, now, np.linspace(start, end, _PIECES + 1), True
        ):
            todo, cuts = [piece], 0
            while todo:
                early, late, differs = todo.pop()
                if differs and np.nextafter(early, late) == late:
                    return late
                if differs or cuts < _MOST_CUTS:
                    cuts += 1
                    times = _floats_between(early, late)
                    todo += self._pieces(switches, x, mover, now, times, cuts < _MOST_CUTS)[::-1]
        return np.inf

    def _pieces(
        self, switches: list[Expr], x: Array, mover: Mover, now: Array, times: Array, doubts: bool
    ) -> list[tuple[float, float, bool]]:
        """Those in doubt, up to the first at whose end a switch differs, which is marked."""
        moved = mover(times)
        differs = (self._values(switches, x, moved)[..., 1:] != now).any(axis=(0, 1))
        is_wanted = differs.copy()
        if doubts:
            in_doubt = (self._ranges(switches, x, moved, self.met) != now) & np.isfinite(now)
            is_wanted |= in_doubt.any(axis=(0, 1, 2)) & (np.diff(times.view(np.int64)) > 1)
        pieces = np.flatnonzero(is_wanted[: differs.argmax() + 1 if differs.any() else None])
        return [(float(times[k]), float(times[k + 1]), bool(differs[k])) for k in pieces]


def _floats_between(start: float, end: float) -> Array:
    """With equally many floats in each piece, so that eight cuts lead to a single one."""
    first, last = np.array([start, end]).view(np.int64).tolist()
    step = max(ceil_div(last - first, _PIECES), 1)
    return np.append(np.arange(first, last, step), last).view(np.float64)


def _without_table_ends(node: Expr, args: list[Expr]) -> Expr:
    """Only generated code has the range of a table. Across a knot, its whole range will do."""
    if node.op not in ("table_low", "table_high"):
        return node.rebuilt(args)
    op, extreme = ("min", min) if node.op == "table_low" else ("max", max)
    ends = [ex.node("table", each, value=node.value) for each in args]
    knots = (steps for each in ends if (steps := as_steps(each)))
    return ex.choose(ex.node("eq", *knots), ex.node(op, *ends), ex.num(extreme(node.value[2])))
