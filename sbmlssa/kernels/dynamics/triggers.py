"""Following the triggers of events, which schedule executions and cancel them."""

from ...codegen.evaluators import Formula
from ...native.language import call, exists, hot, kernel, offset
from ...native.pointers import Floats
from ..core.codes import BAD_DELAY, FIRED, MOVED, QUEUE_FULL, STARTED
from ..core.lifecycle import finish
from ..core.rates import fail
from ..core.run import Run
from .agenda import empty, wake_due
from .chatter import note_change
from .queue import held_values, push, remove
from .state import Dynamics, Event, Rules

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
def of_event(run: Run, rules: Rules, event: Event, function: Formula, out: Floats) -> float:
    """Call one of an event's formulas."""
    return generated(run, function, offset(rules.numbers, event.number_start), out)


@hot
def agrees(run: Run, rules: Rules, event: Event, function: Formula) -> bool:
    """Whether its `test` or `steady` gives what the run remembers of its trigger."""
    return of_event(run, rules, event, function, run.scratch) == run.x[event.state]


@hot
def is_unmoved(run: Run, rules: Rules, event: Event, low: Floats, high: Floats) -> bool:
    """Whether its trigger is what the run remembers of it, everywhere in this box."""
    data = offset(rules.numbers, event.number_start)
    return call(event.unmoved, run.x, low, high, data, data, run.event_stream) == run.x[event.state]


@kernel
def are_unmoved(run: Run, rules: Rules) -> bool:
    """Whether no trigger that reads a count or a flow can change within the run's box."""
    for i in range(rules.reactive_count):
        if not is_unmoved(run, rules, rules.events[rules.reactive[i]], run.low, run.high):
            return False
    return True


@kernel
def triggers_differ(run: Run, dynamics: Dynamics) -> bool:
    """Test the triggers that are awake. Those that differ stay `untested`, in their order."""
    rules, pile, kept = dynamics.rules, dynamics.agenda.untested, 0
    wake_due(dynamics.agenda, run.t)
    for i in range(pile.size):
        e, place = pile.events[i], kept
        if agrees(run, rules, rules.events[e], rules.events[e].test):
            pile.holds[e] = 0
            continue
        while place > 0 and pile.events[place - 1] > e:
            pile.events[place] = pile.events[place - 1]
            place -= 1
        pile.events[place] = e
        kept += 1
    pile.size = kept
    return kept > 0


@kernel
def _schedule(run: Run, dynamics: Dynamics, e: int) -> None:
    rules, queue = dynamics.rules, dynamics.queue
    event = rules.events[e]
    delay = of_event(run, rules, event, event.delay, run.scratch) if exists(event.delay) else 0.0
    if not delay >= 0.0:
        fail(run, BAD_DELAY, e, delay)
    elif queue.size == queue.capacity:
        fail(run, QUEUE_FULL, e, float(queue.size))
    else:
        place = push(queue, run.t + delay, e)
        if event.values_from_trigger:
            of_event(run, rules, event, event.values, held_values(queue, place))


@kernel
def _is_noise(run: Run, dynamics: Dynamics, event: Event) -> bool:
    """Whether a firing, among more than a molecule or two, has just changed this trigger."""
    if run.attention & STARTED or (event.timed and not run.attention & (FIRED | MOVED)):
        return False
    plentiful = False
    for i in range(event.read_start, event.read_end):
        plentiful |= run.x[dynamics.rules.reads[i]] > _SWITCH
    return plentiful


@kernel
def follow_triggers(run: Run, dynamics: Dynamics, after_event: bool) -> None:
    """Act on each trigger that `triggers_differ` found changed."""
    rules, queue, changed = dynamics.rules, dynamics.queue, dynamics.agenda.untested
    for i in range(changed.size):
        e = changed.events[i]
        event, watch = rules.events[e], dynamics.watches[e]
        truth = of_event(run, rules, event, event.test, run.scratch)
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
    empty(changed)
