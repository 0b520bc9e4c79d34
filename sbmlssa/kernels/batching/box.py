"""The box of a step: how large it is, and the bounds that hold in it.

It is chosen from the run's past alone. So its size affects speed, and never the distribution.
"""

import math

import numpy as np

from ... import limits
from ...native.language import INF, cold, hot, kernel
from ..core.codes import HUGE
from ..core.curves import before, enclose_in
from ..core.rates import bounds_in
from ..core.run import Run
from ..dynamics.triggers import is_unmoved
from ..families.row_bounds import rebound_readers
from ..families.widths import note_exit, set_interval
from .state import BLOCK, Batcher, Member, Stock

_COUNT = limits.COUNT
_MOST_FIRINGS = 1e15  # of a member in a step, as far as the samplers are tested
WIDEST = 0.25  # of a count that something reads: the most that a step may expect to move it


@kernel
def fit_to_state(run: Run, state: Batcher) -> None:
    """Make the step's box the state itself."""
    for i in range(run.tables.boxed_total):
        slot = run.tables.boxed[i]
        state.low[slot] = state.high[slot] = run.x[slot]


@hot
def add_flows(run: Run, state: Batcher, j: int, rate: float) -> None:
    """To `losses` and `gains`, what channel j moves at this rate."""
    tables = run.tables
    for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
        flow = rate * tables.change_by[k]
        state.losses[tables.change_slot[k]] -= min(flow, 0.0)
        state.gains[tables.change_slot[k]] += max(flow, 0.0)


@hot
def room_for(state: Batcher, expected: float, stride: float) -> float:
    """For a Poisson flow of molecules, with its skew."""
    spread = math.sqrt(expected * stride)
    return float(np.ceil(expected + state.margin * (spread + 0.3 * min(stride, 4.0 * spread))))


@cold
def plan(run: Run, state: Batcher) -> None:
    """Give each stock the room that it needs for the span, which may have to be shortened."""
    for i in range(state.member_count):
        add_flows(run, state, state.members[i].channel, state.members[i].flux)
        state.span = min(state.span, _MOST_FIRINGS / state.members[i].flux)
    for i in range(state.stock_count):
        stock, slot = state.stocks[i], state.stocks[i].slot
        stock.below, stock.above = (
            state.losses[slot] + stock.outflow,
            state.gains[slot] + stock.inflow,
        )
        state.losses[slot] = state.gains[slot] = 0.0
        if stock.is_read:
            most = max(WIDEST * run.x[slot], stock.stride)
            state.span = min(state.span, most / max(stock.below, stock.above))
    for i in range(state.stock_count):
        stock = state.stocks[i]
        stock.below = room_for(state, stock.below * state.span, stock.stride)
        stock.above = room_for(state, stock.above * state.span, stock.stride)


@hot
def _is_nested(run: Run, state: Batcher, stock: Stock) -> bool:
    slot = stock.slot
    is_inside = (run.low[slot] <= state.low[slot]) & (state.high[slot] <= run.high[slot])
    return is_inside | (not stock.is_read)


@kernel
def are_nested(run: Run, state: Batcher) -> bool:
    """Whether the step's box is within the run's, on which the rest is bounded."""
    nested = True
    for i in range(state.stock_count):
        nested &= _is_nested(run, state, state.stocks[i])
    return nested


@cold
def _nest(run: Run, state: Batcher) -> bool:
    """Widen the run's box. False if the rest has no bounds there, which narrows it again."""
    for i in range(state.stock_count):
        stock, slot = state.stocks[i], state.stocks[i].slot
        if not _is_nested(run, state, stock):
            note_exit(run.tuners[slot])
            set_interval(run, slot)
            run.low[slot] = max(run.low[slot] - stock.below, 0.0)
            run.high[slot] += stock.above
            rebound_readers(run, state.rest, slot)
    for i in range(state.stock_count):
        if not _is_nested(run, state, state.stocks[i]):
            run.tuners[state.stocks[i].slot].width *= 0.25
    return are_nested(run, state)


@kernel
def keeps_triggers(run: Run, state: Batcher) -> bool:
    """Whether no trigger on a count can change within the step's box."""
    rules = state.network.rules
    for i in range(rules.reactive_count):
        event = rules.events[rules.reactive[i]]
        reads_counts = event.read_start < event.read_end
        if reads_counts and not is_unmoved(run, rules, event, state.low, state.high):
            return False
    return True


@hot
def bound(run: Run, state: Batcher, member: Member) -> bool:
    """False if it has no bounds in the step's box."""
    member.low, member.high = bounds_in(run, member.channel, state.low, state.high)
    return member.high < HUGE


@hot
def runs_out_at(state: Batcher, member: Member) -> float:
    """When it will have used the room that the box has for it."""
    left = member.flux * state.span - member.used
    return member.since + max(left, 0.0) / member.high if member.high else INF


@hot
def open_box(run: Run, state: Batcher, end: float) -> bool:
    """For a step from now until `end`. False if a smaller box is needed."""
    nested, is_usable = True, True
    for i in range(state.stock_count):
        stock, slot = state.stocks[i], state.stocks[i].slot
        count = stock.least = stock.most = run.x[slot]
        state.low[slot] = max(count - stock.below, 0.0) if stock.is_read else 0.0
        state.high[slot] = count + stock.above if stock.is_read else _COUNT
        is_usable &= count + 2.0 * stock.above < _COUNT
        nested &= _is_nested(run, state, stock)
    if run.tables.has_dynamics:
        enclose_in(run, state.low, state.high, run.t, before(end))
        if state.network.is_watched and not keeps_triggers(run, state):
            return False
    state.doubt = 0.0
    for i in range(state.member_count):
        member = state.members[i]
        member.since = member.used = 0.0
        is_usable &= bound(run, state, member)
        state.doubt += member.high - member.low
        earlier = state.doubts[i // BLOCK] if i % BLOCK else 0.0
        state.doubts[i // BLOCK] = earlier + (member.high - member.low)
    return is_usable and (nested or _nest(run, state))
