"""A schedule as a piecewise polynomial whose distance from the true function is proved.

Time is scaled here, so that the evolution runs over 0 ≤ u ≤ 1.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.driven.expressions import Node
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_DEGREE = 12
# Gauss's rule on these nodes is exact for the square of a polynomial of degree _DEGREE.
_NODES, _WEIGHTS = legendre.leggauss(_DEGREE + 1)
# Roundings in one value: Horner's rule, the place of the node, and the quadrature.
_EVALUATION_ERROR = 8 * _DEGREE * UNIT_ROUNDOFF


class Fit(NamedTuple):
    """A polynomial q on each step, with bounds on how far it is from a schedule f.

    ``coeffs[d, j]`` multiplies y^d, where y runs from -1 to 1 over step j. ``distance`` bounds
    ∫|f - q| du over all steps, and ``drift`` the sum over the steps of |∫(f - q) du|.
    """

    coeffs: Floats
    distance: float
    drift: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """A function f with ∫|f - p| du ≤ ``error``, where p is a polynomial on each cell.

    ``coeffs[d, i]`` multiplies y^d, where y runs from -1 to 1 over the cell between ``edges[i]``
    and ``edges[i + 1]``. ``kinks`` are near the places where f may not be smooth.
    """

    edges: Floats
    coeffs: Floats
    error: float
    kinks: Floats

    @classmethod
    def of(cls, node: Node, time: float) -> "Schedule":
        """Enclose u ↦ node(u time), or raise BadSchedule."""
        # Constant Hamiltonians should not wait for Arb to load.
        from qiskit_bch._formulas.driven.cells import enclose

        cells, error = enclose(node, time, _DEGREE)
        coeffs = np.zeros((max(len(cell.coeffs) for cell in cells), len(cells)))
        for index, cell in enumerate(cells):
            coeffs[: len(cell.coeffs), index] = cell.coeffs
        return cls(
            np.array([*(cell.start for cell in cells), 1.0]),
            coeffs[: 1 + np.flatnonzero(coeffs.any(axis=1)).max(initial=0)],
            error,
            np.array([cell.middle for cell in cells if cell.is_rough]),
        )

    def normalised(self) -> tuple[float, "Schedule"]:
        """Return a power of two and f over it, of about size 1, so that powers stay in range."""
        unit = math.ldexp(1.0, math.frexp(max(np.abs(self.coeffs).max(), self.error))[1])
        return unit, replace(self, coeffs=self.coeffs / unit, error=self.error / unit)

    @property
    def degree(self) -> int:
        """The degree of p if it is one polynomial, or else a high one."""
        return len(self.coeffs) - 1 if len(self.edges) == 2 else _DEGREE

    def size(self) -> float:
        """Return about the root mean square of f."""
        squares = _horner(self.coeffs, _NODES[:, None]) ** 2
        return math.sqrt(_WEIGHTS @ squares @ np.diff(self.edges) / 2)

    def fit(self, steps: Floats, degree: int) -> Fit:
        """Project on the polynomials of ``degree`` between each two of the edges ``steps``."""
        degree, cuts = min(degree, self.degree), np.union1d(steps, self.edges)
        halves = np.diff(cuts) / 2

        def place(edges: Floats) -> tuple[np.ndarray, Floats]:
            owner = np.searchsorted(edges, cuts[:-1], side="right") - 1
            offsets = cuts[:-1] - edges[owner] + halves * (1 + _NODES[:, None])
            return owner, offsets * (2 / np.diff(edges))[owner] - 1

        (cell, in_cell), (step, in_step) = place(self.edges), place(steps)
        values = _horner(self.coeffs[:, cell], in_cell)

        def integrals(integrand: Floats) -> Floats:
            return np.bincount(step, _WEIGHTS @ integrand * halves).astype(float)

        basis = _legendre_basis(degree)
        moments = [(2 * k + 1) * integrals(values * _horner(p, in_step)) for k, p in basis.items()]
        coeffs = np.zeros((degree + 1, len(steps) - 1))
        for polynomial, moment in zip(basis.values(), moments, strict=True):
            coeffs[: len(polynomial)] += np.outer(polynomial, moment / np.diff(steps))

        # By Cauchy and Schwarz, ∫|r| ≤ √(length ∫r²) on each piece.
        residual = values - _horner(coeffs[:, step], in_step)
        distance = float(halves @ np.sqrt(2 * _WEIGHTS @ residual**2))
        drift = float(np.abs(integrals(residual)).sum())
        sizes = np.abs(self.coeffs).sum(axis=0)[cell] + np.abs(coeffs).sum(axis=0)[step]
        slack = self.error + _EVALUATION_ERROR * float(2 * halves @ sizes)
        slack += len(cuts) * UNIT_ROUNDOFF * distance
        return Fit(coeffs, distance + slack, drift + slack)


@cache
def _legendre_basis(degree: int) -> dict[int, Floats]:
    return {k: legendre.leg2poly(np.eye(k + 1)[k]).astype(float) for k in range(degree + 1)}


def _horner(coeffs: Floats, y: Floats) -> Floats:
    total = coeffs[-1] + 0 * y
    for row in coeffs[-2::-1]:
        total = total * y + row
    return total
