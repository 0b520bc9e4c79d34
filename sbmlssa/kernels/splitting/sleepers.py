"""What hardly ever changes in a plain run, such as a gene that only an excursion switches on.

Its change outlasts the excursion. So a twin in which one wakes keeps its level from then on.
Otherwise nearly all such twins would end with the excursion, and the last would weigh far too much.
"""

from ...native.language import hot, kernel
from ...native.pointers import Floats, Ints, Longs
from ...native.structs import Struct
from ..core.run import Run

MOST_SLEEPERS = 62  # each has a bit


class Sleepers(Struct):
    watched: Ints  # a slot; or ~channel for one with a delay, which shows in no slot at first
    count: int
    at_rest: Floats  # their values at the start of the present tree
    wakings: Longs  # by sleeper: the twins in which it had woken by their end


@kernel
def put_to_rest(run: Run, sleepers: Sleepers) -> None:
    run.fired = -1
    for i in range(sleepers.count):
        sleepers.at_rest[i] = run.x[max(sleepers.watched[i], 0)]


@hot
def awake(run: Run, sleepers: Sleepers) -> int:
    """A bit for each that is now."""
    bits = 0
    for i in range(sleepers.count):
        each = sleepers.watched[i]
        bits |= int(run.fired == ~each if each < 0 else run.x[each] != sleepers.at_rest[i]) << i
    return bits


@kernel
def count_wakings(sleepers: Sleepers, bits: int) -> None:
    for i in range(sleepers.count):
        sleepers.wakings[i] += bits >> i & 1
