"""Orthogonal matrices in floating point, each with a bound on its distance from the exact one."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats, Indices

_TAYLOR_RADIUS, _TAYLOR_DEGREE = 1 / 8, 11  # The series then errs by less than 1e-19.


class Orthogonal(NamedTuple):
    """``matrix`` is within ``error`` of an orthogonal one, in the unnormalised Frobenius norm."""

    matrix: Floats
    error: float = 0.0

    def after(self, other: "Orthogonal") -> "Orthogonal":
        size, (a, b) = len(self.matrix), (self.error, other.error)
        rounding = (size + 2) * UNIT_ROUNDOFF * (math.sqrt(size) + a) * (math.sqrt(size) + b)
        return Orthogonal(self.matrix @ other.matrix, a + b + a * b + rounding)

    def power(self, exponent: int) -> "Orthogonal":
        """``exponent`` is at least 1. Once all accuracy is lost, the error is infinite."""
        result = self
        for bit in bin(exponent)[3:]:
            if result.error > 1:
                return Orthogonal(self.matrix, math.inf)
            result = result.after(result)
            result = result.after(self) if bit == "1" else result
        return result

    def turned(self, first: Indices, second: Indices, angles: Floats) -> "Orthogonal":
        """Return exp(A) times this, where A has ``angles`` at disjoint pairs of indices."""
        matrix, cos, sin = self.matrix.copy(), np.cos(angles)[:, None], np.sin(angles)[:, None]
        upper, lower = matrix[first], matrix[second]
        matrix[first], matrix[second] = cos * upper + sin * lower, cos * lower - sin * upper
        rounding = 16 * UNIT_ROUNDOFF * (math.sqrt(len(matrix)) + self.error)
        return Orthogonal(matrix, self.error + rounding)


def exponential(generator: Floats, norm: float) -> Orthogonal:
    """Return exp(A) for an antisymmetric A, given a bound on its absolute row sums."""
    size, halvings = len(generator), max(0, math.frexp(norm / _TAYLOR_RADIUS)[1])
    small, identity = generator / 2.0**halvings, np.eye(size)
    series = identity
    for degree in range(_TAYLOR_DEGREE, 0, -1):
        series = identity + small @ series / degree
    return Orthogonal(series, 2 * (size + 8) * size * UNIT_ROUNDOFF).power(1 << halvings)
