"""Kernels that find the anticommuting pairs of two lists of strings, and multiply them.

For anticommuting P and Q, [-iP, -iQ] = -i (±2) R, where R is the string of PQ.
"Narrow" kernels are the fast case of at most 32 qubits, where every string is a single word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.terms import HALF, Floats, Indices, Terms, Words
from qiskit_bch._numerics.jit import kernel, patient_kernel, popcount, summing_kernel

_TILE = 1024  # Strings scanned at a time, so that they stay in the first-level cache.


class BlockIndex(NamedTuple):
    """The words of some terms, sorted by block, so that distant strings are never compared."""

    starts: Indices
    swapped: Words
    owners: Indices
    blocks_used: int


@kernel
def swap_halves(word: np.uint64) -> np.uint64:
    """Two words anticommute when ``popcount(a & swap_halves(b))`` is odd."""
    return (word << HALF) | (word >> HALF)


@kernel
def _quarter_turns(a: np.uint64, b: np.uint64) -> int:
    """Return e such that the product of two words' Paulis is i^e times the Pauli of a ^ b."""
    product = a ^ b
    ys = popcount(a & (a >> HALF)) + popcount(b & (b >> HALF))
    return ys - popcount(product & (product >> HALF)) + 2 * popcount((a >> HALF) & b)


@patient_kernel(lambda terms, blocks: len(terms.words) + blocks)
def index_by_block(terms: Terms, block_count: int) -> BlockIndex:
    starts, blocks, words, coeffs = terms
    ends = np.zeros(block_count + 2, np.int64)
    for block in blocks:
        ends[block + 2] += 1
    used = 0
    for block in range(block_count):
        used += ends[block + 2] > 0
        ends[block + 2] += ends[block + 1]
    swapped, owners = np.empty(len(words), np.uint64), np.empty(len(words), np.int64)
    for term in range(len(coeffs)):
        for word in range(starts[term], starts[term + 1]):
            place = ends[blocks[word] + 1]
            swapped[place], owners[place] = swap_halves(words[word]), term
            ends[blocks[word] + 1] += 1
    return BlockIndex(ends[:-1], swapped, owners, used)


def _find_partners(
    index: BlockIndex, terms: Terms, term: int, odd: NDArray[np.bool_], found: Indices
) -> int:
    """Write to ``found`` the indexed terms that anticommute with one term, and count them.

    ``odd`` is scratch space, all False before and after. ``found`` is one longer than the index.
    """
    first, end, count = terms.starts[term], terms.starts[term + 1], 0
    for position in range(first, end):
        block, word = terms.blocks[position], terms.words[position]
        for entry in range(index.starts[block], index.starts[block + 1]):
            found[count] = index.owners[entry]
            count += popcount(word & index.swapped[entry]) & 1
    if end - first == 1:
        return count
    for k in range(count):
        odd[found[k]] = not odd[found[k]]
    kept = 0
    for k in range(count):
        if odd[found[k]]:
            odd[found[k]], found[kept] = False, found[k]
            kept += 1
    return kept


# Inlined, since a call would count references to each of its nine arrays.
find_partners = kernel(_find_partners, inline="always")


@kernel
def partner_scratch(index: BlockIndex) -> tuple[NDArray[np.bool_], Indices]:
    return np.zeros(len(index.owners), np.bool_), np.empty(len(index.owners) + 1, np.int64)


@kernel
def find_pairs(
    index: BlockIndex, b: Terms, rows: Indices, cursor: int, limit: int
) -> tuple[Indices, Indices, int]:
    """List anticommuting pairs from ``rows[cursor:]`` of ``b``, until ``limit`` are found."""
    odd, found = partner_scratch(index)
    left = np.empty(limit + len(found), np.int64)
    right = np.empty(limit + len(found), np.int64)
    count = 0
    while cursor < len(rows) and count < limit:
        row = rows[cursor]
        if b.coeffs[row] != 0:
            for k in range(find_partners(index, b, row, odd, found)):
                left[count], right[count] = found[k], row
                count += 1
        cursor += 1
    return left[:count], right[:count], cursor


@kernel
def multiply_pairs(a: Terms, b: Terms, left: Indices, right: Indices) -> Terms:
    """Return the bracket of each listed pair, in order."""
    a_starts, a_blocks, a_words, a_coeffs = a
    b_starts, b_blocks, b_words, b_coeffs = b
    room = 0
    for k in range(len(left)):
        i, j = left[k], right[k]
        room += a_starts[i + 1] - a_starts[i] + b_starts[j + 1] - b_starts[j]
    starts, coeffs = np.zeros(len(left) + 1, np.int64), np.empty(len(left))
    blocks, words = np.empty(room, np.int32), np.empty(room, np.uint64)
    end = 0
    for k in range(len(left)):
        i, i_end = a_starts[left[k]], a_starts[left[k] + 1]
        j, j_end = b_starts[right[k]], b_starts[right[k] + 1]
        turns = 0
        while i < i_end or j < j_end:
            if j == j_end or (i < i_end and a_blocks[i] < b_blocks[j]):
                blocks[end], words[end] = a_blocks[i], a_words[i]
                i += 1
            elif i == i_end or b_blocks[j] < a_blocks[i]:
                blocks[end], words[end] = b_blocks[j], b_words[j]
                j += 1
            else:
                blocks[end], words[end] = a_blocks[i], a_words[i] ^ b_words[j]
                turns += _quarter_turns(a_words[i], b_words[j])
                i += 1
                j += 1
            end += words[end] != 0
        starts[k + 1] = end
        coeffs[k] = (4 - 2 * (turns & 3)) * a_coeffs[left[k]] * b_coeffs[right[k]]
    return Terms(starts, blocks[:end], words[:end], coeffs)


