"""SBML's events: triggering, delays, priorities and cascades."""

from ... import limits
from ...native.language import (
    I32,
    INF,
    Address,
    Floats,
    Ints,
    Longs,
    Struct,
    bits_of,
    call,
    kernel,
    offset,
)
from ..core.random import uniform
from ..core.rates import fail
from ..core.structs import (
    BAD_ASSIGNMENT,
    BAD_COUNT,
    BAD_DELAY,
    CASCADE,
    COUNTERS,
    FINISHED,
    FIRED,
    QUEUE_FULL,
    RUNNING,
    STARTED,
    Run,
)
from .chatter import Watch, note_change, start_watch

_COUNT, _LONGEST_CASCADE = limits.COUNT, limits.EVENT_CASCADE
_COUNTERS = len(COUNTERS)
_SWITCH = 2.0  # up to this count, a species is a state, such as that of a gene, and has no noise


class Event(Struct):
    values: Address
    assign: Address
    delay: Address
    priority: Address
    state: I32
    persistent: I32
    values_from_trigger: I32
    stops: I32
    target_start: I32
    target_end: I32
    timed: I32  # whether its trigger reads time or a flow
    read_start: I32
    read_end: I32


class Dynamics(Struct):
    """One run's events and windows. An address is 0 where the model has no such function."""

    triggers: Address
    steady: Address  # whether no trigger changes within the box
    smooth: Address  # whether no flow jumps within the box
    slopes: Address
    refresh: Address
    draws: Address
    events: Event
    event_count: int
    targets: Ints  # a slot, or ~slot if it holds a whole count
    reads: Ints  # the counts that each trigger reads
    truth: Floats
    watches: Watch

    due: Floats  # the queue, of Run.pending executions
    which: Ints
    order: Longs
    held: Floats
    held_stride: int
    capacity: int
    scheduled: int
    next_due: float
    cascade: int
    cascade_time: float

    window: float  # the length to try next, for timed bounds
    window_limit: float
    crawl: int
    step: float  # the length to try next, for flows
    stages: Floats
    tolerance: float


@kernel
def generated(s: Run, function: int, data: Floats, out: Floats) -> float:
    return call(function, s.x, s.low, s.high, data, out, s.event_stream)


@kernel
def run_generated(s: Run, function: int) -> float:
    return generated(s, function, s.scratch, s.scratch) if function else 0.0


@kernel
def triggers_differ(s: Run, d: Dynamics) -> bool:
    generated(s, d.triggers, d.truth, d.truth)
    differ = False
    for e in range(d.event_count):
        differ |= d.truth[e] != s.x[d.events[e].state]
    return differ


@kernel
def _schedule(s: Run, d: Dynamics, e: int) -> None:
    event, place = d.events[e], s.pending
    delay = run_generated(s, event.delay)
    if not delay >= 0.0:
        fail(s, BAD_DELAY, e, delay)
    elif place == d.capacity:
        fail(s, QUEUE_FULL, e, float(place))
    else:
        d.due[place], d.which[place], d.order[place] = s.t + delay, e, d.scheduled
        d.next_due = min(d.next_due, s.t + delay)
        if event.values_from_trigger:
            generated(s, event.values, s.scratch, offset(d.held, place * d.held_stride))
        d.scheduled += 1
        s.pending += 1


@kernel
def _remove(s: Run, d: Dynamics, place: int) -> None:
    s.pending -= 1
    last = s.pending
    d.due[place], d.which[place], d.order[place] = d.due[last], d.which[last], d.order[last]
    for i in range(d.held_stride):
        d.held[place * d.held_stride + i] = d.held[last * d.held_stride + i]
    d.next_due = INF
    for i in range(s.pending):
        d.next_due = min(d.next_due, d.due[i])


@kernel
def _is_noise(s: Run, d: Dynamics, event: Event) -> bool:
    """Whether a firing, among more than a molecule or two, has just changed this trigger."""
    if s.attention & STARTED or (event.timed and not s.attention & FIRED):
        return False
    plentiful = False
    for i in range(event.read_start, event.read_end):
        plentiful |= s.x[d.reads[i]] > _SWITCH
    return plentiful


