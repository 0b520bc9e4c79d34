"""The time that it takes to first meet a condition."""

import dataclasses
import math
from typing import Any, Unpack

import numpy as np

from ..engine.options import Keywords, Options, takes_options
from ..engine.pieces import Pieces, Pulse
from ..errors import OptionError, warn
from ..loaded.load import Source, as_scenario
from ..loaded.model import Model
from ..projection.arrays import Array
from ..projection.chain import Chain
from ..projection.limit import limit_of
from ..projection.starting import first_mass
from ..results.passage import TAIL_MATTERS, Curve, Passage, projected_passage
from .crowding import Crowding
from .projecting import TOLERANCE, Problem, check_timeless, room_for
from .routes import by_either_route
from .solutions import common_of, solve, stopped_by
from .summarize import summarize

_RUNS = 10_000
_DEVIATIONS = 7  # past the mean, to which a curve goes by default
_KNOTS = 100  # of a curve, evenly; and half as many again, closing in on time 0
_ROUNDS, _STEEP = 4, 0.1  # of closing in on where such a share arrives at once, as at a dose


@takes_options(but=("record",))
def passage_time(  # type: ignore[misc]
    model: Source,
    t_end: float = math.inf,
    stop: str | None = None,
    method: str = "auto",
    *,
    max_states: int | None = None,
    **options: Unpack[Keywords],
) -> Passage:
    """The mean, quantiles and survival curve of the time until `stop` is first met.

    A result or a summary with a stop condition has the same, as its method `passage_time()`.

    Args:
        t_end: How far the curve goes. A projection needs none, unless the model depends on time.
        method: "fsp" solves the master equation. "sampling" makes `runs`, by default 10,000, and
            gives those that never arrived an exponential tail. "auto" takes the first if its
            projection is small.
        max_states: For the projection: refuse, or turn to sampling, beyond so many.
    """
    scenario = as_scenario(model)
    if stop is None or options.get("record") is not None:
        raise OptionError("A passage time takes a condition, as in stop='X >= 100', and no record.")
    is_endless = t_end in (None, math.inf) and options.get("times") is None
    end = 1.0 if is_endless else None if t_end == math.inf else t_end
    checked = Options.of({**options, "stop": stop}, end)
    problem = Problem(scenario, (), stop, checked.sample_times, room_for(TOLERANCE, max_states))

    def sample(_: bool) -> Passage:
        if is_endless:
            raise OptionError(
                "These passage times have to be sampled, so say how long to simulate: give t_end. "
                "To see why, ask for method='fsp'."
            )
        runs = checked.runs or scenario.rows or _RUNS
        first = scenario.compiled.recorded_names(None)[:1]
        own: dict[str, Any] = {**options, "stop": stop, "runs": runs, "record": first}
        return summarize(Model(scenario), end, bins=0, **own).passage_time()

    def project(problem: Problem) -> Passage:
        with Pieces(checked, problem.identity("passage_time") | {"endless": is_endless}) as pieces:
            return _projected(problem, pieces, checked, is_endless)

    return by_either_route(method, problem, checked, project, sample)


@dataclasses.dataclass(frozen=True)
class _Moments:
    problem: Problem

    def __call__(self, number: int, pulse: Pulse) -> list[float]:
        """Of one case, times its weight: the means of 1, T and T² where it arrives; its error."""
        problem = self.problem
        frame, case = problem.prepared.frame, problem.prepared.cases[number]
        chain = Chain(frame, problem.room, case.x)
        crowding = Crowding(problem.scenario, chain, math.inf, problem.stop)

        def watch() -> None:
            pulse(0.0)
            crowding.check()

        chain.on_growth = watch
        p = first_mass(chain, case, settles=True)
        chain.open(np.flatnonzero(p))
        limit = limit_of(chain, p, looks_further=True, is_timed=True)
        is_stopped, waits = frame.stopped(chain.states), limit.waits
        moments = [limit.p[is_stopped].sum()]
        for order in (1, 2):
            scale = waits.sum() or 1.0
            with np.errstate(over="ignore"):
                arrived, waits = (order * scale * each for each in limit.follow(waits / scale))
            moments.append(arrived[is_stopped].sum())
            waits = np.nan_to_num(waits)
        return [case.weight * float(each) for each in (*moments, limit.error)]


