"""Following the triggers of events, which schedule executions and cancel them."""

from ...codegen.evaluators import Formula
from ...native.language import call, exists, kernel
from ...native.pointers import Floats
from ..core.codes import BAD_DELAY, FIRED, QUEUE_FULL, STARTED
from ..core.lifecycle import finish
from ..core.rates import fail
from ..core.run import Run
from .chatter import note_change
from .queue import held_values, push, remove
from .state import Dynamics, Event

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
    rules = dynamics.rules
    generated(run, rules.triggers, dynamics.truth, dynamics.truth)
    differ = False
    for e in range(rules.event_count):
        differ |= dynamics.truth[e] != run.x[rules.events[e].state]
    return differ


@kernel
def _schedule(run: Run, dynamics: Dynamics, e: int) -> None:
    event, queue = dynamics.rules.events[e], dynamics.queue
    delay = run_generated(run, event.delay)
    if not delay >= 0.0:
        fail(run, BAD_DELAY, e, delay)
    elif queue.size == queue.capacity:
        fail(run, QUEUE_FULL, e, float(queue.size))
    else:
        place = push(queue, run.t + delay, e)
        if event.values_from_trigger:
            generated(run, event.values, run.scratch, held_values(queue, place))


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
def follow_triggers(run: Run, dynamics: Dynamics, after_event: bool) -> None:
    """Act on each trigger that `triggers_differ` found changed."""
    queue = dynamics.queue
    for e in range(dynamics.rules.event_count):
        event, watch, truth = dynamics.rules.events[e], dynamics.watches[e], dynamics.truth[e]
        if truth == run.x[event.state]:
            continue
        run.x[event.state] = truth
        note_change(run, watch, truth != 0.0, not after_event and _is_noise(run, dynamics, event))
        if truth and event.stops:
            run.stop_time = run.t
            finish(run)
        elif truth:
            _schedule(run, dynamics, e)
        elif not event.persistent and queue.place_of[e] >= 0:  # so it never has two pending
            remove(queue, queue.place_of[e])
            watch.armed = False
            watch.suspects = 0
