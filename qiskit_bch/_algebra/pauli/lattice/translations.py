"""Translations of qubits that are numbered row by row on a torus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import mix
from qiskit_bch._algebra.pauli.terms import BLOCK, HALF, LOW_HALF, Indices, Terms
from qiskit_bch._numerics.jit import kernel, popcount

_LONGEST_PERIOD = 6
_LETTER = np.uint64(1 | 1 << BLOCK)


@dataclass(frozen=True)
class Translations:
    """The shifts of a ``width`` × ``height`` torus by whole cells. A ring has height 1."""

    width: int
    height: int
    cell_width: int
    cell_height: int

    @property
    def count(self) -> int:
        return self.width // self.cell_width * (self.height // self.cell_height)

    def home_qubits(self) -> Indices:
        rows, columns = np.indices((self.cell_height, self.cell_width))
        return (rows * self.width + columns).ravel()

    def shifts(self, reach: float = np.inf) -> Indices:
        """Return as rows (right, down) those that move a qubit at most ``reach`` either way."""
        right, down = (
            [step for step in range(0, length, cell) if min(step, length - step) <= reach]
            for length, cell in ((self.width, self.cell_width), (self.height, self.cell_height))
        )
        return np.array([(x, y) for x in right for y in down], np.int64)

    def moved(self, terms: Terms, rows: Indices, shifts: Indices) -> Terms:
        """Return the terms at ``rows``, each moved by its own shift."""
        right, down = np.ascontiguousarray(shifts.T)
        return translate(terms, rows, right, down, self.width, self.height)

    def copies(self, terms: Terms, shifts: Indices) -> Terms:
        """Return all the terms under the first shift, then all under the second, and so on."""
        rows = np.tile(np.arange(terms.size), len(shifts))
        return self.moved(terms, rows, np.repeat(shifts, terms.size, axis=0))

    def representatives(self, terms: Terms) -> Terms:
        """Move each string onto the home cell, so that its translates come out alike."""
        shifts = _homeward(terms, self.width, self.height, self.cell_width, self.cell_height)
        return self.moved(terms, np.arange(terms.size), shifts)

    def keep(self, x: PauliSum) -> bool:
        """Whether every translation maps x to exactly itself."""
        shifts = [(self.cell_width % self.width, 0), (0, self.cell_height % self.height)]
        index, terms = PauliSum(x.num_qubits, x.terms), x.terms.nonzero()
        for shift in filter(any, shifts):
            places = index.add_terms(self.copies(terms, np.array([shift])), 0.0)
            if index.size > x.size or not np.array_equal(x.coeffs[places], terms.coeffs):
                return False
        return True


def find_translations(sums: Sequence[PauliSum]) -> Translations | None:
    """Return the largest group found that keeps each of ``sums``, if it is not trivial."""
    num_qubits = sums[0].num_qubits

    def period(length: int, trial: list[Translations]) -> int:
        kept = (k for k, group in enumerate(trial, 1) if length % k == 0 and keeps_all(group))
        return next(kept, length)

    def keeps_all(group: Translations) -> bool:
        return all(map(group.keep, sums))

    groups = []
    for width in (w for w in range(num_qubits, 1, -1) if num_qubits % w == 0):
        height = num_qubits // width
        across, down = (range(1, min(size, _LONGEST_PERIOD + 1)) for size in (width, height))
        cell_width = period(width, [Translations(width, height, k, height) for k in across])
        cell_height = period(height, [Translations(width, height, width, k) for k in down])
        groups.append(Translations(width, height, cell_width, cell_height))
    return max((g for g in groups if g.count > 1), key=lambda g: g.count, default=None)


@kernel
def translate(
    terms: Terms, rows: Indices, right: Indices, down: Indices, width: int, height: int
) -> Terms:
    """Move the terms at ``rows``. A shift is less than a full turn, and ``down`` is at least 0."""
    old_starts, old_blocks, old_words, old_coeffs = terms
    room = 0
    for row in rows:
        for word in range(old_starts[row], old_starts[row + 1]):
            room += popcount(old_words[word]) + 1
    starts, coeffs = np.zeros(len(rows) + 1, np.int64), np.empty(len(rows))
    blocks, words, end = np.empty(room, np.int32), np.empty(room, np.uint64), 0
    for k in range(len(rows)):
        first = end
        for position in range(old_starts[rows[k]], old_starts[rows[k] + 1]):
            word = old_words[position]
            left = (word | word >> HALF) & LOW_HALF
            while left:
                bit = popcount((left - np.uint64(1)) & ~left)
                left &= left - np.uint64(1)
                x, y = old_blocks[position] * BLOCK + bit, 0
                if height > 1:
                    y, x = x // width + down[k], x % width
                x += right[k]
                qubit = _wrapped(x, width) + width * _wrapped(y, height)
                place = end
                while place > first and blocks[place - 1] >= qubit // BLOCK:
                    place -= 1
                if place == end or blocks[place] != qubit // BLOCK:
                    for later in range(end, place, -1):
                        blocks[later], words[later] = blocks[later - 1], words[later - 1]
                    blocks[place], words[place] = qubit // BLOCK, 0
                    end += 1
                words[place] |= (word >> np.uint64(bit) & _LETTER) << np.uint64(qubit % BLOCK)
        if end == first:  # The identity.
            blocks[end], words[end] = 0, 0
            end += 1
        starts[k + 1], coeffs[k] = end, old_coeffs[rows[k]]
    return Terms(starts, blocks[:end].copy(), words[:end].copy(), coeffs)


@kernel
def _homeward(terms: Terms, width: int, height: int, cell_width: int, cell_height: int) -> Indices:
    """Of the shifts that take one of a string's qubits home, pick the one of least hash.

    The qubits are hashed before the letters, so strings of one support tend to stay together.
    """
    starts, blocks, words, coeffs = terms
    shifts = np.zeros((len(coeffs), 2), np.int64)
    xs, ys = np.empty(width * height, np.int64), np.empty(width * height, np.int64)
    letters, keys = np.empty(width * height, np.uint64), np.empty(width * height, np.uint64)
    for qubit in range(len(keys)):
        keys[qubit] = mix(np.uint64(qubit + 1))
    for term in range(len(coeffs)):
        weight = 0
        for position in range(starts[term], starts[term + 1]):
            left = (words[position] | words[position] >> HALF) & LOW_HALF
            while left:
                bit = popcount((left - np.uint64(1)) & ~left)
                left &= left - np.uint64(1)
                qubit = blocks[position] * BLOCK + bit
                xs[weight], ys[weight] = qubit % width, qubit // width
                letters[weight] = mix(words[position] >> np.uint64(bit) & _LETTER)
                weight += 1
        least = least_lettered = ~np.uint64(0)
        for anchor in range(weight):
            right = width - xs[anchor] // cell_width * cell_width
            down = height - ys[anchor] // cell_height * cell_height
            plain = lettered = np.uint64(0)
            for k in range(weight):
                x, y = xs[k] + right, ys[k] + down
                key = keys[_wrapped(x, width) + width * _wrapped(y, height)]
                plain += key
                lettered += key * letters[k]
            if plain < least or (plain == least and lettered < least_lettered):
                least, least_lettered = plain, lettered
                shifts[term, 0], shifts[term, 1] = right % width, down % height
    return shifts


@kernel
def _wrapped(place: int, length: int) -> int:
    """Return the remainder of a place below twice the length, without a division."""
    return place - length if place >= length else place
