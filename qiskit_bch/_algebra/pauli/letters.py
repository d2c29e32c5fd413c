"""Lists of Pauli strings as sparse matrices, with a row for each string."""

import numpy as np
from qiskit.quantum_info import SparseObservable
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_bch._algebra.pauli.convert import letters_of, pack
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms


def letter_matrix(terms: Terms, num_qubits: int) -> sparse.csr_array:
    """Return each string's letters: 1 for Z, 2 for X and 3 for Y, in a column for each qubit."""
    starts, qubits, codes = letters_of(terms)
    return sparse.csr_array((codes.astype(np.int64), qubits, starts), (terms.size, num_qubits))


def terms_of(letters: sparse.csr_array, coeffs: Floats) -> Terms:
    letters = letters.sorted_indices()
    arrays = (
        letters.data.astype("u1"),
        letters.indices.astype("u4"),
        letters.indptr.astype(np.uintp),
    )
    width = letters.shape[1]
    return pack(SparseObservable.from_raw_parts(width, coeffs.astype(complex), *arrays))[0]


def with_entries(matrix: sparse.csr_array, entries: Floats | Indices) -> sparse.csr_array:
    """Return a matrix of the same pattern, less the places where ``entries`` is zero."""
    result = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape, copy=True)
    result.eliminate_zeros()
    result.sort_indices()
    return result


def supports(letters: sparse.csr_array) -> sparse.csr_array:
    return with_entries(letters, np.ones(letters.nnz))


def overlapping(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
    """Return 1 for each pair of strings that share a qubit."""
    return supports(supports(a) @ supports(b).T)


def anticommuting(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
    """Return 1 for each pair of strings that anticommute."""
    (a_x, a_z), (b_x, b_z) = (
        (with_entries(each, each.data >> 1), with_entries(each, each.data & 1)) for each in (a, b)
    )
    counts = a_x @ b_z.T + a_z @ b_x.T
    return with_entries(counts, (counts.data & 1).astype(float))


def on_qubits(x: PauliSum, qubits: Indices) -> PauliSum:
    """Return a sum that acts within ``qubits``, with those renumbered from 0."""
    letters = letter_matrix(x.terms, x.num_qubits)[:, qubits]
    return PauliSum(len(qubits), terms_of(letters, x.coeffs))


def placed_on(x: PauliSum, places: Indices, num_qubits: int) -> PauliSum:
    """Return a sum on more qubits, with its qubit k moved to ``places[k]``."""
    letters = letter_matrix(x.terms, x.num_qubits)
    entries = letters.data, places[letters.indices], letters.indptr
    return PauliSum(num_qubits, terms_of(sparse.csr_array(entries, (x.size, num_qubits)), x.coeffs))


def line_order(x: PauliSum) -> Indices:
    """Order the qubits so that those which share a string are close."""
    touches = supports(letter_matrix(x.terms, x.num_qubits))
    graph = sparse.csr_array(touches.T @ touches)
    return reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
