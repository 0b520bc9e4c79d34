"""The native half of the rate equations: slopes, their derivatives, and the shared event logic."""

from collections.abc import Callable

from ...native.language import exists, hot
from ...native.pointers import Floats
from ...native.structs import Scratch, Struct
from ..core.curves import locate
from ..core.lifecycle import begin, claim, close, take_sample
from ..core.method import MethodOptions, Workload
from ..core.rates import law_value
from ..core.run import Run
from ..dynamics.crossings import smooth_until, steady_until
from ..dynamics.events import run_events, start_events
from ..dynamics.queue import next_due
from ..dynamics.state import Dynamics


class Fluxes(Struct):
    """Room for the values of the equations."""

    by_channel: Scratch[Floats]
    slopes: Scratch[Floats]  # by slot
    derivatives: Scratch[Floats]  # for each entry of `Tables.readers`
    pace: Floats  # the integrator's own numbers, as of its last pause


def allocate(workload: Workload[MethodOptions]) -> Fluxes:
    program = workload.program
    return Fluxes(
        by_channel=Floats.zeros(len(program.process)),
        slopes=Floats.zeros(len(program.roles)),
        derivatives=Floats.zeros(len(program.readers)),
        pace=Floats.zeros(5),
    )


@hot
def _flux(run: Run, j: int) -> float:
    channel = run.tables.channels[j]
    if channel.law >= 0:
        return law_value(run, run.tables.laws[channel.law])
    return run.x[channel.rate] * run.x[channel.first] * run.x[channel.second]


def find_slopes(run: Run, fluxes: Fluxes) -> float:
    """The rate of change of every slot."""
    tables, slopes = run.tables, fluxes.slopes
    for slot in range(tables.slot_count):
        slopes[slot] = 0.0
    for j in range(tables.channel_count):
        flux = _flux(run, j)
        for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
            slopes[tables.change_slot[k]] += tables.change_by[k] * flux
    return 0.0


def find_derivatives(run: Run, fluxes: Fluxes, least_step: float) -> float:
    """Of each channel's flux, by each slot that it reads."""
    tables = run.tables
    for j in range(tables.channel_count):
        fluxes.by_channel[j] = _flux(run, j)
    for i in range(run.curves.count):
        slot = run.curves.slots[i]
        value = run.x[slot]
        run.x[slot] = value + max(1.5e-8 * abs(value), least_step)
        for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
            j = tables.readers[r]
            fluxes.derivatives[r] = (_flux(run, j) - fluxes.by_channel[j]) / (run.x[slot] - value)
        run.x[slot] = value
    return 0.0


def start_next(run: Run, dynamics: Dynamics) -> float:
    """Claim a run and begin it. Return 0 if none is left."""
    number = claim(run.job, 1)
    if number < 0:
        return 0.0
    begin(run, number)
    start_events(run, dynamics)
    return 1.0


def execute_events(run: Run, dynamics: Dynamics) -> float:
    """Those that are due now. Return when the next one is."""
    run_events(run, dynamics)
    return next_due(dynamics.queue)


def next_jump(run: Run, dynamics: Dynamics, since: float, end: float) -> float:
    return smooth_until(run, dynamics, since, end)


def next_trigger(run: Run, dynamics: Dynamics, since: float, end: float) -> float:
    return steady_until(run, dynamics, since, end) if exists(dynamics.rules.steady) else end


def follow_curves(run: Run, t: float) -> float:
    locate(run, t)
    return 0.0


def sample(run: Run) -> float:
    take_sample(run)
    return 0.0


def store(run: Run) -> float:
    close(run)
    return 0.0


_ALL: list[Callable[..., float]] = [
    find_slopes,
    find_derivatives,
    start_next,
    execute_events,
    next_jump,
    next_trigger,
    follow_curves,
    sample,
    store,
]
ENTRIES = {f"ode_{function.__name__}": function for function in _ALL}
