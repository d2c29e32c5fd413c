"""The CX gates that ``strings`` spends on a long list of rotations, without listing them."""

from collections.abc import Sequence

import numpy as np

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._algebra.pauli.terms import BLOCK, HALF, LOW_HALF, Words
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._numerics.jit import kernel, popcount

_ONE = np.uint64(1)


def wide_cx_count(rotations: Sequence[Rotation], width: int, fountain: bool) -> int:
    """Count for the strings on three or more qubits. The qubits of each must rise."""
    terms = pack_labels([(letters, qubits, 1.0) for letters, qubits, _ in rotations], width)
    weights = terms.weights()
    is_wide = weights > 2
    neighbours = np.flatnonzero(is_wide[:-1] & is_wide[1:])
    rows = terms.rows(width)
    saving = _fountain_saving if fountain else _ladder_saving
    return int(2 * (weights[is_wide] - 1).sum()) - saving(rows[neighbours], rows[neighbours + 1])


@kernel
def _support(word: np.uint64) -> np.uint64:
    return (word | word >> HALF) & LOW_HALF


@kernel
def _ladder_saving(before: Words, after: Words) -> int:
    """The ladder on the letters with which two strings both begin stays in place."""
    saved = 0
    for pair in range(len(before)):
        shared = 0
        for block in range(before.shape[1]):
            differences = _support(before[pair, block] ^ after[pair, block])
            shared += popcount(_support(before[pair, block]) & (differences - _ONE) & ~differences)
            if differences:
                break
        saved += 2 * max(shared - 1, 0)
    return saved


@kernel
def _fountain_saving(before: Words, after: Words) -> int:
    """With a common target, a qubit of both strings takes one CX between them, or none if alike."""
    saved = 0
    for pair in range(len(before)):
        target = _target(before[pair])
        if target != _target(after[pair]):
            continue
        for block in range(before.shape[1]):
            both = _support(before[pair, block]) & _support(after[pair, block])
            if block == target // 2 // BLOCK:
                both &= ~(_ONE << np.uint64(target // 2 % BLOCK))
            differences = _support(before[pair, block] ^ after[pair, block])
            saved += popcount(both) + popcount(both & ~differences)
    return saved


@kernel
def _target(words: Words) -> int:
    """Return twice the qubit of ``fountain_target``, and one more if the string flips it."""
    last = 0
    for block in range(len(words)):
        flips = words[block] & LOW_HALF
        if flips:
            return 2 * (BLOCK * block + popcount((flips - _ONE) & ~flips)) + 1
    for qubit in range(BLOCK * len(words)):
        if words[qubit // BLOCK] >> HALF >> np.uint64(qubit % BLOCK) & _ONE:
            last = qubit
    return 2 * last
