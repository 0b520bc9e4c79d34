"""The end time of a model that came with an experiment."""

import logging
import math
from collections.abc import Mapping

from ..engine.options import Options
from ..errors import warn
from ..loaded.scenario import Scenario

_log = logging.getLogger("sbmlssa")


def own_end_time(scenario: Scenario) -> float | None:
    outline = scenario.compiled.definition.outline
    return None if outline is None or math.isnan(outline.t_end) else outline.t_end


def options_for(scenario: Scenario, given: Mapping[str, object], t_end: object) -> Options:
    """With no end time and no times, it takes the experiment's end, and warns of what it leaves."""
    outline = scenario.compiled.definition.outline
    if outline and given.get("times") is None:
        rest = f"{'; '.join(outline.left_out)}. To follow all of it, use run (`sbmlssa run`)."
        if t_end is not None:
            _log.info("The experiment in %s is left out: %s", outline.source, rest)
        elif t_end := own_end_time(scenario):
            warn(
                f"The end time {t_end:g} is from {outline.source}. The rest of that experiment is "
                f"left out: {rest}"
            )
    return Options.of(given, t_end)
