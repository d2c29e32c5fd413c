"""The Lie algebra of skew-Hermitian Pauli sums."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli import pair_kernels
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import (
    BLOCK,
    HALF,
    Indices,
    Terms,
    block_count,
    concatenate,
    one_word_terms,
)
from qiskit_bch._algebra.protocol import Scalar
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.threads import in_parallel
from qiskit_bch._numerics.work import MAX_WORDS, Budget, OverBudget

_CHUNK = 1 << 16  # Pairs multiplied at a time: bounds memory, and lets Ctrl-C through.
_PARALLEL_WORK = 4e6  # Below this, starting threads costs more than it saves.
# Units of work, as (narrow, wide).
_CALL_COST = 40_000
_COMPARE_COST = (2, 2)
_WEIGH_COST = (0.4, 2)
_PRODUCT_COST = (4, 30)
_INSERT_COST = (25, 50)
# On two blocks, or with long strings on a few, an index by blocks rules out too little to pay.
_CROWDED_BLOCKS, _CROWDED_TERMS, _CROWDED_LETTERS = 4, 20_000, 12
_GATHER_COST, _ROW_COST = 5, 0.4  # For each word of such a string; and of a pair of them.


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
        rows = self._rows_near(x, y)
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
        if self._is_crowded(y):
            return self._weigh_crowded(x, y)
        rows = y.rows_near(x) if self._wide else None
        work = _WEIGH_COST[self._wide] * self._comparisons(x, y, rows)
        if not self._wide:
            work += y.size
        self.budget.spend(_CALL_COST + work)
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

    def _weigh_crowded(self, x: PauliSum, y: PauliSum) -> tuple[float, float]:
        swapped = x.terms.rows(self.num_qubits).T
        swapped = np.ascontiguousarray(swapped << HALF | swapped >> HALF)
        work = _GATHER_COST * len(y.terms.words) + _ROW_COST * (swapped.size + x.size) * y.size
        self.budget.spend(_CALL_COST + work)
        one, squares = pair_kernels.weigh_rows(swapped, x.coeffs, y.terms)
        count = x.size + y.size
        return round_up(2 * one, count), round_up(2 * math.sqrt(squares), count)

    def _is_crowded(self, x: PauliSum) -> bool:
        blocks = block_count(self.num_qubits)
        if not 1 < blocks <= _CROWDED_BLOCKS or x.size < _CROWDED_TERMS:
            return False
        if blocks == 2:
            return True
        sample = x.terms.take(np.arange(0, x.size, 1 + x.size // 64))
        return bool(sample.weights().mean() >= _CROWDED_LETTERS)

    def adjoint_matrix(
        self,
        x: PauliSum,
        columns: PauliSum,
        rows: PauliSum,
        rename: Callable[[Terms], Terms] = lambda terms: terms,
    ) -> sparse.csc_array:
        """Return the matrix of [x, ·] from the strings of ``columns`` to those of ``rows``.

        Strings that ``rows`` lacks are appended to it, with coefficient zero. ``rename`` may put
        another string in place of each product.
        """
        units, every = columns.terms.with_coeffs(np.ones(columns.size)), np.arange(columns.size)
        self.budget.spend(_COMPARE_COST[True] * self.comparisons(x, columns))
        entries, cursor = [], 0
        while cursor < columns.size:
            left, right, cursor = pair_kernels.find_pairs(
                x.block_index(), units, every, cursor, _CHUNK
            )
            self.budget.spend((_PRODUCT_COST[True] + _INSERT_COST[True]) * len(left))
            products = rename(pair_kernels.multiply_pairs(x.terms, units, left, right))
            entries.append((products.coeffs, rows.add_terms(products, 0.0).astype(np.int32), right))
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        starts = np.searchsorted(column, np.arange(columns.size + 1)).astype(np.int32)
        return sparse.csc_array((values, row, starts), shape=(rows.size, columns.size))

    def comparisons(self, x: PauliSum, y: PauliSum) -> float:
        """Return about how many pairs of words the bracket [x, y] compares."""
        return self._comparisons(x, y, self._rows_near(x, y) if x.size else None)

    def _rows_near(self, x: PauliSum, y: PauliSum) -> Indices | None:
        if not self._wide:
            return None
        return np.arange(y.size) if self._is_crowded(y) else y.rows_near(x)

    def _comparisons(self, x: PauliSum, y: PauliSum, rows: Indices | None) -> float:
        if rows is None or not y.size:
            return x.size * y.size
        per_block = len(x.terms.words) / x.block_index().blocks_used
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
            step = 1 + _CHUNK // max(x.size, 1)
            for first in range(0, y.size, step):
                part = slice(first, first + step)
                words, coeffs = pair_kernels.multiply_narrow(
                    x.terms.words, x.coeffs, y.terms.words[part], y.coeffs[part]
                )
                yield one_word_terms(words, coeffs)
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
