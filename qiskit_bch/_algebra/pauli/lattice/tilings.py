"""Two ways to write a Pauli sum as patterns: strings up to translation.

On a :class:`Line`, a pattern has a coefficient for each place at which it fits, so any sum can be
written, disordered or not. On a :class:`Torus` the sum must be invariant, and one coefficient
stands for every translate.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.lattice.deferred import DeferredSum, PeriodicSum
from qiskit_bch._algebra.pauli.lattice.translations import Translations, translate
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import BLOCK, Floats, Indices, Terms
from qiskit_bch._numerics.rounding import round_up

_SHORT_CELLS = (1, 2, 3, 4, 6, 8)
# Relative costs of finding one product of patterns, of using it, and of each place that it has.
_LINK_COST, _USE_COST, _PLACE_COST = 150, 4, 0.3


class Placed(NamedTuple):
    """Copies of patterns: the strings, and each one's pattern and place."""

    strings: Terms
    patterns: Indices
    places: Indices


@dataclass(frozen=True)
class Line:
    """Shifts of the qubits' numbers by multiples of ``cell``, with no wrapping around.

    A pattern starts in the cell at ``margin`` of a wider register, which leaves room on its left.
    A grid numbered row by row is a line with longer couplings.
    """

    num_qubits: int
    cell: int
    margin: int = 0
    copies = 1

    @property
    def register(self) -> int:
        return 2 * (self.num_qubits + self.margin * self.cell)

    def patterns(self, terms: Terms, in_register: bool = False) -> tuple[Terms, Indices]:
        """Return each string's pattern and its place."""
        cells = _ends(terms)[0] // self.cell
        patterns = self._moved(terms, np.arange(terms.size), self.margin - cells)
        return patterns, cells - self.margin * in_register

    def lengths(self, patterns: Terms) -> Indices:
        """Return the number of places at which each pattern fits."""
        last = np.maximum(_ends(patterns)[1] - self.margin * self.cell, 0)
        return np.maximum((self.num_qubits - 1 - last) // self.cell + 1, 0)

    def neighbours(self, patterns: Terms) -> Placed:
        """Return every copy of some short patterns that can meet a pattern at place 0."""
        places = np.arange(-self.margin, -(-self.num_qubits // self.cell))
        rows, places = np.tile(np.arange(patterns.size), len(places)), places.repeat(patterns.size)
        fits = places < self.lengths(patterns)[rows]
        return Placed(self._moved(patterns, rows[fits], places[fits]), rows[fits], places[fits])

    def sum_of(self, patterns: Terms, starts: Indices, values: Floats, rounding: float) -> PauliSum:
        def terms() -> Terms:
            entries = np.flatnonzero(values)
            rows = np.arange(patterns.size).repeat(np.diff(starts))[entries]
            strings = self._moved(patterns, rows, entries - starts[rows] - self.margin)
            return strings.with_coeffs(values[entries])

        one_norm = round_up(np.abs(values).sum(), len(values))
        return DeferredSum(self.num_qubits, terms, one_norm, rounding)

    def _moved(self, terms: Terms, rows: Indices, cells: Indices) -> Terms:
        return translate(terms, rows, cells * self.cell, cells, 2 * self.register, 1)


@dataclass(frozen=True)
class Torus:
    """Sums Σ_T T(x) over all ``translations`` T, kept as x."""

    translations: Translations

    @property
    def register(self) -> int:
        return self.translations.width * self.translations.height

    @property
    def copies(self) -> int:
        return self.translations.count

    def patterns(self, terms: Terms, in_register: bool = False) -> tuple[Terms, Indices]:
        return self.translations.representatives(terms), np.zeros(terms.size, np.int64)

    def lengths(self, patterns: Terms) -> Indices:
        return np.ones(patterns.size, np.int64)

    def neighbours(self, patterns: Terms) -> Placed:
        strings = self.translations.copies(patterns, self.translations.shifts())
        rows = np.tile(np.arange(patterns.size), self.copies)
        return Placed(strings, rows, np.zeros_like(rows))

    def sum_of(self, patterns: Terms, starts: Indices, values: Floats, rounding: float) -> PauliSum:
        cell = PauliSum(self.register, patterns.with_coeffs(values).nonzero())
        return PeriodicSum(cell, self.translations, rounding)


Tiling = Line | Torus


def best_line(groups: Sequence[PauliSum], uses: Sequence[int]) -> Line:
    """Choose the cell for sums that are applied ``uses`` times each.

    The last resort is one cell of all the qubits, which shares work only between the uses.
    """
    num_qubits = groups[0].num_qubits
    spans = np.concatenate([np.subtract(*_ends(group.terms)[::-1]) for group in groups])
    row = max(Counter(spans[spans > 1].tolist()).most_common(1), default=(1,))[0]

    def cost(cell: int) -> float:
        line, known = Line(num_qubits, cell), PauliSum(2 * num_qubits)
        total = 0.0
        for group, times in zip(groups, uses, strict=True):
            patterns = PauliSum.of(known.num_qubits, line.patterns(group.terms)[0]).terms
            known.add_terms(patterns, 0.0)
            total += times * (
                _USE_COST * patterns.size + _PLACE_COST * line.lengths(patterns).sum()
            )
        # Patterns that are mostly absent multiply into many more that are absent everywhere.
        emptiness = max(1, line.lengths(known.terms).sum() / len(spans))
        return (total + _LINK_COST * known.size) * emptiness**4

    cells = {cell for cell in (*_SHORT_CELLS, row, 2 * row) if 2 * cell <= num_qubits}
    cell = min(sorted({*cells, num_qubits}), key=cost)
    return Line(num_qubits, cell, 0 if cell == num_qubits else int(spans.max()) // cell + 1)


def _ends(terms: Terms) -> tuple[Indices, Indices]:
    """Return each string's lowest and highest qubit. The identity has 0 for both."""
    supports, first, last = terms.supports().words, terms.starts[:-1], terms.starts[1:] - 1
    head = supports[first]
    lowest = np.bitwise_count((head - np.uint64(1)) & ~head) % BLOCK
    highest = np.maximum(np.frexp(supports[last].astype(float))[1] - 1, 0)
    blocks = terms.blocks.astype(np.int64) * BLOCK
    return blocks[first] + lowest, blocks[last] + highest
