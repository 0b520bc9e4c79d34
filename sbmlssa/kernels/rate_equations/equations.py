"""The rate equations of one run, as scipy's solvers take them."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import TIME
from ...native.loader import Kernel
from ..core.program import Program
from ..core.run import Run
from .entries import Fluxes, find_derivatives, find_slopes

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver
    from scipy.sparse import sparray

Vector = NDArray[np.float64]

_DENSE_UP_TO = 600  # variables; beyond that the Jacobian is sparse
_OWN_JACOBIAN_FROM = 21  # below that, the solver's own differences are as quick


class Equations:
    """`y` holds the flows. Evaluating leaves it, and the time, in the run's state."""

    def __init__(self, kernel: Kernel[Fluxes], program: Program, run: Run, fluxes: Fluxes) -> None:
        self._program = program
        self._x = run.x.array
        self._slots = run.curves.slots.array
        self._fluxes = fluxes
        self._run = run
        self._find_slopes = kernel.compiled(find_slopes).bound(run, fluxes)
        self._find_derivatives = kernel.compiled(find_derivatives)
        self.last = math.inf  # the latest time at which the present laws hold

    def _move_to(self, t: float, y: Vector) -> None:
        self._x[TIME] = min(t, self.last)
        self._x[self._slots] = y

    def slopes(self, t: float, y: Vector) -> Vector:
        self._move_to(t, y)
        self._find_slopes()
        return self._fluxes.slopes.array[self._slots]

    def _jacobian(self, t: float, y: Vector, least_step: float) -> "Vector | sparray":
        from scipy.sparse import csr_array

        program, channels = self._program, self._program.process.channels
        self._move_to(t, y)
        self._find_derivatives(self._run, self._fluxes, least_step)
        shape = len(self._x), len(program.process)
        entries = np.nan_to_num(self._fluxes.derivatives.array, posinf=0, neginf=0)
        by_flux = csr_array((entries, program.readers, program.reader_start), shape)
        changes = csr_array(
            (channels.change_by, channels.change_slot, channels.change_start), shape[::-1]
        )
        matrix = (by_flux[self._slots] @ changes)[:, self._slots].T
        return matrix.toarray() if len(y) <= _DENSE_UP_TO else matrix

    def solver(
        self, t: float, y: Vector, end: float, rtol: float, atol: float, careful: bool
    ) -> "OdeSolver":
        """With `careful`, one that is slower than LSODA, and gives up less often."""
        from scipy.integrate import BDF, LSODA

        from .sparse_solver import SparseBDF

        options: dict[str, object] = {"rtol": rtol, "atol": atol}
        if self._program.process.timed:  # a smooth pulse must not fall between two steps
            options["max_step"] = self._run.job.t_end / 500
        if len(y) >= _OWN_JACOBIAN_FROM:
            options["jac"] = lambda t, y: self._jacobian(t, y, atol)
        kind = SparseBDF if len(y) > _DENSE_UP_TO else BDF if careful else LSODA
        return kind(self.slopes, t, y, end, **options)


def stepped(solver: "OdeSolver") -> bool:
    """Take a step, and say whether it succeeded."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a failure is reported by the caller, in our own words
        try:
            solver.step()
        except (ValueError, RuntimeError, np.linalg.LinAlgError):  # a NaN or singular Jacobian
            return False
    return bool(solver.status != "failed" and np.isfinite(solver.y).all())
