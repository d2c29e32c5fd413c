"""Pauli strings as products of two Majorana operators, by Jordan and Wigner's map.

With the letters renamed cyclically so that the chain's axis is Z, γ_2j and γ_2j+1 are Z…Z X_j and
Z…Z Y_j. A string that closes a ring is such a product times the parity Π = Z…Z, which commutes
with them all.
"""

from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.rotations import Label
from qiskit_bch._simulation.states import State

_OTHER = {"X": "Y", "Y": "X"}


class Pairs(NamedTuple):
    """String k is ``signs[k]`` i γ_``first[k]`` γ_``second[k]``, times Π if it ``wraps``.

    The identity has sign 0.
    """

    first: Indices
    second: Indices
    signs: Indices
    wraps: Indices


class Chain(NamedTuple):
    """One map: along the qubits ``order``, with the ``letters`` that are renamed X, Y and Z."""

    order: tuple[int, ...]
    letters: str
    is_ring: bool = False

    def pairs(self, labels: list[Label]) -> Pairs | None:
        """Return None unless every string is a pair."""
        places = {qubit: place for place, qubit in enumerate(self.order)}
        renaming, rows = str.maketrans(self.letters, "XYZ"), []
        for letters, qubits in labels:
            if not all(qubit in places for qubit in qubits):
                return None
            placed = sorted(zip(map(places.__getitem__, qubits), letters, strict=True))
            renamed = "".join(letter for _, letter in placed).translate(renaming)
            if (row := _pair(renamed, tuple(place for place, _ in placed), len(places))) is None:
                return None
            rows.append(row)
        return Pairs(*np.array(rows, np.int64).reshape(-1, 4).T)

    def correlations(self, state: State) -> Floats:
        """Return ⟨i γ_a γ_b⟩ for a ≠ b, in a product state."""
        means, count = state.means(), len(self.order)
        x, y, z = (means[letter][list(self.order)] for letter in self.letters)
        is_later = np.triu(np.ones((count, count), bool), 1)
        between = np.zeros((count, count))  # The product of ⟨Z⟩ strictly between two qubits.
        between[:, 1:] = np.cumprod(np.where(is_later, z, 1), axis=1)[:, :-1]
        left, right = np.column_stack([y, -x]).ravel(), np.column_stack([x, y]).ravel()
        upper = np.kron(np.where(is_later, between, 0), np.ones((2, 2))) * np.outer(left, right)
        upper[range(0, 2 * count, 2), range(1, 2 * count, 2)] = -z
        return upper - upper.T


@lru_cache(maxsize=8)
def chain_of(*sums: PauliSum) -> Chain | None:
    """Return a map under which all the sums are pairs, or None if none is found.

    It runs through the qubits in their own order, or else along the couplings of the first sum.
    """
    labels = cache(lambda x: labels_of(x.terms))
    orders = range(sums[0].num_qubits), _along_couplings(labels(sums[0]))
    for order, letters in product(orders, ("XYZ", "YZX", "ZXY")):
        chain = Chain(tuple(order), letters)
        for x in sums:
            if (pairs := chain.pairs(labels(x))) is None:
                break
            if pairs.wraps.any():
                chain = chain._replace(is_ring=True)
        else:
            return chain
    return None


def _along_couplings(labels: list[Label]) -> list[int]:
    """Walk through the qubits in use along the two-qubit terms, from a chain's end if any."""
    neighbours: dict[int, set[int]] = {qubit: set() for _, qubits in labels for qubit in qubits}
    for a, b in (qubits for _, qubits in labels if len(qubits) == 2):
        neighbours[a].add(b)
        neighbours[b].add(a)
    order: dict[int, None] = {}
    for start in sorted(neighbours, key=lambda qubit: len(neighbours[qubit])):
        qubit: int | None = start
        while qubit is not None and qubit not in order:
            order[qubit] = None
            qubit = min((other for other in neighbours[qubit] if other not in order), default=None)
    return list(order)


def _pair(letters: str, qubits: tuple[int, ...], num_qubits: int) -> tuple[int, ...] | None:
    """Return one row of ``Pairs``."""
    if not letters:
        return 0, 1, 0, 0
    if letters == "Z":
        return 2 * qubits[0], 2 * qubits[0] + 1, -1, 0
    ends = [(letter, qubit) for letter, qubit in zip(letters, qubits, strict=True) if letter != "Z"]
    if len(ends) != 2:
        return None
    (left, start), (right, stop) = ends
    sign, wraps = 1, qubits != tuple(range(start, stop + 1))
    if wraps:
        if qubits != (*range(start + 1), *range(stop, num_qubits)):
            return None
        # Π times the string, by ZX = iY and ZY = -iX.
        sign = -1 if left == right else 1
        left, right = _OTHER[left], _OTHER[right]
    # i γ_2j γ_b = Y Z…, and i γ_2j+1 γ_b = -X Z….
    first, second = 2 * start, 2 * stop
    if left == "X":
        first, sign = first + 1, -sign
    if right == "Y":
        second += 1
    return first, second, sign, int(wraps)
