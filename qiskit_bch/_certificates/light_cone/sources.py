"""Observables as weighted sums of distinct Pauli strings, each of which has its own cone."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, line_order
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.claim import Observable
from qiskit_bch._formulas.rounding import ROUNDING


class Sources:
    """If string k of ``letters`` errs by e_k, observable i errs by (``sizes`` e + ``errors``)_i."""

    def __init__(self, observables: Sequence[Observable], num_qubits: int) -> None:
        distinct = PauliSum(num_qubits)
        columns = [distinct.add_terms(each.terms.terms, 0.0) for each in observables]
        self.letters = letter_matrix(distinct.terms, num_qubits)
        coeffs = np.concatenate([each.scale * each.terms.coeffs for each in observables])
        starts = np.cumsum([0, *map(len, columns)])
        shape = len(observables), distinct.size
        self.coeffs = sparse.csr_array((coeffs, np.concatenate(columns), starts), shape)
        self.sizes = abs(self.coeffs)
        self.errors = 2 * np.array([each.error for each in observables])

    def in_groups(self, generator: PauliSum, cone_width: int, at_most: int) -> list[Indices]:
        """Split the strings into groups of neighbours, about as wide as the cone of one."""
        count = int(np.clip(len(np.unique(self.letters.indices)) // cone_width, 1, at_most))
        position = np.argsort(line_order(generator))
        firsts = position[self.letters.indices[self.letters.indptr[:-1]]]
        return np.array_split(np.argsort(firsts, kind="stable"), min(count, len(firsts)))

    def worst(self, by_string: Mapping[str, Floats]) -> dict[str, float]:
        """Return the parts of the largest error of an observable, given those of each string."""
        parts = {name: self.sizes @ sizes for name, sizes in by_string.items()}
        parts[ROUNDING] = parts[ROUNDING] + self.errors
        table = np.nan_to_num([*parts.values()], nan=1e300, posinf=1e300)
        return dict(zip(parts, table[:, np.argmax(table.sum(axis=0))].tolist(), strict=True))
