"""Where release 0.1.0 simulated another process for the same job, or could not tell two apart.

The codes go into a result's provenance and a checkpoint's identity, so that runs of that release
are never mixed with these. They are stored, so none may be renamed.
"""

import numpy as np

from ..analysis.process.process import Process
from ..analysis.process.start import Start
from ..kernels.core.method import AnyMethod
from ..loaded.model import Model
from ..loaded.stop import is_chained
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
    "rounded-step": "it divided a difference of rounded counts by the unrounded step",
}


def corrections_of(
    model: Model,
    process: Process,
    start: Start,
    method: AnyMethod,
    stop: str | None,
    t_end: float,
    scans: bool,
) -> tuple[str, ...]:
    network, origin, evaluate = model._core.network, model._origin, model._values.evaluate
    codes = {each.code for each in network.corrections if np.any(evaluate(each.applies))}
    codes |= {each.code for each in process.findings} & {"as-written"}
    for name, setting in model._settings.items():
        if setting.late:
            codes.add("late-size")
        if model._core.names.variables[name].kind == "concentration":  # set as X, or as [X]
            size = model._core.names.species[name[1:-1]].size
            if np.any(evaluate(ex.mul(size, ex.num(model.system_size))) != 1):
                codes.add("shared-hash")
    if origin and (origin.is_renumbered or origin.is_point or (scans and origin.is_part)):
        codes.add("shared-noise")
    if stop and model._core.cached(("chain", stop), lambda: is_chained(stop)):
        codes.add("chain")
    return tuple(sorted(codes | method.corrections(process, start, t_end)))
