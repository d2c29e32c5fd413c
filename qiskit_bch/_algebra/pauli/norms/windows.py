"""A norm bound from exact spectra on overlapping windows of qubits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.jit import kernel
from qiskit_bch._algebra.pauli.norms.dense import BlockForm, eigensolver_cost
from qiskit_bch._algebra.pauli.norms.window_layout import Window, lay_windows
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    Indices,
    Terms,
    Words,
    gather_ranges,
)
from qiskit_bch._algebra.pauli.threads import in_parallel
from qiskit_bch._progress import progress

_WIDTHS = range(11, 3, -1)
_COST_PER_TERM = 2_000
_WINDOWS_AT_ONCE = 64


class Windowed(NamedTuple):
    """``value`` bounds the norm of all but the terms ``outside``, which no window holds."""

    value: float
    width: int
    outside: PauliSum


def window_bound(x: PauliSum, work: float) -> Windowed | None:
    """Use the widest windows that ``work`` pays for. Return None if they would hold little."""
    if x.size * _COST_PER_TERM > 2 * work:
        return None
    weights, sizes = x.terms.weights(), np.abs(x.coeffs)
    for width in _WIDTHS:
        if sizes[weights <= width].sum() < sizes.sum() / 2:
            return None
        if x.num_qubits * 2 * eigensolver_cost(width - 1) <= work or width == _WIDTHS[-1]:
            result = bound_with_width(x, width, 1.5 * work)
            if result is not None:
                return result
    return None


def bound_with_width(x: PauliSum, width: int, work: float = np.inf) -> Windowed | None:
    """Share each term among the windows that hold it, and add up the windows' spectra.

    If x = Σ_w x_w, every eigenvalue of x lies between Σ_w λ_min(x_w) and Σ_w λ_max(x_w).
    """
    supports = PauliSum(x.num_qubits)
    support_of = supports.add_terms(x.terms.supports().with_coeffs(np.abs(x.coeffs)))
    starts, qubits, _ = letters_of(supports.terms)
    incidence = sparse.csr_array(
        (np.ones(len(qubits)), qubits, starts), shape=(supports.size, x.num_qubits)
    )
    windows = lay_windows(incidence, supports.coeffs, width)
    claimed = np.zeros(supports.size)
    for window in windows:
        claimed[window.supports] += window.claims

    by_support = np.argsort(support_of, kind="stable")
    support_starts = np.searchsorted(support_of[by_support], np.arange(supports.size + 1))

    def block_form(window: Window) -> BlockForm:
        own_starts, positions = gather_ranges(support_starts, window.supports)
        shares = np.repeat(window.claims / claimed[window.supports], np.diff(own_starts))
        rows = by_support[positions]
        return BlockForm(_restrict(x.terms, rows, window.qubits), shares * x.coeffs[rows])

    sample = windows[:: max(1, len(windows) // 8)]
    if not sample or np.mean([block_form(w).cost for w in sample]) * len(windows) > work:
        return None
    ends = []
    for first in progress(range(0, len(windows), _WINDOWS_AT_ONCE), "Bounding a norm"):
        batch = windows[first : first + _WINDOWS_AT_ONCE]
        ends += in_parallel(lambda window: block_form(window).spectrum_bounds(), batch)
    lowest, highest = np.sum(ends, axis=0)
    # The shares of a term add up to 1 only within rounding, as do the windows' eigenvalues.
    slack = (2 * len(windows) + 4) * UNIT_ROUNDOFF * x.one_norm()
    outside = x.take(np.flatnonzero(claimed[support_of] == 0))
    return Windowed(float(max(-lowest, highest)) + slack, width, outside)


@kernel
def _restrict(terms: Terms, rows: Indices, qubits: Indices) -> Words:
    """Renumber strings that act only on ``qubits`` to act on qubits 0, 1, ..."""
    starts, blocks, words, _ = terms
    local = np.zeros(len(rows), np.uint64)
    for k in range(len(rows)):
        for word in range(starts[rows[k]], starts[rows[k] + 1]):
            for place in range(len(qubits)):
                if qubits[place] // BLOCK == blocks[word]:
                    letter = words[word] >> np.uint64(qubits[place] % BLOCK)
                    local[k] |= (letter & np.uint64(1 | 1 << BLOCK)) << np.uint64(place)
    return local
