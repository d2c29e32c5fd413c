"""A skew-Hermitian Pauli sum with like terms combined."""

import math

import numpy as np

from qiskit_bch._algebra.pauli import pair_kernels, table_kernels
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    Floats,
    Indices,
    Terms,
    block_count,
    empty_terms,
)
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._numerics.work import MAX_WORDS, OverBudget


class PauliSum:
    """The operator -i Σ c_k P_k, with real c_k and distinct strings P_k, which can grow in place.

    A term keeps its index for good, even when its coefficient cancels to zero. ``rounding`` bounds
    the 1-norm of the rounding errors made in forming the sum from exact operands.
    """

    def __init__(self, num_qubits: int, distinct: Terms | None = None, rounding: float = 0) -> None:
        self.num_qubits = num_qubits
        self.is_narrow = num_qubits <= BLOCK
        self.rounding = rounding
        self.terms = _NO_TERMS if distinct is None else distinct
        self._store = _NO_TERMS  # Own arrays, with room to grow; `terms` may be shared until then.
        self._table = np.empty(0, np.int32)
        self._index: pair_kernels.BlockIndex | None = None
        self._chains: tuple[Indices, Indices, int] | None = None

    @classmethod
    def of(cls, num_qubits: int, terms: Terms) -> "PauliSum":
        """Return the sum of ``terms``, with like terms combined."""
        total = cls(num_qubits)
        total.add_terms(terms)
        return total

    @property
    def size(self) -> int:
        return len(self.terms.coeffs)

    @property
    def coeffs(self) -> Floats:
        return self.terms.coeffs

    def scaled(self, factor: float) -> "PauliSum":
        return self.with_coeffs(factor * self.coeffs)

    def with_coeffs(self, coeffs: Floats) -> "PauliSum":
        return PauliSum(self.num_qubits, self.terms.with_coeffs(coeffs))

    def take(self, indices: Indices) -> "PauliSum":
        return PauliSum(self.num_qubits, self.terms.take(indices))

    def nonzero(self) -> "PauliSum":
        return self.take(np.flatnonzero(self.coeffs))

    def one_norm(self) -> float:
        """Return an upper bound on Σ |c_k|, and so on the spectral norm."""
        return round_up(np.abs(self.coeffs).sum(), self.size)

    def two_norm(self) -> float:
        """Return an upper bound on √(Σ c_k²), which is the Frobenius norm over √(2ⁿ)."""
        return round_up(math.sqrt(np.square(self.coeffs).sum()), self.size)

    def add_terms(self, new: Terms, scale: float = 1.0) -> Indices:
        """Add ``scale * new`` in place, and return where each of its terms went."""
        self._reserve(self.size + new.size, len(self.terms.words) + len(new.words))
        store, table = self._store, self._table
        places = self._home_slots(new)
        if self.is_narrow:
            size, error = table_kernels.accumulate_narrow(
                table, store.words, store.coeffs, self.size, new, scale, places
            )
        else:
            size, error = table_kernels.accumulate(table, store, self.size, new, scale, places)
        self._view(size)
        self.rounding += error
        self._index = None
        return places

    def _view(self, size: int) -> None:
        starts, blocks, words, coeffs = self._store
        end = starts[size]
        self.terms = Terms(starts[: size + 1], blocks[:end], words[:end], coeffs[:size])

    def _reserve(self, size: int, words: int) -> None:
        if size >= self._store.size or words >= len(self._store.words):
            if words > MAX_WORDS:
                raise OverBudget(f"a Pauli sum would pass the limit of {MAX_WORDS:,} packed words")
            self._store = empty_terms(size + size // 2 + 16, words + words // 2 + 16)
            old, new = self.terms, self._store
            new.starts[: old.size + 1], new.coeffs[: old.size] = old.starts, old.coeffs
            new.blocks[: len(old.words)], new.words[: len(old.words)] = old.blocks, old.words
            self._view(self.size)
        if 2 * size >= len(self._table):
            self._table = np.full(1 << (3 * size + 16).bit_length(), -1, np.int32)
            if self.size:
                table_kernels.fill_table(self._table, self._home_slots(self.terms))

    def _home_slots(self, terms: Terms) -> Indices:
        slots = table_kernels.home_slots_narrow if self.is_narrow else table_kernels.home_slots
        return slots(terms, len(self._table) - 1)

    def block_index(self) -> pair_kernels.BlockIndex:
        if self._index is None:
            self._index = pair_kernels.index_by_block(self.terms, block_count(self.num_qubits))
        return self._index

    def rows_near(self, other: "PauliSum") -> Indices:
        """Return terms among which are all that fail to commute with ``other``."""
        blocks = block_count(self.num_qubits)
        if other.size > max(blocks, 8):
            return np.arange(self.size)
        # A circuit of many small factors would take quadratic time if each saw the whole sum.
        heads, links, linked = self._chains or (np.full(blocks, -1), np.empty((0, 2), np.int64), 0)
        if len(links) < len(self.terms.words):
            links = np.concatenate([links, np.empty((len(self.terms.words), 2), np.int64)])
        pair_kernels.link_by_block(self.terms, linked, heads, links)
        self._chains = heads, links, self.size
        return pair_kernels.rows_near(other.block_index(), self.terms, heads, links)


_NO_TERMS = empty_terms()
