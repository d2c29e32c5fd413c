"""Observables as weighted sums of distinct Pauli strings, each of which has its own cone."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._certificates.claim import Observable
from qiskit_bch._certificates.light_cone import strings


class Sources:
    """If string k of ``letters`` errs by e_k, observable i errs by (``sizes`` e + ``errors``)_i."""

    def __init__(self, observables: Sequence[Observable], num_qubits: int) -> None:
        distinct = PauliSum(num_qubits)
        columns = [distinct.add_terms(each.terms.terms, 0.0) for each in observables]
        self.letters = strings.letter_matrix(distinct.terms, num_qubits)
        coeffs = np.concatenate([each.scale * each.terms.coeffs for each in observables])
        starts = np.cumsum([0, *map(len, columns)])
        shape = len(observables), distinct.size
        self.coeffs = sparse.csr_array((coeffs, np.concatenate(columns), starts), shape)
        self.sizes = abs(self.coeffs)
        self.errors = 2 * np.array([each.error for each in observables])

    def in_groups(self, generator: PauliSum, count: int) -> list[Indices]:
        """Split the strings into ``count`` groups of neighbours."""
        position = np.argsort(line_order(generator))
        firsts = position[self.letters.indices[self.letters.indptr[:-1]]]
        return np.array_split(np.argsort(firsts, kind="stable"), min(count, len(firsts)))


def line_order(generator: PauliSum) -> Indices:
    """Order the qubits so that those which interact are close."""
    touches = strings.supports(strings.letter_matrix(generator.terms, generator.num_qubits))
    graph = sparse.csr_array(touches.T @ touches)
    return reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
