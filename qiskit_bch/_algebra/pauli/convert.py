"""Between packed terms and Qiskit's operators."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.sums import PauliSum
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

MAX_PROJECTED_TERMS = 1_000_000
MAX_DENSE_LETTERS = 1_000_000_000  # Terms times qubits of a SparsePauliOp: 2 GB.
_MANY_WORDS = 200_000  # Fewer are not worth compiling a kernel for.

# A letter's code is Qiskit's: Z is 1, X is 2, Y is 3, and projectors are larger.
_LETTERS = np.frombuffer(b"IZXY", np.uint8)


def pack(operator: SparsePauliOp | SparseObservable) -> tuple[Terms, NDArray[np.complex128]]:
    """Return an operator's strings in order, weighted by the real parts, and its coefficients.

    A term with projectors becomes a run of commuting strings.
    """
    if isinstance(operator, SparseObservable):
        return _pack_observable(operator)
    paulis = operator.paulis
    coeffs = operator.coeffs * np.array([1, -1j, -1, 1j])[paulis.phase % 4]
    words = pack_bits(paulis.x) | pack_bits(paulis.z) << HALF
    return Terms.from_rows(words, coeffs.real.copy()), coeffs


def pack_bits(bits: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """Pack each row into the low halves of a word for every block."""
    padded = np.zeros((len(bits), 4 * block_count(bits.shape[1])), np.uint8)
    packed = np.packbits(bits, axis=1, bitorder="little")
    padded[:, : packed.shape[1]] = packed
    return padded.view("<u4").astype(np.uint64)


def _pack_observable(operator: SparseObservable) -> tuple[Terms, NDArray[np.complex128]]:
    codes = np.array(operator.bit_terms, np.uint64)
    lengths = np.diff(operator.boundaries).astype(np.int64)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    if (codes > 3).any():
        projectors = np.bincount(owners[codes > 3])
        if np.exp2(np.minimum(projectors, 100)).sum() > MAX_PROJECTED_TERMS:
            raise ValueError(
                f"hamiltonian has a term with {projectors.max()} projectors: written as Pauli "
                f"strings it would pass the limit of {MAX_PROJECTED_TERMS:,} terms"
            )
        return _pack_observable(operator.as_paulis())
    qubits = np.array(operator.indices, np.int64)
    bits = (codes >> np.uint64(1) | (codes & np.uint64(1)) << HALF) << (qubits % BLOCK).astype("u8")
    blocks = block_count(operator.num_qubits)
    identities = np.flatnonzero(lengths == 0)
    keys, places = np.unique(
        np.concatenate([owners * blocks + qubits // BLOCK, identities * blocks]),
        return_inverse=True,
    )
    words = np.zeros(len(keys), np.uint64)
    np.bitwise_or.at(words, places[: len(bits)], bits)
    starts = np.searchsorted(keys, np.arange(len(lengths) + 1) * blocks)
    coeffs = np.array(operator.coeffs, complex)
    return Terms(starts, (keys % blocks).astype(np.int32), words, coeffs.real.copy()), coeffs


def pack_labels(labels: Sequence[tuple[str, Sequence[int], Any]], num_qubits: int) -> Terms:
    """Pack (letters, qubits, real weight) triples, in order."""
    return pack(SparseObservable.from_sparse_list(labels, num_qubits))[0]


def letters_of(terms: Terms) -> tuple[Indices, Indices, NDArray[np.uint8]]:
    """Return the strings letter by letter: where each starts, then the qubits and the codes."""
    words = terms.words
    starts = np.concatenate(([0], np.cumsum(terms.weights())))
    if len(words) >= _MANY_WORDS:
        qubits, codes = _letters_in(words, terms.blocks, starts[-1])
        return starts, qubits, codes
    codes = _unpack_bits((words & LOW_HALF).reshape(-1, 1)).ravel()
    codes += codes
    codes += _unpack_bits((words >> HALF).reshape(-1, 1)).ravel()
    places = np.flatnonzero(codes != 0)  # That is far quicker on truth values in one row.
    qubits = terms.blocks[places // BLOCK].astype(np.int64) * BLOCK + (places & BLOCK - 1)
    return starts, qubits, codes[places]


@kernel
def _letters_in(
    words: Words, blocks: NDArray[np.int32], count: int
) -> tuple[Indices, NDArray[np.uint8]]:
    qubits = np.empty(count, np.int64)
    codes = np.empty(count, np.uint8)
    letter = 0
    for k in range(len(words)):
        x = np.int64(words[k] & LOW_HALF)
        z = np.int64(words[k] >> HALF)
        rest = x | z
        while rest:
            place = popcount(np.uint64((rest & -rest) - 1))
            qubits[letter] = BLOCK * blocks[k] + place
            codes[letter] = 2 * (x >> place & 1) + (z >> place & 1)
            letter += 1
            rest &= rest - 1
    return qubits, codes


def _unpack_bits(halves: NDArray[np.uint64]) -> NDArray[np.uint8]:
    return np.unpackbits(halves.astype("<u4").view(np.uint8), axis=1, bitorder="little")


def labels_of(terms: Terms) -> list[tuple[str, tuple[int, ...]]]:
    """Return each string as its letters and the rising qubits that they act on."""
    starts, qubits, codes = letters_of(terms)
    text, places, cuts = _LETTERS[codes].tobytes().decode(), qubits.tolist(), starts.tolist()
    return [(text[a:b], tuple(places[a:b])) for a, b in pairwise(cuts)]


def unpack(terms: Terms, coeffs: NDArray[np.complex128], num_qubits: int) -> SparsePauliOp:
    """Return the strings of ``terms`` with ``coeffs``. No terms give 0 * I, as in Qiskit."""
    if not terms.size:
        return SparsePauliOp("I" * num_qubits, [0])
    if terms.size * num_qubits > MAX_DENSE_LETTERS:
        raise ValueError(
            f"the result has {terms.size:,} terms on {num_qubits:,} qubits, past the limit of "
            f"{MAX_DENSE_LETTERS:,} letters for a SparsePauliOp"
        )
    words = terms.rows(num_qubits)
    x, z = (_unpack_bits(half)[:, :num_qubits].view(bool) for half in (words, words >> HALF))
    paulis = PauliList.from_symplectic(z, x)
    return SparsePauliOp(paulis, coeffs, ignore_pauli_phase=True, copy=False)


def from_skew_hermitian(operator: SparsePauliOp) -> PauliSum:
    """Return the skew-Hermitian part of ``operator``."""
    terms, coeffs = pack(operator)
    return PauliSum.of(operator.num_qubits, terms.with_coeffs(-coeffs.imag))


def to_skew_hermitian(x: PauliSum) -> SparsePauliOp:
    terms = x.terms.nonzero()
    return unpack(terms, -1j * terms.coeffs.astype(np.complex128), x.num_qubits)