def _projected(problem: Problem, pieces: Pieces, options: Options, is_endless: bool) -> Passage:
    frame, times, moments = problem.prepared.frame, problem.times, None
    if is_endless:
        check_timeless(frame, "A passage time with no end time")
    if frame.is_timeless:
        cases = range(len(problem.prepared.cases))
        moments = np.sum(pieces.results("moments", _Moments(problem), cases, (0.0, 0.2)), axis=0)
    horizon = float(times[-1])
    if moments is not None and moments[0] > 0 and moments[1] > 0:
        mean = moments[1] / moments[0]
        spread = (
            np.sqrt(max(moments[2] / moments[0] / mean / mean - 1, 0)) if moments[2] < np.inf else 1
        )
        horizon = float(f"{mean * (1 + _DEVIATIONS * spread):.2g}")
        times = times * horizon if is_endless else times
    horizon = max(horizon, float(times[-1]))
    knots = _knots(times, horizon, _KNOTS if frame.is_timeless else 4 * _KNOTS)
    for rounds_left in reversed(range(_ROUNDS)):
        solution = solve(dataclasses.replace(problem, times=knots), pieces, options)
        arrived = np.maximum.accumulate(np.minimum(stopped_by(solution), 1))
        steep = np.flatnonzero(np.diff(arrived) > _STEEP * arrived[-1])
        if not (len(steep) and rounds_left):
            break
        knots = np.union1d(knots, np.linspace(knots[steep], knots[steep + 1], 65)[1:-1])
    error = solution.error + (0.0 if moments is None else moments[3])
    curve = _curve(knots, arrived, moments, max(error, 1e-12))
    common = common_of(problem, solution.notes, task="passage_time")
    return projected_passage(times, curve, error, common)


def _knots(times: Array, horizon: float, count: int) -> Array:
    """These times, and enough others for any quantile. None is so close as to make slopes noisy."""
    even = np.linspace(0, horizon, count + 1)
    others = np.append(
        np.geomspace(1e-6, 0.1, count // 2, endpoint=False) * horizon, even[count // 10 :]
    )
    above = np.minimum(times.searchsorted(others), len(times) - 1)
    gaps = np.minimum(np.abs(times[above] - others), np.abs(others - times[above - 1]))
    return np.union1d(np.append(0.0, others[gaps > 1e-4 * others]), times)


def _curve(knots: Array, arrived: Array, moments: Array | None, error: float) -> Curve:
    """Without the `moments`, the mean is the area under the curve and its exponential tail."""
    from scipy.interpolate import PchipInterpolator

    never = math.nan if moments is None else 1 - moments[0]
    never = 0.0 if never <= 2 * error else never
    early, late = (int(knots.searchsorted(share * knots[-1])) for share in (0.8, 0.9))
    left = np.maximum(1 - np.nan_to_num(never) - arrived[[early, late, -1]], 1e-300)
    before, hazard = -np.diff(np.log(left)) / np.diff(knots[[early, late, -1]])
    if moments is not None:
        mean = math.inf if never else moments[1] / moments[0]
        return Curve(knots, arrived, True, hazard, never, mean, 0.0, mean)
    least = float(PchipInterpolator(knots, 1 - arrived).integrate(0, knots[-1]))
    tail = 0.0 if left[-1] <= 2 * error else left[-1] / hazard if hazard > 0 else math.nan
    if not (tail <= TAIL_MATTERS * least or abs(hazard - before) <= 0.01 * hazard > 0):
        warn(
            f"The mean passage time cannot be trusted: {left[-1]:.3g} had not arrived by the end, "
            "and the rate of arrival had not settled. Give a later end time."
        )
    return Curve(knots, arrived, True, hazard or math.nan, never, least + tail, 0.0, least)
