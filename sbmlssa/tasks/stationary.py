"""Distributions weighted by time, from every firing of runs that are long enough to mix."""

import dataclasses
import functools
import logging
import math
from typing import Unpack

import numpy as np

from .. import arguments
from ..analysis.process.layout import TIME
from ..analysis.values.roles import Role
from ..arithmetic import ceil_div
from ..engine.ensemble import Ensemble, check_size
from ..engine.methods import AUTO
from ..engine.options import Keywords, Options, takes_options
from ..engine.pieces import Pieces
from ..engine.planning import Arrangement, count_runs, make_plan
from ..engine.summing import sum_runs
from ..errors import LimitError, OptionError, UnsupportedError, listing, warn
from ..loaded.load import Source, as_scenario
from ..loaded.origin import seed_from
from ..loaded.scenario import Scenario
from ..projection.arrays import Array, Mask
from ..projection.needs import slots_in
from ..results.stationary import Stationary, amended, mixture_of, solved_stationary, stationary_of
from .checking.causes import cause_of, warn_of_extinction
from .checking.chains import CHAINS, Stopped, run_chains
from .checking.mixing import Mixing
from .checking.pilots import Pilots, spread_over_rows
from .checking.slow_switches import SlowStates, slow_states
from .occupancy import Weighing
from .projecting import TOLERANCE, Problem, room_for
from .routes import small_room
from .solutions import common_of, solve

_BATCHES, _BATCH_LENGTH = 32, 10  # for a standard error; correlation times in each
_LONGER = 4  # times the pilots before
_MOST_STAGES, _MOST_TIMED_STAGES = 14, 5  # time may cost work that no counter shows
_QUICK, _BUDGET = 3e7, 1e9  # trials of pilots: before other ways are tried, and in all
_MORE = 24  # times what the first pilots took, which may always be spent

_log = logging.getLogger("sbmlssa")


@takes_options(but=("points", "times", "antithetic"))
def stationary(
    model: Source,
    t_end: float,
    *,
    burn_in: float | None = None,
    bins: int = 1024,
    **options: Unpack[Keywords],
) -> Stationary:
    """The share of time that the model spends at each value, in the long run.

    Pilot runs start from each basin and each state of a slow switch. Until they agree, the
    runs are made longer. If that takes long, the master equation is solved, or each state of the
    switch is sampled apart. A name that none of this serves is NaN; if all are, it raises.

    What can die out does, in the long run. With `stop`, as in "X == 0", the result is of the runs
    that have not met that condition: the quasi-stationary distribution.

    Args:
        t_end: The least length of a run. The result has the one that was used.
        burn_in: The time that is left out at the start of each run. By default it is estimated,
            and is at least a tenth of `t_end`.
    """
    scenario = as_scenario(model)
    _refuse_sampling(options)
    t_end = arguments.positive("The end time", t_end)
    checked = Options.of({**options, "points": 2}, t_end)
    if burn_in is not None:
        burn_in = arguments.positive("burn_in", burn_in, or_zero=True)
        if burn_in >= t_end:
            raise OptionError(
                f"burn_in must end before t_end, and {burn_in:g} is not below {t_end:g}."
            )
    return _Job(scenario, checked, burn_in, arguments.whole("bins", bins, 2)).result()


def _refuse_sampling(options: Keywords) -> None:
    if options.get("antithetic"):
        raise OptionError("A stationary distribution needs independent runs. Drop antithetic.")
    for name in ("points", "times"):
        if options.get(name) is not None:
            raise OptionError(
                f"A stationary distribution weighs every moment, and takes no samples. Drop {name}."
            )


