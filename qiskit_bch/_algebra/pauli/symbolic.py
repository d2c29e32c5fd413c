"""The Lie algebra of skew-Hermitian Pauli sums whose coefficients are polynomials.

A bracket is formed once and then serves for any values of the variables.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli import pair_kernels
from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms
from qiskit_bch._algebra.protocol import Scalar
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import Budget, OverBudget

_MAX_ENTRIES = 8_000_000
_CHUNK = 1 << 18
_CANCELLED = 2.0**-44  # A sum this far below its addends is set to zero, and counted as lost.
# Units of work.
_CALL_COST = 400_000
_ENTRY_COST = 80
_PAIR_COST = 150
_MONOMIAL_COST = 1_500


class SymbolicSum(NamedTuple):
    """-i Σ_e ``values[e]`` × monomial ``monomials[e]`` × string ``strings[e]``, by string."""

    strings: Indices
    monomials: Indices
    values: Floats

    def where(self, mask: np.ndarray) -> "SymbolicSum":
        return SymbolicSum(self.strings[mask], self.monomials[mask], self.values[mask])


class Monomials:
    """Numbers for the products of variables. Monomial i is variable i, for every variable."""

    def __init__(self, degrees: Sequence[int]) -> None:
        """A monomial's degree is the sum of its variables' ``degrees``."""
        self.degrees = list(degrees)
        self.factors: list[tuple[int, ...]] = [(i,) for i in range(len(degrees))]
        self._numbers = {factors: i for i, factors in enumerate(self.factors)}

    def copy(self) -> "Monomials":
        twin = Monomials(())
        twin.degrees, twin.factors = list(self.degrees), list(self.factors)
        twin._numbers = dict(self._numbers)
        return twin

    def products(self, a: Indices, b: Indices, budget: Budget) -> Indices:
        keys, places = np.unique(a << 32 | b, return_inverse=True)
        budget.spend(_MONOMIAL_COST * len(keys))
        numbers = [self._product(key >> 32, key & 0xFFFFFFFF) for key in keys.tolist()]
        return np.array(numbers, np.int64)[places]

    def table(self, numbers: Indices) -> Indices:
        """Return each monomial's variables as a row, padded with -1, for :func:`evaluate`."""
        rows = [self.factors[number] for number in numbers.tolist()]
        width = max(map(len, rows), default=1)
        padded = [row + (-1,) * (width - len(row)) for row in rows]
        return np.array(padded, np.int64).reshape(-1, width)

    def _product(self, a: int, b: int) -> int:
        factors = tuple(sorted(self.factors[a] + self.factors[b]))
        if factors not in self._numbers:
            self._numbers[factors] = len(self.factors)
            self.factors.append(factors)
            self.degrees.append(self.degrees[a] + self.degrees[b])
        return self._numbers[factors]


def evaluate(table: Indices, variables: Floats) -> Floats:
    """Return a row of values for each monomial of ``table``, given one for each variable."""
    padded = np.vstack([variables, np.ones(variables.shape[1])])
    values = padded[table[:, 0]]
    for column in table.T[1:]:
        values *= padded[column]
    return values


