"""What a run has while it goes in batches.

A `Member` is a channel whose firings are batched, and a `Stock` a count that members change. All
other channels are the rest, which `rssa-factored` serves as usual. A step has a box of its own,
inside the run's, in which every count but the stocks is a point. Its times start from 0.
"""

from dataclasses import dataclass

import numpy as np

from ... import arguments
from ...analysis.values.roles import Role
from ...caching import remembered
from ...model import expr as ex
from ...native.pointers import I32, U64, Floats, Function, Ints, Longs
from ...native.structs import Fixed, Records, Scratch, Struct, embedded, null
from ..core.method import MethodOptions
from ..core.program import Program
from ..core.run import Run, Stream
from ..dynamics.state import Rules, rules_of
from ..families.row_bounds import RowBounds, allocate_rows
from .costs import costs_of_bounds

MOST_MEMBERS = 4096
BLOCK = 32  # members whose doubt is summed together, so that a search can skip them
LEVELS = 60  # of halving, after which a step's times cannot be told apart
_FIRST_REVIEW = 512  # trials
_SPARE_ENTRIES = 192
_ANY_COST = 1e30


@dataclass(frozen=True, kw_only=True)
class Batches(MethodOptions):
    margin: float = 3.0  # the deviations of room in a step's box
    plenty: float = 0.0  # batch whatever changes only counts from this up; 0 goes by the cost

    def __post_init__(self) -> None:
        arguments.positive("margin", self.margin, or_zero=True)
        arguments.positive("plenty", self.plenty, or_zero=True)


class Member(Struct):
    channel: int
    low: float  # its bounds in the step's box
    high: float
    since: float  # its certain firings up to this time are in the run's state
    flux: float  # the rate for which the box has room
    used: float  # its upper bound, integrated up to `since`


class Stock(Struct):
    slot: int
    below: float  # the room that a step's box has for it
    above: float
    least: float  # where the step's firings so far could have taken it, in their worst order
    most: float
    outflow: float  # by the rest, in molecules per unit of time
    inflow: float
    stride: float  # the most that one firing changes it
    is_read: int
    changers: int  # the first of the list in `Batcher.changers`


class Changer(Struct):
    """A member that changes a stock, in a list that ends at -1."""

    member: I32
    following: I32


class Entry(Struct):
    """Firings of one channel, spread uniformly from `first` to `last`."""

    channel: int
    count: float
    first: float
    last: float


class Share(Struct):
    """Those of an entry's firings that are in one node."""

    entry: int
    count: float


class Node(Struct):
    """A part of a step. The halves of number n are 2n and 2n + 1."""

    number: int
    start: float
    end: float
    share_start: int
    share_end: int
    firings: float


class Survey(Struct):
    """A channel that can fire, as `choice` sees it."""

    channel: I32
    is_chosen: I32
    rate: float
    scarcest: float  # of the counts that it changes, in its own firings; 0 if it cannot be batched


class Network(Struct):
    """What all runs share."""

    is_read: Ints  # by slot: by a rate or a trigger
    costs: Floats  # by channel: of its bounds
    rules: Rules  # null if the process has no events
    is_watched: bool  # whether a trigger reads a count
    most_changers: int  # that any set of members can have


class Batcher(Struct):
    """Nothing here outlasts a run's return to single firings."""

    take_turn: "Function[[Run, Batcher]]"  # null until it is wanted; see `turns.provide`
    poisson_table: Fixed[Floats]  # empty until then
    is_wanted: Scratch[bool] = False
    rest: RowBounds
    network: Fixed[Network]
    margin: Fixed[float]
    plenty: Fixed[float]
    rival: Fixed[float]  # what a firing costs without batches

    members: Records[Member]
    member_count: int = 0
    member_of: Ints  # by channel, or -1
    stocks: Records[Stock]
    stock_count: int = 0
    stock_of: Ints  # by slot, or -1
    changers: Records[Changer]
    changer_count: int = 0
    adoptions: int = 1  # of a set of members
    unread_at: Longs  # by slot: the last adoption in which no member was found to read it
    low: Floats  # the step's box
    high: Floats
    span: float = 0.0  # for which that has room
    steps_to_plan: int = 0
    step_cost: float = 0.0
    trial_cost: float = 0.0  # of an uncertain one
    spent: float = 0.0  # since the last review
    firings_then: int = 0

    tried: Scratch[int] = 0  # the channel of the latest trial, which fires if its rate is above
    position: Scratch[float] = 0.0  # ... this
    is_rerated: Scratch[bool] = False  # whether a member has new bounds
    doubt: Scratch[float] = 0.0  # the rate of the members' uncertain trials
    doubts: Scratch[Floats]  # the same, for each `BLOCK` of members
    is_safe: Scratch[bool] = False  # whether no order of the step's firings can leave its box
    key: Scratch[U64] = np.uint64(0)
    entries: Scratch[Records[Entry]]
    entry_count: Scratch[int] = 0
    entry_room: Fixed[int]
    nodes: Scratch[Records[Node]]
    shares: Scratch[Records[Share]]
    stream: Scratch[Stream] = embedded()
    surveys: Scratch[Records[Survey]]
    survey_count: Scratch[int] = 0
    pulls: Scratch[Floats]  # by slot: how the total rate grows with it
    losses: Scratch[Floats]  # by slot, and zero between uses
    gains: Scratch[Floats]


@remembered
def _network(program: Program) -> Network:
    process = program.process
    is_read = np.diff(program.reader_start) > 0
    watched = ex.leaves([event.condition for event in process.events], "slot")
    is_read[watched] = True
    changes = np.sort(np.diff(process.channels.change_start))
    return Network(
        is_read=Ints.of(is_read),
        costs=Floats(costs_of_bounds(program)),
        rules=rules_of(program) if process.events else null(Rules),
        is_watched=bool((program.roles[watched] == Role.COUNT).any()),
        most_changers=int(changes[-MOST_MEMBERS:].sum()),
    )


def allocate_batcher(program: Program, runs: list[Run], options: Batches, rival: float) -> Batcher:
    """It serves these runs, one at a time."""
    usual = _FIRST_REVIEW + 8 * len(program.process)
    for run in runs:
        run.first_batch_review = int(min(options.plenty / 8 or usual, usual))
    channels, slots = len(program.process), len(program.roles)
    members = min(channels, MOST_MEMBERS)
    room = 4 * members + _SPARE_ENTRIES
    network = _network(program)
    return Batcher(
        take_turn=Function(),
        poisson_table=Floats.zeros(0),
        rest=allocate_rows(program),
        network=network,
        margin=options.margin,
        plenty=options.plenty,
        rival=_ANY_COST if options.plenty else rival,
        members=Records(Member, members),
        member_of=Ints.of(np.full(channels, -1)),
        stocks=Records(Stock, program.tables.count_total),
        stock_of=Ints.of(np.full(slots, -1)),
        changers=Records(Changer, network.most_changers),
        unread_at=Longs.zeros(slots),
        low=Floats.zeros(slots),
        high=Floats.zeros(slots),
        doubts=Floats.zeros(members // BLOCK + 1),
        entries=Records(Entry, room),
        entry_room=room,
        nodes=Records(Node, LEVELS + 1),
        shares=Records(Share, (LEVELS + 1) * room + 1),
        surveys=Records(Survey, channels),
        pulls=Floats.zeros(slots),
        losses=Floats.zeros(slots),
        gains=Floats.zeros(slots),
    )
