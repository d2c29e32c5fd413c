"""Bounds on every Taylor remainder of a step's error, with no commutator formed.

Write A(s) ≼ α if A(s), less its Taylor terms below degree m, has a norm of at most α_m |s|^m for
every m ≥ 1, and for m = 0 too if A is to be multiplied. Here such series are arrays, with the
degree on the last axis.
"""

from itertools import pairwise

import numpy as np

from qiskit_bch._algebra.pauli.spelling import CANCEL, KINDS, Spelling
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_PRODUCT_WORK = 3  # For each letter and each pair of degrees.


class Majorant:
    """Bounds M = F'F⁻¹ for F(s) = exp(s x_N) ... exp(s x_1) exp(-s Σ x_k), where x_k = -i c_k P_k.

    With R_k the sum of the later x, and C_k conjugation by the later factors,

        M(s) = Σ_k C_k (R_k - exp(s ad x_k) R_k).

    C_k of a string is the product of C_k of its letters, so one series for each letter serves all.
    The factors are taken a stretch at a time, from the last to the first.
    """

    def __init__(self, spelling: Spelling, rows: Indices, coeffs: Floats, stretches: int) -> None:
        """Factor k has the string ``rows[k]`` of the spelling."""
        self._spelling, self._rows, self._coeffs = spelling, rows, coeffs
        reached = np.cumsum(np.abs(coeffs) * (np.diff(spelling.starts)[rows] > 0))
        inner = np.searchsorted(reached, reached[-1] * np.arange(1, stretches) / stretches)
        self._cuts = np.unique([0, *inner, len(rows)])

    @staticmethod
    def stretch_work(spelling: Spelling, depth: int) -> float:
        return _PRODUCT_WORK * depth**2 * float(len(spelling.letters) + 20 * spelling.sites)

    def work(self, depth: int) -> float:
        visits = len(self._rows) / (len(self._spelling.starts) - 1)
        return self.stretch_work(self._spelling, depth) * (len(self._cuts) + depth * visits) / 2

    def rounding(self, depth: int) -> float:
        """Bound the relative error of :meth:`series`, which adds and multiplies no negatives."""
        sums = len(self._rows) + self._spelling.sites + 10 * len(self._cuts)
        products = depth * int(np.diff(self._spelling.starts).max())
        return 4 * (depth + 1) * (sums + products) * UNIT_ROUNDOFF

    def series(self, depth: int, kept: Floats | None = None) -> Floats:
        """Return ρ, up to degree ``depth``, with M ≼ ρ. ``kept`` is 0 on strings to leave out."""
        strings = len(self._spelling.starts) - 1
        coeffs = self._coeffs if kept is None else self._coeffs * kept[self._rows]
        growth = np.zeros((self._spelling.sites, KINDS, depth))
        growth[..., 0] = 1
        total, later, every = np.zeros(depth + 1), np.zeros(strings), np.arange(strings)
        # The later x of one string may cancel, but for the rounding of their sum.
        lost = np.bincount(self._rows) * np.bincount(self._rows, np.abs(coeffs))
        lost = np.pad(2 * UNIT_ROUNDOFF * lost, (0, strings - len(lost)))
        for first, end in reversed(list(pairwise(self._cuts))):
            rows, sizes = self._rows[first:end], np.abs(coeffs[first:end])
            self._grow(growth, rows, sizes)
            own = self._cofactors(growth, rows, sizes)
            partners = own + self._cofactors(growth, every, np.abs(later) + lost)
            for a, b, product in self._spelling.alphabet.clashes():
                pairs = series_product(own[:, a], _joined(partners[:, b], growth, product))
                total[1:] += 2 * pairs.sum(axis=0)
            np.add.at(later, rows, coeffs[first:end])
        return total

    def _grow(self, growth: Floats, rows: Indices, sizes: Floats) -> None:
        """Let each letter's series cover the stretch too, whatever the order within it.

        C(g) gains s ∫ C([x_k, g]) from factor k, which has only the lower degrees of the result.
        """
        for degree in range(1, growth.shape[-1]):
            lower = np.ascontiguousarray(growth[..., :degree])
            cofactors = self._cofactors(lower, rows, sizes)
            for a, b, product in self._spelling.alphabet.clashes():
                growth[:, a, degree] += 2 * _joined(cofactors[:, b], lower, product)[:, -1]

    def _cofactors(self, growth: Floats, rows: Indices, sizes: Floats) -> Floats:
        starts, letters = self._spelling.starts, self._spelling.letters
        by_letter = growth.reshape(-1, growth.shape[-1])
        return _cofactors(starts, letters, rows, sizes, by_letter).reshape(growth.shape)


def series_product(a: Floats, b: Floats) -> Floats:
    """Multiply series of one length, and keep that length."""
    product = np.zeros_like(a)
    for degree in range(a.shape[-1]):
        product[..., degree:] += a[..., degree, None] * b[..., : a.shape[-1] - degree]
    return product


def _joined(series: Floats, growth: Floats, kind: int) -> Floats:
    """Multiply each site's series by that of the letter which a clash leaves there."""
    return series if kind == CANCEL else series_product(series, growth[:, kind])


@kernel
def _cofactors(
    starts: Indices, letters: Indices, rows: Indices, sizes: Floats, growth: Floats
) -> Floats:
    """For each letter, add up the strings that hold it: their size times their other letters."""
    depth = growth.shape[1]
    totals, after = np.zeros(growth.shape), np.zeros(depth)
    before = np.zeros((len(growth) // KINDS + 1, depth))
    for k in range(len(rows)):
        if sizes[k] == 0:
            continue
        first, length = starts[rows[k]], starts[rows[k] + 1] - starts[rows[k]]
        before[0, 0] = sizes[k]
        for place in range(length - 1):
            letter = letters[first + place]
            for degree in range(depth):
                value = 0.0
                for part in range(degree + 1):
                    value += before[place, part] * growth[letter, degree - part]
                before[place + 1, degree] = value
        for degree in range(depth):
            after[degree] = 0.0 if degree else 1.0
        for place in range(length - 1, -1, -1):
            letter = letters[first + place]
            for degree in range(depth - 1, -1, -1):
                others = extended = 0.0
                for part in range(degree + 1):
                    others += after[part] * before[place, degree - part]
                    extended += after[part] * growth[letter, degree - part]
                totals[letter, degree] += others
                after[degree] = extended
    return totals
