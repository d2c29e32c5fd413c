"""Pauli strings as products of two Majorana operators, by Jordan and Wigner's map.

With the letters renamed cyclically so that the chain's axis is Z, γ_2j and γ_2j+1 are Z…Z X_j and
Z…Z Y_j. A string that closes a ring is such a product times the parity Π = Z…Z, which commutes
with them all.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._formulas.rotations import Label

_RENAMINGS = [str.maketrans(letters, "XYZ") for letters in ("XYZ", "YZX", "ZXY")]
_OTHER = {"X": "Y", "Y": "X"}


class Pairs(NamedTuple):
    """String k is ``signs[k]`` i γ_``first[k]`` γ_``second[k]``, times Π if it ``wraps``.

    The identity has sign 0.
    """

    first: Indices
    second: Indices
    signs: Indices
    wraps: Indices


def pairs_of(generator: PauliSum, others: Iterable[PauliSum]) -> dict[PauliSum, Pairs] | None:
    """Return every sum's pairs under one map, or None if none is found.

    The map runs through the qubits in their own order, or else along the couplings.
    """
    sums, labels = list(dict.fromkeys([generator, *others])), cache(lambda x: labels_of(x.terms))
    orders = range(generator.num_qubits), _along_couplings(labels(generator))
    for order, renaming in product(orders, _RENAMINGS):
        places, found = {qubit: place for place, qubit in enumerate(order)}, {}
        for x in sums:
            if (pairs := _pairs(labels(x), places, renaming)) is None:
                break
            found[x] = pairs
        else:
            return found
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


def _pairs(labels: list[Label], places: dict[int, int], renaming: dict[int, int]) -> Pairs | None:
    rows = []
    for letters, qubits in labels:
        if not all(qubit in places for qubit in qubits):
            return None
        placed = sorted(zip(map(places.__getitem__, qubits), letters, strict=True))
        letters = "".join(letter for _, letter in placed).translate(renaming)
        if (row := _pair(letters, tuple(place for place, _ in placed), len(places))) is None:
            return None
        rows.append(row)
    return Pairs(*np.array(rows, np.int64).reshape(-1, 4).T)


def _pair(letters: str, qubits: tuple[int, ...], num_qubits: int) -> tuple[int, ...] | None:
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
        sign, left, right = -1 if left == right else 1, _OTHER[left], _OTHER[right]
    # i γ_2j γ_b = Y Z…, and i γ_2j+1 γ_b = -X Z….
    sign *= -1 if left == "X" else 1
    return 2 * start + (left == "X"), 2 * stop + (right == "Y"), sign, int(wraps)
