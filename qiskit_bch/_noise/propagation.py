"""An observable carried back through a noisy circuit, as its largest Pauli strings.

All variants keep the same strings, so that much of what is lost cancels in their differences.
A string that is dropped is read where it is, in the mean field.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._noise.blocks import Blocks
from qiskit_bch._numerics.jit import kernel, popcount

Words = NDArray[np.uint64]  # A row for each string, with two bits for each wire.

_WIRES_IN_A_WORD = 32
_KEPT_SHARE = 0.75  # Of the limit, once the strings have passed it.
_EASING = 0.9  # Of the cut, for each block after which there is room to spare.
_DUST = 1e-13
_BLOCK_WORK, _STRING_WORK, _GROUP_WORK = 200, 8, 170


class Propagated(NamedTuple):
    """Each variant's value is ``kept`` plus whatever the dropped strings add.

    Attributes:
        dropped: What they add in the mean field. In a fully mixed state they would add nothing.
        loss: The sum of their squared coefficients.
    """

    kept: Floats
    dropped: Floats
    loss: float
    work: float

    @property
    def values(self) -> Floats:
        return self.kept + self.dropped


def propagated(blocks: Blocks, letters: sparse.csr_array, coeffs: Floats, limit: int) -> Propagated:
    """Follow a sum of strings on the wires, with at most about ``limit`` strings at a time."""
    count = len(coeffs)
    room = 16 * max(limit, count)  # The most that one block can make of them.
    words = np.zeros((room, 1 + len(blocks.qubits) // _WIRES_IN_A_WORD), np.uint64)
    columns, places = np.divmod(letters.indices, _WIRES_IN_A_WORD)
    rows = np.repeat(np.arange(count), np.diff(letters.indptr))
    bits = letters.data.astype(np.uint64) << (2 * places).astype(np.uint64)
    np.bitwise_or.at(words, (rows, columns), bits)
    sizes = np.zeros((room, blocks.variants))
    sizes[:count] = coeffs[:, None]

    field = blocks.mean_field
    kept, dropped = np.zeros((2, blocks.variants))
    circuit = blocks.pairs, blocks.channels, field.before, field.at_end.copy()
    loss, work = _propagate(words, sizes, count, limit, *circuit, kept, dropped)
    return Propagated(kept, dropped, loss, work)


@kernel
def _propagate(
    words: Words,
    sizes: Floats,
    count: int,
    limit: int,
    pairs: Indices,
    channels: Floats,
    before: Floats,
    means: Floats,
    kept: Floats,
    dropped: Floats,
) -> tuple[float, float]:
    most_groups = max(limit, count)
    variants = sizes.shape[1]
    rests = np.empty((most_groups, words.shape[1]), np.uint64)
    inputs = np.empty((most_groups, 16, variants))
    present = np.empty(most_groups, np.int64)
    cut = _DUST
    loss = 0.0
    work = 0.0
    for block in range(len(pairs) - 1, -1, -1):
        first, second = pairs[block]
        work += _BLOCK_WORK + _STRING_WORK * count
        count, groups = _gather(words, sizes, count, first, second, rests, inputs, present)
        work += _GROUP_WORK * groups * (2 + variants) / 2
        means[first] = before[block, 0]
        means[second] = before[block, 1]
        if not groups:
            continue
        gathered = rests[:groups], inputs, present
        count, lost = _scatter(
            words, sizes, count, first, second, *gathered, channels[block], cut, means, dropped
        )
        loss += lost
        if count > limit:
            work += 4 * _STRING_WORK * count
            cut = _cut_for(sizes[:count], int(_KEPT_SHARE * limit))
            count, lost = _drop(words, sizes, count, cut, means, dropped)
            loss += lost
        elif count < _KEPT_SHARE * limit:
            cut = max(_EASING * cut, _DUST)
    _drop(words, sizes, count, np.inf, means, kept)
    return loss, work


@kernel
def _gather(
    words: Words,
    sizes: Floats,
    count: int,
    first: int,
    second: int,
    rests: Words,
    inputs: Floats,
    present: Indices,
) -> tuple[int, int]:
    """Take out the strings that meet two wires, in groups that are equal on all other wires.

    Return how many strings are left, and how many groups there are. ``present`` gets a bit for each
    pair of letters in a group.
    """
    width = words.shape[1]
    mask = 1
    while mask < 2 * count:
        mask = 2 * mask + 1
    slots = np.full(mask + 1, -1, np.int32)
    groups = 0
    for row in range(count - 1, -1, -1):
        code = 4 * _letter(words, row, first) + _letter(words, row, second)
        if not code:
            continue
        _flip(words, row, first, code // 4)
        _flip(words, row, second, code % 4)
        key = np.uint64(0)
        for column in range(width):
            key = (key ^ words[row, column]) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        slot = np.int64(key >> np.uint64(33)) & mask
        while slots[slot] >= 0 and not _are_equal(rests, slots[slot], words, row):
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot] = groups
            _copy(words, row, rests, groups)
            present[groups] = 0
            groups += 1
        group = slots[slot]
        is_new = not present[group] >> code & 1
        present[group] |= 1 << code
        count -= 1
        for variant in range(sizes.shape[1]):
            if is_new:
                inputs[group, code, variant] = 0.0
            inputs[group, code, variant] += sizes[row, variant]
            sizes[row, variant] = sizes[count, variant]
        _copy(words, count, words, row)
    return count, groups


@kernel
def _scatter(
    words: Words,
    sizes: Floats,
    count: int,
    first: int,
    second: int,
    rests: Words,
    inputs: Floats,
    present: Indices,
    channel: Floats,
    cut: float,
    means: Floats,
    dropped: Floats,
) -> tuple[int, float]:
    """Append what a channel makes of each group. Return the new count, and the loss."""
    variants = sizes.shape[1]
    outputs = np.empty((variants, 16))
    rest_means = np.empty(variants)
    loss = 0.0
    for group in range(len(rests)):
        outputs[:] = 0.0
        for code in range(1, 16):
            if present[group] >> code & 1:
                for variant in range(variants):
                    size = inputs[group, code, variant]
                    for image in range(16):
                        outputs[variant, image] += size * channel[variant, code, image]
        has_means = False
        for image in range(16):
            largest = 0.0
            for variant in range(variants):
                largest = max(largest, abs(outputs[variant, image]))
            if largest > cut:
                _copy(rests, group, words, count)
                _flip(words, count, first, image // 4)
                _flip(words, count, second, image % 4)
                for variant in range(variants):
                    sizes[count, variant] = outputs[variant, image]
                count += 1
            elif largest:
                if not has_means:
                    _read(rests, group, means, rest_means)
                    has_means = True
                loss += largest**2
                for variant in range(variants):
                    mean = means[first, variant, image // 4] * means[second, variant, image % 4]
                    dropped[variant] += outputs[variant, image] * mean * rest_means[variant]
    return count, loss


@kernel
def _cut_for(sizes: Floats, wanted: int) -> float:
    """Return a size that at most so many strings exceed."""
    largest = np.empty(len(sizes))
    for row in range(len(sizes)):
        largest[row] = _largest(sizes, row)
    place = len(sizes) - 1 - wanted
    return np.partition(largest, place)[place]


@kernel
def _drop(
    words: Words, sizes: Floats, count: int, cut: float, means: Floats, values: Floats
) -> tuple[int, float]:
    """Add the strings up to a size to the values. Return how many are left, and the loss."""
    string_means = np.empty(len(values))
    loss = 0.0
    for row in range(count - 1, -1, -1):
        largest = _largest(sizes, row)
        if largest > cut:
            continue
        loss += largest**2
        _read(words, row, means, string_means)
        count -= 1
        for variant in range(len(values)):
            values[variant] += sizes[row, variant] * string_means[variant]
            sizes[row, variant] = sizes[count, variant]
        _copy(words, count, words, row)
    return count, loss


@kernel
def _read(words: Words, row: int, means: Floats, result: Floats) -> None:
    """Write a string's mean in a product state, for each variant."""
    result[:] = 1.0
    for column in range(words.shape[1]):
        word = words[row, column]
        while word:
            place = popcount(~word & (word - np.uint64(1))) // 2
            wire = _WIRES_IN_A_WORD * column + place
            letter = _letter(words, row, wire)
            word &= ~(np.uint64(3) << np.uint64(2 * place))
            for variant in range(len(result)):
                result[variant] *= means[wire, variant, letter]


@kernel
def _largest(sizes: Floats, row: int) -> float:
    largest = 0.0
    for variant in range(sizes.shape[1]):
        largest = max(largest, abs(sizes[row, variant]))
    return largest


@kernel
def _letter(words: Words, row: int, wire: int) -> int:
    shift = np.uint64(2 * (wire % _WIRES_IN_A_WORD))
    return np.int64(words[row, wire // _WIRES_IN_A_WORD] >> shift & np.uint64(3))  # type: ignore[return-value]


@kernel
def _flip(words: Words, row: int, wire: int, letter: int) -> None:
    """Write a letter where there is none, or remove the same letter."""
    shift = np.uint64(2 * (wire % _WIRES_IN_A_WORD))
    words[row, wire // _WIRES_IN_A_WORD] ^= np.uint64(letter) << shift


@kernel
def _copy(source: Words, row: int, target: Words, place: int) -> None:
    for column in range(source.shape[1]):
        target[place, column] = source[row, column]


@kernel
def _are_equal(these: Words, row: int, those: Words, place: int) -> bool:
    for column in range(these.shape[1]):  # noqa: SIM110 - Numba has no generators.
        if these[row, column] != those[place, column]:
            return False
    return True
