"""Where release 0.1.0 simulated another process for the same job, or could not tell two apart.

The codes go into a result's provenance and a checkpoint's identity, so that runs of that release
are never mixed with these. They are stored, so none may be renamed.
"""

import numpy as np

from ..loaded.scenario import Scenario
from ..model import expr as ex

CAUSES = {
    "own-units": "it ignored the units of a law, a concentration or a delay",
    "volumes": "its rates did not follow the volume that is set",
    "as-written": "it split a law that is now run as written",
    "shared-hash": "it gave this model and another one the same hash",
    "late-size": "it converted a value with the size that a compartment had at first",
    "shared-noise": "it gave these runs the random numbers of another part or point",
    "chain": "it read a chain of comparisons, such as 3 < X < 6, as (3 < X) < 6",
    "ties": "next-reaction broke ties unfairly at rates as high as these",
    "ode-draws": "its rate equations drew random values without the seed",
}


def corrections_of(scenario: Scenario, stop: str | None, scans: bool) -> set[str]:
    """Those that do not depend on the process or the method."""
    compiled, origin, evaluate = scenario.compiled, scenario.origin, scenario.values.evaluate
    codes = {each.code for each in compiled.network.corrections if np.any(evaluate(each.applies))}
    for name, setting in scenario.settings.items():
        if setting.late:
            codes.add("late-size")
        if compiled.names.variables[name].kind == "concentration":  # set as X, or as [X]
            size = compiled.names.species[name[1:-1]].size
            if np.any(evaluate(ex.mul(size, ex.num(scenario.system_size))) != 1):
                codes.add("shared-hash")
    if origin and (origin.is_renumbered or origin.is_point or (scans and origin.is_part)):
        codes.add("shared-noise")
    if stop and compiled.is_chained(stop):
        codes.add("chain")
    return codes
