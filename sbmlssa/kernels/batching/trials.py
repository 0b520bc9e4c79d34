"""The trials within a step: a member's between its two bounds, and all those of the rest."""

from ...analysis.process.process import Flag
from ...native.language import hot, kernel
from ..core.codes import RUNNING
from ..core.random import uniform
from ..core.rates import audit, bounds_in, propensity
from ..core.run import Run
from ..core.steps import note_rejection
from ..families.row_bounds import follow
from ..families.row_trials import choose, reject
from .box import are_nested, bound, keeps_triggers
from .costs import DRAW, REST_TRIAL
from .entries import enter, settle, settle_reads
from .state import BLOCK, Batcher

UNATTENDED = int(Flag.WATCHED | Flag.NEGATIVE)  # a step sees to these flags itself
_WATCHED = int(Flag.WATCHED)

# What a trial returns. All but the first two end the step.
_REJECTED, GO_ON, STOP = -1, 0, 1
DEFERRED = 2  # it is to be decided once the step has ended
LOST_BOUNDS = 3  # the rest is to be bounded anew then


@kernel
def _keeps_triggers_after(run: Run, state: Batcher, j: int) -> bool:
    tables, channel = run.tables, run.tables.channels[j]
    for k in range(channel.change_start, channel.change_end):
        slot = tables.change_slot[k]
        if state.stock_of[slot] < 0:
            state.low[slot] = state.high[slot] = run.x[slot] + tables.change_by[k]
    return keeps_triggers(run, state)


@kernel
def _rebound_readers(run: Run, state: Batcher, slot: int, now: float) -> bool:
    """The members that read a count which is no stock. No other member draws anything."""
    if state.unread_at[slot] == state.adoptions:
        return True
    tables, is_bounded = run.tables, True
    state.unread_at[slot] = state.adoptions
    for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
        i = state.member_of[tables.readers[r]]
        if i >= 0:
            member = state.members[i]
            settle(run, state, member, now)
            before = member.high - member.low
            is_bounded &= bound(run, state, member)
            state.doubt = max(state.doubt - before + (member.high - member.low), 0.0)
            state.doubts[i // BLOCK] = (
                state.doubts[i // BLOCK] - before + (member.high - member.low)
            )
            state.is_rerated, state.unread_at[slot] = True, 0
            state.spent += DRAW
    return is_bounded


@kernel
def _fire(run: Run, state: Batcher, now: float) -> int:
    tables, j = run.tables, state.tried
    channel = tables.channels[j]
    if channel.flags & run.attend_to & ~UNATTENDED:
        return DEFERRED
    if channel.flags & _WATCHED and not _keeps_triggers_after(run, state, j):
        return DEFERRED
    enter(run, state, j, 1.0, now, now)
    run.rejections.in_a_row = 0
    for k in range(channel.change_start, channel.change_end):
        slot = tables.change_slot[k]
        if state.stock_of[slot] < 0:
            state.low[slot] = state.high[slot] = run.x[slot]
    goes_on, updates = True, run.counters.updates
    for k in range(channel.change_start, channel.change_end):
        if state.stock_of[tables.change_slot[k]] < 0:
            goes_on &= _rebound_readers(run, state, tables.change_slot[k], now)
            follow(run, state.rest, tables.change_slot, k, k + 1)
    if _has_lost_bounds(run, state, updates):
        return LOST_BOUNDS
    return GO_ON if goes_on else STOP


@hot
def _has_lost_bounds(run: Run, state: Batcher, updates: int) -> bool:
    """Where the rest meets trouble, it looks at the state itself, in which the stocks may lag."""
    return run.counters.updates != updates and (run.status != RUNNING or not are_nested(run, state))


@kernel
def _decide(run: Run, state: Batcher, now: float) -> int:
    """By the exact rate."""
    settle_reads(run, state, state.tried, now)
    run.counters.evaluations += 1
    state.spent += state.trial_cost
    if not state.is_safe:
        return DEFERRED
    return _fire(run, state, now) if state.position < propensity(run, state.tried) else _REJECTED


@hot
def try_member(run: Run, state: Batcher, position: float, now: float) -> int:
    """For a position uniform below `doubt`."""
    first = 0
    while first + BLOCK < state.member_count and position >= state.doubts[first // BLOCK]:
        position -= state.doubts[first // BLOCK]
        first += BLOCK
    for i in range(first, state.member_count):
        member = state.members[i]
        if position < member.high - member.low:
            state.tried, state.position = member.channel, member.low + position
            return max(_decide(run, state, now), GO_ON)
        position -= member.high - member.low
    return GO_ON


@kernel
def try_rest(run: Run, state: Batcher, now: float) -> int:
    """The step's box is so narrow that it decides nearly all of these, and nothing is drawn."""
    rest = state.rest
    row, term, rate = choose(rest, uniform(run.stream))
    j = rest.moves[term].channel
    state.tried, state.position = j, rate
    state.spent += REST_TRIAL
    low, high = bounds_in(run, j, state.low, state.high)
    if run.job.audit:
        audit(run, j, low, high)
    if rate < low:
        return _fire(run, state, now)
    outcome = _decide(run, state, now) if rate < high else _REJECTED
    if outcome != _REJECTED:
        return outcome
    updates = run.counters.updates
    note_rejection(run, j)
    reject(run, rest, row, term, rate)
    return LOST_BOUNDS if _has_lost_bounds(run, state, updates) else GO_ON
