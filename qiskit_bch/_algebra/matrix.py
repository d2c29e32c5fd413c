"""Dense square matrices as a Lie algebra."""

import math
from collections.abc import Mapping

import numpy as np

from qiskit_bch._algebra.protocol import Scalar


class MatrixAlgebra:
    """Matrices of one size and dtype. It satisfies the ``LieAlgebra`` protocol."""

    def __init__(self, size: int, dtype: type = complex) -> None:
        self._size = size
        self._dtype = dtype

    def zero(self) -> np.ndarray:
        return np.zeros((self._size, self._size), self._dtype)

    def is_zero(self, x: np.ndarray) -> bool:
        return not x.any()

    def bracket(self, x: np.ndarray, y: np.ndarray, scale: Scalar = 1) -> np.ndarray:
        return float(scale) * (x @ y - y @ x)

    def add(self, total: np.ndarray, x: np.ndarray, scale: Scalar = 1) -> np.ndarray:
        total += float(scale) * x
        return total


def spectral_norm(x: np.ndarray) -> float:
    """Return the largest singular value, raised by the few ulps that the solver may lose."""
    if not np.isfinite(x).all():
        return math.inf
    return float(np.linalg.norm(x, 2)) * (1 + 4 * len(x) * math.ulp(1.0))


class MatrixRepresentation:
    """A user's arrays, checked and copied. It satisfies the ``Representation`` protocol."""

    def __init__(self, operands: Mapping[str, np.ndarray]) -> None:
        first_name, first = next(iter(operands.items()))
        for name, x in operands.items():
            if x.ndim != 2 or x.shape[0] != x.shape[1] or not x.size:
                raise ValueError(f"{name} must be a nonempty square matrix, got shape {x.shape}")
            if x.shape != first.shape:
                raise ValueError(f"{name} has shape {x.shape}, but {first_name} has {first.shape}")
            if x.dtype.kind not in "biufc":
                raise TypeError(f"{name} must have numeric entries, got dtype {x.dtype}")
            if not (finite := np.isfinite(x)).all():
                raise ValueError(f"{name} must have finite entries, got {x[~finite].flat[0]}")
        dtype = complex if any(map(np.iscomplexobj, operands.values())) else float
        self.algebra = self.skew_algebra = MatrixAlgebra(len(first), dtype)
        self.elements: list[np.ndarray] = [np.array(x, dtype) for x in operands.values()]

    def export(self, x: np.ndarray) -> np.ndarray:
        if not np.isfinite(x).all():
            raise ValueError("the result overflows double precision: scale the operands down")
        return x

    def norm(self, x: np.ndarray) -> float:
        return spectral_norm(x)

    skew_norm = norm

    def parts(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half, adjoint = x / 2, x.conj().T / 2
        return half - adjoint, half + adjoint

    def largest_entry(self, x: np.ndarray) -> float:
        return float(np.abs(x).max())

    def traceless(self, x: np.ndarray) -> np.ndarray:
        return x - (x.diagonal() / len(x)).sum() * np.eye(len(x))
