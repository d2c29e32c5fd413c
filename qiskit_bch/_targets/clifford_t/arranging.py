"""A sequence of commuting layers as turns: merged, and sharing adders where there are ancillas."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.grouping import earliest_layers
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, concatenate
from qiskit_bch._formulas.repetition import compacted
from qiskit_bch._formulas.rotations import string_bits
from qiskit_bch._targets.clifford_t.hamming import likely_t_gates, shared
from qiskit_bch._targets.clifford_t.turns import String, Turn
from qiskit_bch._targets.clifford_t.words import SAME_ANGLE, exact_power


class Arrangement(NamedTuple):
    """Turns whose product is within ``distance`` of the layers', in the spectral norm."""

    turns: list[Turn]
    distance: float


def arranged(num_qubits: int, layers: list[Terms], ancillas: range) -> Arrangement:
    """Each term c P stands for exp(-i c P).

    Rotations about one string merge if only commuting ones lie between. That can part equal angles,
    so with ancillas the layers are also tried as they stand.
    """
    sequence = concatenate(layers)
    merged, _, distance = compacted(num_qubits, sequence)
    if not (ancillas and merged.size):
        turns, moved = _as_turns(merged)
        return Arrangement(turns, distance + moved)
    strings = PauliSum(num_qubits)
    earliest = earliest_layers(strings, strings.add_terms(merged, 0.0))
    turns, moved = _sharing(merged, earliest, ancillas)
    numbers = np.repeat(np.arange(len(layers)), [layer.size for layer in layers])
    options = Arrangement(turns, distance + moved), _sharing(sequence, numbers, ancillas)
    return min(options, key=lambda option: likely_t_gates(option.turns))


def _sharing(sequence: Terms, layer_numbers: Indices, ancillas: range) -> Arrangement:
    turns, distance = _as_turns(sequence)
    batches: defaultdict[tuple[int, float], list[Turn]] = defaultdict(list)
    for number, turn in zip(layer_numbers.tolist(), turns, strict=True):
        batches[number, abs(turn.angle)].append(turn)
    result = []
    for (_, angle), batch in sorted(batches.items()):
        is_worthwhile = len(batch) >= 3 and exact_power(angle) is None
        result += shared(batch, ancillas) if is_worthwhile else batch
    return Arrangement(result, distance)


def _as_turns(sequence: Terms) -> Arrangement:
    coeffs = _equalised(sequence.coeffs)
    pairs = zip(labels_of(sequence), coeffs.tolist(), strict=True)
    turns = [Turn(String(*string_bits(*label)), 2 * coeff) for label, coeff in pairs]
    return Arrangement(turns, float(np.abs(coeffs - sequence.coeffs).sum()))


def _equalised(coeffs: Floats) -> Floats:
    """Give coefficients one magnitude if only rounding sets them apart."""
    sizes, places = np.unique(np.abs(coeffs), return_inverse=True)
    is_new = np.diff(sizes, prepend=-1.0) > SAME_ANGLE * sizes
    return np.copysign(sizes[is_new][is_new.cumsum() - 1][places], coeffs)
