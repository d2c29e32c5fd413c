"""Upper bounds on ‖xP‖, for a Pauli sum x and the projector P on a sector.

The strings that flip the same qubits fill one entry f(b) of each column b. By Schur's test,
‖xP‖² is at most the largest absolute column sum of xP times its largest absolute row sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.flips import flip_numbers
from qiskit_bch._algebra.pauli.norms import best_norm_bound
from qiskit_bch._algebra.pauli.norms.dense import walsh_hadamard
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symmetries import coordinates, echelon_basis
from qiskit_bch._algebra.pauli.terms import HALF, LOW_HALF, Floats, Indices
from qiskit_bch._certificates.sectors.charges import leak_of
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import round_up

_MAX_ROW_BITS = 23
_MAX_TABLE_BITS = 22
_SMALL = 2.0**-30  # Entries below this share of their group's 1-norm count as that share.
_ENTRY_COST = 2.5


class ListedSector(NamedTuple):
    """The basis states of a sector, on up to 32 qubits."""

    states: Indices

    @property
    def method(self) -> str:
        return f"row and column sums on a sector of {len(self.states):,} states"

    def norm_bound(self, x: PauliSum, work: float) -> float:
        """The heaviest groups are summed state by state, as far as ``work`` goes."""
        words = x.terms.words
        ys = np.bitwise_count(words & words >> HALF)
        # Real and imaginary entries form groups of their own, by the triangle inequality.
        keys, groups = np.unique(2 * (words & LOW_HALF) + (ys & 1), return_inverse=True)
        weights = np.bincount(groups, np.abs(x.coeffs))
        ranks = np.argsort(np.argsort(-weights.astype(np.float32), kind="stable"))
        order = np.argsort(ranks[groups], kind="stable")
        starts = np.concatenate(([0], np.cumsum(np.bincount(ranks[groups]))))
        flips = (keys[np.argsort(ranks)] // 2).astype(np.int64)
        # Rows are told apart by their coordinates. Where two share a place, they only add up.
        basis = echelon_basis(np.concatenate([flips, self.states ^ self.states[0]]))
        basis = basis[:_MAX_ROW_BITS].copy()
        columns, rows = np.zeros(len(self.states)), np.zeros(1 << len(basis))
        phases = (words >> HALF).astype(np.int64)[order]
        coeffs = np.where(ys & 2, -x.coeffs, x.coeffs)[order]
        summed = _sum_entries(
            flips, phases, coeffs, starts, self.states, basis, work, columns, rows
        )
        heavy = math.sqrt(columns.max() * rows.max()) + 2 * _SMALL * weights.sum()
        light = x.take(np.flatnonzero(~summed[ranks[groups]]))
        return round_up(heavy + best_norm_bound(light, work / 3).value, x.size)


class DiluteSector(NamedTuple):
    """The states in which ``particles`` qubits differ from ``vacuum``. ``number`` is ΣZ."""

    particles: int
    vacuum: int
    number: PauliSum

    @property
    def method(self) -> str:
        kind = "hole" if self.vacuum else "particle"
        plural = "" if self.particles == 1 else "s"
        return f"the terms that {self.particles} {kind}{plural} can meet"

    def leak(self, x: PauliSum) -> float:
        return leak_of(self.number, x)

    def norm_bound(self, x: PauliSum, work: float) -> float:
        """Bound each entry by its value on the vacuum, and by what each particle can add.

        A particle on qubit q changes the sign of the strings that have Z or Y there. Up to a
        common sign, it changes |f| by at most twice the lesser 1-norm, of those or of the others.
        """
        starts, qubits, codes = letters_of(x.terms)
        owners, sizes = np.repeat(np.arange(x.size), np.diff(starts)), np.abs(x.coeffs)
        ys, zs, flips = (
            np.bincount(owners[mask], minlength=x.size)
            for mask in (codes == 3, codes != 2, codes > 1)
        )
        groups = 2 * flip_numbers(x.terms, x.num_qubits) + ys % 2
        signs = 1 - 2 * ((ys // 2 + self.vacuum * zs) % 2)

        def entry_sums(chosen: NDArray[np.bool_]) -> tuple[float, Floats]:
            """Return the chosen groups' Σ|f| on the vacuum, and what each qubit can add."""
            signed = np.flatnonzero((codes != 2) & chosen[owners])
            keys = groups[owners[signed]] * x.num_qubits + qubits[signed]
            keys, places = np.unique(keys, return_inverse=True)
            changed = np.bincount(places, sizes[owners[signed]], len(keys))
            others = np.abs(np.bincount(groups, sizes)[keys // x.num_qubits] - changed)
            added = np.bincount(keys % x.num_qubits, 2 * np.minimum(changed, others), x.num_qubits)
            return np.abs(
                np.bincount(groups, np.where(chosen, signs * x.coeffs, 0))
            ).sum(), added.astype(float)

        def largest(base: float, added: Floats, particles: int) -> float:
            return float(base + np.sort(added)[::-1][:particles].sum())

        # A row is reached from a state of the sector, so it has at most this many particles.
        in_a_row, every = self.particles + flips.max(), entry_sums(np.ones(x.size, bool))
        schur = math.sqrt(largest(*every, self.particles) * largest(*every, in_a_row))
        # An entry within the sector needs particles on half of the qubits that it flips.
        base, added = entry_sums(flips == 0)
        flipped = owners[codes > 1]
        added = added + np.bincount(
            qubits[codes > 1], 2 * sizes[flipped] / flips[flipped], len(added)
        )
        within = largest(base, added, self.particles) + self.leak(x)
        rounding = x.one_norm() * (1 + 2 * in_a_row) * x.size * 2.0**-51
        return round_up(min(schur, within) + rounding, x.size)


@kernel
def _sum_entries(
    flips: Indices,
    phases: Indices,
    coeffs: Floats,
    starts: Indices,
    states: Indices,
    row_basis: Indices,
    work: float,
    columns: Floats,
    rows: Floats,
) -> NDArray[np.bool_]:
    """Add each group's |f(b)| to column b and to its row. Return which groups were summed.

    A common Z string changes only signs, so f is the Walsh–Hadamard transform of the coefficients
    over the span of the strings' differences.
    """
    summed, places = np.zeros(len(flips), np.bool_), np.empty(len(states), np.int64)
    for k in range(len(states)):
        places[k] = coordinates(states[k], row_basis)
    by_byte = np.zeros((4, 256), np.uint32)
    for group in range(len(flips)):
        first, end = starts[group], starts[group + 1]
        differences = np.empty(end - first, np.int64)
        for term in range(first, end):
            differences[term - first] = phases[term] ^ phases[first]
        basis = echelon_basis(differences)
        if len(basis) > _MAX_TABLE_BITS:
            continue
        work -= _ENTRY_COST * len(states) + 0.5 * (len(basis) + 2 << len(basis)) + 2000
        if work < 0:
            break
        entries, small, summed[group] = np.zeros(1 << len(basis)), 0.0, True
        for term in range(first, end):
            entries[coordinates(differences[term - first], basis)] = coeffs[term]
            small += _SMALL * abs(coeffs[term])
        walsh_hadamard(entries)
        for qubit in range(32):
            parities, table, bit = 0, by_byte[qubit // 8], 1 << qubit % 8
            for k in range(len(basis)):
                parities |= (basis[k] >> qubit & 1) << k
            for low in range(bit):
                table[bit + low] = table[low] ^ parities
        shift = coordinates(flips[group], row_basis)
        for k in range(len(states)):
            b = np.uint64(states[k])
            place = by_byte[0, b & np.uint64(255)] ^ by_byte[1, b >> np.uint64(8) & np.uint64(255)]
            place ^= (
                by_byte[2, b >> np.uint64(16) & np.uint64(255)] ^ by_byte[3, b >> np.uint64(24)]
            )
            entry = abs(entries[place])
            if entry > small:
                columns[k] += entry
                rows[np.uint64(places[k] ^ shift)] += entry
    return summed
