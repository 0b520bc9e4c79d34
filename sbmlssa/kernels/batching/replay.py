"""Going through a step in order, to take its samples, or to find where it left its box.

A step knows only how many firings each entry has. Given that, their times are uniform, so halving
the step splits each count binomially. The random numbers of a split come from the step's key and
the node's number. So a step has one path, and looking at more of it changes nothing.
"""

from ...native.language import INF, call, cold, hot, kernel
from ..core.curves import after
from ..core.random import seed_stream, uniform
from ..core.run import Run
from ..core.samplers import binomial, heads
from .state import LEVELS, Batcher, Node

_FINEST = 2**LEVELS


@kernel
def _apply(run: Run, state: Batcher, node: Node, sign: float) -> None:
    tables = run.tables
    for i in range(node.share_start, node.share_end):
        share = state.shares[i]
        channel = tables.channels[state.entries[share.entry].channel]
        for k in range(channel.change_start, channel.change_end):
            run.x[tables.change_slot[k]] += sign * share.count * tables.change_by[k]


@kernel
def _fits(run: Run, state: Batcher, node: Node) -> bool:
    """Whether its firings keep every stock in the box, in any order."""
    tables, fits = run.tables, True
    for i in range(state.stock_count):
        stock = state.stocks[i]
        stock.least = stock.most = run.x[stock.slot]
    for i in range(node.share_start, node.share_end):
        share = state.shares[i]
        channel = tables.channels[state.entries[share.entry].channel]
        for k in range(channel.change_start, channel.change_end):
            slot, change = tables.change_slot[k], share.count * tables.change_by[k]
            if state.stock_of[slot] >= 0:
                stock = state.stocks[state.stock_of[slot]]
                stock.least += min(change, 0.0)
                stock.most += max(change, 0.0)
                fits &= stock.least >= state.low[slot] and stock.most <= state.high[slot]
    return fits


@hot
def _clear(node: Node, place: int) -> None:
    node.share_start, node.share_end, node.firings = place, place, 0.0


@hot
def _give(state: Batcher, node: Node, entry: int, count: float) -> None:
    """Add a share, unless it is empty."""
    share = state.shares[node.share_end]
    share.entry, share.count = entry, count
    node.share_end += count > 0.0
    node.firings += count


@kernel
def _split(state: Batcher, depth: int) -> None:
    """The top node of the stack becomes its later half, and the earlier one goes above it."""
    late, early = state.nodes[depth], state.nodes[depth + 1]
    start, end, middle = late.start, late.end, 0.5 * (late.start + late.end)
    seed_stream(state.stream, state.key, state.key, late.number)
    _clear(early, late.share_end)
    _clear(late, late.share_start)
    for i in range(late.share_start, early.share_start):
        entry, count = state.shares[i].entry, state.shares[i].count
        first, last = max(state.entries[entry].first, start), min(state.entries[entry].last, end)
        if not first < middle < last:
            sooner = count if last <= middle else 0.0
        elif first == start and last == end:
            sooner = heads(state.stream, count)
        else:
            sooner = binomial(state.stream, count, (middle - first) / (last - first))
        _give(state, late, entry, count - sooner)
        _give(state, early, entry, sooner)
    early.number, early.start, early.end = 2 * late.number, start, middle
    late.number, late.start = early.number + 1, middle


@kernel
def _time_of(state: Batcher, node: Node) -> float:
    """Of the one firing in a node, or of those in one that is too short to halve."""
    entry = state.entries[state.shares[node.share_start].entry]
    first, last = max(entry.first, node.start), min(entry.last, node.end)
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
    _clear(root, 0)
    for i in range(state.entry_count):
        _give(state, root, i, state.entries[i].count)
    _apply(run, state, root, -1.0)
    depth = 0
    while depth >= 0:
        node = state.nodes[depth]
        fits = state.is_safe or _fits(run, state, node)
        if node.firings and not (fits and _sample_before(run, began, ended, node.start) > node.end):
            if node.firings > 1.0 and node.number < _FINEST:
                _split(state, depth)
                depth += 1
                continue
            when = _time_of(state, node)
            _sample_before(run, began, ended, when)
            if not fits:
                _apply(run, state, node, 1.0)
                return when, firings + node.firings
        _apply(run, state, node, 1.0)
        firings += node.firings
        depth -= 1
    _sample_before(run, began, ended, INF)
    return INF, firings
