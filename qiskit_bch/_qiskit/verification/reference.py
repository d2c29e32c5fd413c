"""exp(-iHt) applied to states, straight from Qiskit's operators."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy.special import jv

from qiskit_bch._algebra.pauli.jit import kernel, popcount
from qiskit_bch._algebra.pauli.threads import in_parallel
from qiskit_bch._progress import progress

States = NDArray[np.complex128]  # One state to a column.

DENSE_QUBITS = 10
_ROWS_PER_JOB = 1 << 13
_TINY, _CALL = 256, 1e5


def as_sum(operator: Any) -> SparsePauliOp:
    """Return any Hamiltonian as one SparsePauliOp, with its terms in order."""
    parts = [
        SparsePauliOp.from_sparse_observable(p)
        if isinstance(p, SparseObservable)
        else SparsePauliOp(p)
        for p in (operator if isinstance(operator, list) else [operator])
    ]
    return SparsePauliOp.sum(parts)


def applied(operator: SparsePauliOp, states: States) -> States:
    paulis, places = operator.paulis, 1 << np.arange(operator.num_qubits)
    flips, signs = paulis.x @ places, paulis.z @ places
    coeffs = operator.coeffs * np.array([1, -1j, -1, 1j])[np.bitwise_count(flips & signs) % 4]
    states, order = np.ascontiguousarray(states), np.argsort(flips, kind="stable")
    result = np.zeros_like(states)
    terms = flips[order], signs[order], coeffs[order]
    recur(*terms, states.view(float), result.view(float), 0, len(states))
    return result


def expectations(operator: SparsePauliOp, states: States) -> NDArray[np.float64]:
    return np.vecdot(states.T, applied(operator, states).T).real


class Reference:
    """The exact evolution: by diagonalising on few qubits, else by a Chebyshev series."""

    noise = 0.0  # Besides rounding.

    def __init__(self, operator: object, time: float) -> None:
        self._hamiltonian = as_sum(operator)
        self._time = time
        paulis, places = self._hamiltonian.paulis, 1 << np.arange(self._hamiltonian.num_qubits)
        flips, signs, coeffs = paulis.x @ places, paulis.z @ places, self._hamiltonian.coeffs
        is_identity = (flips | signs) == 0
        self._offset = coeffs[is_identity].real.sum()
        order = [k for k in np.argsort(flips, kind="stable") if not is_identity[k]]
        self._flips, self._signs = flips[order], signs[order]
        self._radius = float(np.abs(coeffs[order]).sum()) or 1.0
        phases = np.array([1, -1j, -1, 1j])[np.bitwise_count(self._flips & self._signs) % 4]
        self._coeffs = coeffs[order] * phases / self._radius

    @property
    def total_angle(self) -> float:
        """An upper bound on ‖Ht‖."""
        return abs(self._time) * (self._radius + abs(self._offset))

    def work(self, states: int) -> float:
        """Return about how many operations :meth:`evolve` takes."""
        width = self._hamiltonian.num_qubits
        return min(self._series_work(states), 8.0**width if width <= DENSE_QUBITS else math.inf)

    def evolve(self, states: States) -> States:
        is_tiny = len(states) <= _TINY  # Not worth compiling a kernel for.
        if is_tiny or self.work(states.shape[1]) < self._series_work(states.shape[1]):
            energies, vectors = np.linalg.eigh(self._hamiltonian.to_matrix())
            return (vectors * np.exp(-1j * self._time * energies)) @ (vectors.conj().T @ states)
        # exp(-i a x) = Σ_k (2 - [k = 0]) (-i)^k J_k(a) T_k(x), for x in [-1, 1].
        weights = jv(np.arange(self._series_length()), self._time * self._radius)
        previous, current = np.zeros_like(states), states.copy()
        total = weights[0] * current
        for k in progress(range(1, len(weights)), "Evolving the reference"):
            weight = 2 * (1, -1j, -1, 1j)[k % 4] * weights[k]
            self._advance(previous, current, min(k, 2), total, weight)
            previous, current = current, previous
        return np.exp(-1j * self._time * self._offset) * total

    def _series_work(self, states: int) -> float:
        per_row = len(self._flips) + 2 * states * len(np.unique(self._flips))
        return self._series_length() * (per_row * 2.0**self._hamiltonian.num_qubits + _CALL)

    def _series_length(self) -> int:
        """Past this, the Bessel functions are below double precision."""
        angle = abs(self._time) * self._radius
        return math.ceil(angle + 12 * angle ** (1 / 3) + 8)

    def _advance(
        self, previous: States, current: States, factor: int, total: States, weight: complex
    ) -> None:
        """Overwrite ``previous`` with the next Chebyshev vector, and add that to ``total``."""
        terms = self._flips, self._signs, factor * self._coeffs

        def rows_from(first: int) -> None:
            end = min(first + _ROWS_PER_JOB, len(current))
            recur(*terms, current.view(float), previous.view(float), first, end)
            total[first:end] += weight * previous[first:end]

        in_parallel(rows_from, range(0, len(current), _ROWS_PER_JOB))


@kernel
def recur(
    flips: NDArray[np.int64],
    signs: NDArray[np.int64],
    coeffs: States,
    current: NDArray[np.float64],
    previous: NDArray[np.float64],
    first: int,
    end: int,
) -> None:
    """Set some rows of ``previous`` to H current - previous, for terms sorted by flip.

    The states come as pairs of floats, since loops over complex numbers are not vectorised.
    """
    width = current.shape[1]
    real_part, imaginary_part = np.empty(width), np.empty(width)
    for row in range(first, end):
        for k in range(width):
            real_part[k], imaginary_part[k] = -previous[row, k], 0.0
        real = imaginary = 0.0
        for term in range(len(flips)):
            sign = 1 - 2 * (popcount(np.uint64(row & signs[term])) & 1)
            real, imaginary = real + sign * coeffs[term].real, imaginary + sign * coeffs[term].imag
            if term + 1 == len(flips) or flips[term + 1] != flips[term]:
                column = np.uint64(row ^ flips[term])
                for k in range(width if real != 0 else 0):
                    real_part[k] += real * current[column, k]
                for k in range(width if imaginary != 0 else 0):
                    imaginary_part[k] += imaginary * current[column, k]
                real = imaginary = 0.0
        for k in range(0, width, 2):
            previous[row, k] = real_part[k] - imaginary_part[k + 1]
            previous[row, k + 1] = real_part[k + 1] + imaginary_part[k]
