"""The commutator of a Pauli sum with an evolved string, from the angles of its terms."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.norms.windows import window_spectra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.lieb_robinson import UPWARD, Probes, sine
from qiskit_bch._numerics.threads import serial_blas

_ENTRIES_AT_ONCE = 1 << 22
_FROBENIUS_THRESHOLDS = (0.3, 0.1, 0.03)


class WeighedSum:
    """Bounds ‖[x, O]‖ for x = Σ c_P P and a unitary O, given the angle φ_P of each P.

    A term adds at most 2 |c_P| sin φ_P. Shares of the terms form sums x_w on windows of qubits, and
    one of those adds at most the width of its spectrum. In the Frobenius norm, any set of terms
    adds at most twice its 2-norm.
    """

    def __init__(self, x: PauliSum, probes: Probes, norm: str) -> None:
        self._x, self._norm = x.nonzero(), norm
        self._sizes = np.abs(self._x.coeffs)
        self._factors = probes.factors(letter_matrix(self._x.terms, x.num_qubits))
        self._covers: list[tuple[sparse.csr_array, Floats]] = []

    def work(self, columns: int) -> float:
        """Return about that of :meth:`commutators`, for a table of so many columns."""
        entries = self._factors.nnz + sum(shares.nnz for shares, _ in self._covers)
        return limits.CALL_WORK + columns * limits.ENTRY_WORK * (entries + 8 * self._x.size)

    def weights(self, table: Floats) -> Floats:
        """Return the largest sin φ_P of each nonzero term, roughly."""
        return sine(self._factors @ table.max(axis=1))

    def add_windows(self, table: Floats, widths: Sequence[int], work: float) -> float:
        """Lay windows of the first affordable width on the terms that weigh much in ``table``.

        Return about the work that it took.
        """
        near = np.flatnonzero(self.weights(table) > limits.WINDOWED_WEIGHT)
        if self._norm == "frobenius" or not 1 < len(near) <= work / limits.WINDOW_WORK_PER_TERM:
            return 0.0
        with serial_blas():
            trials = (window_spectra(self._x.take(near), width, work) for width in widths)
            spectra = next((each for each in trials if each is not None), None)
        if spectra is not None:
            held = spectra.shares.tocoo()
            shape = held.shape[0], self._x.size
            shares = sparse.csr_array((held.data, (held.row, near[held.col])), shape)
            # The terms that no window holds form one more, of unlimited width.
            outside = sparse.csr_array((shares.sum(axis=0) == 0)[None, :].astype(float))
            half_widths = np.append((spectra.highest - spectra.lowest) / 2, np.inf)
            self._covers.append((sparse.vstack([shares, outside], format="csr"), half_widths))
        return min(work, 8.0 ** widths[0]) / 2

    def commutators(self, table: Floats) -> Floats:
        """Return a bound for each column of the table."""
        count = max(1, _ENTRIES_AT_ONCE // max(self._x.size, 1))
        parts = (table[:, first : first + count] for first in range(0, table.shape[1], count))
        return 2 * UPWARD * np.concatenate([self._halves(sine(self._factors @ p)) for p in parts])

    def _halves(self, weights: Floats) -> Floats:
        weighed = self._sizes[:, None] * weights
        bounds = [weighed.sum(axis=0)]
        for shares, half_widths in self._covers:
            bounds.append(np.minimum(shares @ weighed, half_widths[:, None]).sum(axis=0))
        if self._norm == "frobenius":
            for threshold in _FROBENIUS_THRESHOLDS:
                near = weights > threshold
                far = np.where(near, 0, weighed).sum(axis=0)
                bounds.append(np.sqrt(self._sizes**2 @ near) + far)
        return np.min(bounds, axis=0)
