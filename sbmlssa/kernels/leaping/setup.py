"""What all leaping runs of one process share: its equations, and who reads and changes what."""

from typing import NamedTuple

import numpy as np

from ...analysis.process.layout import TIME
from ...analysis.process.process import Flag, Process
from ...analysis.values.roles import MOVING, Role
from ...caching import remembered
from ...codegen.evaluators import Formula, leap_module
from ...model import expr as ex
from ...native.pointers import Ints
from ...native.structs import Records, Struct
from ..core.program import Program, grouped, link
from ..solver.system import Link, System, build_equations

# How a run treats a variable. Only the first three can turn into each other at any step.
DISCRETE = 0  # a whole count, which only exact firings change
PLENTIFUL = 1
AVERAGED = 2  # rare, and renewed so often that its mean stands in for it
LOOSE = 3  # kept continuous, since the run would have failed with a whole count
SUM = 4  # of counts, which a law reads
FLOW = 5  # time, or under a rate rule


class Setup(Struct):
    """The system's terms are the channels, then the flows, then time."""

    system: System
    time: int  # its variable
    first_kind: Ints  # by variable: DISCRETE, SUM or FLOW
    is_watched: Ints  # by variable: whether a trigger reads it
    may_average: Ints  # by variable: not if it is watched, or its past is read
    meets_exactly: bool  # whether a trigger asks if a count is equal to something
    reader_start: Ints  # by variable: where, in `readers`, the terms that read it start
    readers: Ints
    changer_start: Ints  # by variable: where, in `changers`, its entries of `change_by` start
    changers: Ints
    term_of: Ints  # by entry of `change_by`
    own_links: Records[Link]  # those on the Jacobian's diagonal, with the variable as `place`
    own_link_count: int
    with_ceilings: Ints  # the channels whose laws divide by a difference, or must not turn negative
    with_ceilings_count: int
    smooth: Formula  # whether no rate jumps with time, within the box
    is_reactive: bool  # whether a trigger reads a count or a flow


class _Shared(NamedTuple):
    setup: Setup
    code: object  # which the setup points at


def setup_of(program: Program) -> Setup:
    return _shared(program).setup


@remembered
def _shared(program: Program) -> _Shared:
    process, layout = program.process, program.process.layout
    system, equations = build_equations(
        process, np.flatnonzero(program.roles & MOVING).tolist(), with_channels=True
    )
    library = link(leap_module(process))
    addresses = library.addresses if library else {}
    slots, terms, links = system.slots.array, system.terms.array, system.links.array
    kinds = np.where(program.roles[slots] == Role.COUNT, DISCRETE, FLOW)
    kinds[np.isin(slots, list(layout.running_sums.values()))] = SUM
    every = np.arange(system.term_count)
    term_of = np.repeat(every, terms["change_end"] - terms["change_start"])
    reading = np.repeat(every, terms["partial_end"] - terms["partial_start"])
    pairs = np.unique(system.partial_variable.array.astype(np.int64) * len(every) + reading)
    reader_start, order = grouped(pairs // len(every), system.size)
    changer_start, changers = grouped(system.change_variable.array, system.size)
    changed = system.change_variable.array[links["change"]]
    own = changed == system.partial_variable.array[links["partial"]]
    is_watched = np.isin(slots, ex.leaves([e.condition for e in process.events], "slot"))
    is_remembered = np.isin(slots, list(layout.tracks.values()))
    laws = [k for k, law in enumerate(process.laws) if _divides_by_a_difference(law.shape.law)]
    is_bound = np.roll(process.channels.flags & Flag.FORBIDDEN > 0, -1) & (
        process.channels.law >= 0
    )
    with_ceilings = np.flatnonzero(np.isin(process.channels.law, laws) | is_bound)
    setup = Setup(
        system=system,
        time=system.variable_of[TIME],
        first_kind=Ints.of(kinds),
        is_watched=Ints.of(is_watched),
        may_average=Ints.of(~is_watched & ~is_remembered),
        meets_exactly=_meets_exactly(process),
        reader_start=Ints(reader_start),
        readers=Ints.of(pairs[order] % len(every)),
        changer_start=Ints(changer_start),
        changers=Ints.of(changers),
        term_of=Ints.of(term_of),
        own_links=Records(
            Link,
            int(own.sum()),
            place=changed[own],
            change=links["change"][own],
            partial=links["partial"][own],
        ),
        own_link_count=int(own.sum()),
        with_ceilings=Ints.of(with_ceilings),
        with_ceilings_count=len(with_ceilings),
        smooth=Formula(addresses.get("smooth", 0)),
        is_reactive=bool((is_watched & (slots != TIME)).any()),
    )
    return _Shared(setup, (equations, library))


def _meets_exactly(process: Process) -> bool:
    nodes = ex.walk(event.condition for event in process.events)
    return any(e.op in ("eq", "ne") and process.layout.role(e) & Role.COUNT for e in nodes)


def _divides_by_a_difference(law: ex.Expr) -> bool:
    divisors = (each.args[1] for each in ex.walk([law]) if each.op == "div")
    return any(ex.contains(each, "neg", "sub", ex.NEGATIVE_NUMBER) for each in divisors)
