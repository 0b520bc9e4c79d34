"""One step: open a box, make the trials that it leaves in doubt, and count all other firings.

The firings are taken to stay in the box, and that is checked afterwards. If one left it, the step
ends there, and all that came later is dropped. Drawing the step again would bias the path.
"""

import math

from ...native.language import INF, cold, hot, kernel
from ..core.codes import MOVED, RESTART, RUNNING
from ..core.curves import before
from ..core.random import exponential, next_bits, uniform
from ..core.rates import audit, propensity
from ..core.run import Run
from ..core.steps import fire
from ..families.row_bounds import follow, total_bound
from .box import fit_to_state, open_box, plan, runs_out_at
from .costs import REPLAY
from .entries import has_room, settle
from .replay import replay
from .state import Batcher
from .trials import DEFERRED, GO_ON, LOST_BOUNDS, try_member, try_rest

_PLANNED_STEPS = 16
_MEMORY = 0.8  # of a member's flux, from one plan to the next
_HEADROOM = 1.02


@hot
def _length(state: Batcher, longest: float) -> float:
    for i in range(state.member_count):
        longest = min(longest, runs_out_at(state, state.members[i]))
    return longest


@kernel
def _make_trials(run: Run, state: Batcher, end: float) -> tuple[int, float]:
    """Until time `end` at the latest. Return (what the last one asks for, the step's length)."""
    began, now, length = run.t, 0.0, 0.0
    state.is_rerated = True
    while True:
        if state.is_rerated:  # a length that the clock can hold exactly
            length = max((began + _length(state, end - began)) - began, now)
            state.is_rerated = False
        total = state.doubt + total_bound(run, state.rest)
        now += exponential(run) / total
        if not now < length:
            return GO_ON, length
        run.t = min(began + now, before(end))
        run.counters.trials += 1
        position = uniform(run.stream) * total
        if position < state.doubt:
            outcome = try_member(run, state, position, now)
        else:
            outcome = try_rest(run, state, now)
        if outcome != GO_ON or run.attention or not (state.is_safe and has_room(state)):
            return outcome, now


@cold
def _follow_entries(run: Run, state: Batcher) -> None:
    """After some of them have been undone."""
    for i in range(state.entry_count):
        channel = run.tables.channels[state.entries[i].channel]
        follow(run, state.rest, run.tables.change_slot, channel.change_start, channel.change_end)
    fit_to_state(run, state)


@kernel
def _close(run: Run, state: Batcher, began: float, length: float, end: float) -> bool:
    """Draw what is left of the step, and take its samples. False if it left its box before."""
    for i in range(state.member_count):
        settle(run, state, state.members[i], length)
    ended = end if length >= end - began else began + length
    left_at, firings, alone = INF, 0.0, 0
    for i in range(state.entry_count):
        firings += state.entries[i].count
        alone += state.entries[i].first == state.entries[i].last
    if not state.is_safe or run.job.times[run.sample] < ended:
        left_at, firings = replay(run, state, began, ended, length)
    batched = max(int(firings) - alone, 0)
    run.counters.firings += int(firings)
    run.counters.trials += batched
    run.counters.batched += batched
    run.counters.replays += not state.is_safe
    state.spent += 0.0 if state.is_safe else REPLAY * state.member_count
    run.t = min(began + left_at, ended)
    return left_at == INF


@kernel
def _decide_alone(run: Run, state: Batcher) -> None:
    """The trial that ended the step, now that the state is up to date."""
    if state.position < propensity(run, state.tried):
        fire(run, state.tried)
        channel = run.tables.channels[state.tried]
        follow(run, state.rest, run.tables.change_slot, channel.change_start, channel.change_end)
    _fit_changed(run, state, state.tried)


@kernel
def _fit_changed(run: Run, state: Batcher, j: int) -> None:
    for k in range(run.tables.channels[j].change_start, run.tables.channels[j].change_end):
        slot = run.tables.change_slot[k]
        state.low[slot] = state.high[slot] = run.x[slot]


@cold
def _steer(run: Run, state: Batcher) -> None:
    """Towards the span at which a step's uncertain trials cost about as much as the rest of it."""
    doubt = 0.0
    for i in range(state.member_count):
        member = state.members[i]
        flux = _HEADROOM * (member.used / member.since if member.since else member.high)
        member.flux = max(flux, _MEMORY * member.flux)
        doubt += (member.high - member.low) * flux / max(member.high, flux, 1e-300)
    ratio = 1.2 * state.step_cost / (state.trial_cost * doubt * state.span)
    state.span = min(state.span * min(max(math.sqrt(ratio), 0.5), 2.0), run.job.t_end)
    state.steps_to_plan = _PLANNED_STEPS if 0.6 < ratio < 1.6 else 2
    plan(run, state)


@kernel
def take_step(run: Run, state: Batcher, limit: float) -> None:
    """Up to time `limit` at the most. It may get nowhere, and only shorten the next."""
    began = run.t
    end = min(began + state.span, limit)
    state.spent += state.step_cost
    if not (end > began and open_box(run, state, end)):
        state.span *= 0.25
        state.steps_to_plan = 1
        plan(run, state)
        return
    for i in range(state.member_count if run.job.audit else 0):
        audit(run, state.members[i].channel, state.members[i].low, state.members[i].high)
    state.entry_count, state.is_safe, state.key = 0, True, next_bits(run.stream)
    outcome, length = _make_trials(run, state, end)
    if outcome == LOST_BOUNDS:  # a failure that is real will come again
        run.status, run.attention, run.request = RUNNING, 0, RESTART
    if not _close(run, state, began, length, end):
        _follow_entries(run, state)
    elif outcome == DEFERRED:
        _decide_alone(run, state)
    if state.network.is_watched:
        run.attention |= MOVED
    state.steps_to_plan -= 1
    if state.steps_to_plan <= 0 or (outcome == GO_ON and length < 0.7 * (end - began)):
        _steer(run, state)
