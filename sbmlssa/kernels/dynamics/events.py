"""SBML's events: triggering, delays, priorities and cascades."""

from ... import limits
from ...codegen.evaluators import Formula
from ...native.language import (
    INF,
    bits_of,
    call,
    exists,
    kernel,
    offset,
)
from ...native.pointers import Floats, Longs
from ..core.codes import (
    BAD_ASSIGNMENT,
    BAD_COUNT,
    BAD_DELAY,
    CASCADE,
    FIRED,
    QUEUE_FULL,
    RUNNING,
    STARTED,
)
from ..core.lifecycle import finish
from ..core.random import uniform
from ..core.rates import fail
from ..core.run import COUNTERS, Run
from .chatter import note_change, start_watch
from .state import Dynamics, Event

_COUNT, _LONGEST_CASCADE = limits.COUNT, limits.EVENT_CASCADE
_COUNTERS = len(COUNTERS)
_SWITCH = 2.0  # up to this count, a species is a state, such as that of a gene, and has no noise


@kernel
def generated(run: Run, function: Formula, data: Floats, out: Floats) -> float:
    """Call a formula on the run's state."""
    return call(function, run.x, run.low, run.high, data, out, run.event_stream)


@kernel
def run_generated(run: Run, function: Formula) -> float:
    """For a formula with no data and no output. A null one gives 0."""
    return generated(run, function, run.scratch, run.scratch) if exists(function) else 0.0


@kernel
def triggers_differ(run: Run, dynamics: Dynamics) -> bool:
    """Compute all triggers, and say whether any differs from what the run remembers."""
    generated(run, dynamics.rules.triggers, dynamics.truth, dynamics.truth)
    differ = False
    for e in range(dynamics.rules.event_count):
        differ |= dynamics.truth[e] != run.x[dynamics.rules.events[e].state]
    return differ


@kernel
def _schedule(run: Run, dynamics: Dynamics, e: int) -> None:
    event, place = dynamics.rules.events[e], run.counters.pending
    delay = run_generated(run, event.delay)
    if not delay >= 0.0:
        fail(run, BAD_DELAY, e, delay)
    elif place == dynamics.queue.capacity:
        fail(run, QUEUE_FULL, e, float(place))
    else:
        dynamics.queue.due[place], dynamics.queue.which[place], dynamics.queue.order[place] = (
            run.t + delay,
            e,
            dynamics.queue.scheduled,
        )
        dynamics.queue.next_due = min(dynamics.queue.next_due, run.t + delay)
        if event.values_from_trigger:
            generated(
                run,
                event.values,
                run.scratch,
                offset(dynamics.queue.held, place * dynamics.queue.held_stride),
            )
        dynamics.queue.scheduled += 1
        run.counters.pending += 1


@kernel
def _remove(run: Run, dynamics: Dynamics, place: int) -> None:
    run.counters.pending -= 1
    last = run.counters.pending
    dynamics.queue.due[place], dynamics.queue.which[place], dynamics.queue.order[place] = (
        dynamics.queue.due[last],
        dynamics.queue.which[last],
        dynamics.queue.order[last],
    )
    for i in range(dynamics.queue.held_stride):
        dynamics.queue.held[place * dynamics.queue.held_stride + i] = dynamics.queue.held[
            last * dynamics.queue.held_stride + i
        ]
    dynamics.queue.next_due = INF
    for i in range(run.counters.pending):
        dynamics.queue.next_due = min(dynamics.queue.next_due, dynamics.queue.due[i])


@kernel
def _is_noise(run: Run, dynamics: Dynamics, event: Event) -> bool:
    """Whether a firing, among more than a molecule or two, has just changed this trigger."""
    if run.attention & STARTED or (event.timed and not run.attention & FIRED):
        return False
    plentiful = False
    for i in range(event.read_start, event.read_end):
        plentiful |= run.x[dynamics.rules.reads[i]] > _SWITCH
    return plentiful


@kernel
def _follow_triggers(run: Run, dynamics: Dynamics, after_event: bool) -> None:
    for e in range(dynamics.rules.event_count):
        event = dynamics.rules.events[e]
        if dynamics.truth[e] == run.x[event.state]:
            continue
        run.x[event.state], watch = dynamics.truth[e], dynamics.watches[e]
        note_change(
            run,
            watch,
            dynamics.truth[e] != 0.0,
            not after_event and _is_noise(run, dynamics, event),
        )
        if dynamics.truth[e] and event.stops:
            run.stop_time = run.t
            finish(run)
        elif dynamics.truth[e]:
            _schedule(run, dynamics, e)
        elif not event.persistent:
            for place in range(run.counters.pending - 1, -1, -1):
                if dynamics.queue.which[place] == e:
                    _remove(run, dynamics, place)
                    watch.armed, watch.suspects = False, 0