@patient_kernel(lambda a, _, b, __: len(a) * len(b))
def multiply_narrow(
    a_words: Words, a_coeffs: Floats, b_words: Words, b_coeffs: Floats
) -> tuple[Words, Floats]:
    """Return the bracket of every anticommuting pair."""
    words = np.empty(len(a_words) * len(b_words), np.uint64)
    coeffs = np.empty(len(words))
    found = np.empty(len(b_words) + 1, np.uint32)
    end = 0
    for i in range(len(a_words)):
        word, swapped, count = a_words[i], swap_halves(a_words[i]), 0
        if a_coeffs[i] == 0:
            continue
        for j in range(len(b_words)):  # No branch here: it would be taken at random.
            found[np.uint64(count)] = j
            count += popcount(swapped & b_words[j]) & (b_coeffs[j] != 0)
        new_words, new_coeffs = words[end : end + count], coeffs[end : end + count]
        for k in range(count):
            new_words[k], new_coeffs[k] = b_words[found[k]], b_coeffs[found[k]]
        size = a_coeffs[i]
        for k in range(count):  # Apart from the gathering above, so that it is vectorised.
            new_coeffs[k] *= (4 - 2 * (_quarter_turns(word, new_words[k]) & 3)) * size
            new_words[k] ^= word
        end += count
    return words[:end], coeffs[:end]


@summing_kernel
def weigh_narrow(
    a_words: Words, a_coeffs: Floats, b_words: Words, b_coeffs: Floats
) -> tuple[float, float]:
    """The one-word case of :func:`weigh`."""
    weights = np.empty(_TILE)
    total = squares = 0.0
    for first in range(0, len(b_words), _TILE):
        words, coeffs = b_words[first : first + _TILE], b_coeffs[first : first + _TILE]
        for j in range(len(words)):
            weights[j] = 0.0
        for i in range(len(a_words)):
            swapped, size = swap_halves(a_words[i]), abs(a_coeffs[i])
            for j in range(len(words)):
                weights[j] += size if popcount(swapped & words[j]) & 1 else 0.0
        for j in range(len(words)):
            value = weights[j] * abs(coeffs[j])
            total += value
            squares += value * value
    return total, squares


@kernel
def weigh_rows(a_swapped: Words, a_coeffs: Floats, b: Terms) -> tuple[float, float]:
    """The case of :func:`weigh` for few blocks. ``a_swapped`` has a row of words for each block."""
    starts, blocks, words, coeffs = b
    tile, sizes = np.zeros((len(a_swapped), _TILE), np.uint64), np.empty(_TILE)
    shared, weights = np.empty(_TILE, np.uint64), np.empty(_TILE)
    total = squares = 0.0
    for first in range(0, len(coeffs), _TILE):
        tile[:] = 0
        weights[:] = 0.0
        count = 0
        for row in range(first, min(first + _TILE, len(coeffs))):
            if coeffs[row] != 0:
                for place in range(starts[row], starts[row + 1]):
                    tile[blocks[place], count] = words[place]
                sizes[count] = abs(coeffs[row])
                count += 1
        for i in range(len(a_coeffs)):
            shared[:] = 0
            for block in range(len(a_swapped)):
                swapped = a_swapped[block, i]
                if swapped != 0:
                    for j in range(count):
                        shared[j] ^= swapped & tile[block, j]
            size = abs(a_coeffs[i])
            for j in range(count):
                weights[j] += size if popcount(shared[j]) & 1 else 0.0
        for j in range(count):
            value = weights[j] * sizes[j]
            total += value
            squares += value * value
    return total, squares


@kernel
def weigh(index: BlockIndex, a_coeffs: Floats, b: Terms, rows: Indices) -> tuple[float, float]:
    """Return Σ v and Σ v² over ``rows``, with v = |b_j| Σ{|a_i| : i anticommutes with j}."""
    odd, found = partner_scratch(index)
    total = squares = 0.0
    for row in rows:
        if b.coeffs[row] != 0:
            weight = 0.0
            for k in range(find_partners(index, b, row, odd, found)):
                weight += abs(a_coeffs[found[k]])
            value = weight * abs(b.coeffs[row])
            total += value
            squares += value * value
    return total, squares


@kernel
def link_by_block(terms: Terms, first: int, heads: Indices, links: Indices) -> None:
    """Chain the words of the terms from ``first`` on to their blocks.

    ``links[word]`` is the word's term and the previous word in its block.
    """
    for term in range(first, len(terms.coeffs)):
        for word in range(terms.starts[term], terms.starts[term + 1]):
            links[word, 0], links[word, 1] = term, heads[terms.blocks[word]]
            heads[terms.blocks[word]] = word


@kernel
def rows_near(index: BlockIndex, b: Terms, heads: Indices, links: Indices) -> Indices:
    """Return, once each, the terms of ``b`` that share a block with the indexed terms."""
    rows, count = np.empty(1024, np.int64), 0  # Not as long as b: allocating that is not free.
    for block in range(len(heads)):
        word = heads[block] if index.starts[block + 1] > index.starts[block] else -1
        while word >= 0:
            earliest = b.starts[links[word, 0]]
            while index.starts[b.blocks[earliest] + 1] == index.starts[b.blocks[earliest]]:
                earliest += 1
            if earliest == word:
                if count == len(rows):
                    rows = _doubled(rows)
                rows[count] = links[word, 0]
                count += 1
            word = links[word, 1]
    return rows[:count]


@kernel
def _doubled(array: Indices) -> Indices:
    larger = np.empty(2 * len(array), np.int64)
    for k in range(len(array)):
        larger[k] = array[k]
    return larger
