"""The end time of a model that came with an experiment."""

import math
from collections.abc import Mapping

from ..engine.options import Options
from ..errors import warn
from ..loaded.scenario import Scenario


def own_end_time(scenario: Scenario) -> float | None:
    outline = scenario.compiled.definition.outline
    return None if outline is None or math.isnan(outline.t_end) else outline.t_end


def options_for(scenario: Scenario, given: Mapping[str, object], t_end: object) -> Options:
    """With no end time and no times, it takes the experiment's end, and says what that leaves."""
    outline = scenario.compiled.definition.outline
    if outline and t_end is None and given.get("times") is None and own_end_time(scenario):
        t_end = outline.t_end
        warn(
            f"The end time {t_end:g} is from {outline.source}. The rest of that experiment is left "
            f"out: {'; '.join(outline.left_out)}. To follow all of it, use run (`sbmlssa run`)."
        )
    return Options.of(given, t_end)
