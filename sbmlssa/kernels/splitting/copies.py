"""A stack of copies of one run, made and taken back without leaving machine code."""

from ...native.language import call, kernel, offset
from ...native.pointers import I32, Function, Ints, Longs
from ...native.snapshots import regions_of
from ...native.structs import Records, Struct
from ..core.run import Run

CopyWords = Function[[Ints, Ints, int]]


class Region(Struct):
    """It has `words` for each of used[0]."""

    memory: Ints
    used: Longs
    words: I32


class Copies(Struct):
    regions: Records[Region]
    region_count: int
    stack: Ints
    room: int
    most: int  # copies
    starts: Longs  # by copy, and one more
    copy_words: CopyWords
    count: int = 0


def copy_words(source: Ints, target: Ints, count: int) -> float:
    """Only ever called through a pointer. Inlined, it would be taken to change nothing but Ints."""
    for i in range(count):
        target[i] = source[i]
    return 0.0


def allocate_copies(run: Run, most: int, room: int, copier: CopyWords) -> tuple[Copies, object]:
    """(them, what must be kept alive). They serve until one of the run's arrays is replaced."""
    regions = [(Ints(words), Longs(used), each) for words, used, each in regions_of(run)]
    memory, used, words = zip(*regions, strict=True)
    records = Records(
        Region,
        len(regions),
        memory=[each.address for each in memory],
        used=[each.address for each in used],
        words=words,
    )
    copies = Copies(
        regions=records,
        region_count=len(regions),
        stack=Ints.zeros(room),
        room=room,
        most=most,
        starts=Longs.zeros(most + 1),
        copy_words=copier,
    )
    return copies, regions


@kernel
def push(copies: Copies) -> bool:
    """False if there is no room."""
    at = copies.starts[copies.count]
    for r in range(copies.region_count):
        region, stored = copies.regions[r], offset(copies.stack, at)
        memory, size = region.memory, region.words * region.used[0]
        at += size
        if at > copies.room:
            return False
        call(copies.copy_words, memory, stored, size)
    copies.count += 1
    copies.starts[copies.count] = at
    return True


@kernel
def pop(copies: Copies, run: Run) -> None:
    """The run becomes the last copy, apart from its random numbers, which go on."""
    own, other = run.stream, run.event_stream
    of_trials, of_events = (
        (own.a, own.b, own.c, own.counter),
        (other.a, other.b, other.c, other.counter),
    )
    copies.count -= 1
    at = copies.starts[copies.count]
    for r in range(copies.region_count):  # a count is restored before the array that it measures
        region, stored = copies.regions[r], offset(copies.stack, at)
        memory, size = region.memory, region.words * region.used[0]
        at += size
        call(copies.copy_words, stored, memory, size)
    own.a, own.b, own.c, own.counter = of_trials
    other.a, other.b, other.c, other.counter = of_events