@kernel
def _follow_triggers(s: Run, d: Dynamics, after_event: bool) -> None:
    for e in range(d.event_count):
        event = d.events[e]
        if d.truth[e] == s.x[event.state]:
            continue
        s.x[event.state], watch = d.truth[e], d.watches[e]
        note_change(s, watch, d.truth[e] != 0.0, not after_event and _is_noise(s, d, event))
        if d.truth[e] and event.stops:
            s.stop_time, s.status = s.t, (FINISHED if s.status == RUNNING else s.status)
        elif d.truth[e]:
            _schedule(s, d, e)
        elif not event.persistent:
            for place in range(s.pending - 1, -1, -1):
                if d.which[place] == e:
                    _remove(s, d, place)
                    watch.armed, watch.suspects = False, 0


@kernel
def _first_in_line(s: Run, d: Dynamics) -> int:
    """The highest priority goes first, with ties drawn fairly. Without one, the oldest does."""
    best, highest, ties = -1, -INF, 0
    for place in range(s.pending):
        if d.due[place] > s.t:
            continue
        function = d.events[d.which[place]].priority
        priority = run_generated(s, function) if function else -INF
        if best < 0 or priority > highest:
            best, highest, ties = place, (priority if priority > -INF else -INF), 1
        elif priority == highest == -INF:
            best = place if d.order[place] < d.order[best] else best
        elif priority == highest:
            ties += 1
            best = place if uniform(s.event_stream) * ties < 1.0 else best
    return best


@kernel
def _tallies(s: Run) -> Longs:
    """This run's executions by event, and after them its chatter."""
    return offset(s.job.counters, (s.run - s.job.first) * s.job.counter_count + _COUNTERS)


@kernel
def _fingerprint(s: Run, d: Dynamics, event: Event) -> int:
    """Of all that the event sets, to tell whether an execution changed anything."""
    found = 0
    for i in range(event.target_start, event.target_end):
        found = 31 * found + bits_of(s.x[max(d.targets[i], ~d.targets[i])])
    return found


@kernel
def _count(s: Run, d: Dynamics, e: int, mattered: bool) -> None:
    _tallies(s)[e] += 1
    if d.watches[e].suspects:
        d.watches[e].suspects -= 1
        _tallies(s)[d.event_count + e] += mattered
    if s.log_capacity:
        s.executed[s.executed_size] = e
        s.executed_size += 1


@kernel
def _execute(s: Run, d: Dynamics, place: int) -> None:
    e = d.which[place]
    event, held = d.events[e], offset(d.held, place * d.held_stride)
    if not event.values_from_trigger:
        generated(s, event.values, held, held)
    before = _fingerprint(s, d, event)
    generated(s, event.assign, held, held)
    _count(s, d, e, _fingerprint(s, d, event) != before)
    _remove(s, d, place)
    run_generated(s, d.refresh)
    for i in range(event.target_start, event.target_end):
        target = d.targets[i]
        if target < 0 and not 0.0 <= s.x[~target] <= _COUNT:
            s.details[0] = e
            fail(s, BAD_COUNT, ~target, s.x[~target])
        elif target >= 0 and s.x[target] != s.x[target]:
            s.details[0] = e
            fail(s, BAD_ASSIGNMENT, target, s.x[target])
    if s.t - d.cascade_time > 1e-12 * s.job.t_end:
        d.cascade, d.cascade_time = 0, s.t
    d.cascade += 1
    if d.cascade > _LONGEST_CASCADE:
        fail(s, CASCADE, e, 0.0)


@kernel
def run_events(s: Run, d: Dynamics) -> bool:
    """Execute all that is due at this moment, and all that it sets off. True if anything was."""
    executed = False
    while d.event_count and s.status == RUNNING:
        if triggers_differ(s, d):
            _follow_triggers(s, d, executed)
        if d.next_due > s.t or s.status != RUNNING:
            break
        _execute(s, d, _first_in_line(s, d))
        executed = True
    return executed


@kernel
def start_events(s: Run, d: Dynamics) -> None:
    d.next_due, d.scheduled, d.cascade, d.cascade_time = INF, 0, 0, 0.0
    for e in range(d.event_count):
        start_watch(d.watches[e])
    if d.draws:
        run_generated(s, d.draws)
        run_generated(s, d.refresh)
