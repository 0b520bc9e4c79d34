"""A probability by splitting: pilots that find the thresholds, and then fresh runs that count."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...analysis.values.roles import Regime
from ...arithmetic import ceil_div, round_up
from ...engine.options import Options
from ...engine.pieces import Pieces
from ...engine.plan import Plan
from ...engine.planning import Arrangement, make_plan
from ...errors import LimitError, warn
from ...loaded.scenario import Scenario
from ...model.expr import Expr
from ...results.accumulators import Array
from ...results.probability import Z
from .draws import draws_in, long_shots
from .harvest import Harvest
from .scores import Causes, score_of
from .trees import Grower, Scheme
from .tuning import PILOT_RUNS, tuned

_EVERY_RUN = 2**61
_STRIDE = 2**44  # between the numbers of one stage's runs and the next one's
_LEAST_RUNS, _LEAST_SUCCESSES = 400, 100  # for a standard error that can be trusted
_LEAST_DECIDING, _LEAST_DECIDING_IF_SKEWED = 5, 15  # ... and that no few runs decide
_FEWEST_EARLIER = 30  # successes, for the standard error at an earlier time
_MOST_LEAPT = 0.1  # of the value
_LEAP_MARGIN, _LEAST_LEAP = 4, 6  # levels: below the rarest leap that so many runs make; at least
_MOST_LEAPING_RUNS = 100_000
_FEW_CHANNELS = 100
_PIECES, _MOST_IN_PIECE = 32, 4096
_LEAST_FIRINGS = 300_000  # of a piece, which takes some milliseconds to set up


class Goal(NamedTuple):
    precision: float
    max_runs: int
    guide: Expr | None


class Sampled(NamedTuple):
    harvest: Harvest  # of the runs that count, but with the firings of the pilots too
    errors: Array  # by time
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
        self._of_one_run = 1  # firings, with its twins, in the last stage
        self._spent = [0, 0]  # firings and trials
        self._leapt = 0.0  # the share of the value that came by leaps which the runs barely show
        program, self._start = plan.prepared()
        self._process, self._draws = program.process, draws_in(program.process)
        # No copy repeats a draw, so its tail is seen only by luck. That takes more runs to trust.
        self._least_deciding = _LEAST_DECIDING_IF_SKEWED if self._draws else _LEAST_DECIDING

    def sampled(self) -> Sampled:
        condition = self._plan.scenario.compiled.stop_condition(self._plan.stop, Regime.JUMPS)
        assert condition
        causes = Causes(self._process, self._start.state)
        scores = self._goal.guide or score_of(condition, self._spread_of), *causes.scores
        scheme = Scheme.plain(scores)._replace(sleepers=causes.sleepers)
        scheme = tuned(self._grown, scheme, causes.ceiling_of, self._times[-1], self._goal.max_runs)
        if len(scheme.scores) > 1:  # a hidden route leaves the runs' weights more uneven
            self._least_deciding = _LEAST_DECIDING_IF_SKEWED
        total = self._counted(scheme)
        self._check_draws(total)
        total = total._replace(firings=self._spent[0], trials=self._spent[1])
        return Sampled(total, self._errors(total), scheme.depth)

    def _grown(self, scheme: Scheme, runs: int, part: tuple[float, float] | None = None) -> Harvest:
        """It is a pilot, unless it has a `part` of the progress."""
        grower = Grower(self._plan, scheme, self._times, part is None)
        first = round_up(self._stages * _STRIDE, self._rows)
        size = max(ceil_div(runs, _PIECES), ceil_div(_LEAST_FIRINGS, self._of_one_run))
        size = min(size, _MOST_IN_PIECE) if self._stages else ceil_div(runs, 4)
        shares = [range(k, min(k + size, first + runs)) for k in range(first, first + runs, size)]
        self._stages += 1
        results = self._pieces.results(f"stage {self._stages}", grower, shares, part or (0.0, 0.0))
        harvest = Harvest.of_all([Harvest(*each) for each in results])
        self._spent = [self._spent[0] + harvest.firings, self._spent[1] + harvest.trials]
        self._of_one_run = harvest.firings // runs + 10
        return harvest

    def _spread_of(self, margin: Expr) -> float:
        scores = self._grown(Scheme.plain([margin]), PILOT_RUNS).looks[:, 1]
        scores = scores[np.isfinite(scores)]
        return float(scores.std()) if len(scores) else 0.0

    def _shortfalls(self, total: Harvest) -> Array:
        """By time: how many times the runs it takes to trust the standard error."""
        of_deciding = np.minimum(self._least_deciding / np.maximum(total.deciding_runs, 1), 4)
        return np.maximum(_LEAST_SUCCESSES / np.maximum(total.successes, 1), of_deciding)

    def _errors(self, total: Harvest) -> Array:
        """An earlier value that rests on few runs is only known to lie below a later one."""
        is_trusted = self._shortfalls(total) <= _LEAST_SUCCESSES / _FEWEST_EARLIER
        is_trusted &= total.deciding_runs >= _LEAST_DECIDING
        bound = total.mean[is_trusted.argmax()] / 2
        is_certain = (self._times == 0) & (not self._draws) & (self._rows == 1)
        sem = self._sem(total)
        return np.where(is_trusted | is_certain, sem, np.maximum(sem, bound))

    def _sem(self, total: Harvest) -> Array:
        """Leaps that are longer still, and so unseen, are taken to carry half as much again."""
        return np.hypot(total.sem, self._leapt / 2 * total.mean)

    def _counted(self, scheme: Scheme) -> Harvest:
        goal, total, wanted = self._goal, None, _LEAST_RUNS
        most = max(goal.max_runs // self._rows, 1) * self._rows
        needed = math.inf
        while True:
            done = total.runs if total else 0
            wanted = min(round_up(wanted, self._rows), most)  # each row of values counts alike
            if self._draws:  # only their leaps are counted
                scheme = scheme._replace(leap=max(wanted.bit_length() - _LEAP_MARGIN, _LEAST_LEAP))
            more = self._grown(scheme, wanted - done, (done / needed, min(wanted / needed, 1)))
            total = Harvest.of_all([total, more]) if total else more
            self._leapt = more.routes[0, 0] / (more.sums[-1] or 1) if self._draws else 0.0
            shortfall = max(self._shortfalls(total)[-1], 8 * self._has_long_leaps(more))
            value, sem = total.mean[-1], self._sem(total)[-1]
            # Runs that all agree show no spread, yet up to 3 in so many could still differ.
            half = max(Z * sem, 3 / total.runs if value and not sem else 0)
            excess = max((half / (goal.precision * value)) ** 2 if value else math.inf, shortfall)
            if excess <= 1:
                return total
            if total.runs == most:
                _tell_of_shortfall(total, half, scheme, is_trusted=shortfall <= 1)
                return total
            needed = total.runs * min(1.03 * excess, 1e6)
            wanted = math.ceil(min(needed if excess < 2 else 0.7 * needed, 8 * total.runs))

    def _has_long_leaps(self, latest: Harvest) -> bool:
        """Whether they carry too much for the precision, so that more runs must show them."""
        if self._leapt <= min(_MOST_LEAPT, self._goal.precision / 1.5):
            return False
        if latest.runs >= min(_MOST_LEAPING_RUNS, self._goal.max_runs / 2):
            raise LimitError(
                f"The probability is withheld: a draw in {next(iter(self._draws.values()))} takes "
                "runs much of the way to the condition at once. Splitting cannot make such leaps "
                "likelier, so its value would be too low. Use method='fsp', or plain runs of "
                "simulate with this stop condition."
            )
        return True

    def _check_draws(self, total: Harvest) -> None:
        """A draw that is all but certain hides its other outcome from every score."""
        for chance, where in long_shots(self._draws, self._start.state):
            if chance * total.runs < _LEAST_DECIDING_IF_SKEWED and chance > 1e-6 * total.mean[-1]:
                raise LimitError(
                    f"A draw in {where} has an outcome with a chance of {chance:.2g}. Splitting "
                    "cannot make that likelier, so the probability could be far too low. Use "
                    "method='fsp', or write that outcome as a reaction with a small rate."
                )


def _tell_of_shortfall(total: Harvest, half: float, scheme: Scheme, is_trusted: bool) -> None:
    way_out = (
        "Use method='fsp', raise max_runs, or give a guide: a formula that rises on the way to "
        "the condition."
    )
    if not total.successes[-1]:
        raise LimitError(
            f"None of {total.runs:,} runs met the condition, with {scheme.depth} levels of "
            f"splitting. Its probability may be 0, and is below {3 / total.runs:.1g}. {way_out}"
        )
    if not is_trusted:
        raise LimitError(
            f"The probability is withheld: too few of {total.runs:,} runs decide it, so the truth "
            f"may be far higher than they show. {way_out}"
        )
    warn(
        f"The precision was not reached within the cap of {total.runs:,} runs: the probability is "
        f"{total.mean[-1]:.3g} ± {half:.2g}. {way_out}"
    )
