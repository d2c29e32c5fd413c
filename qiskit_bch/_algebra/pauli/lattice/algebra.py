"""The graded Lie algebra that a formula's layers generate on a lattice.

A formula applies the same few sums again and again, with different weights. So which pattern times
which gives which is worked out once, and a bracket is then only arithmetic on rows of numbers.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli import pair_kernels
from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.lattice import links
from qiskit_bch._algebra.pauli.lattice.links import Links, Rows
from qiskit_bch._algebra.pauli.lattice.tilings import Tiling
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms
from qiskit_bch._algebra.protocol import Scalar
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.work import Budget, OverBudget

_CHUNK = 1 << 16
_LEVEL = 0.95  # A row whose mean is this share of its peak is weighed as if it were all peak.
# Limits on memory, each under 1 GB.
_MAX_VALUES = 20_000_000
_MAX_LINKS = 40_000_000
# Units of work.
_CALL_COST = 25_000
_PAIR_COST, _PRODUCT_COST, _HOMING_COST = 70, 250, 400
_ROW_COST, _VALUE_COST = 3, 0.6


class _Grade:
    """The patterns of one power of τ. Those of the factors come first."""

    def __init__(self, tiling: Tiling) -> None:
        self._tiling, self.patterns = tiling, PauliSum(tiling.register)
        self.most_products = 0  # That any one coefficient of a bracket adds up.
        self.spare: list[Floats] = []

    def enter(self, terms: Terms, in_register: bool = False) -> tuple[Indices, Indices]:
        """Return the strings' patterns and places."""
        patterns, places = self._tiling.patterns(terms, in_register)
        return self.patterns.add_terms(patterns, 0.0), places

    @cached_property
    def starts(self) -> Indices:
        """Read this only when all patterns have been entered."""
        return np.concatenate(([0], np.cumsum(self._tiling.lengths(self.patterns.terms))))

    @cached_property
    def row_length(self) -> float:
        return self.starts[-1] / max(self.patterns.size, 1)

    @cached_property
    def weights(self) -> Floats:
        return self.patterns.terms.weights().astype(float)

    @cached_property
    def most_weight(self) -> float:
        return float(self.weights.max(initial=0))


@dataclass(eq=False)
class Tiled:
    """A coefficient of τ^``grade``, as :class:`PauliSum` is. No ``rows`` is zero."""

    grade: int = 0
    rows: Rows | None = None
    rounding: float = 0.0
    # Only for a factor: each row's largest value, and the largest 1-norm of the terms on a qubit.
    peaks: Floats | None = None
    load: float = math.inf


