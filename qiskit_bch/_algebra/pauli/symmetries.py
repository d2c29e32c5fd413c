"""Putting one-word strings on as few qubits as their Pauli symmetries allow."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import HALF, LOW_HALF, Indices, Words
from qiskit_bch._numerics.jit import kernel, patient_kernel, popcount


class Reduced(NamedTuple):
    """X^x Z^z acts as ±X^``flips`` Z^``signs``, with - in the blocks b of odd ``central`` · b."""

    flips: Indices
    signs: Indices
    central: Indices


class Reduction(NamedTuple):
    """Blocks of equal size, on which all products of some strings act.

    Write a string as i^y X^x Z^z. The spans of the x and of the z have bases u and v in which
    u_i · v_j is 1 for i = j < ``qubits`` and 0 otherwise. X^(u_i) and Z^(v_i) then act as the
    Paulis of those qubits. The other basis strings commute with everything, and each choice of
    their signs gives one block.
    """

    u: Indices
    v: Indices
    qubits: int

    @classmethod
    def of(cls, words: Words) -> "Reduction":
        x, z = _halves(words)
        return cls(*_paired_bases(x, z))

    @property
    def symmetries(self) -> int:
        """There are 2^symmetries blocks."""
        return len(self.u) + len(self.v) - 2 * self.qubits

    def reduced(self, words: Words) -> Reduced:
        """``words`` must be products of the strings that this was made for."""
        x, z = _halves(words)
        flips, x_central = _split_coordinates(x, self.u, self.v, self.qubits)
        signs, z_central = _split_coordinates(z, self.v, self.u, self.qubits)
        return Reduced(flips, signs, x_central | z_central << len(self.u) - self.qubits)


def _halves(words: Words) -> tuple[Indices, Indices]:
    return (words & LOW_HALF).astype(np.int64), (words >> HALF).astype(np.int64)


@kernel
def echelon_basis(vectors: Indices) -> Indices:
    """Return a basis of a span over GF(2), in which each vector alone has its own lowest bit."""
    basis, rank = np.empty(64, np.int64), 0
    for vector in vectors:
        for k in range(rank):
            if vector & basis[k] & -basis[k]:
                vector ^= basis[k]
        if vector:
            for k in range(rank):
                if basis[k] & vector & -vector:
                    basis[k] ^= vector
            basis[rank] = vector
            rank += 1
    return basis[:rank]


@kernel
def coordinates(vector: int, basis: Indices) -> int:
    """Return, as bits, the coordinates of a vector in an echelon basis."""
    bits = 0
    for k in range(len(basis)):
        bits |= (1 if vector & basis[k] & -basis[k] else 0) << k
    return bits


@kernel
def is_odd(bits: int) -> int:
    return popcount(np.uint64(bits)) & 1


@patient_kernel(lambda x, _z: 2 * len(x))
def _paired_bases(x: Indices, z: Indices) -> tuple[Indices, Indices, int]:
    """Return bases of two spans in which u_i · v_j = [i = j < k], and that k."""
    u, v = echelon_basis(x), echelon_basis(z)
    paired = 0
    while True:
        row = column = -1
        for i in range(paired, len(u)):
            for j in range(paired, len(v)):
                if is_odd(u[i] & v[j]):
                    row, column = i, j
        if row < 0:
            return u, v, paired
        u[paired], u[row] = u[row], u[paired]
        v[paired], v[column] = v[column], v[paired]
        for i in range(paired + 1, len(u)):
            if is_odd(u[i] & v[paired]):
                u[i] ^= u[paired]
        for j in range(paired + 1, len(v)):
            if is_odd(u[paired] & v[j]):
                v[j] ^= v[paired]
        paired += 1


@patient_kernel(lambda vectors, *_: len(vectors))
def _split_coordinates(
    vectors: Indices, basis: Indices, dual: Indices, paired: int
) -> tuple[Indices, Indices]:
    """Return the vectors' coordinates on the paired basis vectors, and on the others."""
    central = echelon_basis(basis[paired:])
    quantum, classical = np.zeros(len(vectors), np.int64), np.zeros(len(vectors), np.int64)
    for term in range(len(vectors)):
        rest = vectors[term]
        for k in range(paired):
            bit = is_odd(vectors[term] & dual[k])
            quantum[term] |= bit << k
            rest ^= basis[k] * bit
        classical[term] = coordinates(rest, central)
    return quantum, classical
