"""The Lie algebra of skew-Hermitian Pauli sums."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli import pair_kernels, table_kernels
from qiskit_bch._algebra.pauli.threads import in_parallel
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    Floats,
    Indices,
    Terms,
    block_count,
    concatenate,
    empty_terms,
)
from qiskit_bch._algebra.pauli.work import MAX_WORDS, Budget, OverBudget, round_up
from qiskit_bch._algebra.protocol import Scalar

_CHUNK = 1 << 17  # Pairs multiplied at a time: bounds memory, and lets Ctrl-C through.
_PARALLEL_WORK = 4e6  # Below this, starting threads costs more than it saves.
# Units of work, as (narrow, wide).
_CALL_COST = 25_000
_COMPARE_COST = (2, 2)
_WEIGH_COST = (0.4, 2)
_PRODUCT_COST = (4, 30)
_INSERT_COST = (25, 50)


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
        places = table_kernels.home_slots(new, len(table) - 1)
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
            for room, used in zip(self._store, self.terms, strict=True):
                room[: len(used)] = used
            self._view(self.size)
        if 2 * size >= len(self._table):
            self._table = np.full(1 << (3 * size + 16).bit_length(), -1, np.int32)
            if self.size:
                slots = table_kernels.home_slots(self.terms, len(self._table) - 1)
                table_kernels.fill_table(self._table, slots)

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


class PauliAlgebra:
    """Brackets and sums of :class:`PauliSum`, charged to a budget of work."""

    def __init__(self, num_qubits: int, budget: Budget | None = None) -> None:
        self.num_qubits = num_qubits
        self.budget = budget or Budget()
        self._wide = num_qubits > BLOCK

    def zero(self) -> PauliSum:
        return PauliSum(self.num_qubits)

    def is_zero(self, x: PauliSum) -> bool:
        return x.size == 0

    def add(self, total: PauliSum, x: PauliSum, scale: Scalar | float = 1) -> PauliSum:
        if x.size:
            self.budget.spend(_CALL_COST + _INSERT_COST[self._wide] * x.size)
            total.add_terms(x.terms, float(scale))
        total.rounding += abs(float(scale)) * x.rounding
        return total

    def bracket(self, x: PauliSum, y: PauliSum, scale: Scalar | float = 1) -> PauliSum:
        if not (x.size and y.size):
            return self.zero()
        if x.size > max(y.size, 64):  # The kernels index the first operand and stream the second.
            return self.bracket(y, x, -scale)
        rows = y.rows_near(x) if self._wide else None
        work = _COMPARE_COST[self._wide] * self._comparisons(x, y, rows)
        self.budget.spend(_CALL_COST + work)
        if x.size < 16 or work < _PARALLEL_WORK:
            return self._collect([(x, y, rows)], float(scale))
        # A product's shard is the XOR of its factors' shards, so shards never share a term.
        xs, ys = _shards(x), _shards(y)
        parts = in_parallel(
            lambda s: self._collect([(a, ys[s ^ k], None) for k, a in enumerate(xs)], float(scale)),
            range(len(xs)),
        )
        if sum(len(part.terms.words) for part in parts) > MAX_WORDS:
            raise OverBudget(f"a commutator would pass the limit of {MAX_WORDS:,} packed words")
        terms = concatenate([part.terms for part in parts])
        return PauliSum(self.num_qubits, terms, sum(part.rounding for part in parts))

    def weigh_bracket(self, x: PauliSum, y: PauliSum) -> tuple[float, float]:
        """Bound the 1-norm and the 2-norm of [x, y] without forming it.

        With a(P) the total |coefficient| of the terms of x that anticommute with P, these are the
        norms of the vector 2 a(P) y_P. The second needs the terms of x to commute: ad_x then maps
        the strings with a given a(P) among themselves, with norm at most 2 a(P).
        """
        rows = y.rows_near(x) if self._wide else None
        work = _WEIGH_COST[self._wide] * self._comparisons(x, y, rows)
        self.budget.spend(_CALL_COST + work + y.size * (not self._wide))
        count = y.size if rows is None else len(rows)
        step = max(
            1, math.ceil(count / (1 if work < _PARALLEL_WORK / 4 else 2 + 2 * (work // 1e8)))
        )
        index = x.block_index() if self._wide else None

        def weigh(first: int) -> tuple[float, float]:
            part = slice(first, first + step)
            if rows is not None:
                return pair_kernels.weigh(index, x.coeffs, y.terms, rows[part])
            return pair_kernels.weigh_narrow(
                x.terms.words, x.coeffs, y.terms.words[part], y.coeffs[part]
            )

        sums = in_parallel(weigh, range(0, count, step))
        one, squares = sum(s[0] for s in sums), sum(s[1] for s in sums)
        return round_up(2 * one, x.size + count), round_up(2 * math.sqrt(squares), x.size + count)

    def adjoint_matrix(self, x: PauliSum, columns: PauliSum, rows: PauliSum) -> sparse.csr_array:
        """Return the matrix of [x, ·] from the strings of ``columns`` to those of ``rows``.

        Strings that ``rows`` lacks are appended to it, with coefficient zero.
        """
        units, every = columns.terms.with_coeffs(np.ones(columns.size)), np.arange(columns.size)
        self.budget.spend(_COMPARE_COST[True] * self.comparisons(x, columns))
        entries, cursor = [], 0
        while cursor < columns.size:
            left, right, cursor = pair_kernels.find_pairs(
                x.block_index(), units, every, cursor, _CHUNK
            )
            self.budget.spend((_PRODUCT_COST[True] + _INSERT_COST[True]) * len(left))
            products = pair_kernels.multiply_pairs(x.terms, units, left, right)
            entries.append((products.coeffs, rows.add_terms(products, 0.0), right))
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (row, column)), shape=(rows.size, columns.size))

    def comparisons(self, x: PauliSum, y: PauliSum) -> float:
        """Return about how many pairs of words the bracket [x, y] compares."""
        return self._comparisons(x, y, y.rows_near(x) if self._wide and x.size else None)

    def _comparisons(self, x: PauliSum, y: PauliSum, rows: Indices | None) -> float:
        if rows is None or not y.size:
            return x.size * y.size
        per_block = len(x.terms.words) / np.count_nonzero(np.diff(x.block_index().starts))
        return len(rows) * len(y.terms.words) / y.size * (per_block + 4)

    def _collect(
        self, operands: list[tuple[PauliSum, PauliSum, Indices | None]], scale: float
    ) -> PauliSum:
        """Return the sum of the operands' brackets."""
        total = self.zero()
        one_string = len(operands) == 1 and operands[0][0].size == 1
        distinct = []
        for x, y, rows in operands:
            for products in self._products(x, y, rows):
                self.budget.spend(_PRODUCT_COST[self._wide] * products.size)
                total.rounding += UNIT_ROUNDOFF * abs(scale) * np.abs(products.coeffs).sum()
                if one_string:  # Its products with distinct strings are distinct.
                    distinct.append(products)
                elif products.size:
                    self.budget.spend(_CALL_COST + _INSERT_COST[self._wide] * products.size)
                    total.add_terms(products, scale)
        if not one_string:
            return total
        terms = distinct[0] if len(distinct) == 1 else concatenate(distinct)
        return PauliSum(
            self.num_qubits, terms.with_coeffs(scale * terms.coeffs), 3 * total.rounding
        )

    def _products(self, x: PauliSum, y: PauliSum, rows: Indices | None) -> Iterator[Terms]:
        """Yield the brackets of all anticommuting pairs of terms, a chunk at a time."""
        if not self._wide:
            step = 1 + 2 * _CHUNK // max(x.size, 1)
            for first in range(0, y.size, step):
                part = slice(first, first + step)
                words, coeffs = pair_kernels.multiply_narrow(
                    x.terms.words, x.coeffs, y.terms.words[part], y.coeffs[part]
                )
                yield Terms(
                    np.arange(len(words) + 1), np.zeros(len(words), np.int32), words, coeffs
                )
            return
        rows, cursor = np.arange(y.size) if rows is None else rows, 0
        limit = min(_CHUNK, x.size * len(rows) + 1)
        while cursor < len(rows):
            left, right, cursor = pair_kernels.find_pairs(
                x.block_index(), y.terms, rows, cursor, limit
            )
            yield pair_kernels.multiply_pairs(x.terms, y.terms, left, right)


def _shards(x: PauliSum) -> list[PauliSum]:
    """Split a sum in four by two parities of its bits. Any masks do; these mix well."""
    low, high = (
        x.terms.sum_per_term(np.bitwise_count(x.terms.words & np.uint64(mask))) & 1
        for mask in (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F)
    )
    shard = np.where(x.coeffs == 0, -1, low + 2 * high)
    parts = [x.take(np.flatnonzero(shard == k)) for k in range(4)]
    for part in parts:
        part.block_index()  # Built here, so that the threads only read.
    return parts
