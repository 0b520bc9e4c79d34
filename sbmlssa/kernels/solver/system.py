"""Equations of the form dy/dt = Σ change × term, as flat tables that all runs share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import ONE, TIME
from ...analysis.process.process import Channels, Process
from ...analysis.process.shapes import Shape, shape_of
from ...analysis.values.roles import Role
from ...codegen.evaluators import Rate
from ...codegen.jacobians import Form, Gradient, jacobian_module
from ...model.network import Indices
from ...native import jit
from ...native.pointers import I32, Floats, Ints
from ...native.structs import Records, Struct
from ..core.program import flattened, link
from .ordering import elimination_pattern


class Term(Struct):
    """A reaction's rate, or a rate rule. Without a `value`, it is inline mass action."""

    value: Rate
    gradient: Gradient  # null if its derivatives are to be taken by differences
    rate: I32
    first: I32
    second: I32
    pair: I32
    argument_start: I32
    argument_end: I32
    change_start: I32
    change_end: I32
    partial_start: I32  # an inline term has one for `first`, and one for `second`
    partial_end: I32


class Link(Struct):
    """An entry of the Jacobian is a sum of such products, of a change and a partial derivative."""

    place: I32
    change: I32
    partial: I32


class System(Struct):
    """Its variables are in their order of elimination. `size` stands for any slot that is none."""

    size: int
    slots: Ints  # by variable
    variable_of: Ints  # by slot
    is_count: Ints  # by slot
    has_switches: bool  # on the state, which can be softened

    terms: Records[Term]
    term_count: int
    arguments: Ints
    change_variable: Ints
    change_by: Floats
    partial_variable: Ints
    partial_count: int
    links: Records[Link]
    link_count: int

    # The matrix, row by row. See `ordering.Pattern`.
    row_start: Ints
    diagonal: Ints  # by row: the place of that entry
    column: Ints
    is_complete: bool
    operations: int


class Equations(NamedTuple):
    """A system, and the machine code that it points at."""

    system: System
    library: jit.Library | None


def build_equations(process: Process, slots: Sequence[int], with_channels: bool) -> Equations:
    """For these variables. Its terms are the channels, if wanted, and then the flows.

    If time is among the variables, it is the last flow.
    """
    laws = [(law.shape, law.arguments) for law in process.laws if with_channels]
    flows = {slot: number for number, (slot, _) in enumerate(process.flows, len(laws))}
    terms = _with_flows(
        process.channels, with_channels, flows | ({TIME: -1} if TIME in slots else {})
    )
    laws += [shape_of(rate, process.layout) for _, rate in process.flows]
    size = len(slots)
    variable_of = np.full(len(process.layout), size, np.int32)
    variable_of[list(slots)] = np.arange(size)
    forms = [_form(shape, arguments, variable_of < size) for shape, arguments in laws]
    read = [
        [arguments[k] for k in form.varying]
        for form, (_, arguments) in zip(forms, laws, strict=True)
    ]
    if with_channels and process.regime.has_firings:  # a rate also depends on its reactants
        for each, law in zip(read, process.laws, strict=False):
            each += (s for s, _ in law.needs if variable_of[s] < size and s not in law.arguments)
    partial_start, partial_slot = _partials(terms, read)
    change, partial = _products(terms.change_start, partial_start, variable_of[partial_slot] < size)
    pattern = elimination_pattern(
        size, variable_of[terms.change_slot[change]], variable_of[partial_slot[partial]]
    )
    ordered = np.array(slots, np.int32)[pattern.order]
    variable_of[ordered] = np.arange(size)
    change_variable, partial_variable = variable_of[terms.change_slot], variable_of[partial_slot]
    places = pattern.rows.astype(np.int64) * size + pattern.columns
    wanted = change_variable[change].astype(np.int64) * size + partial_variable[partial]

    numbers = {form: i for i, form in enumerate(dict.fromkeys(forms))}
    module, has_switches = jacobian_module(numbers)
    library = link(module)
    argument_start, arguments = flattened([each for _, each in laws])

    def addresses(name: str) -> NDArray[np.int64]:
        found = [library.addresses.get(f"{name}{numbers[f]}", 0) for f in forms] if library else []
        return np.array([*found, 0], np.int64)[terms.law]

    system = System(
        size=size,
        slots=Ints(ordered),
        variable_of=Ints(variable_of),
        is_count=Ints.of(np.array(process.layout.roles) == Role.COUNT),
        has_switches=has_switches,
        terms=Records(
            Term,
            len(terms.law),
            value=addresses("term"),
            gradient=addresses("gradient"),
            rate=terms.rate,
            first=terms.first,
            second=terms.second,
            pair=terms.pair,
            argument_start=argument_start[terms.law],
            argument_end=argument_start[terms.law + 1],
            change_start=terms.change_start[:-1],
            change_end=terms.change_start[1:],
            partial_start=partial_start[:-1],
            partial_end=partial_start[1:],
        ),
        term_count=len(terms.law),
        arguments=Ints.of(arguments),
        change_variable=Ints(change_variable),
        change_by=Floats(terms.change_by),
        partial_variable=Ints(partial_variable),
        partial_count=len(partial_variable),
        links=Records(
            Link, len(change), place=places.searchsorted(wanted), change=change, partial=partial
        ),
        link_count=len(change),
        row_start=Ints.of(pattern.rows.searchsorted(np.arange(size + 1))),
        diagonal=Ints.of(np.flatnonzero(pattern.rows == pattern.columns)),
        column=Ints(pattern.columns),
        is_complete=pattern.is_complete,
        operations=pattern.operations,
    )
    return Equations(system, library)


