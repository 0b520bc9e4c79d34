"""The further runs that a mean passage time needs: longer ones, more of them, and rare routes."""

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ...analysis.values.roles import Regime
from ...engine.methods import regime_of
from ...engine.options import Options
from ...errors import LimitError, UnsupportedError
from ...loaded.scenario import Scenario
from ...projection.frame import frame_of
from ...projection.reach import may_stop
from ...results.arrivals import MeanTime, S, Stage, curve_of, mean_time, with_run_on
from ...results.base import Output
from ...results.passage import Curve
from .pilots import Pilots, spread_over_rows, with_rows
from .rare_firings import SEEN_FROM, closing_in, rare_firings

_BUDGET, _LEAST_BUDGET = 3e9, 2e7  # trials, for all points of a scan and for each
_MORE = 4  # times what the user's own runs took, which may always be spent
_FURTHER = 8  # times as far as the stage before
_MOST_STAGES, _MOST_TIMED_STAGES = 14, 6  # time may cost work that no counter shows
_FEWEST_LEFT = 30  # runs that a stage must follow, if it has fewer runs than the one before
_MOST_RUNS = 2**22
_DECIDING, _FEWEST_DECIDING = 15, 4  # runs: to be content, and to give a mean at all
_PILOT_RUNS, _FOLLOWED_RUNS = 32, 64
_NEGLIGIBLE = 1e-9  # chance, as for a projection
_WAY_OUT = "If it is to arrive, give a later t_end or more runs, which allow more work"


@dataclasses.dataclass(frozen=True)
class RunningOn:
    """A `RunOn`. `scenario_at` gives the model at a point of the scan."""

    scenario_at: Callable[[int], Scenario]
    options: Options
    seed: int
    work: float  # of the runs at one point
    budget: float

    @classmethod
    def after(
        cls, made: Output, scenario_at: Callable[[int], Scenario], options: Options, points: int = 1
    ) -> "RunningOn":
        work = (made.stats.trials + 100 * made.stats.leaps) / points
        budget = max(_BUDGET / points, _LEAST_BUDGET, _MORE * work)
        return cls(scenario_at, options, made.seed, work, budget)

    def __call__(self, point: int, first: Stage) -> Curve:
        return _Search(self, self.scenario_at(point)).curve(first)


def able_to_run_on(
    made: S, scenario_at: Callable[[int], Scenario], options: Options, points: int = 1
) -> S:
    """For `passage_time()`. That is called later, when an executor may have been shut down."""
    if not (options.stop and regime_of(options.method).has_firings):
        return made
    local = dataclasses.replace(options, executor=None, checkpoint=None)
    return with_run_on(made, RunningOn.after(made, scenario_at, local, points))


class _Unfinished(Exception):
    """Runs were left when the budget was spent."""


