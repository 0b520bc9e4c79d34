"""Stiff rate rules between firings. One step of the solver may last for several windows."""

from ...native.loader import Kernel
from ...native.structs import Struct
from ..core.curves import after
from ..core.run import Run
from ..solver.bdf import restart, take_step
from ..solver.history import fit_curves
from .crossings import smooth_until
from .state import Dynamics

_FEWEST_STEPS = 100


def follow_stiffly(run: Run, dynamics: Dynamics) -> float:
    """Make the curves cover the present, and return their end."""
    solver, window, curves = dynamics.solver, dynamics.window, run.curves
    if run.t >= window.solved_until:
        window.solved_until = smooth_until(run, dynamics.rules.smooth, run.t, after(run.job.t_end))
        restart(run, solver, window.solved_until)
    if run.t >= solver.t:
        for i in range(curves.count):
            curves.coefficients[5 * i] = run.x[curves.slots[i]]
        take_step(run, solver, window.solved_until, max(run.job.t_end / _FEWEST_STEPS, after(0.0)))
        fit_curves(run, solver)
    return solver.t


KERNEL = Kernel[Struct](__name__, {"follow_stiffly": follow_stiffly})