class _Job:
    def __init__(
        self, scenario: Scenario, options: Options, burn_in: float | None, bins: int
    ) -> None:
        self._runs = count_runs(scenario, options.runs)
        ensemble = Ensemble(
            make_plan(scenario, options, Arrangement(self._runs, logs_firings=True))
        )
        self._plan, process = ensemble.plan, ensemble.process
        self._names, layout = self._plan.record, process.layout
        check_size(64 * bins * len(self._names), self._runs)
        for name, column in zip(self._names, ensemble.recording.columns, strict=False):
            if layout.role(layout.lowered(column, {})) & Role.CONTINUOUS:
                raise UnsupportedError(
                    f"{name!r} changes between firings, so it holds no value for any time. Leave "
                    "it out of record, or sample it densely with simulate."
                )
        self._scenario, self._burn_in, self._bins = scenario, burn_in, bins
        self._options = dataclasses.replace(options, seed=self._plan.seed)
        self._t_end = float(self._plan.times[-1])
        self._pilots = Pilots(scenario, options, self._plan.seed, self._names)
        self._is_timed = bool(process.timed or process.flows) or any(
            TIME in slots_in([each.condition]) for each in process.events
        )
        self._may_project = options.method == AUTO and not options.stop

    def result(self) -> Stationary:
        """The first pilots are together as long as the runs, or each is if time has a say."""
        first = self._t_end * (
            1 if self._is_timed else min(max(self._runs / CHAINS, 1 / CHAINS), 1)
        )
        chains = run_chains(self._pilots, self._scenario, first, self._options.max_firings)
        budget = max(_BUDGET, _MORE * (cost := chains.sample.work.sum()))
        most_firings = self._options.max_firings or int(budget / CHAINS)
        may_weigh = not (self._is_timed or self._options.stop)
        for stages_left in reversed(range(_MOST_TIMED_STAGES if self._is_timed else _MOST_STAGES)):
            is_doubted, mixing = chains.unsettled, None
            if not (is_doubted & ~chains.piles_up).any():
                mixing = Mixing(chains, most_firings)
                if not (mixing.apart & ~is_doubted).any():
                    return self._from_runs(mixing, is_doubted)
                is_doubted, cost = is_doubted | mixing.apart, cost + mixing.work
            is_slow = bool(mixing) or _LONGER * cost > _QUICK or not stages_left
            if (is_slow or chains.length > _LONGER * self._t_end) and (solved := self._projected()):
                if mixing:
                    warn_of_extinction(mixing, np.array([*solved.mean.values()]))
                return solved
            if is_slow:
                if may_weigh and (slow := slow_states(self._pilots, first, most_firings)):
                    return self._weighted(slow)
                may_weigh = False
            budget -= cost
            # An extinction that no pilot has shown yet is seldom within reach.
            allowed = _QUICK if mixing and mixing.extinct else budget
            if _LONGER * cost > allowed or not stages_left:
                break
            try:
                chains = run_chains(
                    self._pilots, self._scenario, _LONGER * chains.length, most_firings
                )
            except Stopped:
                raise
            except LimitError:
                break
            cost = chains.sample.work.sum()
        return self._projected() or self._from_runs(
            mixing or Mixing(chains, most_firings), is_doubted
        )

    def _from_runs(self, mixing: Mixing, is_doubted: Mask) -> Stationary:
        """Of the names that depend on no column that is in doubt."""
        is_doubted = is_doubted | mixing.apart
        is_withheld, cause = mixing.chains.depend_on(is_doubted), cause_of(mixing, is_doubted)
        if is_withheld.all():
            raise LimitError(f"No stationary distribution was found: {cause}")
        if mixing.chains.have_own_fates and (solved := self._projected()):
            return solved
        found, unseen = self._sampled(self._scenario, self._options, mixing, ~is_doubted)
        is_vague = (unseen > np.array([*found.sem.values()])) & ~is_withheld
        if is_vague.any() and not is_withheld.any() and (solved := self._projected()):
            return solved
        names = [name for name, each in zip(self._names, is_withheld, strict=True) if each]
        withheld = f"The figures of {listing(names)} are withheld: {cause}" if names else ""
        if withheld:
            warn(withheld)
        return amended(found, unseen, is_withheld, withheld)

    def _sampled(
        self, scenario: Scenario, options: Options, mixing: Mixing, columns: Mask
    ) -> tuple[Stationary, Array]:
        """(the runs' result, the error that they cannot show). They last as these columns need."""
        chains, runs, batches = mixing.chains, self._runs, ceil_div(_BATCHES, self._runs)
        needed = max(self._t_end / 10, _rounded_up(chains.burn_in(columns)))
        burn_in = needed if self._burn_in is None else self._burn_in
        span = _BATCHES * _BATCH_LENGTH * chains.correlation_time(columns) / runs
        t_end = burn_in + max(span, burn_in if self._burn_in is None else 0)
        t_end = self._t_end if t_end <= self._t_end else _rounded_up(t_end)
        if t_end > self._t_end:
            _log.info("The runs go on to time %g, so that they mix.", t_end)
        wanted = Arrangement(runs, logs_firings=True, tells_seed=False, reports=False)
        options = dataclasses.replace(options, t_end=t_end)
        ensemble = Ensemble(make_plan(scenario, options, wanted))
        weighing = Weighing(
            chains.means.mean(axis=0)[: len(self._names)], self._bins, burn_in, t_end, batches
        )
        finish = functools.partial(stationary_of, t_end=t_end, burn_in=burn_in, batches=batches)
        of_task = {"task": "stationary", "bins": self._bins, "burn_in": burn_in, "batches": batches}
        found = sum_runs(ensemble, weighing, options, of_task, finish)
        if options.stop and np.isnan([*found.sem.values()]).all():
            raise Stopped.by(t_end)
        return found, mixing.unseen(runs, t_end - burn_in)

    def _weighted(self, slow: SlowStates) -> Stationary:
        _log.info("Sampling each of %d states of a slow switch apart.", len(slow.states))
        parts = []
        for k, state in enumerate(slow.states):
            chains, every = state.chains, np.arange(len(state.chains.means))
            start = self._pilots.restarted(chains.sample, every, 0 * every - 1)
            own = self._options.with_own_checkpoint(k) if k else self._options
            own = dataclasses.replace(own, seed=seed_from(own.seed, k) if k else own.seed)
            start = spread_over_rows(start, self._runs)
            parts.append(amended(*self._sampled(start, own, state, ~chains.unsettled)))
        means = np.array([[*each.mean.values()] for each in parts])
        source = self._plan.provenance(task="stationary", weights=slow.weights.tolist())
        return amended(mixture_of(parts, slow.weights, source), slow.error_of(means))

    def _projected(self) -> Stationary | None:
        """It is tried once, and only if no method is named and the projection is small."""
        if not self._may_project:
            return None
        self._may_project, room = False, room_for(TOLERANCE, None)
        problem = Problem(self._scenario, self._names, None, np.array([math.inf]), room)
        options = dataclasses.replace(self._options, checkpoint=None)
        try:
            problem.check()
            with Pieces(options, {}) as pieces:
                problem = dataclasses.replace(problem, room=small_room(problem))
                solution = solve(problem, pieces, options)
        except (LimitError, OptionError, UnsupportedError):
            return None
        _log.info("Solving the master equation, since runs of this length do not mix.")
        (values, masses), common = (
            solution.samples[0],
            common_of(problem, solution.notes, task="stationary"),
        )
        return solved_stationary(values[:, :-1], masses, solution.error, self._bins, common)


def _rounded_up(time: float) -> float:
    """To two digits, for people to read."""
    unit = 10.0 ** (math.floor(math.log10(time)) - 1) if time else 1.0
    return float(f"{math.ceil(time / unit) * unit:.3g}")
