"""What a run knows of the fluctuations that its leaps step over, and the room to work that out."""

from typing import Any

from ...native.pointers import Floats, Ints
from ...native.structs import Struct
from ..projection.elimination import Band
from ..projection.states import Table
from ..solver.matrix import Matrix, allocate_matrix
from ..solver.system import System

MOST_ARGUMENTS = 12  # of one law, that fluctuate; and the most species of one fast subsystem
MOST_STATES, MOST_JUMPS, MOST_BAND = 2**16, 2**19, 2**23  # of a fast subsystem
AVERAGED_OVER = -1  # a fast subsystem's distribution
BY_LEAPS, BY_FIRINGS = 1, 2  # short ones; or exact ones, whatever its count
_MOST_TRACKED, _MOST_ENTRIES = 256, 2**17


class Assessment(Struct):
    """It holds until a variable has left its `leeway`, or the time is up. See `assessment`."""

    made_at: float = 0.0
    calm: float = 0.0  # for how long assessments have held, of late
    horizon: float = 0.0  # the longest step that it was made for
    steady: float = 0.0  # how much of that the state may be expected to stay
    executions: int = 0  # of events, by then
    rest: float = 0.0  # what leaps may cost, before it is renewed with little at stake
    is_void: bool = False
    is_noisy: bool = False  # whether ringing could take a law far from its mean

    # What is followed stays so, until that has cost enough to pay for another look.
    longest_step: float = 0.0
    longest_span: float = 0.0
    room: float = 0.0  # the least that a span could have had, while that was decided
    owed: float = 0.0  # of that cost
    spent: float = 0.0  # on following, in all

    # By variable.
    anchor: Floats  # its mean, at the time
    leeway: Floats
    was_leapt: Ints
    ceiling: Floats  # the most that its subsystem can reach
    stake: Floats  # the largest share of a rate that is corrected for its sake
    variance: Floats  # that it gains within the horizon
    lifetime: Floats  # of those fluctuations
    followed: Ints  # 0, BY_LEAPS or BY_FIRINGS
    subsystem: Ints  # the fast one that it is in, numbered from 1; or 0

    # By term.
    bias: Floats  # the correction, in a step that is as long as the horizon
    is_added: Ints  # whether that is added to its law, and not a share of it
    cause: Ints  # the variable whose fluctuations make most of it; or AVERAGED_OVER
    excess: Floats  # the variance that the law's bend adds to each firing, or to a unit of time
    # By partial derivative, of a term that is averaged over a subsystem.
    pinned: Floats  # the count at which its law is taken, for a species of the subsystem
    slope: Floats  # of its correction


class Covariance(Struct):
    """Of the tracked variables, each of which has a column. See `covariance`."""

    capacity: int
    count: int = 0
    variables: Ints  # by column
    column: Ints  # by variable, or -1
    is_suspect: Ints  # by variable: whether a curved law or a trigger reads it
    matrix: Matrix
    # (variable, column)
    response: Floats  # of the column's variable, to a molecule that was added this long ago
    midway: Floats  # ... in the middle of the step
    stirred: Floats  # that, times the covariance of the noise
    gain: Floats  # its integral so far
    # (column, column)
    growth: Floats  # of the covariance, in the last step
    recent: Floats  # of each row, since it was last searched for an escape
    kept: Floats  # the covariance at the horizon
    # By column.
    row: Floats
    travel: Floats  # how far the drift has taken its variable
    variance: Floats  # so far
    last_growth: Floats
    is_rising: Ints
    # By variable.
    bend: Floats  # the largest share by which its fluctuations falsify something; 0 if little
    pair: Ints  # another that must be in its subsystem, or itself
    push: Floats  # its rate of change; later, what the biases add to that
    shift: Floats  # how far something would move it, within the run
    is_factored: bool = False  # whether the matrix is that for the whole run
    # Of one law.
    arguments: Ints
    block: Floats  # their covariance, with a row and a column to spare
    slopes: Floats  # by partial derivative


class Subsystem(Struct):
    """A few fast species, with all others held. See `subsystems`."""

    size: int = 0
    members: Ints
    low: Floats  # by member: the box of its states
    high: Floats
    kinds: Ints  # by member, while it counts as discrete
    channels: Ints
    channel_count: int = 0
    table: Table
    band: Band
    jump_count: int = 0
    source: Ints  # by jump
    target: Ints
    rate: Floats
    # By state.
    is_edge: Ints
    order: Ints  # the table's states, sorted so that the generator is a narrow band
    rank: Ints
    chance: Floats  # from here on, in that order
    value: Floats
    linear: Floats
    work: Floats
    point: Floats  # one state


def zeros(kind: type[Floats | Ints], count: int, names: str) -> dict[str, Any]:
    return {name: kind.zeros(count) for name in names.split()}


def allocate_assessment(system: System) -> Assessment:
    size, terms = system.size + 1, system.term_count
    return Assessment(
        **zeros(Floats, size, "anchor leeway stake ceiling variance lifetime"),
        **zeros(Ints, size, "was_leapt followed subsystem"),
        **zeros(Floats, terms, "bias excess"),
        **zeros(Ints, terms, "cause is_added"),
        **zeros(Floats, system.partial_count, "pinned slope"),
    )


def allocate_covariance(system: System) -> Covariance:
    size = system.size + 1
    columns = min(size, _MOST_TRACKED, max(_MOST_ENTRIES // size, MOST_ARGUMENTS))
    return Covariance(
        **zeros(Floats, size * columns, "response midway stirred gain"),
        **zeros(Floats, columns**2, "growth recent kept"),
        **zeros(Floats, columns, "row travel variance last_growth"),
        **zeros(Ints, columns, "variables is_rising"),
        **zeros(Ints, size, "column is_suspect pair"),
        **zeros(Floats, size, "bend push shift"),
        capacity=columns,
        matrix=allocate_matrix(system),
        arguments=Ints.zeros(MOST_ARGUMENTS),
        block=Floats.zeros((MOST_ARGUMENTS + 1) ** 2),
        slopes=Floats.zeros(system.partial_count),
    )


def allocate_subsystem(system: System) -> Subsystem:
    """Pages that are never touched take no memory."""
    return Subsystem(
        **zeros(Floats, MOST_ARGUMENTS, "low high point"),
        **zeros(Ints, MOST_ARGUMENTS, "members kinds"),
        **zeros(Ints, MOST_JUMPS, "source target"),
        **zeros(Ints, MOST_STATES, "is_edge order rank"),
        **zeros(Floats, MOST_STATES, "chance value linear work"),
        channels=Ints.zeros(system.term_count),
        rate=Floats.zeros(MOST_JUMPS),
        table=Table(
            states=Floats.zeros(MOST_STATES * MOST_ARGUMENTS),
            count=0,
            width=0,
            buckets=Ints.zeros(2 * MOST_STATES),
            mask=0,
        ),
        band=Band(
            size=0,
            below=0,
            above=0,
            rates=Floats.zeros(MOST_BAND),
            pivots=Floats.zeros(MOST_STATES),
        ),
    )
