"""Pauli strings as bit masks, on as few qubits as their symmetries allow."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._certificates.states import Amplitudes

String = tuple[str, Sequence[int]]


class Masks(NamedTuple):
    """String k is ``units[k]`` X^``flips[k]`` Z^``signs[k]``."""

    flips: Indices
    signs: Indices
    units: Amplitudes


class Register:
    """The ``qubits`` on which strings act, in each of ``sectors`` blocks of equal size."""

    def __init__(self, num_qubits: int) -> None:
        self.qubits, self.sectors = num_qubits, 1
        self._known: dict[tuple[str, tuple[int, ...]], tuple[int, int, int, int]] = {}

    def masks(self, strings: Iterable[String], sector: int = 0) -> Masks:
        rows = []
        for letters, qubits in strings:
            if (key := (letters, tuple(qubits))) not in self._known:
                self._known[key] = (*self._reduce(*_bits(letters, qubits)), letters.count("Y"))
            rows.append(self._known[key])
        flips, signs, central, ys = np.array(rows, np.int64).reshape(-1, 4).T.copy()
        turns = ys + 2 * np.bitwise_count(central & sector)
        return Masks(flips, signs, np.array([1, 1j, -1, -1j])[turns % 4])

    def _reduce(self, x: int, z: int) -> tuple[int, int, int]:
        return x, z, 0


class ReducedRegister(Register):
    """A register for the products of some strings, cut into blocks by their Pauli symmetries.

    Write a string as i^y X^x Z^z. The spans of the x and the z have bases u and v in which
    u_i · v_j is 1 for i = j < k and 0 otherwise. X^(u_i) and Z^(v_i) then act as the Paulis of k
    qubits. The other basis strings commute with all, and each choice of their signs is a block.
    """

    def __init__(self, flips: list[int], signs: list[int]) -> None:
        paired = 0
        while pair := _anticommuting_pair(flips, signs, paired):
            for basis, found in zip((flips, signs), pair, strict=True):
                basis[paired], basis[found] = basis[found], basis[paired]
            u, v = flips[paired], signs[paired]
            paired += 1
            flips[paired:] = [each ^ u * _odd(each & v) for each in flips[paired:]]
            signs[paired:] = [each ^ v * _odd(each & u) for each in signs[paired:]]
        super().__init__(paired)
        self.sectors = 1 << len(flips) + len(signs) - 2 * paired
        self._spans, self._central_flips = (_Span(flips), _Span(signs)), len(flips) - paired

    @classmethod
    def of(cls, strings: Iterable[String], max_rank: int) -> "ReducedRegister | None":
        """Return None as soon as the strings have more than ``max_rank`` independent parts."""
        flips, signs = _Span([]), _Span([])
        for string in strings:
            x, z = _bits(*string)
            flips.add(x)
            signs.add(z)
            if len(flips.basis) + len(signs.basis) > max_rank:
                return None
        return cls(flips.basis, signs.basis)

    def _reduce(self, x: int, z: int) -> tuple[int, int, int]:
        x, z, k = self._spans[0].coordinates(x), self._spans[1].coordinates(z), self.qubits
        return x % (1 << k), z % (1 << k), x >> k | z >> k << self._central_flips


class _Span:
    """A subspace of bit strings, with coordinates on the vectors that were added to it."""

    def __init__(self, vectors: list[int]) -> None:
        self.basis: list[int] = []
        self._pivots: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def add(self, vector: int) -> None:
        rest, coordinates = self._eliminate(vector)
        if rest:
            self._pivots[rest.bit_length()] = rest, coordinates ^ 1 << len(self.basis)
            self.basis.append(vector)

    def coordinates(self, vector: int) -> int:
        rest, coordinates = self._eliminate(vector)
        assert not rest, "the register was built without this string"
        return coordinates

    def _eliminate(self, vector: int) -> tuple[int, int]:
        coordinates = 0
        while pivot := self._pivots.get(vector.bit_length()):
            vector, coordinates = vector ^ pivot[0], coordinates ^ pivot[1]
        return vector, coordinates


def _bits(letters: str, qubits: Sequence[int]) -> tuple[int, int]:
    pairs = list(zip(letters, qubits, strict=True))
    return sum(1 << q for p, q in pairs if p in "XY"), sum(1 << q for p, q in pairs if p in "ZY")


def _odd(bits: int) -> int:
    return bits.bit_count() & 1


def _anticommuting_pair(flips: list[int], signs: list[int], first: int) -> tuple[int, int] | None:
    pairs = ((i, j) for i in range(first, len(flips)) for j in range(first, len(signs)))
    return next((pair for pair in pairs if _odd(flips[pair[0]] & signs[pair[1]])), None)