def _with_flows(channels: Channels, keep: bool, flows: dict[int, int]) -> Channels:
    """The channels, if they are to be kept, and then for each slot one with its flow's law."""
    kept, count = len(channels.law) if keep else 0, len(flows)
    changes = channels.change_start[kept]

    def joined(column: Indices, more: object) -> Indices:
        return np.concatenate([column[:kept], np.broadcast_to(np.array(more, np.int32), count)])

    return Channels(
        rate=joined(channels.rate, ONE),
        first=joined(channels.first, ONE),
        second=joined(channels.second, ONE),
        pair=joined(channels.pair, 0),
        law=joined(channels.law, list(flows.values())),
        flags=joined(channels.flags, 0),
        change_start=np.append(channels.change_start[:kept], changes + np.arange(count + 1)),
        change_slot=np.append(channels.change_slot[:changes], np.array(list(flows), np.int32)),
        change_by=np.append(channels.change_by[:changes], np.ones(count)),
    )


def _form(shape: Shape, arguments: list[int], is_variable: NDArray[np.bool_]) -> Form:
    varying = tuple(k for k, slot in enumerate(arguments) if is_variable[slot])
    return Form(shape, varying, arguments.index(TIME) if TIME in arguments else -1)


def _partials(terms: Channels, read: list[list[int]]) -> tuple[NDArray[np.int64], Indices]:
    """(by term, where its partial derivatives start; the slot by which each is taken)."""
    is_inline = terms.law < 0
    counts = np.array([*map(len, read), 2])[terms.law]
    start = np.append(0, np.cumsum(counts))
    slots = np.zeros(start[-1], np.int32)
    slots[np.repeat(is_inline, counts)] = np.stack([terms.first, terms.second], 1)[
        is_inline
    ].ravel()
    slots[np.repeat(~is_inline, counts)] = flattened(read)[1]
    return start, slots


def _products(
    change_start: Indices, partial_start: NDArray[np.int64], wanted: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """(change, partial) for each change of each term, with each of its `wanted` partials."""
    partials = np.flatnonzero(wanted)
    term = partial_start.searchsorted(partials, "right") - 1
    counts = np.diff(change_start)[term]
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(change_start[term], counts) + within, np.repeat(partials, counts)
