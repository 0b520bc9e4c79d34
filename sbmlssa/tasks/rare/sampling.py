"""A probability by splitting: pilots that find the thresholds, and then fresh runs that count."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from ...analysis.process.process import Process
from ...analysis.values.roles import Regime
from ...arithmetic import ceil_div, round_up
from ...engine.options import Options
from ...engine.pieces import Pieces
from ...engine.plan import Plan
from ...engine.planning import Arrangement, make_plan
from ...errors import warn
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.expr import Expr
from ...results.probability import Z
from .harvest import Harvest
from .levels import MOST_DEPTH, Levels
from .scores import score_of
from .trees import Grower

_EVERY_RUN = 2**61
_STRIDE = 2**44  # between the numbers of one stage's runs and the next one's
_PILOT, _MOST_PILOT = 192, 50_000  # runs
_PILOT_SUCCESSES = 6
_LEAST_RUNS, _LEAST_SUCCESSES = 400, 100  # for a standard error that can be trusted
_LEAST_DECIDING = 5  # ... and that no few runs decide
_LONG_LEAP = 8  # levels
_LONGEST_TREE = 1000  # times what a tree should cost
_FEW_CHANNELS = 100
_PIECES, _MOST_IN_PIECE = 32, 4096
_LEAST_FIRINGS = 300_000  # of a piece, which takes some milliseconds to set up


class Goal(NamedTuple):
    precision: float
    max_runs: int
    guide: Expr | None


class Sampled(NamedTuple):
    harvest: Harvest  # of the runs that count, but with the firings of the pilots too
    levels: int


def plan_for(scenario: Scenario, options: Options, reports: bool) -> Plan:
    """Each twin starts its method afresh, so that is one which is quick to set up."""
    method = "rssa" if scenario.compiled.network.reaction_count <= _FEW_CHANNELS else "rssa-cr"
    first = scenario.compiled.recorded_names(None)[:1]
    own = {"t_end": None, "points": None, "times": options.sample_times[-1:], "record": first}
    chosen = dataclasses.replace(options, method=method, **own)  # type: ignore[arg-type]
    return make_plan(scenario, chosen, Arrangement(_EVERY_RUN, reports=reports))


class Sampler:
    """Every choice goes by counts, so the numbers depend on the model, the options and the seed."""

    def __init__(self, plan: Plan, options: Options, goal: Goal, pieces: Pieces) -> None:
        self._plan, self._goal, self._pieces = plan, goal, pieces
        self._times = options.sample_times
        self._rows = plan.scenario.rows or 1
        self._stages = 0
        self._most_firings = 2**62
        self._of_one_run = 1  # firings, with its twins, in the last stage
        self._spent = [0, 0]  # firings and trials

    def sampled(self) -> Sampled:
        condition = self._plan.scenario.compiled.stop_condition(self._plan.stop, Regime.JUMPS)
        assert condition
        score = self._goal.guide or score_of(condition, self._spread_of)
        levels = self._tuned(score)
        harvest = self._counted(score, levels)
        if harvest.longest_leap >= _LONG_LEAP and _has_drawn_jumps(
            self._plan.prepared()[0].process
        ):
            warn(
                "A burst or a draw takes some runs much of the way to the condition at once. "
                "Splitting cannot make such leaps likelier, so the value and its standard error "
                "may both be too low. Check with method='fsp', or a finer precision."
            )
        return Sampled(
            harvest._replace(firings=self._spent[0], trials=self._spent[1]), levels.depth
        )

    def _grown(
        self, score: Expr, levels: Levels, runs: int, part: tuple[float, float] | None = None
    ) -> Harvest:
        """It is a pilot, unless it has a `part` of the progress."""
        grower = Grower(self._plan, score, levels, self._times, self._most_firings, part is None)
        first = round_up(self._stages * _STRIDE, self._rows)
        size = max(ceil_div(runs, _PIECES), ceil_div(_LEAST_FIRINGS, self._of_one_run))
        size = min(size, _MOST_IN_PIECE) if self._stages else ceil_div(runs, 4)
        shares = [range(k, min(k + size, first + runs)) for k in range(first, first + runs, size)]
        self._stages += 1
        results = self._pieces.results(f"stage {self._stages}", grower, shares, part or (0.0, 0.0))
        harvest = functools.reduce(Harvest.then, (Harvest(*each) for each in results))
        self._spent = [self._spent[0] + harvest.firings, self._spent[1] + harvest.trials]
        self._of_one_run = harvest.firings // runs + 10
        return harvest

    def _spread_of(self, margin: Expr) -> float:
        scores = self._grown(margin, Levels.none(), _PILOT).looks[:, 1]
        scores = scores[np.isfinite(scores)]
        return float(scores.std()) if len(scores) else 0.0

    def _tuned(self, score: Expr) -> Levels:
        """Each pilot sees a few levels beyond those that it had, until enough of its runs stop."""
        levels, runs, of_plain_run = Levels.none(), _PILOT, None
        while True:
            pilot = self._grown(score, levels, runs)
            of_plain_run = of_plain_run or pilot.firings // runs + 100
            if not levels.depth and pilot.successes > runs / 8:
                return levels  # it is not rare
            found = Levels.from_looks(pilot.looks, runs, self._times[-1])
            self._most_firings = _LONGEST_TREE * (found.depth + 2) * of_plain_run
            has_risen = found.depth > levels.depth + 1 and found.reach > levels.reach
            if pilot.successes >= _PILOT_SUCCESSES or found.depth >= MOST_DEPTH:
                return found
            if not has_risen or pilot.successes:
                runs *= 2
            if runs > min(_MOST_PILOT, self._goal.max_runs):
                return found
            levels = found

    def _counted(self, score: Expr, levels: Levels) -> Harvest:
        goal, total, wanted = self._goal, None, _LEAST_RUNS
        most = max(goal.max_runs // self._rows, 1) * self._rows
        needed = math.inf
        while True:
            done = total.runs if total else 0
            wanted = min(round_up(wanted, self._rows), most)  # each row of values counts alike
            more = self._grown(
                score, levels, wanted - done, (done / needed, min(wanted / needed, 1))
            )
            total = total.then(more) if total else more
            value, sem = total.mean[-1], total.sem[-1]
            # Runs that all agree show no spread, yet up to 3 in so many could still differ.
            half = max(Z * sem, 3 / total.runs if total.successes == total.runs and not sem else 0)
            excess = (half / (goal.precision * value)) ** 2 if value else math.inf
            excess = max(excess, _LEAST_SUCCESSES / max(total.successes, 1))
            excess = max(excess, min(_LEAST_DECIDING / max(total.deciding_runs, 1), 4))
            if excess <= 1:
                return total
            if total.runs == most:
                _warn_of_shortfall(total, levels)
                return total
            needed = total.runs * min(1.03 * excess, 1e6)
            wanted = math.ceil(min(needed if excess < 2 else 0.7 * needed, 8 * total.runs))


def _has_drawn_jumps(process: Process) -> bool:
    scripts = (how for each in process.sequels.values() for _, how in each.script)
    return process.has_draws or bool(ex.leaves(scripts, "draw"))


def _warn_of_shortfall(total: Harvest, levels: Levels) -> None:
    way_out = "Raise max_runs, or give a guide: a formula that rises on the way to the condition."
    if not total.successes:
        warn(
            f"None of {total.runs:,} runs met the condition, with {levels.depth} levels of "
            f"splitting. Its probability may be 0, and is below {3 / total.runs:.1g}. {way_out}"
        )
        return
    is_thin = total.successes < _LEAST_SUCCESSES or total.deciding_runs < _LEAST_DECIDING
    doubt = ", and that rests on too few of them to be trusted" * is_thin
    warn(
        f"The precision was not reached within the cap of {total.runs:,} runs: the probability is "
        f"{total.mean[-1]:.3g} ± {Z * total.sem[-1]:.2g}{doubt}. {way_out}"
    )
