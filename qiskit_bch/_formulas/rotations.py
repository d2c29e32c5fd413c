"""A formula's Pauli rotations, in an order that makes for a short circuit."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.formula import Formula, Layer
from qiskit_bch._formulas.groupings import colour_pairs

Label = tuple[str, tuple[int, ...]]
Rotation = tuple[str, Sequence[int], Any]  # exp(-i angle P / 2), as in Qiskit's `expand`.

_TOUR_LENGTH = 64


class Repeated(NamedTuple):
    rotations: list[Rotation]
    times: int


def rotation_count(formula: Formula, reps: int) -> int:
    """Return an upper bound on the number of rotations, without listing them."""
    repeats = formula.repeats(reps)
    return sum(times * layer.strings.size for layers, times in repeats for layer in layers)


def rotations_of(formula: Formula, time: Any, reps: int, fountain: bool) -> list[Repeated]:
    """Return the circuit without its global phase. ``time`` may be symbolic."""
    tau = time * formula.scale / reps
    orders: dict[PauliSum, list[tuple[int, Label]]] = {}

    def rotations(layer: Layer) -> list[Rotation]:
        if layer.strings not in orders:
            orders[layer.strings] = emission_order(labels_of(layer.strings.terms), fountain)
        powers = [(tau**d if d > 1 else tau, (2 * c).tolist()) for d, c in layer.coeffs.items()]
        result: list[Rotation] = []
        for row, (letters, qubits) in orders[layer.strings]:
            if parts := [coeffs[row] * power for power, coeffs in powers if coeffs[row]]:
                result.append((letters, list(qubits), sum(parts[1:], parts[0])))
        return result

    return [
        Repeated([rotation for layer in layers for rotation in rotations(layer)], times)
        for layers, times in formula.repeats(reps)
    ]


def fountain_target(letters: str) -> int:
    """Return the place in a string at which to collect its parity: its first flip, or its end."""
    return next((place for place, letter in enumerate(letters) if letter != "Z"), len(letters) - 1)


def emission_order(labels: list[Label], fountain: bool) -> list[tuple[int, Label]]:
    """Order commuting strings: one-qubit ones, blocks on disjoint pairs, then the wide ones.

    The identity is only a phase, and is left out.
    """
    rows = list(enumerate(labels))
    pairs = [row for row in rows if len(row[1][1]) == 2]
    colours = colour_pairs([qubits for _, (_, qubits) in pairs]) if pairs else {}
    pairs.sort(key=lambda row: (colours[row[1][1]], row[1][1]))

    # Wide strings that start alike share CX gates, so they stay together in bundles.
    bundles: defaultdict[int, list[tuple[int, Label]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: list(zip(row[1][1], row[1][0], strict=True))):
        letters, qubits = row[1]
        if len(qubits) > 2:
            bundles[qubits[fountain_target(letters) if fountain else 0]].append(row)
    wide = []
    for bundle in disjoint_first(list(bundles.values())):
        wide += short_tour(bundle) if fountain else bundle
    return [row for row in rows if len(row[1][1]) == 1] + pairs + wide


def disjoint_first(bundles: list[list[tuple[int, Label]]]) -> list[list[tuple[int, Label]]]:
    """Sort bundles into rounds on disjoint qubits, or a chain would run as one long staircase."""
    if len(bundles) == 1:
        return bundles
    taken: defaultdict[int, set[int]] = defaultdict(set)
    rounds = []
    for bundle in bundles:
        qubits = {qubit for _, (_, support) in bundle for qubit in support}
        busy = set().union(*(taken[qubit] for qubit in qubits))
        rounds.append(next(turn for turn in count() if turn not in busy))
        for qubit in qubits:
            taken[qubit].add(rounds[-1])
    return [bundles[k] for k in np.argsort(rounds, kind="stable")]


def short_tour(rows: list[tuple[int, Label]]) -> list[tuple[int, Label]]:
    """Order strings so that neighbours differ little, in time linear in their number."""
    parts = (rows[first : first + _TOUR_LENGTH] for first in range(0, len(rows), _TOUR_LENGTH))
    return [row for part in parts for row in _nearest_neighbour_tour(part)]


def _nearest_neighbour_tour(rows: list[tuple[int, Label]]) -> list[tuple[int, Label]]:
    """Going from one string to the next costs a CX for each qubit on which they differ."""
    left = {place: string_bits(*label) for place, (_, label) in enumerate(rows)}
    tour = [0]
    while len(left) > 1:
        x, z = left.pop(tour[-1])
        changes = {place: (x ^ a | z ^ b).bit_count() for place, (a, b) in left.items()}
        tour.append(min(changes, key=changes.__getitem__))
    return [rows[place] for place in tour]


@lru_cache(maxsize=1 << 15)
def string_bits(letters: str, qubits: tuple[int, ...]) -> tuple[int, int]:
    """Return the qubits that a string flips, and those on which it has Z or Y, as bits."""
    flips = phases = 0
    for letter, qubit in zip(letters, qubits, strict=True):
        if letter != "Z":
            flips |= 1 << int(qubit)
        if letter != "X":
            phases |= 1 << int(qubit)
    return flips, phases


def label_of_bits(flips: int, phases: int) -> Label:
    """Invert :func:`string_bits`."""
    qubits = set_bits(flips | phases)
    letters = ("IXZY"[(flips >> qubit & 1) + 2 * (phases >> qubit & 1)] for qubit in qubits)
    return "".join(letters), tuple(qubits)


def set_bits(bits: int) -> list[int]:
    """Return the places of the ones, rising."""
    places = []
    while bits:
        lowest = bits & -bits
        places.append(lowest.bit_length() - 1)
        bits ^= lowest
    return places
