"""Going through a step in order, to take its samples, or to find where it left its box.

A step knows only how many firings each entry has. Given that, their times are uniform, so halving
the step splits each count binomially. The random numbers of a split come from the step's key and
the node's number. So a step has one path, and looking at more of it changes nothing.
"""

from ...native.language import INF, call, cold, kernel, offset
from ...native.pointers import Floats
from ..core.curves import after
from ..core.random import seed_stream, uniform
from ..core.run import Run
from ..core.samplers import binomial
from .state import LEVELS, Batcher, Node

_FINEST = 2**LEVELS


@kernel
def _apply(run: Run, state: Batcher, counts: Floats, sign: float) -> None:
    tables = run.tables
    for i in range(state.entry_count):
        channel = tables.channels[state.entries[i].channel]
        for k in range(channel.change_start, channel.change_end if counts[i] else 0):
            run.x[tables.change_slot[k]] += sign * counts[i] * tables.change_by[k]


@kernel
def _fits(run: Run, state: Batcher, counts: Floats) -> bool:
    """Whether these firings keep every stock in the box, in any order."""
    tables, fits = run.tables, True
    for i in range(state.stock_count):
        stock = state.stocks[i]
        stock.least = stock.most = run.x[stock.slot]
    for i in range(state.entry_count):
        channel = tables.channels[state.entries[i].channel]
        for k in range(channel.change_start, channel.change_end if counts[i] else 0):
            slot, change = tables.change_slot[k], counts[i] * tables.change_by[k]
            if state.stock_of[slot] >= 0:
                stock = state.stocks[state.stock_of[slot]]
                stock.least += min(change, 0.0)
                stock.most += max(change, 0.0)
                fits &= stock.least >= state.low[slot] and stock.most <= state.high[slot]
    return fits


@kernel
def _split(state: Batcher, depth: int) -> None:
    """The top node of the stack becomes its later half, and the earlier one goes above it."""
    late, early = state.nodes[depth], state.nodes[depth + 1]
    counts = offset(state.shares, depth * state.entry_count)
    middle = 0.5 * (late.start + late.end)
    seed_stream(state.stream, state.key, state.key, late.number)
    for i in range(state.entry_count):
        first, last = max(state.entries[i].first, late.start), min(state.entries[i].last, late.end)
        if counts[i] and first < middle < last:
            count = binomial(state.stream, counts[i], (middle - first) / (last - first))
        else:
            count = counts[i] if last <= middle else 0.0
        counts[i] -= count
        counts[state.entry_count + i] = count
    early.number, early.start, early.end = 2 * late.number, late.start, middle
    late.number, late.start = early.number + 1, middle


@kernel
def _time_of(state: Batcher, node: Node, counts: Floats) -> float:
    """Of the one firing in a node, or of those in one that is too short to halve."""
    i = 0
    while not counts[i]:
        i += 1
    first, last = max(state.entries[i].first, node.start), min(state.entries[i].last, node.end)
    seed_stream(state.stream, state.key, state.key, node.number)
    return min(first + (last - first) * uniform(state.stream), last)


@kernel
def _sample_before(run: Run, began: float, ended: float, now: float) -> float:
    """Take the samples before this time of the step. Return the next one's, if the step has one."""
    while run.job.times[run.sample] < ended:
        t = run.job.times[run.sample]
        if t - began >= now:
            return t - began
        call(run.reach, run, after(t))
    return INF


@cold
def replay(
    run: Run, state: Batcher, began: float, ended: float, length: float
) -> tuple[float, float]:
    """For a step that is settled up to `length`. Return (when it left its box, its firings).

    The first is INF if it never did. Else the state is the one just after that firing.
    """
    root, firings = state.nodes[0], 0.0
    root.number, root.start, root.end = 1, 0.0, length
    for i in range(state.entry_count):
        state.shares[i] = state.entries[i].count
    _apply(run, state, state.shares, -1.0)
    depth = 0
    while depth >= 0:
        node, counts, total = (
            state.nodes[depth],
            offset(state.shares, depth * state.entry_count),
            0.0,
        )
        for i in range(state.entry_count):
            total += counts[i]
        fits = state.is_safe or _fits(run, state, counts)
        if total and not (fits and _sample_before(run, began, ended, node.start) > node.end):
            if total > 1.0 and node.number < _FINEST:
                _split(state, depth)
                depth += 1
                continue
            when = _time_of(state, node, counts)
            _sample_before(run, began, ended, when)
            if not fits:
                _apply(run, state, counts, 1.0)
                return when, firings + total
        _apply(run, state, counts, 1.0)
        firings += total
        depth -= 1
    _sample_before(run, began, ended, INF)
    return INF, firings