class _Search:
    def __init__(self, given: RunningOn, scenario: Scenario) -> None:
        record = scenario.compiled.recorded_names(None)[:1]
        self._pilots = Pilots(scenario, given.options, given.seed, record)
        self._given, self._budget, self._jobs = given, given.budget, 0
        self._cost = self._cost_of_left = 0.0  # of a run in the last stage; the part of those left
        process = self._pilots.process_of(scenario)
        is_timed = process.timed or process.flows or any(not e.stops for e in process.events)
        self._most_stages = _MOST_TIMED_STAGES if is_timed else _MOST_STAGES

    def curve(self, first: Stage) -> Curve:
        scenario, stages = self._pilots.scenario, [first]
        self._cost = self._cost_of_left = 50 + self._given.work / len(first.stop_times)
        try:
            if not self._complete(scenario, stages):
                return curve_of(stages)._replace(mean=math.inf, sem=0.0, least=math.inf)
        except _Unfinished:
            curve = curve_of(stages)
            return curve.without_mean(
                f"{100 * (1 - curve.arrived[-1]):.3g}% of the runs had not arrived by time "
                f"{stages[-1].end:.3g}, so it is over {curve.least:.4g}, or infinite. {_WAY_OUT}"
            )
        curve = curve_of(stages)
        try:
            mean, sem = self._checked(stages)
        except _Unfinished as cause:
            return curve.without_mean(f"{cause}. Use method='fsp', or give more runs")
        return curve._replace(mean=mean, sem=sem, least=mean)

    def _stage(self, scenario: Scenario, runs: int, end: float) -> Stage:
        """With the user's seed, the very runs that were left go on, in most models."""
        self._jobs += 1
        checkpoint = self._given.options.with_own_checkpoint(self._jobs).checkpoint
        most = self._given.options.max_firings
        own = {"seed": self._given.seed, "checkpoint": checkpoint, "record": self._pilots.record}
        own["max_firings"] = int(self._given.budget / 10) if most is None else most
        try:
            part, work = self._pilots.part(
                spread_over_rows(scenario, runs), runs, times=np.array([end]), **own
            )
        except LimitError:
            raise _Unfinished("some runs take very long to arrive") from None
        is_left = np.isinf(part.stop_times)
        self._budget -= work.sum()
        self._cost, self._cost_of_left = work.mean(), work[is_left].sum() / runs
        return Stage(end, np.where(is_left, np.nan, part.stop_times))

    def _complete(self, scenario: Scenario, stages: list[Stage]) -> bool:
        """Add stages until all runs have arrived. False if some provably never will."""
        wanted = len(stages[-1].stop_times)
        while (last := stages[-1]).left:
            if self._is_stuck(scenario, last):
                return False
            share = last.left / len(last.stop_times)
            cost = self._cost + (_FURTHER - 1) * self._cost_of_left
            runs = min(wanted, int(self._budget / 2 / cost), _MOST_RUNS)
            if len(stages) > self._most_stages or runs < min(wanted, _FEWEST_LEFT / share):
                raise _Unfinished("some runs take very long to arrive")
            stage = self._stage(scenario, runs, _FURTHER * last.end or 1.0)
            if (stage.stop_times <= last.end).all():  # it has missed those that were left
                wanted *= 4
            else:
                stages.append(stage)
        return True

    def _is_stuck(self, scenario: Scenario, stage: Stage) -> bool:
        """Whether fresh runs that are left at its end include one that can never arrive."""
        runs = min(len(stage.stop_times), math.ceil(4 * len(stage.stop_times) / stage.left))
        try:
            frame = frame_of(scenario.prepared(Regime.JUMPS, self._given.options.stop)[0], ())
            if not frame.is_timeless or runs * self._cost > self._budget / 8:
                return False
            most = int(self._given.budget / 10)
            sample = self._pilots.sample(scenario, runs, np.array([stage.end]), max_firings=most)
        except (UnsupportedError, LimitError):
            return False
        if not len(left := np.flatnonzero(np.isinf(sample.stop_times))[:16]):
            return False
        states = self._pilots.slots_of(self._pilots.at(sample, left, 0 * left))
        return not all(may_stop(frame, x[None, frame.slots], x) for x in states)

    def _checked(self, stages: list[Stage]) -> tuple[float, float]:
        """(the mean, its error), from enough runs that neither a few nor none decide it."""
        found, runs = mean_time(stages), len(stages[0].stop_times)
        routes = self._rare_routes(found, runs)
        while True:
            most = min(int(self._budget / 2 / self._cost), _MOST_RUNS)
            unseen = [(chance, shift) for chance, shift in routes if chance * runs < SEEN_FROM]
            in_reach = sum(shift for chance, shift in unseen if chance * most > SEEN_FROM / 3)
            is_content = found.deciding_runs >= _DECIDING and in_reach <= found.sem / 2
            if is_content or (more := min(max(8 * runs, 200), most)) < 2 * runs:
                break
            runs, stages = more, [self._stage(self._pilots.scenario, more, stages[-1].end)]
            if not self._complete(self._pilots.scenario, stages):
                return math.inf, 0.0
            found = mean_time(stages)
        if found.deciding_runs < _FEWEST_DECIDING:
            raise _Unfinished(f"a few of {runs:,} runs decide it")
        return found.mean, math.hypot(found.sem, sum(shift for _, shift in unseen))

    def _rare_routes(self, found: MeanTime, runs: int) -> list[tuple[float, float]]:
        """(its chance, what it adds to the mean) for each rare reaction, such as into dormancy."""
        pilots, routes, cost = self._pilots, [], self._cost
        if not found.mean:
            return []
        times = closing_in(4 * found.mean)
        sample = pilots.sample(pilots.scenario, _PILOT_RUNS, times)
        for rare in rare_firings(pilots, sample, SEEN_FROM / runs, times, _FOLLOWED_RUNS):
            after = rare.after
            rows = rare.by_reaction(np.arange(len(after.work)))
            for reaction, chance, own in zip(rare.reactions, rare.chances, rows, strict=True):
                stop_times = after.stop_times[own]
                stages = [Stage(after.times[-1], np.where(stop_times < np.inf, stop_times, np.nan))]
                self._cost = self._cost_of_left = after.work[own].mean()
                with contextlib.suppress(_Unfinished):
                    self._complete(with_rows(after.scenario, own), stages)
                if stages[-1].left and chance > _NEGLIGIBLE:
                    raise _Unfinished(
                        f"{reaction!r} fires in 1 run of {1 / chance:.2g}, and such runs had not "
                        f"arrived by time {stages[-1].end:.3g}, so it may be infinite"
                    )
                routes.append((chance, chance * max(mean_time(stages).mean - found.mean, 0)))
        self._cost = cost
        return routes
