"""Saying what went wrong in a run."""

import numpy as np

from .. import limits
from ..analysis.values.roles import Role
from ..errors import BoundError, Error, LimitError, SimulationError, UnsupportedError
from ..kernels.core import structs as code
from .plan import Plan
from .workspace import Workspace


def describe_failure(plan: Plan, space: Workspace, member: int) -> Error:
    run = space.runs[member]
    kind, cause, way_out = _diagnose(plan, space, member)
    (number,) = plan.numbers(np.array([run.run]))
    return kind(f"{cause}, at time {run.t:.9g} of run {number} with seed {plan.seed}. {way_out}")


def _state(space: Workspace, member: int, channel: int) -> str:
    program, x = space.program, space.states[member]
    read = (
        np.searchsorted(program.reader_start, np.flatnonzero(program.readers == channel), "right")
        - 1
    )
    values = [f"{program.process.layout.names[slot]} = {x[slot]:.12g}" for slot in read[:6]]
    return f" where {', '.join(values)}" if values else ""


def _busiest(space: Workspace, member: int) -> str:
    """The largest count, and the reaction that is quickest to add to it."""
    process, x = space.program.process, space.states[member]
    counts = [
        slot for slot in process.layout.slots.values() if process.layout.roles[slot] == Role.COUNT
    ]
    if not counts:
        return f"reaction {process.label(0)!r} changes no count"
    slot = max(counts, key=x.__getitem__)
    return f"{process.layout.names[slot]!r} is at {x[slot]:.4g}{_maker(space, member, slot)}"


def _maker(space: Workspace, member: int, slot: int) -> str:
    process, x = space.program.process, space.states[member]
    channels = process.channels
    entries = np.flatnonzero(channels.change_slot == slot)
    entries = (
        entries[channels.change_by[entries] > 0]
        if (channels.change_by[entries] > 0).any()
        else entries
    )
    makers = np.searchsorted(channels.change_start, entries, "right") - 1
    if not len(makers):
        return ""
    rates = x[channels.rate[makers]] * x[channels.first[makers]] * x[channels.second[makers]]
    return f", changed by reaction {process.label(int(makers[rates.argmax()]))!r}"


def _diagnose(plan: Plan, space: Workspace, member: int) -> tuple[type[Error], str, str]:
    run, process, details = space.runs[member], space.program.process, space.details[member]
    culprit, value, t_end = run.culprit, run.evidence, plan.times[-1]
    names, events = process.layout.names, process.events

    def reaction() -> str:
        return f"reaction {process.reaction_of(culprit)!r}" if culprit >= 0 else "a reaction"

    match run.status:
        case code.BAD_RATE | code.NEGATIVE_RATE:
            what = (
                "NaN" if np.isnan(value) else f"negative ({value:g})" if value < 0 else "infinite"
            )
            cause = f"The propensity of {reaction()} is {what}{_state(space, member, culprit)}"
            return (
                SimulationError,
                cause,
                "Change its law or its constants, so that it is a number from 0 up in that state.",
            )
        case code.BAD_BOUND:
            cause = (
                f"The propensity of {reaction()} is {value!r}, outside its bounds "
                f"[{details[0]:.17g}, {details[1]:.17g}]"
            )
            return (
                BoundError,
                cause,
                "That is a fault in sbmlssa: please report it, and use method='direct'.",
            )
        case code.BAD_COUNT:
            cause = (
                f"Event {events[int(details[0])].id!r} sets {names[culprit]!r} to {value:g} "
                "molecules"
            )
            return (
                LimitError if value > 0 else SimulationError,
                cause,
                "A count must be from 0 to 2^53: change the assignment.",
            )
        case code.BAD_VALUE if details[0] < 0:
            return (
                SimulationError,
                f"{names[culprit]!r} drew a start of {value:g} molecules",
                "Truncate its distribution at 0.",
            )
        case code.BAD_VALUE:
            cause = (
                f"The stoichiometry of {names[culprit]!r} in reaction "
                f"{process.reaction_of(int(details[0]))!r} varies, and is not whole"
            )
            return UnsupportedError, cause, "Round it with floor, or use the method 'ode'."
        case code.BAD_DELAY:
            return (
                SimulationError,
                f"Event {events[culprit].id!r} has a delay of {value:g}",
                "A delay must be 0 or more: change it.",
            )
        case code.BAD_ASSIGNMENT:
            cause = f"Event {events[int(details[0])].id!r} sets {names[culprit]!r} to NaN"
            return (
                SimulationError,
                cause,
                "Check its formula, and the parameters and limits of any distribution in it.",
            )
        case code.BAD_FLOW:
            return (
                SimulationError,
                f"The rate of change of {names[culprit]!r} is not finite, or is about not to be",
                "Check the rule or the laws that change it.",
            )
        case code.SOLVER_FAILED if culprit >= 0:
            return (
                SimulationError,
                f"The rate of {process.reaction_of(culprit)!r} switches back and forth at a "
                f"threshold{_state(space, member, culprit)}, and the solver of the rate equations "
                "cannot get past it",
                "Make the switch a steep but smooth function, such as a Hill term.",
            )
        case code.SOLVER_FAILED:
            return (
                SimulationError,
                "The solver of the rate equations could not go on",
                "Something may grow without bound there, or switch back and forth without end.",
            )
        case code.TOO_MANY_FIRINGS:
            cause = (
                f"The limit of {plan.max_firings:,} firings was passed on the way to time "
                f"{t_end:g} ({_busiest(space, member)})"
            )
            return LimitError, cause, "Raise max_firings, or lower the end time or the system size."
        case code.COUNT_TOO_LARGE:
            cause = (
                f"{names[culprit]!r}{_maker(space, member, culprit)}, is about to pass 2^53 "
                "molecules"
            )
            return (
                LimitError,
                cause,
                "Counts are exact only up to there: lower the system size or the end time.",
            )
        case code.EXPLOSION:
            cause = (
                f"The model explodes ({_busiest(space, member)}): firings double every "
                f"{value:.3g} time units"
            )
            return (
                LimitError,
                cause,
                f"It would never reach time {t_end:g}. Lower the end time; or, if the growth "
                "levels off, set max_firings to go on.",
            )
        case code.CASCADE:
            cause = (
                f"Event {events[culprit].id!r} is in an endless cascade: {limits.EVENT_CASCADE:,} "
                "executions took no time"
            )
            return (
                LimitError,
                cause,
                "Change the events so that they cannot trigger each other for ever.",
            )
        case code.QUEUE_FULL:
            return (
                LimitError,
                f"Event {events[culprit].id!r} would pass the limit of {value:,.0f} pending "
                "executions",
                "Shorten its delay, or lower the system size.",
            )
        case code.CLOCK_STALLED:
            cause = (
                "Time cannot advance: firings come quicker than the clock's resolution of "
                f"{value:.3g} ({_busiest(space, member)})"
            )
            return (
                LimitError,
                cause,
                "The model explodes, or the time is too large for its rates: lower the end time "
                "or the rates.",
            )
    what = f"the rate rule for {names[~culprit]!r}" if culprit < -1 else f"the rate of {reaction()}"
    return (
        LimitError,
        f"Time cannot advance: {what} has no finite bound",
        "Look for a division by zero, or a root or logarithm of zero, at that time.",
    )
