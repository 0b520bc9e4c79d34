"""The values of a system's terms, their derivatives, and the slopes that they add up to."""

from ...native.language import INF, call, cold, exists, hot, kernel, offset
from ...native.pointers import Floats, Ints
from ..core.run import Run
from ..core.zeros import limit_at_zero
from .system import System, Term

_NUDGE = 2.0**-26


@hot
def place(system: System, y: Floats, x: Floats) -> None:
    """Put the variables into their slots."""
    for i in range(system.size):
        x[system.slots[i]] = y[i]


@cold
def _at_the_edge(run: Run, system: System, term: Term, x: Floats, value: float) -> float:
    """A law is not finite. Amounts that rounding took below zero count as zero, with its limit."""
    zeros, count = run.zeros, 0
    for k in range(term.argument_start, term.argument_end):
        slot = system.arguments[k]
        if system.is_count[slot] and x[slot] <= 0.0:
            zeros[count], run.held[count] = slot, x[slot]
            x[slot] = 0.0
            count += 1
    if not count:
        return value
    arguments = offset(system.arguments, term.argument_start)
    value = call(term.value, x, arguments)
    if not abs(value) < INF:
        value = limit_at_zero(term.value, x, arguments, zeros, count)
    for k in range(count):
        x[zeros[k]] = run.held[k]
    return value


@hot
def law_at(run: Run, system: System, term: Term, x: Floats) -> float:
    value = call(term.value, x, offset(system.arguments, term.argument_start))
    return value if abs(value) < INF else _at_the_edge(run, system, term, x, value)


@hot
def add_changes(system: System, term: Term, by: Floats, amount: float, sums: Floats) -> None:
    """`by` stands in for the system's `change_by`."""
    for k in range(term.change_start, term.change_end):
        sums[system.change_variable[k]] += by[k] * amount


@kernel
def find_slopes(run: Run, system: System, slopes: Floats) -> None:
    """By variable, in the run's state."""
    x = run.x
    for i in range(system.size):
        slopes[i] = 0.0
    for j in range(system.term_count):
        term = system.terms[j]
        if exists(term.value):
            value = law_at(run, system, term, x)
        else:
            value = x[term.rate] * x[term.first] * x[term.second]
        add_changes(system, term, system.change_by, value, slopes)


@cold
def _by_differences(
    run: Run, system: System, term: Term, x: Floats, partials: Floats, scale: Floats
) -> float:
    value = law_at(run, system, term, x)
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        slot = system.slots[i]
        was = x[slot]
        x[slot] = was + max(_NUDGE * abs(was), 1e-3 * scale[i])
        partial = (law_at(run, system, term, x) - value) / (x[slot] - was)
        partials[p] = partial if abs(partial) < INF else 0.0
        x[slot] = was
    return value


@hot
def law_gradient(
    run: Run, system: System, term: Term, x: Floats, partials: Floats, scale: Floats
) -> float:
    """Store a law's derivatives, and return its value. `scale` is each variable's tolerance."""
    if exists(term.gradient):
        arguments: Ints = offset(system.arguments, term.argument_start)
        total = value = call(term.gradient, x, arguments, offset(partials, term.partial_start))
        for p in range(term.partial_start, term.partial_end):
            total += partials[p]
        if abs(total) < INF:
            return value
    return _by_differences(run, system, term, x, partials, scale)


@kernel
def find_partials(run: Run, system: System, partials: Floats, scale: Floats) -> None:
    """Of every term, in the run's state."""
    x = run.x
    for j in range(system.term_count):
        term = system.terms[j]
        if exists(term.value):
            law_gradient(run, system, term, x, partials, scale)
        else:
            partials[term.partial_start] = x[term.rate] * x[term.second]
            partials[term.partial_start + 1] = x[term.rate] * x[term.first]
