"""The native half of the rate equations: slopes, their derivatives, and the shared event logic."""

from ...native.language import Floats, hot, view
from ..core.curves import locate
from ..core.lifecycle import begin, close, take_sample
from ..core.rates import law_value
from ..core.structs import Run
from ..dynamics.crossings import smooth_until, steady_until
from ..dynamics.events import Dynamics, run_events, start_events


@hot
def _flux(s: Run, j: int) -> float:
    channel = s.tables.channels[j]
    if channel.law >= 0:
        return law_value(s, s.tables.laws[channel.law])
    return s.x[channel.rate] * s.x[channel.first] * s.x[channel.second]


def slopes(s: Run, out: Floats) -> float:
    """The rate of change of every slot."""
    tables = s.tables
    for slot in range(tables.slot_count):
        out[slot] = 0.0
    for j in range(tables.channel_count):
        flux = _flux(s, j)
        for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
            out[tables.change_slot[k]] += tables.change_by[k] * flux
    return 0.0


def derivatives(s: Run, out: Floats, least_step: float) -> float:
    """For each entry of `readers`: the derivative of that channel's flux by the slot it reads."""
    tables = s.tables
    for j in range(tables.channel_count):
        s.weights[j] = _flux(s, j)
    for i in range(s.flow_count):
        slot = s.flow_slots[i]
        value = s.x[slot]
        s.x[slot] = value + max(1.5e-8 * abs(value), least_step)
        for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
            j = tables.readers[r]
            out[r] = (_flux(s, j) - s.weights[j]) / (s.x[slot] - value)
        s.x[slot] = value
    return 0.0


def start(s: Run, run: int) -> float:
    begin(s, run)
    start_events(s, view(s.dynamics, Dynamics))
    return 0.0


def events(s: Run) -> float:
    """Execute what is due at s.t, and return when the next execution is."""
    d = view(s.dynamics, Dynamics)
    run_events(s, d)
    return d.next_due


def smooth(s: Run, since: float, end: float) -> float:
    return smooth_until(s, view(s.dynamics, Dynamics), since, end)


def steady(s: Run, since: float, end: float) -> float:
    d = view(s.dynamics, Dynamics)
    return steady_until(s, d, since, end) if d.steady else end


def follow_curves(s: Run, t: float) -> float:
    locate(s, t)
    return 0.0


def sample(s: Run) -> float:
    take_sample(s)
    return 0.0


def finish(s: Run) -> float:
    close(s)
    return 0.0


ENTRIES = {
    f"ode_{function.__name__}": function
    for function in (
        slopes,
        derivatives,
        start,
        events,
        smooth,
        steady,
        follow_curves,
        sample,
        finish,
    )
}
