"""A Hamiltonian as its diagonal and its excitations: groups of terms that flip the same qubits.

Each group conserves whatever diagonal quantity H conserves, so any product of their exponentials
does too.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import LOW_HALF, Indices, Terms
from qiskit_bch._formulas.groupings import by_flips


class Parts(NamedTuple):
    """H in units of ``scale``. ``ranks`` numbers the ``groups`` from the weakest for its cost."""

    scale: float
    offset: float
    generator: PauliSum
    diagonal: PauliSum
    groups: list[PauliSum]
    ranks: Indices

    def ranked(self, first: int, end: int | None = None) -> list[PauliSum]:
        """Return the groups with ranks in a range, in the order of a sweep."""
        chosen = (self.ranks >= first) & (self.ranks < (len(self.ranks) if end is None else end))
        return [self.groups[k] for k in np.flatnonzero(chosen)]

    def reordered(self, sequence: Sequence[int]) -> "Parts":
        groups = [self.groups[k] for k in sequence]
        return self._replace(groups=groups, ranks=self.ranks[list(sequence)])

    def weakest_first(self) -> list[PauliSum]:
        return [self.groups[k] for k in np.argsort(self.ranks)]


@lru_cache(maxsize=2)
def parts_of(hamiltonian: Hamiltonian) -> Parts:
    traceless, offset = hamiltonian.without_identity()
    scale = traceless.scale()
    generator = traceless.divided_by(scale).generator()
    terms = generator.terms.nonzero()
    flips = terms.sum_per_term((terms.words & LOW_HALF) != 0) > 0
    diagonal, rest = (
        PauliSum(generator.num_qubits, terms.take(np.flatnonzero(mask))) for mask in (~flips, flips)
    )
    groups = sorted(by_flips(rest), key=_flipped_qubits)
    strengths = np.array([group.one_norm() / group.size for group in groups], np.float32)
    ranks = np.argsort(np.argsort(strengths, kind="stable"))
    return Parts(scale, offset, generator, diagonal, groups, ranks)


def flip_numbers(terms: Terms, num_qubits: int) -> Indices:
    """Number the sets of qubits that the strings flip, as they first appear."""
    words = terms.words & LOW_HALF
    kept = words != 0
    # A diagonal string becomes the identity, which is one zero word.
    empty = terms.starts[:-1][terms.sum_per_term(kept) == 0]
    blocks = terms.blocks.copy()
    kept[empty], blocks[empty] = True, 0
    starts = np.concatenate(([0], np.cumsum(terms.sum_per_term(kept))))
    flips = Terms(starts, blocks[kept], words[kept], terms.coeffs)
    return PauliSum(num_qubits).add_terms(flips, 0.0)


def _flipped_qubits(group: PauliSum) -> list[int]:
    _, qubits, codes = letters_of(group.terms.take(np.zeros(1, np.int64)))
    return list(qubits[codes > 1])
