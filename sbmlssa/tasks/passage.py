"""The time that it takes to first meet a condition."""

import math
from typing import Any, Unpack

from ..engine.options import Keywords, Options, takes_options
from ..engine.pieces import Pieces
from ..errors import OptionError
from ..loaded.load import Source, as_scenario
from ..loaded.model import Model
from ..results.arrivals import with_run_on
from ..results.passage import Passage
from .checking.running_on import RunningOn
from .passage_projection import projected
from .projecting import TOLERANCE, Problem, room_for
from .routes import by_either_route
from .summarize import summarize

_RUNS = 10_000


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
        t_end: How far the curve goes. The mean covers all later times too, or else it is NaN.
            A projection needs no end, unless the model depends on time.
        method: "fsp" solves the master equation. "sampling" makes `runs`, by default 10,000, and
            more for the mean if need be. "auto" takes the first if its projection is small.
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
        made = summarize(Model(scenario), end, bins=0, **own)
        return with_run_on(made, RunningOn.after(made, lambda _: scenario, checked)).passage_time()

    def project(problem: Problem) -> Passage:
        with Pieces(checked, problem.identity("passage_time") | {"endless": is_endless}) as pieces:
            return projected(problem, pieces, checked, is_endless)

    return by_either_route(method, problem, checked, project, sample)