@kernel
def _first_in_line(run: Run, dynamics: Dynamics) -> int:
    """The highest priority goes first, with ties drawn fairly. Without one, the oldest does."""
    best, highest, ties = -1, -INF, 0
    for place in range(run.counters.pending):
        if dynamics.queue.due[place] > run.t:
            continue
        function = dynamics.rules.events[dynamics.queue.which[place]].priority
        priority = run_generated(run, function) if exists(function) else -INF
        if best < 0 or priority > highest:
            best, highest, ties = place, (priority if priority > -INF else -INF), 1
        elif priority == highest == -INF:
            best = place if dynamics.queue.order[place] < dynamics.queue.order[best] else best
        elif priority == highest:
            ties += 1
            best = place if uniform(run.event_stream) * ties < 1.0 else best
    return best


@kernel
def _tallies(run: Run) -> Longs:
    """This run's executions by event, and after them its chatter."""
    output = run.job.output
    return offset(output.counters, (run.number - run.job.first) * output.counter_count + _COUNTERS)


@kernel
def _fingerprint(run: Run, dynamics: Dynamics, event: Event) -> int:
    """Of all that the event sets, to tell whether an execution changed anything."""
    found = 0
    for i in range(event.target_start, event.target_end):
        found = 31 * found + bits_of(
            run.x[max(dynamics.rules.targets[i], ~dynamics.rules.targets[i])]
        )
    return found


@kernel
def _count(run: Run, dynamics: Dynamics, e: int, mattered: bool) -> None:
    _tallies(run)[e] += 1
    if dynamics.watches[e].suspects:
        dynamics.watches[e].suspects -= 1
        _tallies(run)[dynamics.rules.event_count + e] += mattered
    if run.log.capacity:
        run.log.executed[run.log.executed_size] = e
        run.log.executed_size += 1


@kernel
def _execute(run: Run, dynamics: Dynamics, place: int) -> None:
    e = dynamics.queue.which[place]
    event, held = (
        dynamics.rules.events[e],
        offset(dynamics.queue.held, place * dynamics.queue.held_stride),
    )
    if not event.values_from_trigger:
        generated(run, event.values, held, held)
    before = _fingerprint(run, dynamics, event)
    generated(run, event.assign, held, held)
    _count(run, dynamics, e, _fingerprint(run, dynamics, event) != before)
    _remove(run, dynamics, place)
    run_generated(run, dynamics.rules.refresh)
    for i in range(event.target_start, event.target_end):
        target = dynamics.rules.targets[i]
        if target < 0 and not 0.0 <= run.x[~target] <= _COUNT:
            run.fault.cause = e
            fail(run, BAD_COUNT, ~target, run.x[~target])
        elif target >= 0 and run.x[target] != run.x[target]:
            run.fault.cause = e
            fail(run, BAD_ASSIGNMENT, target, run.x[target])
    if run.t - dynamics.cascade.began > 1e-12 * run.job.t_end:
        dynamics.cascade.length, dynamics.cascade.began = 0, run.t
    dynamics.cascade.length += 1
    if dynamics.cascade.length > _LONGEST_CASCADE:
        fail(run, CASCADE, e, 0.0)


@kernel
def run_events(run: Run, dynamics: Dynamics) -> bool:
    """Execute all that is due at this moment, and all that it sets off. True if anything was."""
    executed = False
    while dynamics.rules.event_count and run.status == RUNNING:
        if triggers_differ(run, dynamics):
            _follow_triggers(run, dynamics, executed)
        if dynamics.queue.next_due > run.t or run.status != RUNNING:
            break
        _execute(run, dynamics, _first_in_line(run, dynamics))
        executed = True
    return executed


@kernel
def start_events(run: Run, dynamics: Dynamics) -> None:
    (
        dynamics.queue.next_due,
        dynamics.queue.scheduled,
        dynamics.cascade.length,
        dynamics.cascade.began,
    ) = INF, 0, 0, 0.0
    for e in range(dynamics.rules.event_count):
        start_watch(dynamics.watches[e])
    if exists(dynamics.rules.draws):
        run_generated(run, dynamics.rules.draws)
        run_generated(run, dynamics.rules.refresh)
