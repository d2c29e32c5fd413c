"""exp(-iHt) on one vector, for a sparse Hermitian matrix, with a bound on its error."""

import math

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.sectors.planes import Matrix

_ENTRY_COST = 2.5
_CALL_COST = 30_000


class SparseEvolution:
    """exp(-iax) = Σ_k (2 - [k = 0]) (-i)^k J_k(a) T_k(x) for x in [-1, 1].

    Gershgorin's discs place the spectrum. As |J_k(a)| ≤ (e|a| / 2k)^k, the terms from K ≥ |a| on
    add up to at most 8 (3/4)^K once that ratio is under 3/4.
    """

    def __init__(self, matrix: sparse.csr_array, time: float) -> None:
        diagonal = matrix.diagonal().real
        radii = abs(matrix).sum(axis=1) - np.abs(diagonal)
        low, high = (diagonal - radii).min(), (diagonal + radii).max()
        self._matrix, self._time, self._centre = matrix, time, (low + high) / 2
        self._radius = (high - low) / 2 + 1e-6 * max(-low, high) + 1e-300
        self._length = math.ceil(1.82 * abs(time) * self._radius + 140)
        products = 1.2 * abs(time) * self._radius + 30  # About, as the last terms are left out.
        self.work = products * (_ENTRY_COST * (matrix.nnz + 4 * len(diagonal)) + _CALL_COST)

    def applied(self, start: Matrix) -> tuple[Matrix, float]:
        """Return the evolved unit vector, and a bound on the 2-norm of its error."""
        angle = self._time * self._radius
        weights, noise = _coefficients(angle, self._length)
        # The trailing weights are tiny. They are left out, and counted.
        used = 1 + int(np.flatnonzero(np.abs(weights) > noise / self._length).max(initial=0))
        previous, current, total = np.zeros_like(start), start, weights[0] * start
        for k in range(1, used):
            image = (self._times(current) - self._centre * current) / self._radius
            previous, current = current, min(k, 2) * image - previous
            total += 2 * weights[k] * current
        tail = 2 * np.abs(weights[used:]).sum() + 8 * 0.75**self._length
        # An error made in T_j grows by at most k - j + 1 on the way to T_k.
        row = np.diff(self._matrix.indptr).max(initial=0) + 8
        each = 4 * row * UNIT_ROUNDOFF * (1 + abs(self._centre) / self._radius)
        recurrence = 2 * each * np.abs(weights[:used]) @ np.arange(1.0, used + 1) ** 2
        phase = 4 * UNIT_ROUNDOFF * (abs(self._centre * self._time) + abs(angle))
        error = float(tail + recurrence + 2 * noise + phase)
        return np.exp(-1j * self._centre * self._time) * total, error

    def _times(self, vector: Matrix) -> Matrix:
        if np.iscomplexobj(self._matrix):
            return self._matrix @ vector
        return (self._matrix @ vector.view(float).reshape(-1, 2)).view(complex)[:, 0]


def _coefficients(angle: float, count: int) -> tuple[Matrix, float]:
    """Return the first (-i)^k J_k(a), and a bound on the sum of their errors.

    They are the Fourier coefficients of exp(-ia cos θ). Sampling adds terms of the tail to them.
    The transform keeps the 2-norm of the samples' errors, and adds 8u for each of its stages.
    """
    stages = (2 * count).bit_length()
    samples = np.exp(-1j * angle * np.cos(np.arange(1 << stages) * (2 * np.pi / (1 << stages))))
    rounding = (16 * abs(angle) + 8 * stages + 4) * UNIT_ROUNDOFF * math.sqrt(count)
    return np.fft.fft(samples, norm="forward")[:count], rounding + 8 * 0.75**count
