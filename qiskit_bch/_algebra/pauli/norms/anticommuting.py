"""A norm bound from sets of mutually anticommuting strings."""

import numpy as np

from qiskit_bch._algebra.pauli.pair_kernels import swap_halves
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import BLOCK, Indices, Terms
from qiskit_bch._numerics.jit import kernel, popcount
from qiskit_bch._numerics.rounding import round_up

_COST_PER_TRIAL = 25
MAX_OPEN_SETS = 256


def anticommuting_bound(x: PauliSum, work: float) -> float:
    """Bound ‖x‖₂ ≤ Σ_sets √(Σ c_k²): a sum of anticommuting strings squares to Σ c_k²."""
    open_sets = min(int(work / _COST_PER_TRIAL / max(x.size, 1)), MAX_OPEN_SETS)
    if x.size <= 1 or open_sets < 4:
        return x.one_norm()
    # A set gains most from terms of like size, and on a lattice only neighbours anticommute.
    heads = x.terms.starts[:-1]
    words = x.terms.words[heads]
    support = x.terms.supports().words[heads]
    lowest = np.bitwise_count((support - np.uint64(1)) & ~support)
    place = (x.terms.blocks[heads] * BLOCK + lowest) // 4
    if x.is_narrow:
        place = np.zeros_like(place)
    order = np.lexsort((words, -np.abs(x.coeffs).astype(np.float32), place))
    terms = x.terms.take(order)
    squares = np.bincount(anticommuting_sets(terms, open_sets), terms.coeffs**2)
    return round_up(np.sqrt(squares).sum(), x.size)


@kernel
def anticommuting_sets(terms: Terms, open_sets: int) -> Indices:
    """Put each term in the first of the latest sets that takes it. Return its set's first term."""
    starts, blocks, words, coeffs = terms
    newest, oldest = np.full(open_sets, -1), 0
    previous, founders = np.empty(len(coeffs), np.int64), np.empty(len(coeffs), np.int64)
    for term in range(len(coeffs)):
        home = -1
        for trial in range(open_sets):
            candidate = oldest + trial
            if candidate >= open_sets:
                candidate -= open_sets
            member = newest[candidate]
            if member < 0:
                continue
            while member >= 0:
                overlap, j = 0, starts[member]
                for i in range(starts[term], starts[term + 1]):
                    while j + 1 < starts[member + 1] and blocks[j] < blocks[i]:
                        j += 1
                    if blocks[j] == blocks[i]:
                        overlap += popcount(words[i] & swap_halves(words[j]))
                if overlap & 1 == 0:
                    break
                member = previous[member]
            if member < 0:
                home = candidate
                break
        if home < 0:
            home, oldest = oldest, (oldest + 1) % open_sets
            newest[home] = -1
        founders[term] = term if newest[home] < 0 else founders[newest[home]]
        previous[term], newest[home] = newest[home], term
    return founders