class LatticeAlgebra:
    """Sums and brackets up to a grade. A factor exp(τ^d X) has grade d - 1, and adds d."""

    def __init__(
        self,
        tiling: Tiling,
        factors: Iterable[tuple[int, PauliSum, Floats]],
        start: Sequence[PauliSum],
        budget: Budget,
        spare_values: int,
    ) -> None:
        """Prepare for some arguments of :meth:`factor`, and for sums ``start`` of each grade.

        Brackets can be formed up to the last of those grades, and weighed beyond. They can be
        formed for one more grade if the last has at most ``spare_values`` coefficients.
        """
        self._tiling, self._budget, depth = tiling, budget, len(start)
        self._scratch = np.empty((2, tiling.register))
        used: dict[tuple[int, PauliSum], Floats] = {}
        for degree, strings, coeffs in factors:
            used[degree, strings] = used.get((degree, strings), 0) + np.abs(coeffs)
        degrees = sorted({degree for degree, _ in used})
        self._grades = [_Grade(tiling) for _ in range(max(depth + 1, *degrees))]
        self._entries = {
            (degree, x): (rows, *self._grades[degree - 1].enter(x.terms.take(rows)))
            for (degree, x), sizes in used.items()
            if len(rows := np.flatnonzero(sizes))
        }
        self._letters = {x: letters_of(x.terms)[:2] for _, x in self._entries}
        own = {d: self._grades[d - 1].patterns.terms for d in degrees}
        entries = [self._grades[j].enter(x.terms) for j, x in enumerate(start)]
        self._factor_counts = {d: patterns.size for d, patterns in own.items()}
        self._links: dict[tuple[int, int], Links] = {}
        self.formed_grades = depth
        for grade in range(1, depth + 1):
            if grade == depth:
                self.formed_grades += int(self._grades[depth - 1].starts[-1] <= spare_values)
            for degree, patterns in own.items():
                if degree <= grade and patterns.size:
                    self._links[grade - degree, degree] = self._link(grade, degree, patterns)
            if self._grades[grade].starts[-1] > _MAX_VALUES:
                raise OverBudget(f"a sum would pass the limit of {_MAX_VALUES:,} coefficients")
        self.start = [self._mean_of(j, entries[j], x) for j, x in enumerate(start)]

    def growth(self) -> float:
        """Return by what factor the last grade outgrew the one before."""
        *_, below, top = (1, *(max(g.starts[-1], 1) for g in self._grades[: len(self.start)]))
        return top / below

    def factor(self, degree: int, strings: PauliSum, coeffs: Floats) -> Tiled:
        """On a torus, ``coeffs`` must be exactly invariant."""
        if not coeffs.any():
            return Tiled()
        rows, patterns, places = self._entries[degree, strings]
        starts = self._grades[degree - 1].starts[: self._factor_counts[degree] + 1]
        at, values = starts[patterns] + places, np.zeros(starts[-1])
        values[at] = coeffs[rows]
        rounding = 0.0
        if (copies := self._tiling.copies) > 1:
            # A string that some translations fix is listed that many times among the copies.
            values *= np.bincount(at, minlength=len(values)) / copies
            rounding = 2 * UNIT_ROUNDOFF * np.abs(coeffs).sum()
        peaks = np.maximum.reduceat(np.abs(values), starts[:-1])
        first_letters, qubits = self._letters[strings]
        load = np.bincount(qubits, np.abs(coeffs).repeat(np.diff(first_letters))).max(initial=0)
        return Tiled(degree - 1, _rows(starts, values), rounding, peaks, load)

    def zero(self) -> Tiled:
        return Tiled()

    def is_zero(self, x: Tiled) -> bool:
        return x.rows is None

    def add(self, total: Tiled, x: Tiled, scale: Scalar | float = 1) -> Tiled:
        scale = float(scale)
        total.rounding += abs(scale) * x.rounding
        if x.rows is not None:
            if total.rows is None:
                total.grade, total.rows = x.grade, self._blank(x.grade)
            total.rounding += self._tiling.copies * links.add(total.rows, x.rows, scale)
            self._spend(x.rows, np.count_nonzero(x.rows.sizes) * self._grades[x.grade].row_length)
        return total

    def bracket(self, x: Tiled, y: Tiled, scale: Scalar | float = 1) -> Tiled:
        """Return ``scale`` [x, y] for a factor x."""
        if x.rows is None or y.rows is None:
            return Tiled()
        grade, found = y.grade + x.grade + 1, self._links[y.grade, x.grade + 1]
        rows = self._blank(grade)
        count = links.bracket(found, x.rows, x.peaks, y.rows, float(scale), rows)
        self._spend(y.rows, count)
        if not count:
            return Tiled()
        # A sum of m products errs by at most m + 3 units of their 1-norm. On a torus, x itself
        # may be off by two more.
        operations = self._grades[grade].most_products + 5
        return Tiled(grade, rows, operations * UNIT_ROUNDOFF * self._one_norm(rows))

    def recycle(self, x: Tiled) -> None:
        """Take back the memory of a bracket that is done with. Fresh pages are slow to touch."""
        if x.rows is not None:
            self._grades[x.grade].spare.append(x.rows.values)

    def can_form(self, x: Tiled, y: Tiled) -> bool:
        return y.grade + x.grade + 1 < self.formed_grades

    def weigh_bracket(self, x: Tiled, y: Tiled, norm: str, times: int = 1) -> float:
        """Bound the Frobenius norm or else the 1-norm of ad_x^times y, for x of commuting terms.

        It is that norm of the vector (2 a(P))^times y_P, with the a(P) of :class:`PauliAlgebra`,
        because a bracket with x keeps a(P). Past the grades that have links, a(P) is at most the
        weight of P times the load of x.
        """
        if x.rows is None or y.rows is None:
            return 0.0
        power, count = 2 if norm == "frobenius" else 1, 0
        if (found := self._links.get((y.grade, x.grade + 1))) is None:
            weights = self._grades[y.grade].weights[: len(y.rows.sizes)]
            sizes = (weights**times if times > 1 else weights) * y.rows.sizes
            total = x.load ** (times * power) * (sizes if power == 1 else sizes**2).sum()
        elif power == times == 1:
            assert x.peaks is not None
            is_level = x.rows.sizes >= _LEVEL * x.peaks * np.diff(x.rows.starts)
            total, count = links.weigh_rows(found, x.rows, np.where(is_level, x.peaks, -1), y.rows)
        else:
            total, count = links.weigh(found, x.rows, y.rows, times, power == 2, self._scratch)
        self._spend(y.rows, count)
        size = 2**times * self._tiling.copies * total ** (1 / power)
        return round_up(size, times * (len(y.rows.values) + len(x.rows.values) + count + 64))

    def stretch(self, x: Tiled, grade: int) -> float:
        """Bound the factor by which a bracket with x can enlarge a 1-norm in a grade."""
        return 0.0 if x.rows is None else 2 * x.load * self._grades[grade].most_weight

    def norm(self, x: Tiled, norm: str) -> float:
        """Bound the Frobenius norm or else the 1-norm, rounding included."""
        values = self._values(x)
        size = math.sqrt(np.square(values).sum()) if norm == "frobenius" else np.abs(values).sum()
        return round_up(self._tiling.copies * size, len(values)) + x.rounding

    def sum_of(self, x: Tiled) -> PauliSum:
        grade = self._grades[x.grade]
        return self._tiling.sum_of(grade.patterns.terms, grade.starts, self._values(x), x.rounding)

    def _values(self, x: Tiled) -> Floats:
        if x.rows is None:
            return np.zeros(self._grades[x.grade].starts[-1])
        return np.where((x.rows.sizes != 0).repeat(np.diff(x.rows.starts)), x.rows.values, 0.0)

    def _one_norm(self, rows: Rows) -> float:
        return self._tiling.copies * float(rows.sizes.sum())

    def _blank(self, grade: int) -> Rows:
        starts = self._grades[grade].starts
        try:
            values = self._grades[grade].spare.pop()
        except IndexError:
            values = np.empty(starts[-1])
        return Rows(starts, values, np.zeros(len(starts) - 1))

    def _spend(self, rows: Rows, products: float) -> None:
        self._budget.spend(_CALL_COST + _ROW_COST * len(rows.sizes) + _VALUE_COST * products)

    def _mean_of(self, grade: int, entries: tuple[Indices, Indices], x: PauliSum) -> Tiled:
        """On a torus the exact x is invariant, and averaging does not enlarge its rounding."""
        (patterns, places), starts = entries, self._grades[grade].starts
        if not x.coeffs.any():
            return Tiled(grade, rounding=x.rounding)
        values = np.bincount(starts[patterns] + places, x.coeffs, starts[-1]) / self._tiling.copies
        rounding = 2 * (self._tiling.copies - 1) * UNIT_ROUNDOFF * x.one_norm()
        return Tiled(grade, _rows(starts, values), x.rounding + rounding)

    def _link(self, grade: int, degree: int, patterns: Terms) -> Links:
        """Find the brackets of a factor's patterns with those of ``grade - degree``."""
        tiling, source, target = self._tiling, self._grades[grade - degree], self._grades[grade]
        near = tiling.neighbours(patterns.with_coeffs(np.ones(patterns.size)))
        index = PauliSum(tiling.register, near.strings).block_index()
        units = source.patterns.terms.with_coeffs(np.ones(source.patterns.size))
        lengths, factor_lengths = np.diff(source.starts), tiling.lengths(patterns)
        counts, every, cursor = np.zeros(units.size + 1, np.int64), np.arange(units.size), 0
        columns: list[list[Indices]] = [[], [], [], []]
        product_cost = _PRODUCT_COST + _HOMING_COST if tiling.copies > 1 else _PRODUCT_COST
        while cursor < units.size:
            first, spent = cursor, self._budget.spent
            left, right, cursor = pair_kernels.find_pairs(index, units, every, cursor, _CHUNK)
            self._budget.spend(_CALL_COST + _PAIR_COST * len(left))
            partners, shifts = near.patterns[left], near.places[left]
            meet = np.maximum(0, -shifts) < np.minimum(
                lengths[right], factor_lengths[partners] - shifts
            )
            found = [partners[meet], shifts[meet]]
            counts[first + 1 : cursor + 1] = np.bincount(right[meet] - first, None, cursor - first)
            if grade < self.formed_grades:
                self._budget.spend(product_cost * len(found[0]))
                products = pair_kernels.multiply_pairs(near.strings, units, left[meet], right[meet])
                rows, moves = target.enter(products, in_register=True)
                found += [2 * rows + (products.coeffs < 0), moves]
            for column, values in zip(columns, found, strict=False):
                column.append(values.astype(np.int32))
            if first == 0:
                self._foresee(units.size / cursor, len(left), self._budget.spent - spent)
        joined = [_joined(column) for column in columns]
        most = np.bincount(joined[2] >> 1).max(initial=0)
        target.most_products = max(target.most_products, int(most))
        return Links(np.cumsum(counts), *joined)

    def _foresee(self, chunks: float, links_found: int, work: float) -> None:
        """Give up after the first chunk of links if the rest will not fit."""
        if chunks * links_found > _MAX_LINKS:
            raise OverBudget(f"a commutator would pass the limit of {_MAX_LINKS:,} products")
        if self._budget.spent + (chunks - 1) * work > self._budget.limit:
            raise OverBudget(f"the work passes its limit of {self._budget.limit:.3g} operations")


def _joined(parts: Iterable[Indices]) -> links.Codes:
    return np.concatenate([np.empty(0, np.int32), *parts], dtype=np.int32)


def _rows(starts: Indices, values: Floats) -> Rows:
    return Rows(starts, values, np.add.reduceat(np.abs(values), starts[:-1]))
