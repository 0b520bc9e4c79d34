"""RESTART (Villén-Altamirano and Villén-Altamirano, 1991), around any exact method.

A run with a score past the threshold of level m gets a twin, and each counts for 2⁻ᵐ. The twin
ends if all its scores fall back below the level before, and the other then counts double again. So
the weight that meets the stop condition has the right mean whatever the thresholds are, and each
original run, with all its twins, is one independent sample of it.
"""

import math

from ...analysis.process.process import Flag
from ...native.language import INF, NAN, hot, kernel, offset
from ...native.loader import Kernel
from ...native.pointers import Floats, Longs
from ...native.structs import Struct
from ..core.codes import DONE, FAILED, FINISHED, IDLE, PAUSED, RESTART, RUNNING, STOPPED_BY_FAILURE
from ..core.lifecycle import attend, begin, claim, observe
from ..core.run import Batch, Run
from ..core.steps import fire
from .copies import Copies, copy_words, pop, push
from .forcing import Forcing, choose, schedule, watch
from .sleepers import Sleepers, awake, count_wakings, put_to_rest
from .strides import Strides, stride

CRAMPED = 3.0  # Python is to give more room, and then the present tree starts again
WAITING = 7  # numbers that are kept of a twin that waits
NEAR, FAR = 4, 7  # levels by which another score may lead the first
_LONGEST = 64  # trials in a stride
_UNSEEN = 5  # levels below a twin's own, from which its look at a score would add nothing
_GOLDEN = (math.sqrt(5) - 1) / 2
_EVERY = int(Flag.ANY)


class Levels(Struct):
    """Time is cut into equal bins. A threshold is for a score less its trend."""

    count: int  # of scores. The first is the condition's own.
    bins: int
    depth: int
    close: int  # the level of the first score from which it alone makes twins; or depth + 1
    grains: Floats  # by score: a change that may pass between two looks at it
    trend: Floats  # (edge of a bin, score); straight between those
    thresholds: Floats  # (bin, depth + 2, score): levels 1 up, after the first again; then infinity
    tops: Floats  # (bin, score): the height from which nothing is known; NaN for no looks


class Forest(Struct):
    levels: Levels
    copies: Copies
    strides: Strides
    forcing: Forcing
    sleepers: Sleepers
    waiting: Longs  # (copy, WAITING): its level, birth, base, woken, tick, length and leapt_from
    most_firings: int  # of a tree, beyond which it gets no more twins
    leap: int  # levels at once, that count as one
    times: Floats
    time_count: int
    hits: Floats  # (run, time): the weight that stopped since the time before
    routes: Floats  # (run, score, 2): that which a score led by NEAR, and by FAR. See `_note_hit`.
    leaders: Longs  # (level, 2): a bit for each score that led so, while the twin was at that level
    looks: Floats  # rows of (time, score, level, which score), for each twin at each tick
    look_room: int  # 0 if there are no ticks
    scores: Floats
    earlier: Floats  # the scores before the last stride
    heights: Floats
    look_count: int = 0
    firings: int = 0
    trials: int = 0
    have_led: int = 0  # a bit for each score that has, by NEAR

    is_growing: bool = False  # a tree
    looks_before: int = 0  # it
    tree_firings: int = 0
    tree_trials: int = 0
    level: int = 0
    birth: int = 0  # the level below which this twin ends
    base: int = 0  # the level below which it cannot fall: that of a forced firing or a waking
    woken: int = 0  # a bit for each sleeper that has
    leapt_from: int = -1  # the level from which it has leapt, unless it has come back there
    tick: int = 0  # the next
    length: int = 1  # of its next stride


@hot
def _thresholds(levels: Levels, k: int, level: int) -> Floats:
    """By score, in bin k."""
    return offset(levels.thresholds, (k * (levels.depth + 2) + level) * levels.count)


@hot
def _look(run: Run, forest: Forest) -> bool:
    """Note the ticks that have passed: one in each bin, at a phase of the tree's own."""
    phase, levels = (run.number % 1_000_003 * _GOLDEN) % 1.0, forest.levels
    while forest.tick < levels.bins:
        time = (forest.tick + phase) / levels.bins * run.job.t_end
        if time >= run.t:
            break
        if forest.look_count + levels.count > forest.look_room:
            return False
        least = _thresholds(levels, forest.tick, max(forest.level - _UNSEEN, 0))
        for s in range(levels.count):
            top = levels.tops[forest.tick * levels.count + s]
            counts = s == 0 or forest.level <= _UNSEEN or forest.heights[s] >= min(least[s], top)
            if counts and top == top:
                row = offset(forest.looks, 4 * forest.look_count)
                row[0], row[1], row[2], row[3] = time, forest.scores[s], forest.level, s
                forest.look_count += 1
        forest.tick += 1
    return True


