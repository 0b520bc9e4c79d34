"""RESTART (Villén-Altamirano and Villén-Altamirano, 1991), around any exact method.

A run whose score passes the threshold of level m gets a twin, and each counts for 2⁻ᵐ. The twin
ends if it falls back below the level before, and the other then counts double again. So the weight
that meets the stop condition has the right mean whatever the thresholds are, and each original run,
with all its twins, is one independent sample of it.
"""

import math

from ...native.language import INF, NAN, hot, kernel, offset
from ...native.loader import Kernel
from ...native.pointers import Floats, Longs
from ...native.structs import Struct
from ..core.codes import DONE, FAILED, FINISHED, IDLE, PAUSED, RESTART, RUNNING, STOPPED_BY_FAILURE
from ..core.lifecycle import attend, begin, claim, observe
from ..core.run import Batch, Run
from .copies import Copies, copy_words, pop, push
from .strides import Strides, stride

CRAMPED = 3.0  # Python is to give more room, and then the present tree starts again
_LONGEST = 64  # trials in a stride
_GOLDEN = (math.sqrt(5) - 1) / 2


class Levels(Struct):
    """Time is cut into equal bins. A threshold is for the score less the trend."""

    bins: int
    depth: int
    grain: float  # a change of the score that may pass between two looks at it
    trend: Floats  # at the bins' edges, and straight between them
    thresholds: Floats  # (bin, depth + 2): levels 1 up; before them the first again, then infinity


class Forest(Struct):
    levels: Levels
    copies: Copies
    strides: Strides
    waiting: Longs  # (copy, 4): its level, birth, tick and length
    most_firings: int  # of a tree, beyond which it gets no more twins
    times: Floats
    time_count: int
    hits: Floats  # (run, time): the weight that stopped since the time before
    looks: Floats  # rows of (time, score, level), one for each twin at each tick
    look_room: int  # 0 if there are no ticks
    look_count: int = 0
    firings: int = 0
    trials: int = 0
    longest_leap: int = 0  # in levels, by one firing

    is_growing: bool = False  # a tree
    looks_before: int = 0  # it
    tree_firings: int = 0
    tree_trials: int = 0
    level: int = 0
    birth: int = 0  # the level below which this twin ends
    tick: int = 0  # the next
    score: float = 0.0
    length: int = 1  # of its next stride


@hot
def _look(run: Run, forest: Forest) -> bool:
    """Note the ticks that have passed: one in each bin, at a phase of the tree's own."""
    phase, bins = (run.number % 1_000_003 * _GOLDEN) % 1.0, forest.levels.bins
    while forest.tick < bins:
        time = (forest.tick + phase) / bins * run.job.t_end
        if time >= run.t:
            break
        if forest.look_count == forest.look_room:
            return False
        row = offset(forest.looks, 3 * forest.look_count)
        row[0], row[1], row[2] = time, forest.score, forest.level
        forest.look_count += 1
        forest.tick += 1
    return True


@hot
def _judge(run: Run, forest: Forest) -> bool:
    """Move it to the level that its score calls for. False if a twin has no room."""
    levels = forest.levels
    observe(run, run.scratch)
    change = abs(run.scratch[0] - forest.score)  # NaN for a twin that has just been taken up
    if change <= levels.grain:
        forest.length = min(forest.length * 5 // 4 + 1, _LONGEST)
    elif change > levels.grain:
        forest.length = (forest.length + 1) // 2
    forest.score = run.scratch[0]
    place = run.t / run.job.t_end * levels.bins
    k = min(int(place), levels.bins - 1)
    height = forest.score - levels.trend[k] - (place - k) * (levels.trend[k + 1] - levels.trend[k])
    thresholds = offset(levels.thresholds, k * (levels.depth + 2))
    before = forest.level
    while forest.level > 0 and height < thresholds[forest.level - 1]:
        forest.level -= 1
        if forest.level < forest.birth:
            run.status = IDLE
            return True
    while (
        height >= thresholds[forest.level + 1] < INF and forest.tree_firings < forest.most_firings
    ):
        forest.level += 1
        waiting = offset(forest.waiting, 4 * forest.copies.count)
        waiting[0], waiting[1] = forest.level, forest.birth
        waiting[2], waiting[3] = forest.tick, forest.length
        forest.birth = forest.level  # the new twin goes first, so no level has two waiting
        if not push(forest.copies):
            return False
    forest.longest_leap = max(forest.longest_leap, forest.level - before)
    return True


@kernel
def _note_hit(run: Run, forest: Forest) -> None:
    point = 0
    while point < forest.time_count - 1 and forest.times[point] < run.stop_time:
        point += 1
    forest.hits[(run.number - run.job.first) * forest.time_count + point] += 0.5 ** float(
        forest.level
    )


@kernel
def _take_next(run: Run, forest: Forest) -> bool:
    """A twin that waits, or else the next run. False if there is none."""
    if forest.copies.count:
        pop(forest.copies, run)
        waiting = offset(forest.waiting, 4 * forest.copies.count)
        forest.level, forest.birth = waiting[0], waiting[1]
        forest.tick, forest.length = waiting[2], waiting[3]
        forest.score = NAN
        run.request = max(run.request, RESTART)
        return True
    if forest.is_growing:
        forest.firings += forest.tree_firings
        forest.trials += forest.tree_trials
    number = claim(run.job, 1)
    forest.is_growing = number >= 0
    if number >= 0:
        forest.tree_firings = forest.tree_trials = forest.level = forest.birth = forest.tick = 0
        forest.looks_before, forest.length, forest.score = forest.look_count, 1, NAN
        begin(run, number)
        attend(run)
    return forest.is_growing


def grow_trees(batch: Batch, state: Struct, forest: Forest) -> float:
    """As `core.driver.drive` does for plain runs. The job's only column is the score."""
    run = batch.runs[0]
    while batch.work_left > 0:
        if run.status == RUNNING:
            firings, trials = run.counters.firings, run.counters.trials
            if not stride(batch, state, forest.strides, forest.length):
                forest.length = (forest.length + 1) // 2
            forest.tree_firings += run.counters.firings - firings
            forest.tree_trials += run.counters.trials - trials
            batch.work_left -= 4 + run.counters.trials - trials
        elif not _take_next(run, forest):
            return DONE
        else:
            batch.work_left -= 8 + run.tables.channel_count + (forest.copies.starts[1] >> 6)
        if run.status >= FAILED:
            return STOPPED_BY_FAILURE
        if run.is_cramped or (forest.look_room > 0 and not _look(run, forest)):
            return CRAMPED
        if run.status == FINISHED:
            if run.stop_time < INF:
                _note_hit(run, forest)
            run.status = IDLE
        elif not _judge(run, forest):
            return CRAMPED
    return PAUSED


KERNEL = Kernel[Struct](
    __name__, {"grow_trees": grow_trees, "copy_words": copy_words}, has_long_loops=True
)
