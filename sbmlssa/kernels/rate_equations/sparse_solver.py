"""The linear systems of an implicit step, for networks too large for a dense Jacobian."""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import BDF
from scipy.sparse import sparray
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, splu

Vector = NDArray[np.float64]
_CHEAP_FACTORS = 400_000  # entries; up to here, factoring each matrix is quicker than iterating
_ITERATIONS = 25


class SparseBDF(BDF):
    """Hubs fill a large network's LU factors in, so old factors precondition new matrices."""

    def __init__(self, *args: object, **options: object) -> None:
        super().__init__(*args, **options)
        self.lu = lambda matrix: matrix
        self.solve_lu = self._solve
        self._factors: SuperLU | None = None
        self._factored: sparray | None = None

    def _solve(self, matrix: sparray, right: Vector) -> Vector:
        if matrix is not self._factored:
            costly = (
                matrix.shape[0] > 2000
                if self._factors is None
                else self._factors.nnz > _CHEAP_FACTORS
            )
            if costly and (solution := self._iterate(matrix, right)) is not None:
                return solution
            options = {"diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
            self._factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", **options)
            self._factored = matrix
        assert self._factors is not None
        return self._factors.solve(right)

    def _iterate(self, matrix: sparray, right: Vector) -> Vector | None:
        """In units of each variable's tolerance, so that rare species are solved for as well."""
        scale, diagonal = self.atol + self.rtol * np.abs(self.y), matrix.diagonal()
        guess = (lambda v: v / diagonal) if self._factors is None else self._factors.solve
        scaled = LinearOperator(matrix.shape, lambda v: matrix @ (v * scale) / scale, dtype=float)
        inverse = LinearOperator(matrix.shape, lambda v: guess(v * scale) / scale, dtype=float)
        steps = _ITERATIONS * (8 if self._factors is None else 1)
        solution, failed = bicgstab(scaled, right / scale, rtol=1e-5, maxiter=steps, M=inverse)
        return None if failed or not np.isfinite(solution).all() else solution * scale