class SymbolicAlgebra:
    """Brackets and sums of :class:`SymbolicSum`, charged to a budget of work.

    :meth:`lost` bounds the 1-norm of all their rounding errors so far, monomial by monomial.
    """

    def __init__(self, num_qubits: int, degrees: Sequence[int], budget: Budget) -> None:
        self.strings, self.monomials, self.budget = PauliSum(num_qubits), Monomials(degrees), budget
        self._lost = np.zeros(0)

    def successor(self, budget: Budget) -> "SymbolicAlgebra":
        """Return a fresh algebra with the same numbering, which repeats results exactly."""
        fresh = SymbolicAlgebra(self.strings.num_qubits, [], budget)
        fresh.strings.add_terms(self.strings.terms, 0.0)
        fresh.monomials = self.monomials.copy()
        return fresh

    def linear(self, strings: Terms, coeffs: sparse.sparray, first: int = 0) -> SymbolicSum:
        """Return the sum whose string a has ``coeffs[a, i]`` times variable ``first + i``."""
        entries, numbers = sparse.coo_array(coeffs), self.strings.add_terms(strings, 0.0)
        return self._combined(numbers[entries.row], first + entries.col, entries.data)

    def zero(self) -> SymbolicSum:
        return _ZERO

    def is_zero(self, x: SymbolicSum) -> bool:
        return not len(x.values)

    def add(self, total: SymbolicSum, x: SymbolicSum, scale: Scalar = 1) -> SymbolicSum:
        if self.is_zero(x):
            return total
        if self.is_zero(total) and scale == 1:
            return x
        scaled = x._replace(values=float(scale) * x.values)
        return self._sum([total, scaled])

    def bracket(self, x: SymbolicSum, y: SymbolicSum, scale: Scalar = 1) -> SymbolicSum:
        parts, size = [], 0
        (x_terms, x_starts), (y_terms, y_starts) = self._strings_of(x), self._strings_of(y)
        for left, right in self._pairs(x_terms, y_terms):
            # Each pair of strings stands for all pairs of their entries.
            widths = y_starts[right + 1] - y_starts[right]
            counts = (x_starts[left + 1] - x_starts[left]) * widths
            size += (count := int(counts.sum()))
            self.budget.spend(_PAIR_COST * len(left) + _ENTRY_COST * count)
            if size > _MAX_ENTRIES:
                raise OverBudget(f"a commutator would pass the limit of {_MAX_ENTRIES:,} terms")
            pair = np.arange(len(left)).repeat(counts)
            rows, columns = np.divmod(
                np.arange(count) - (counts.cumsum() - counts)[pair], widths[pair]
            )
            from_x, from_y = x_starts[left][pair] + rows, y_starts[right][pair] + columns
            products = pair_kernels.multiply_pairs(x_terms, y_terms, left, right)
            numbers = self.strings.add_terms(products, 0.0)
            monomials = self.monomials.products(
                x.monomials[from_x], y.monomials[from_y], self.budget
            )
            values = (float(scale) * products.coeffs)[pair] * x.values[from_x] * y.values[from_y]
            parts.append(SymbolicSum(numbers[pair], monomials, values))
        return self._sum(parts) if parts else _ZERO

    def weigh_bracket(self, x: SymbolicSum, y: SymbolicSum) -> Floats:
        """Bound the 1-norm of each monomial's part of [x, y], without forming the bracket."""
        (x_terms, x_starts), (y_terms, y_starts) = self._strings_of(x), self._strings_of(y)
        count = len(self.monomials.factors)
        x_sizes, y_sizes = (
            sparse.csr_array(
                (np.abs(each.values), each.monomials, starts), (len(starts) - 1, count)
            )
            for each, starts in ((x, x_starts), (y, y_starts))
        )
        total = sparse.csr_array((count, count))
        for left, right in self._pairs(x_terms, y_terms):
            self.budget.spend(_PAIR_COST / 5 * len(left) + _ENTRY_COST / 8 * len(y.values))
            pairs = sparse.csr_array(
                (np.full(len(left), 2.0), (right, left)), (y_terms.size, x_terms.size)
            )
            total += (pairs @ x_sizes).T @ y_sizes
        entries = total.tocoo()
        a, b = (each.astype(np.int64) for each in entries.coords)
        return by_monomial(self.monomials.products(a, b, self.budget), entries.data)

    def is_cheap(self, x: SymbolicSum, y: SymbolicSum, work: float) -> bool:
        """Whether forming [x, y] is likely to take less than ``work``."""
        per_entry = _PAIR_COST + 2 * _ENTRY_COST
        if per_entry * len(x.values) * len(y.values) <= max(work, _CALL_COST):
            return True
        x_terms, y_terms = self._strings_of(x)[0], self._strings_of(y)[0]
        sample = y_terms.take(np.arange(0, y_terms.size, 1 + y_terms.size // 64))
        pairs = sum(len(left) for left, _ in self._pairs(x_terms, sample))
        return (
            per_entry * pairs / sample.size * len(y.values) * len(x.values) / x_terms.size <= work
        )

    def lost(self) -> Floats:
        return self._lost

    def _strings_of(self, x: SymbolicSum) -> tuple[Terms, Indices]:
        """Return the distinct strings with coefficient 1, and where the entries of each start."""
        starts = _runs(x.strings)
        terms = self.strings.terms.take(x.strings[starts[:-1]])
        return terms.with_coeffs(np.ones(terms.size)), starts

    def _pairs(self, x: Terms, y: Terms) -> Iterator[tuple[Indices, Indices]]:
        if x.size and y.size:
            x_sum, y_sum = (PauliSum(self.strings.num_qubits, each) for each in (x, y))
            comparisons = PauliAlgebra(self.strings.num_qubits).comparisons(x_sum, y_sum)
            self.budget.spend(_CALL_COST + 3 * comparisons + _ENTRY_COST / 2 * y.size)
            yield from anticommuting_pairs(x_sum, y)

    def _sum(self, parts: list[SymbolicSum]) -> SymbolicSum:
        return self._combined(*map(np.concatenate, zip(*parts, strict=True)))

    def _combined(self, strings: Indices, monomials: Indices, values: Floats) -> SymbolicSum:
        """Add up like entries, each of which may have been rounded five times."""
        self.budget.spend(_CALL_COST / 2 + _ENTRY_COST * len(values))
        if not len(values):
            return _ZERO
        keys = strings.astype(np.int64) << 32 | monomials
        order = keys.argsort(kind="stable")
        keys, values = keys[order], values[order]
        starts = _runs(keys)
        firsts = starts[:-1]
        sums, masses = np.add.reduceat(values, firsts), np.add.reduceat(np.abs(values), firsts)
        kept = np.abs(sums) > _CANCELLED * masses
        errors = (starts[1:] - firsts + 6) * UNIT_ROUNDOFF * masses
        strings, monomials = keys[firsts] >> 32, keys[firsts] & 0xFFFFFFFF
        self._lost = padded_sum(self._lost, by_monomial(monomials, errors + np.abs(sums) * ~kept))
        return SymbolicSum(strings[kept], monomials[kept], sums[kept])


def anticommuting_pairs(x: PauliSum, y: Terms) -> Iterator[tuple[Indices, Indices]]:
    """Yield the places in x and in y of the strings that anticommute, a chunk at a time."""
    rows, cursor = np.arange(y.size), 0
    limit = min(_CHUNK, x.size * y.size + 1)
    while cursor < y.size:
        left, right, cursor = pair_kernels.find_pairs(x.block_index(), y, rows, cursor, limit)
        if len(left):
            yield left, right


def _runs(keys: Indices) -> Indices:
    """Return where each run of equal keys starts, and then where the last ends."""
    is_start = np.ones(len(keys) + 1, bool)
    is_start[1:-1] = keys[1:] != keys[:-1]
    return is_start.nonzero()[0]


def by_monomial(monomials: Indices, sizes: Floats, count: int = 0) -> Floats:
    """Add up sizes into a vector over at least ``count`` monomials."""
    return np.bincount(monomials, sizes, count).astype(float)


def padded_sum(a: Floats, b: Floats) -> Floats:
    """Add vectors over the monomials, of which more may have been numbered in between."""
    short, total = sorted((a, b), key=len)
    total = total.astype(float)
    total[: len(short)] += short
    return total


_ZERO = SymbolicSum(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
