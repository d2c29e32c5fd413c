"""Kernels that combine like terms in an open-addressing hash table of term indices.

"Narrow" kernels are the fast case of at most 32 qubits, where every string is a single word.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, Words
from qiskit_bch._numerics.jit import kernel, patient_kernel, prefetch
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# A sum this small beside its last addend is the debris of a cancellation. It is set to zero, to
# save work on it, and its size is counted as rounding error.
CANCELLED = 2.0**-46

Table = NDArray[np.int32]
_CACHED_SLOTS = 1 << 16
_AHEAD = 16  # Lookups in flight. A large table is bound by memory latency.


@kernel
def mix(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(32))


@kernel
def home_slots(terms: Terms, mask: int) -> Indices:
    """Return the slot at which the search for each string starts."""
    starts, blocks, words, coeffs = terms
    slots = np.empty(len(coeffs), np.int64)
    for term in range(len(coeffs)):
        state = np.uint64(0)
        for word in range(starts[term], starts[term + 1]):
            state = mix(state + np.uint64(blocks[word]) * np.uint64(0xD6E8FEB86659FD93))
            state = mix(state ^ words[word])
        slots[term] = np.int64(state >> np.uint64(1)) & mask
    return slots


@patient_kernel(lambda terms, _: terms.size)
def home_slots_narrow(terms: Terms, mask: int) -> Indices:
    words = terms.words
    slots = np.empty(len(words), np.int64)
    for term in range(len(words)):
        slots[term] = np.int64(mix(words[term]) >> np.uint64(1)) & mask
    return slots


@patient_kernel(lambda _, slots: len(slots))
def fill_table(table: Table, slots: Indices) -> None:
    """Enter terms known to be distinct into an empty table."""
    for term in range(len(slots)):
        if term + _AHEAD < len(slots):
            prefetch(table, slots[term + _AHEAD])
        slot = slots[term]
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = term


@kernel
def _rounded_sum(old: float, addend: float) -> tuple[float, float]:
    """Return old + addend and a bound on its error, which includes the addend's own scaling."""
    total = old + addend
    error = UNIT_ROUNDOFF * (abs(total) + 2 * abs(addend))
    if abs(total) <= CANCELLED * abs(addend):
        return 0.0, error + abs(total)
    return total, error


@patient_kernel(lambda *arguments: len(arguments[-1]))
def accumulate_narrow(
    table: Table, words: Words, coeffs: Floats, size: int, new: Terms, scale: float, slots: Indices
) -> tuple[int, float]:
    """The one-word case of :func:`accumulate`."""
    new_words, new_coeffs, error = new.words, new.coeffs, 0.0
    mask, spills = np.uint64(len(table) - 1), len(table) > _CACHED_SLOTS
    for k in range(len(slots)):
        if spills and k + _AHEAD < len(slots):
            prefetch(table, slots[k + _AHEAD])
            likely = np.int64(max(table[np.uint64(slots[k + _AHEAD // 2])], 0))
            prefetch(words, likely)
            prefetch(coeffs, likely)
        slot, word = np.uint64(slots[k]), new_words[k]  # Unsigned indices skip a wraparound check.
        term = table[slot]
        while term >= 0 and words[np.uint64(term)] != word:
            slot = (slot + np.uint64(1)) & mask
            term = table[slot]
        if term < 0:
            term = table[slot] = size
            words[size], coeffs[size] = word, 0.0
            size += 1
        slots[k] = term
        coeffs[np.uint64(term)], lost = _rounded_sum(coeffs[np.uint64(term)], scale * new_coeffs[k])
        error += lost
    return size, error


@kernel
def accumulate(
    table: Table, store: Terms, size: int, new: Terms, scale: float, slots: Indices
) -> tuple[int, float]:
    """Add ``scale * new`` to the first ``size`` terms of ``store``, which has room for them all.

    ``slots`` holds the new strings' home slots, and is overwritten with their indices in the store.
    Returns the new size and the 1-norm of the rounding error.
    """
    starts, blocks, words, coeffs = store
    new_starts, new_blocks, new_words, new_coeffs = new
    error = 0.0
    for k in range(len(slots)):
        if k + _AHEAD < len(slots):
            prefetch(table, slots[k + _AHEAD])
            likely = np.int64(max(table[slots[k + _AHEAD // 2]], 0))
            prefetch(starts, likely)
            prefetch(coeffs, likely)
            prefetch(words, starts[max(table[slots[k + _AHEAD // 4]], 0)])
        first, length = new_starts[k], new_starts[k + 1] - new_starts[k]
        slot = slots[k]
        while table[slot] >= 0:
            start = starts[table[slot]]
            same = starts[table[slot] + 1] - start == length
            word = 0
            while same and word < length:
                same = words[start + word] == new_words[first + word]
                same &= blocks[start + word] == new_blocks[first + word]
                word += 1
            if same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            start = starts[size]
            for word in range(length):
                blocks[start + word] = new_blocks[first + word]
                words[start + word] = new_words[first + word]
            table[slot], starts[size + 1], coeffs[size] = size, start + length, 0.0
            size += 1
        term = slots[k] = table[slot]
        coeffs[term], lost = _rounded_sum(coeffs[term], scale * new_coeffs[k])
        error += lost
    return size, error
