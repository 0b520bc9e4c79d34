"""Distributions without sampling."""

import math
from typing import Unpack

import numpy as np

from ..engine.options import Keywords, Options, takes_options
from ..engine.pieces import Pieces
from ..errors import OptionError
from ..loaded.load import Source, as_scenario
from ..results.distribution import Distribution, distribution_of
from .ending import options_for
from .projecting import (
    ONLY_FOR_RUNS,
    TOLERANCE,
    Equilibrate,
    Problem,
    earlier_values,
    refuse_options,
    room_for,
)
from .solutions import common_of, solve

_POINTS = 11


@takes_options(but=(*ONLY_FOR_RUNS, "method", "seed"))
def distribution(  # type: ignore[misc]
    model: Source,
    t_end: float | None = None,
    points: int | None = None,
    *,
    tolerance: float = TOLERANCE,
    max_states: int | None = None,
    equilibrate: Equilibrate = False,
    **options: Unpack[Keywords],
) -> Distribution:
    """Solve the master equation, by a finite state projection that finds its own states.

    Per-run values give the mixture over those runs. With `stop`, a state that meets it is held.

    Args:
        t_end: The last time, or `math.inf` for the stationary distribution, as one point.
        points: Times from 0 to the end, both included. By default 11.
        tolerance: The most probability that may be lost.
        max_states: Refuse sooner than the limit of 5 million states does.
        equilibrate: Start from the stationary distribution of the rates as they are just before
            time 0. A mapping, such as {"dose": 0}, gives values that hold until then.
    """
    scenario = as_scenario(model)
    refuse_options(options, (*ONLY_FOR_RUNS, "method"), "A distribution is solved, and not sampled")
    earlier = earlier_values(equilibrate)
    if is_stationary := isinstance(t_end, float) and t_end == math.inf:
        if options.get("times") is not None or earlier is not None:
            raise OptionError("A stationary distribution takes no times and no equilibrate.")
        checked = Options.of(options, 1.0)
    else:
        points = _POINTS if points is None and options.get("times") is None else points
        checked = options_for(scenario, {**options, "points": points}, t_end)
    times = np.array([math.inf]) if is_stationary else checked.sample_times
    record = scenario.compiled.recorded_names(checked.record)
    room = room_for(tolerance, max_states)
    problem = Problem(scenario, record, checked.stop, times, room, earlier)
    problem.report()
    problem.check()
    with Pieces(
        checked, problem.identity("distribution") | {"tolerance": room.tolerance}
    ) as pieces:
        solution = solve(problem, pieces, checked)
    samples = [(values[:, :-1], masses) for values, masses in solution.samples]
    common = common_of(problem, solution.notes, task="distribution", tolerance=room.tolerance)
    return distribution_of(times, samples, solution.error, solution.states, common)