@hot
def _measure(run: Run, forest: Forest) -> int:
    """Take its scores, and suit the stride to their pace. Returns the present bin."""
    levels, is_slow, is_fast = forest.levels, True, False
    observe(run, forest.scores)
    place = run.t / run.job.t_end * levels.bins
    k = min(int(place), levels.bins - 1)
    for s in range(levels.count):
        change = abs(forest.scores[s] - forest.earlier[s])  # NaN for a twin that is just taken up
        is_slow &= change <= levels.grains[s]
        is_fast |= change > levels.grains[s]
        forest.earlier[s] = forest.scores[s]
        start, end = levels.trend[k * levels.count + s], levels.trend[(k + 1) * levels.count + s]
        forest.heights[s] = forest.scores[s] - start - (place - k) * (end - start)
    if is_slow:
        forest.length = min(forest.length * 5 // 4 + 1, _LONGEST)
    elif is_fast:
        forest.length = (forest.length + 1) // 2
    return k


@hot
def _past(forest: Forest, k: int, level: int) -> int:
    """A bit for each score that has reached this level."""
    thresholds, bits = _thresholds(forest.levels, k, level), 0
    for s in range(forest.levels.count):
        bits |= int(forest.heights[s] >= thresholds[s] < INF) << s
    return bits


@kernel
def _note_leaders(forest: Forest, k: int) -> None:
    """Each score that is at the twin's level, while the first lags behind."""
    for far in range(2):
        lag = FAR if far else NEAR
        if (
            forest.level < lag
            or _past(forest, k, min(forest.level - lag + 1, forest.levels.close)) & 1
        ):
            return
        leaders = _past(forest, k, forest.level)
        forest.leaders[2 * forest.level + far] |= leaders
        forest.have_led |= leaders


@hot
def _note_leap(forest: Forest, k: int) -> None:
    is_new = forest.leapt_from < 0 and forest.level + forest.leap <= forest.levels.depth
    if is_new and _past(forest, k, forest.level + forest.leap) & 1:
        forest.leapt_from = forest.level


@hot
def _set_aside(forest: Forest) -> bool:
    """A copy of the twin waits. False if it has no room."""
    if forest.copies.count == forest.copies.most:
        return False
    waiting = offset(forest.waiting, WAITING * forest.copies.count)
    waiting[0], waiting[1], waiting[2] = forest.level, forest.birth, forest.base
    waiting[3], waiting[4], waiting[5] = forest.woken, forest.tick, forest.length
    waiting[6] = forest.leapt_from
    return push(forest.copies)


@hot
def _judge(run: Run, forest: Forest) -> bool:
    """Move it to the level that its scores call for. False if a twin has no room."""
    k, woken = _measure(run, forest), forest.woken | awake(run, forest.sleepers)
    if woken != forest.woken:
        forest.woken, forest.base = woken, forest.level
    while forest.level > forest.base and _past(forest, k, forest.level - 1) == 0:
        if _past(forest, k, forest.level):  # the level before is closed
            break
        forest.level -= 1
        if forest.level <= forest.leapt_from:
            forest.leapt_from = -1
        if forest.level < forest.birth:
            run.status = IDLE
            return True
    if forest.look_room and forest.levels.count > 1:  # a score may also take over from another
        _note_leaders(forest, k)
    _note_leap(forest, k)
    counted = -1
    if forest.levels.count > 1 and _past(forest, k, forest.levels.close) & 1:
        counted = 1
    while (
        _past(forest, k, forest.level + 1) & counted != 0
        and forest.tree_firings < forest.most_firings
    ):
        forest.level += 1
        forest.leaders[2 * forest.level] = forest.leaders[2 * forest.level + 1] = 0
        if forest.look_room and forest.levels.count > 1:
            _note_leaders(forest, k)
        if not _set_aside(forest):
            return False
        forest.birth = forest.level  # the new twin goes first, so no level has two waiting
    return True


@kernel
def _force(run: Run, forest: Forest) -> bool:
    """The twin waits, and a copy goes on from a rare firing. False if there is no room."""
    channel, level = choose(run, forest.forcing, forest.level)
    schedule(run, forest.forcing)
    if channel < 0:
        return True
    if not _set_aside(forest):
        return False
    for skipped in range(2 * forest.level + 2, 2 * level + 2):
        forest.leaders[skipped] = 0
    forest.level = forest.birth = forest.base = level
    run.attend_to = _EVERY
    fire(run, channel)
    attend(run)
    run.request = max(run.request, RESTART)
    if forest.look_room:
        watch(run, forest.forcing)
    return True


@kernel
def _note_hit(run: Run, forest: Forest) -> None:
    """The first score leads no route, so its two places are for a leap and for a raised base."""
    _note_leap(forest, _measure(run, forest))
    point, row, weight = 0, run.number - run.job.first, 0.5 ** float(forest.level)
    while point < forest.time_count - 1 and forest.times[point] < run.stop_time:
        point += 1
    forest.hits[row * forest.time_count + point] += weight
    for far in range(2):
        leaders = int(forest.base > 0 if far else forest.leapt_from >= 0)
        for level in range(1, forest.level + 1):
            leaders |= forest.leaders[2 * level + far]
        for s in range(forest.levels.count):
            forest.routes[2 * (row * forest.levels.count + s) + far] += weight * (leaders >> s & 1)


@kernel
def _take_next(run: Run, forest: Forest) -> bool:
    """A twin that waits, or else the next run. False if there is none."""
    if forest.copies.count:
        pop(forest.copies, run)
        waiting = offset(forest.waiting, WAITING * forest.copies.count)
        forest.level, forest.birth, forest.base = waiting[0], waiting[1], waiting[2]
        forest.woken, forest.tick, forest.length = waiting[3], waiting[4], waiting[5]
        forest.leapt_from = waiting[6]
        run.request = max(run.request, RESTART)
    else:
        if forest.is_growing:
            forest.firings += forest.tree_firings
            forest.trials += forest.tree_trials
        number = claim(run.job, 1)
        forest.is_growing = number >= 0
        if number < 0:
            return False
        forest.tree_firings = forest.tree_trials = forest.tick = 0
        forest.level = forest.birth = forest.base = forest.woken = 0
        forest.looks_before, forest.length, forest.leapt_from = forest.look_count, 1, -1
        begin(run, number)
        attend(run)
        put_to_rest(run, forest.sleepers)
        if forest.look_room and run.status == RUNNING:
            watch(run, forest.forcing)
    for s in range(forest.levels.count):
        forest.earlier[s] = NAN
    schedule(run, forest.forcing)
    return True


def grow_trees(batch: Batch, state: Struct, forest: Forest) -> float:
    """As `core.driver.drive` does for plain runs. The job's columns are the scores."""
    run, forcing = batch.runs[0], forest.forcing
    while batch.work_left > 0:
        tick = forest.tick
        if run.status == RUNNING:
            firings, trials = run.counters.firings, run.counters.trials
            if not stride(batch, state, forest.strides, forest.length, forcing):
                forest.length = (forest.length + 1) // 2
            forest.tree_firings += run.counters.firings - firings
            forest.tree_trials += run.counters.trials - trials
            batch.work_left -= 4 + run.counters.trials - trials
            if forest.look_room > 0 and not _look(run, forest):
                return CRAMPED
            if run.status == RUNNING and forest.tick // 4 > tick // 4:
                watch(run, forcing)
            is_due = run.t == forcing.next_time and run.status == RUNNING and not run.is_cramped
            if is_due and not _force(run, forest):
                return CRAMPED
        elif not _take_next(run, forest):
            return DONE
        else:
            batch.work_left -= 8 + run.tables.channel_count + (forest.copies.starts[1] >> 6)
        if run.status >= FAILED:
            return STOPPED_BY_FAILURE
        if run.is_cramped:
            return CRAMPED
        if run.status == FINISHED:
            if run.stop_time < INF:
                _note_hit(run, forest)
            count_wakings(forest.sleepers, forest.woken)
            run.status = IDLE
        elif run.status == RUNNING and not _judge(run, forest):
            return CRAMPED
    return PAUSED


KERNEL = Kernel[Struct](
    __name__, {"grow_trees": grow_trees, "copy_words": copy_words}, has_long_loops=True
)
