"""The probability of meeting a condition by a time."""

import dataclasses
from typing import Unpack

import numpy as np

from ... import arguments
from ...analysis.values.roles import Regime
from ...engine.options import Keywords, Options, takes_options
from ...engine.outcome import warn_of, with_notes
from ...engine.pieces import Pieces
from ...errors import OptionError
from ...loaded.load import Source, as_scenario
from ...loaded.origin import digest
from ...loaded.scenario import Scenario
from ...results.probability import Probability
from ...results.provenance import SPLITTING, Stats
from ..ending import options_for
from ..projecting import TOLERANCE, Problem, refuse_options, room_for
from ..routes import by_either_route
from ..solutions import common_of, solve, stopped_by
from .sampling import Goal, Sampler, plan_for

_DIGITS = 1e-7  # of a probability: the most that its projection may lose
_LEAST_TOLERANCE = 1e-150
_NOT_TAKEN = ("runs", "record", "interval", "antithetic", "audit")


@takes_options(but=_NOT_TAKEN)
def probability(  # type: ignore[misc]
    model: Source,
    t_end: float | None = None,
    stop: str | None = None,
    precision: float = 0.05,
    method: str = "auto",
    *,
    guide: str | None = None,
    max_runs: int = 2_000_000,
    max_states: int | None = None,
    **options: Unpack[Keywords],
) -> Probability:
    """The probability that a run meets `stop` by the end time, however small it is.

    Args:
        stop: A condition, such as "M >= 80". It is tested at every firing.
        precision: For sampling: the half-width of the 95% interval, as a share of the value.
        method: "fsp" solves the master equation, to six digits. "sampling" copies the runs that
            get nearer, and has no bias. "auto" takes the first if its projection is small.
        guide: For sampling: a formula that rises on the way to the condition, such as "P + 20*M".
            It changes only the speed. By default it is the condition's own margin. Either way,
            pilots also try the species and the rare reactions that could lead there.
        max_runs: For sampling: the cap on the runs, not counting their copies.
        max_states: For the projection: refuse, or turn to sampling, beyond so many.
    """
    scenario = as_scenario(model)
    refuse_options(options, _NOT_TAKEN, "A probability chooses its own runs")
    if stop is None:
        raise OptionError("Say what the probability is of, as in stop='M >= 80'.")
    checked = options_for(scenario, {**options, "stop": stop}, t_end)
    if not checked.sample_times[-1]:
        raise OptionError("The last of the times must be above zero.")
    if not arguments.positive("precision", precision) < 1:
        raise OptionError(f"precision is a share below 1, not {precision!r}. For 5%, pass 0.05.")
    if not isinstance(guide, str | None):
        raise OptionError(f"guide is a formula, such as 'P + 20*M', not {guide!r:.60}.")
    formula = scenario.compiled.names.recorded(guide, Regime.JUMPS) if guide else None
    goal = Goal(float(precision), arguments.whole("max_runs", max_runs, 100), formula)
    room = room_for(TOLERANCE, max_states)
    problem = Problem(scenario, (), stop, checked.sample_times, room)
    return by_either_route(
        method,
        problem,
        checked,
        project=lambda problem: _projected(problem, checked),
        sample=lambda reports: _sampled(scenario, checked, goal, guide, reports),
    )


def _projected(problem: Problem, options: Options) -> Probability:
    """The tolerance is lowered until what is lost is a negligible share of the value."""
    with Pieces(options, problem.identity("probability")) as pieces:
        while True:
            solution = solve(problem, pieces, options)
            curve = stopped_by(solution)
            tolerance = problem.room.tolerance
            if solution.error <= _DIGITS * curve[-1] or tolerance <= _LEAST_TOLERANCE:
                break
            lower = min(_DIGITS * curve[-1], tolerance / 10) if curve[-1] else tolerance**2
            room = problem.room._replace(tolerance=max(lower, tolerance**2, _LEAST_TOLERANCE))
            problem = dataclasses.replace(problem, room=room)
    return Probability(
        time=problem.times,
        curve=np.minimum(curve, 1),
        curve_sem=np.zeros(len(curve)),
        error=solution.error,
        **common_of(problem, solution.notes, task="probability"),
    )


def _sampled(
    scenario: Scenario, options: Options, goal: Goal, guide: str | None, reports: bool
) -> Probability:
    plan = plan_for(scenario, options, reports)
    of_task = {"task": "probability", "precision": goal.precision, "guide": guide}
    source = dataclasses.replace(plan.provenance(**of_task), method=SPLITTING)
    job = {"model": source.model_hash, "seed": plan.seed, "method": SPLITTING, "stop": plan.stop}
    job |= {"times": digest(options.sample_times), "max_runs": goal.max_runs}
    with Pieces(options, job | of_task) as pieces:
        harvest, errors, levels = Sampler(plan, options, goal, pieces).sampled()
    stats = Stats(method=SPLITTING, firings=harvest.firings, trials=harvest.trials)
    warn_of(stats := with_notes(stats, plan.prepared()[0].process, harvest.notes))
    return Probability(
        time=options.sample_times,
        curve=harvest.mean,
        curve_sem=errors,
        runs=harvest.runs,
        levels=levels,
        names=(),
        stats=stats,
        provenance=source,
    )
