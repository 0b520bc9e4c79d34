"""Passage times by the master equation."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..engine.options import Options
from ..engine.pieces import Pieces, Pulse
from ..errors import LimitError, warn
from ..projection.arrays import Array
from ..projection.chain import Chain
from ..projection.course import Course
from ..projection.limit import limit_of
from ..projection.reach import may_stop
from ..projection.starting import first_mass
from ..results.passage import Curve, Passage, projected_passage
from .crowding import Crowding
from .projecting import Problem, check_timeless
from .solutions import common_of, solve, stopped_by

_DEVIATIONS = 7  # past the mean, to which a curve goes by default
_KNOTS = 100  # of a curve, evenly; and half as many again, closing in on time 0
_ROUNDS, _STEEP = 5, 0.1  # of closing in on where such a share arrives at once, as at a dose
_COARSE = 3e-5  # of the mean: the most that the area between two knots may be in doubt
_FURTHER, _MOST_STEPS = 2, 4000  # of following a model with time beyond the end of its curve
_FEW_STEPS = 400  # with more, the curve is solved once, at many knots
_FOREVER = 1e300


class _Tail(NamedTuple):
    """What comes after `since`. All but that is times the weight of its case."""

    since: float
    left: float  # the mass that has not arrived by then
    arriving: float  # all that ever arrives, then or later
    wait: float  # the mean of the time from then on, times the mass
    square: float  # ... and that of its square
    unknown: float  # the mass of which it is not known whether it arrives
    error: float
    steps: float = 0.0  # that it took to get to `since`


@dataclasses.dataclass(frozen=True)
class _TailFinder:
    """It follows a case until nothing more is scheduled, and solves for the rest of time."""

    problem: Problem
    since: float  # at the earliest

    def __call__(self, number: int, pulse: Pulse) -> list[float]:
        problem = self.problem
        frame, case = problem.prepared.frame, problem.prepared.cases[number]
        chain = Chain(frame, problem.room, case.x)
        crowding = Crowding(problem.scenario, chain, self.since or math.inf, problem.stop)

        def watch() -> None:
            pulse(0.0)
            crowding.check()

        chain.on_growth = watch
        if frame.is_timeless:
            p = first_mass(chain, case, settles=True)
            chain.open(np.flatnonzero(p))
            tail = _solved(chain, p, 0.0)
        else:
            course = problem.prepared.course(chain, case, self.since, is_once=True)
            course.advance(self.since, watch)
            tail = _followed(course)
        return [tail.since, *(case.weight * each for each in tail[1:])]


def _solved(chain: Chain, p: Array, since: float) -> _Tail:
    """For the mass p, under rates that stay as they are."""
    frame = chain.frame
    left = p[~frame.stopped(chain.states[: len(p)])].sum()
    limit = limit_of(chain, p, looks_further=True, is_timed=True)
    is_stopped, waits = frame.stopped(chain.states), limit.waits
    moments = [limit.p[is_stopped].sum()]
    for order in (1, 2):
        scale = waits.sum() or 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            arrived, waits = (order * scale * each for each in limit.follow(waits / scale))
        moments.append(arrived[is_stopped].sum())
        waits = np.nan_to_num(waits)
    # Mass in a class that is not closed may only be waiting for longer than a float can say.
    classes = (limit.unclosed == k for k in np.unique(limit.unclosed[limit.p > 0]) if k >= 0)
    unknown = sum(limit.p[m].sum() for m in classes if may_stop(frame, chain.states[m], chain.x))
    return _Tail(since, *map(float, (left, *moments, unknown, limit.error)))


def _followed(course: Course) -> _Tail:
    """Until all has arrived, or no rate or trigger will change again, or that takes too long."""
    chain, frame, error, steps = course.chain, course.chain.frame, 0.0, course.steps
    most_steps = _MOST_STEPS + 3 * steps

    def is_still() -> bool:
        is_moving = len(frame.smooth) or frame.flows or course.clock.queue
        return not is_moving and chain.switches.next_in_time(course.clock.x, _FOREVER) == np.inf

    def count_step() -> None:
        nonlocal steps
        chain.on_growth()
        if (steps := steps + 1) > most_steps:
            raise LimitError

    while True:
        error, end = error + course.error, _FURTHER * course.time
        left = float(course.p[~frame.stopped(chain.states[: len(course.p)])].sum())
        arrived = float(course.p.sum()) - left
        if is_still():
            tail = _solved(chain, course.p, course.time)
            if is_still():  # states that it has met since may have switches of their own
                return tail._replace(error=tail.error + error, steps=steps)
        unfinished = _Tail(course.time, left, arrived, 0.0, 0.0, left, error, steps)
        if left <= chain.room.tolerance or end > 1e100:
            return unfinished
        try:
            p = np.append(course.p, np.zeros(len(chain) - len(course.p)))
            course = Course(chain, p, course.clock.x, end, course.clock.queue)
            course.advance(end, count_step)
        except LimitError:
            return unfinished


def _tail_of(problem: Problem, pieces: Pieces) -> _Tail:
    """Of all cases together, from one time on."""
    since = 0.0 if problem.prepared.frame.is_timeless else float(problem.times[-1]) or 1.0
    while True:
        finder, cases = _TailFinder(problem, since), range(len(problem.prepared.cases))
        tails = np.array(pieces.results(f"tails from {since!r}", finder, cases, (0.0, 0.2)))
        if (since := float(tails[:, 0].max())) == tails[:, 0].min():
            return _Tail(since, *tails[:, 1:].sum(axis=0).tolist())
        if tails[:, _Tail._fields.index("unknown")].sum() > 100 * problem.room.tolerance:
            return _Tail(float(tails[:, 0].min()), *tails[:, 1:].sum(axis=0).tolist())


def projected(problem: Problem, pieces: Pieces, options: Options, is_endless: bool) -> Passage:
    frame, times = problem.prepared.frame, problem.times
    if is_endless:
        check_timeless(frame, "A passage time with no end time")
    tail = _tail_of(problem, pieces)
    is_known = tail.unknown <= 2 * max(tail.error, problem.room.tolerance)
    horizon = tail.since if is_known else 0.0
    if is_known and tail.wait > 0 and (later := tail.arriving - 1 + tail.left) > 100 * tail.error:
        wait = tail.wait / later
        spread = max(tail.square / later / wait / wait - 1, 0) if tail.square < np.inf else 1
        horizon += float(f"{wait * (1 + _DEVIATIONS * math.sqrt(spread)):.2g}")
        times = times * horizon if is_endless else times
    since = tail.since * is_known
    knots = _knots(np.union1d(times, since), max(horizon, float(times[-1])))
    if is_long := is_known and tail.steps > _FEW_STEPS:
        knots = np.union1d(knots, since * np.linspace(0, 1, 1001) ** 2)
    for rounds_left in reversed(range(1 if is_long else _ROUNDS)):
        solution = solve(dataclasses.replace(problem, times=knots), pieces, options)
        arrived = np.maximum.accumulate(np.minimum(stopped_by(solution), 1))
        finer = _finer(knots, arrived, since, tail.wait)
        if not (len(finer) and rounds_left):
            break
        knots = np.union1d(knots, finer)
    error = solution.error + tail.error
    curve = _curve(knots, arrived, tail if is_known else None, max(error, 1e-12))
    if not is_known:
        curve = curve.without_mean(_why_unknown(tail, frame.is_timeless))
    common = common_of(problem, solution.notes, task="passage_time")
    if (found := projected_passage(times, curve, error, common)).withheld:
        warn(found.withheld)
    return found


def _why_unknown(tail: _Tail, is_timeless: bool) -> str:
    if is_timeless or tail.unknown != tail.left:
        return (
            "it is too long to compute, at over 1e190, or else infinite. Choose a nearer condition"
        )
    return (
        f"{tail.left:.3g} had not arrived by time {tail.since:.3g}, and the rates still changed. "
        "If it is to arrive, give a later t_end"
    )


def _knots(times: Array, horizon: float) -> Array:
    """These times, and enough others for any quantile. None is so close as to make slopes noisy."""
    even = np.linspace(0, horizon, _KNOTS + 1)
    others = np.append(
        np.geomspace(1e-6, 0.1, _KNOTS // 2, endpoint=False) * horizon, even[_KNOTS // 10 :]
    )
    above = np.minimum(times.searchsorted(others), len(times) - 1)
    gaps = np.minimum(np.abs(times[above] - others), np.abs(others - times[above - 1]))
    return np.union1d(np.append(0.0, others[gaps > 1e-4 * others]), times)


def _finer(knots: Array, arrived: Array, since: float, wait: float) -> Array:
    """More knots: where much arrives at once, or the area under the curve is in doubt."""
    spans, shares = np.diff(knots), np.diff(arrived)
    counted = spans * (knots[1:] <= since)
    doubts = counted * shares / (_COARSE * (counted @ (1 - arrived[:-1]) + wait) or np.inf)
    cuts = np.where(doubts > 2, np.minimum(np.ceil(np.sqrt(doubts)), 64), 1).astype(int)
    cuts[shares > _STEEP * arrived[-1]] = 64
    inner = (
        knots[k] + spans[k] * np.arange(1, cuts[k]) / cuts[k] for k in np.flatnonzero(cuts > 1)
    )
    return np.concatenate([knots[:0], *inner])


def _curve(knots: Array, arrived: Array, tail: _Tail | None, error: float) -> Curve:
    """The mean is the area under the curve until the tail begins, and the tail's own."""
    from scipy.interpolate import PchipInterpolator

    if tail is None:
        return Curve(knots, arrived, True, math.nan, math.nan, math.nan, math.nan, math.nan)
    never = 1 - tail.arriving - tail.unknown
    never = 0.0 if never <= 2 * error else never
    late = int(knots.searchsorted(0.9 * knots[-1]))
    left = np.maximum(1 - never - arrived[[late, -1]], 1e-300)
    hazard = float(np.log(left[0] / left[1]) / (knots[-1] - knots[late]))
    survival = np.maximum(tail.arriving + tail.unknown - arrived, 0)
    area = float(PchipInterpolator(knots, survival).integrate(0, tail.since))
    mean = math.inf if never else (area + tail.wait) / tail.arriving
    # Between two knots, the worst is that all arrives at one unknown time.
    doubts = (np.diff(knots) * np.diff(arrived))[knots[1:] <= tail.since]
    sem = 0.0 if never else float(np.linalg.norm(doubts)) / math.sqrt(12)
    return Curve(knots, arrived, True, hazard, never, mean, sem, mean)
