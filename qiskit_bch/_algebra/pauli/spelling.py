"""Pauli strings as short products of letters, with at most one letter on each site.

Two strings can fail to commute only if they have clashing letters on a common site. So a sum over
all pairs of strings is bounded by sums over the sites, in time linear in the strings.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.convert import letters_of, pack_bits
from qiskit_bch._algebra.pauli.encodings import encodings
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    HALF,
    LOW_HALF,
    Indices,
    Terms,
    Words,
    block_count,
)
from qiskit_bch._numerics.jit import kernel, popcount

KINDS = 3  # Of letter, on each site. The first kind is diagonal.
CANCEL, COMMUTE = -1, -2

_MAX_MODES = 512
_SAMPLE = 2000
_MAX_LETTERS = 20_000_000


class Alphabet(NamedTuple):
    """``products[a, b]`` is the kind of letter that two clashing kinds leave on their site.

    It is ``CANCEL`` if they leave none, and ``COMMUTE`` if they do not clash.
    """

    name: str
    products: Indices

    def clashes(self) -> list[tuple[int, int, int]]:
        """Return each pair of kinds that clash, with their product."""
        pairs = np.argwhere(self.products != COMMUTE).tolist()
        return [(a, b, int(self.products[a, b])) for a, b in pairs]


# Z, X and Y.
QUBITS = Alphabet("qubits", np.array([[COMMUTE, 2, 1], [2, COMMUTE, 0], [1, 0, COMMUTE]]))
# A mode's parity, and its two Majorana operators. An even string anticommutes with those it holds.
MODES = Alphabet(
    "fermionic modes", np.array([[COMMUTE, 2, 1], [2, CANCEL, COMMUTE], [1, COMMUTE, CANCEL]])
)
# One letter stands for every string, and for every product of them.
WHOLE = Alphabet("whole strings", np.array([[0, COMMUTE, COMMUTE], *[[COMMUTE] * KINDS] * 2]))


class Spelling(NamedTuple):
    """String k is, up to a phase, the product of ``letters[starts[k] : starts[k + 1]]``.

    A letter is numbered ``KINDS`` × site + kind. ``sites_are_qubits`` says that the diagonal letter
    of each site is Z on the qubit of that number.
    """

    alphabet: Alphabet
    sites: int
    starts: Indices
    letters: Indices
    sites_are_qubits: bool = False


def unspelled(terms: Terms) -> Spelling:
    """Return the spelling in which any two strings clash, unless one is the identity."""
    starts = np.concatenate(([0], np.cumsum(terms.weights() > 0)))
    return Spelling(WHOLE, 1, starts, np.zeros(starts[-1], np.int64))


def shortest_spelling(terms: Terms, num_qubits: int) -> Spelling | None:
    """Spell in qubits, or in the modes of an encoding. Return None if that takes many letters."""
    sample = terms.take(np.arange(0, terms.size, 1 + terms.size // _SAMPLE))
    readings = [*_readings(num_qubits)]
    lengths = [_decoded(sample, images).weights().sum() for images in readings]
    alphabet, sites_are_qubits = QUBITS, True
    if readings and min(lengths) < sample.weights().sum():
        best = int(np.argmin(lengths))
        decoded = _decoded(terms, readings[best])
        if not (decoded.sum_per_term(np.bitwise_count(decoded.words & LOW_HALF)) & 1).any():
            terms, alphabet, sites_are_qubits = decoded, MODES, best == 0
    if terms.weights().sum() > _MAX_LETTERS:
        return None
    starts, sites, codes = letters_of(terms)
    return Spelling(alphabet, num_qubits, starts, KINDS * sites + codes - 1, sites_are_qubits)


def _readings(num_qubits: int) -> Iterator[Words]:
    """Yield, for each encoding, the modes' letters that make up each bit of each word."""
    if not 0 < num_qubits <= _MAX_MODES:
        return
    blocks = block_count(num_qubits)
    for supports in encodings(num_qubits):
        occupations = np.zeros((num_qubits, num_qubits))
        for mode, qubits in enumerate(supports):
            occupations[mode, qubits] = 1
        flipped = occupations.T  # A row for each X: the modes that it flips.
        # Each flip brings along the parities of all the modes below it.
        below = np.cumsum(flipped[:, ::-1], axis=1)[:, ::-1] - flipped
        # A row for each Z. The matrix is triangular but for its order, so the inverse is whole.
        parities = np.linalg.inv(occupations).round()
        images = np.zeros((2, blocks * BLOCK, blocks), np.uint64)
        images[0, :num_qubits] = _packed(flipped) | _packed(below) << HALF
        images[1, :num_qubits] = _packed(parities) << HALF
        by_block = images.reshape(2, blocks, BLOCK, blocks).swapaxes(0, 1)
        yield np.ascontiguousarray(by_block).reshape(blocks, 2 * BLOCK, blocks)


def _packed(counts: NDArray[np.floating]) -> Words:
    return pack_bits(counts % 2 == 1)


def _decoded(terms: Terms, images: Words) -> Terms:
    return Terms.from_rows(_mapped(terms, images), terms.coeffs)


@kernel
def _mapped(terms: Terms, images: Words) -> Words:
    """Apply a linear map to the bits of each string."""
    rows = np.zeros((len(terms.coeffs), len(images)), np.uint64)
    for term in range(len(rows)):
        for place in range(terms.starts[term], terms.starts[term + 1]):
            block, word = terms.blocks[place], terms.words[place]
            while word:
                below = word - np.uint64(1)
                bit = popcount(below & ~word)
                word &= below
                for other in range(len(images)):
                    rows[term, other] ^= images[block, bit, other]
    return rows
