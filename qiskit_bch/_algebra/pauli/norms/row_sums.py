"""The largest absolute row sum of a Pauli sum on at most 32 qubits."""

import numpy as np

from qiskit_bch._algebra.pauli.norms.dense import walsh_hadamard
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symmetries import coordinates, echelon_basis
from qiskit_bch._algebra.pauli.terms import HALF, LOW_HALF, Floats, Indices
from qiskit_bch._numerics.jit import kernel, popcount
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._numerics.threads import in_parallel
from qiskit_bch._progress import progress

_MAX_ROW_BITS = 22
_GROUPS_PER_JOB = 256
_JOBS_AT_ONCE = 4


def row_sum_bound(x: PauliSum, work: float) -> float:
    """Bound ‖x‖₂ ≤ max_b Σ_x |f_x(b)|, which holds for any Hermitian matrix.

    The strings with X part x fill one entry f_x(b) of each row b: the Walsh–Hadamard transform of
    their coefficients. The heaviest groups are summed row by row, as far as ``work`` goes. The
    others add their largest entry, or their 1-norm if even that costs too much.
    """
    flips, phases = (x.terms.words & LOW_HALF).astype(np.int64), x.terms.words >> HALF
    ys = np.bitwise_count(x.terms.words & phases)
    # Real and imaginary entries form groups of their own, by the triangle inequality.
    keys = 2 * flips + (ys & 1)
    order = np.argsort(keys, kind="stable")
    z, coeffs = phases[order].astype(np.int64), np.where(ys & 2, -x.coeffs, x.coeffs)[order]
    starts = np.concatenate(([0], np.flatnonzero(np.diff(keys[order])) + 1, [x.size]))
    weights = np.add.reduceat(np.abs(coeffs), starts[:-1])
    groups = np.argsort(-weights.astype(np.float32), kind="stable")

    ranks = _ranks(z, starts)[groups]
    transform_costs = np.cumsum(np.where(ranks > _MAX_ROW_BITS, 0, np.exp2(ranks) * (ranks + 2)))
    affordable = (ranks <= _MAX_ROW_BITS) & (transform_costs <= work)
    total, groups = weights[groups[~affordable]].sum(), groups[affordable]
    row_bits = int(z.max()).bit_length()
    by_row = int(work / 2**row_bits) if row_bits <= _MAX_ROW_BITS else 0
    rows = np.zeros(1 << row_bits if by_row else 1)

    def add_up(first: int) -> tuple[Floats, float]:
        own_rows, chosen = np.zeros(len(rows)), groups[first : first + _GROUPS_PER_JOB]
        return own_rows, _add_groups(z, coeffs, starts, chosen, by_row - first, own_rows)

    jobs = range(0, len(groups), _GROUPS_PER_JOB)
    for first in progress(range(0, len(jobs), _JOBS_AT_ONCE), "Summing rows"):
        for own_rows, peaks in in_parallel(add_up, jobs[first : first + _JOBS_AT_ONCE]):
            rows += own_rows
            total += peaks
    # A transform errs by at most its rank in units of the group's 1-norm.
    return round_up(total + rows.max() + 2.0**-47 * weights.sum(), x.size)


@kernel
def _ranks(z: Indices, starts: Indices) -> Indices:
    ranks = np.empty(len(starts) - 1, np.int64)
    for group in range(len(ranks)):
        ranks[group] = len(_span(z, starts[group], starts[group + 1]))
    return ranks


@kernel
def _span(z: Indices, first: int, end: int) -> Indices:
    """A common Z string changes only the entries' signs, so the differences are what counts."""
    differences = np.empty(end - first, np.int64)
    for term in range(first, end):
        differences[term - first] = z[term] ^ z[first]
    return echelon_basis(differences)


@kernel
def _add_groups(
    z: Indices, coeffs: Floats, starts: Indices, groups: Indices, by_row: int, rows: Floats
) -> float:
    """Add the first ``by_row`` groups' moduli to ``rows``; return the sum of the others' peaks."""
    peaks, low_places = 0.0, np.empty(min(len(rows), 1024), np.int64)
    for position in range(len(groups)):
        first, end = starts[groups[position]], starts[groups[position] + 1]
        basis = _span(z, first, end)
        entries = np.zeros(1 << len(basis))
        for term in range(first, end):
            entries[coordinates(z[term] ^ z[first], basis)] = coeffs[term]
        walsh_hadamard(entries)
        peak = 0.0
        for place in range(len(entries)):
            entries[place] = abs(entries[place])
            peak = max(peak, entries[place])
        if position >= by_row:
            peaks += peak
            continue
        for low in range(len(low_places)):
            low_places[low] = _parities(low, basis)
        for high in range(0, len(rows), len(low_places)):
            high_place = _parities(high, basis)
            for low in range(len(low_places)):
                rows[np.uint64(high + low)] += entries[np.uint64(high_place ^ low_places[low])]
    return peaks


@kernel
def _parities(row: int, basis: Indices) -> int:
    bits = 0
    for k in range(len(basis)):
        bits |= (popcount(np.uint64(row & basis[k])) & 1) << k
    return bits
