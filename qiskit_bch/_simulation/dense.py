"""Dense linear algebra with bounds on its own error, which rest on no solver's accuracy."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

Matrix = NDArray[Any]  # Real or complex.

_ALL_LOST = 1e3  # Errors stop growing here, far past any use, before they can overflow.


def product_rounding(size: int) -> float:
    """Bound ‖fl(AB) - AB‖_F for ‖A‖, ‖B‖ ≤ 1. Each entry errs by under √2 (size + 2) u |A||B|."""
    return 1.5 * (size + 2) * size * UNIT_ROUNDOFF


class Columns(NamedTuple):
    """A computed ``matrix`` that is within ``error`` of some orthonormal columns.

    The norm is spectral. If the operands' errors hold in the Frobenius norm, so does a product's.
    """

    matrix: Matrix
    error: float = 0.0

    def moved_to(self, matrix: Matrix, error: float) -> "Columns":
        """Return the result of some factors whose errors add up to ``error``.

        A factor that errs is not quite unitary, and may amplify the errors of the others.
        """
        added = (1 + self.error) * math.expm1(min(error, math.log(_ALL_LOST)))
        return Columns(matrix, min(self.error + added, _ALL_LOST))

    def after(self, first: "Columns") -> "Columns":
        rounding = (1 + self.error) * (1 + first.error) * product_rounding(len(self.matrix))
        error = self.error + first.error + self.error * first.error + rounding
        return Columns(self.matrix @ first.matrix, min(error, _ALL_LOST))

    def power(self, exponent: int) -> "Columns":
        result = self
        for bit in f"{exponent:b}"[1:]:
            if result.error > 1:
                return Columns(self.matrix, _ALL_LOST)
            result = result.after(result)
            if bit == "1":
                result = result.after(self)
        return result


class Spectrum(NamedTuple):
    """Computed eigenvalues Λ and eigenvectors Q of a Hermitian H, checked after the fact.

    In the Frobenius norm, ``skew`` bounds QQ† - 1. ``residual`` bounds HQ - QΛ.
    """

    energies: Floats
    vectors: Matrix
    skew: float
    residual: float

    @classmethod
    def of(cls, matrix: Matrix, norm: float, error: float) -> "Spectrum":
        """``matrix`` is within ``error`` of H, whose norm is at most ``norm``."""
        if not matrix.imag.any():
            matrix = matrix.real
        energies, vectors = np.linalg.eigh(matrix)
        rounding = product_rounding(len(matrix))
        skew = float(np.linalg.norm(vectors @ vectors.conj().T - np.eye(len(matrix))))
        skew += 2 * rounding
        residual = float(np.linalg.norm(matrix @ vectors - vectors * energies))
        return cls(energies, vectors, skew, residual + (1 + skew) * error + 3 * rounding * norm)

    @property
    def energy_error(self) -> float:
        """Each eigenvalue of H is this close to a computed one."""
        return self.residual / (1 - self.skew) if self.skew < 1 else math.inf

    def evolution(self, time: float) -> Columns:
        """Return exp(-iHt). If HQ = QΛ + R, then ‖exp(-iHt) Q - Q exp(-iΛt)‖ ≤ |t| ‖R‖."""
        matrix = (self.vectors * np.exp(-1j * time * self.energies)) @ self.vectors.conj().T
        error = abs(time) * self.residual + self.skew + 3 * product_rounding(len(matrix))
        return Columns(matrix, min((1 + self.skew) ** 2 * error, _ALL_LOST))


def norm_bound(matrix: Matrix, norm: str) -> float:
    """Bound the spectral norm from above, or the Frobenius norm over the root of the size.

    An eigensolver guesses the top eigenvalue μ of A†A. If Cholesky's algorithm then runs through on
    μ - A†A, that matrix is positive but for a rounding error of at most size (size + 1) u μ.
    """
    size = len(matrix)
    rounding = 4 * product_rounding(size)
    frobenius = float(np.linalg.norm(matrix)) * (1 + rounding) + 1e-100
    if norm == "frobenius":
        return frobenius / math.sqrt(size)
    if size == 1 or not 1e-99 < frobenius < math.inf:
        return frobenius
    gram = matrix.conj().T @ matrix
    top = (1 + rounding) * float(np.linalg.eigvalsh(gram)[-1])
    try:
        linalg.cholesky(top * np.eye(size) - gram, check_finite=False)
    except linalg.LinAlgError:
        return frobenius
    return math.sqrt(top) * (1 + 2 * rounding)
