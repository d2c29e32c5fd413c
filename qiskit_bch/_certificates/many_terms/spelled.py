"""A step as a list of spelled strings, and the majorants of its error."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.spelling import Spelling, shortest_spelling, unspelled
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.many_terms import limits
from qiskit_bch._certificates.many_terms.majorants import Majorant, series_product
from qiskit_bch._certificates.many_terms.order_conditions import taylor_defects
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._workspace import Workspace

_LISTING_WORK, _SPELLING_WORK = 400, 1000  # For each factor, and each string.
_LEAST_DEPTH = 4  # What the remainder of the leading term needs.


class SplitSeries(NamedTuple):
    """A majorant's products of ``heavy`` terms alone, and those that hold a ``light`` one.

    The heavy terms have M_h ≼ ``heavy``. But ``light`` bounds only the Taylor coefficients of
    M - M_h, and not its remainders; see ``light``.
    """

    heavy: Floats
    light: Floats


class SpelledStep:
    """The kernel S of a formula, whose exponents add up to A. Identity terms count as zero.

    Attributes:
        strings: The distinct strings of its factors, with their coefficients in A.
        rows: Each factor's string. Of a symmetric step, only the first half is listed.
        sizes: Each string's 1-norm in the whole step.
        orders: Those for which the error can be bounded, rising.
    """

    def __init__(self, formula: Formula, workspace: Workspace) -> None:
        self.symmetric, self.factors = formula.kernel.symmetric, formula.kernel.factors
        terms, copies = self.factors.terms, 2 if self.symmetric else 1
        self.strings = PauliSum(formula.num_qubits)
        self.rows = self.strings.add_terms(terms, copies)
        self.sizes = copies * np.bincount(self.rows, np.abs(terms.coeffs))
        self.sizes[self.strings.terms.weights() == 0] = 0
        self._defects = taylor_defects(formula)
        self.orders = [2 if self.symmetric else 1]
        if self._defects is not None:
            self.orders.append(len(self._defects) - 1)
        self._depth = max(self.orders[-1], _LEAST_DEPTH)
        self._allowance = limits.MAJORANT_SHARE * workspace.effort.work
        workspace.charge(_LISTING_WORK * terms.size)

    @cached_property
    def spelling(self) -> Spelling | None:
        return shortest_spelling(self.strings.terms, self.strings.num_qubits)

    @property
    def work(self) -> float:
        """About what spelling the strings and finding ``series`` take."""
        majorants = sum(each.work(self._depth) for each in self._majorants)
        return _SPELLING_WORK * self.strings.size + majorants

    @cached_property
    def one_norm(self) -> float:
        return round_up(self.sizes.sum(), len(self.rows))

    @cached_property
    def series(self) -> Floats:
        """A series ρ with M ≼ ρ; see ``majorants``."""
        return np.min(self._series, axis=0)

    def split_series(self, is_heavy: np.ndarray) -> SplitSeries:
        """Split ``series``, which is a sum of products of the terms' sizes."""
        heavy, light = [], []
        for majorant, whole in zip(self._majorants, self._series, strict=True):
            series = majorant.series(self._depth, is_heavy.astype(float))
            rounding = majorant.rounding(self._depth)
            heavy.append(series * (1 + rounding))
            light.append(whole - series * (1 - rounding))
        return SplitSeries(np.min(heavy, axis=0), np.min(light, axis=0))

    def remainder(self, series: Floats, order: int) -> Polynomial:
        """Integrate the remainder of M at an order. A symmetric step has it at s and at -s."""
        return {order + 1: (2 if self.symmetric else 1) * float(series[order]) / (order + 1)}

    def low_orders(self, order: int) -> Polynomial:
        """Bound the integral of the Taylor terms of M(s) + M(-s) below an order.

        They are those of F(-s) Y'(s) F(s)⁻¹, where Y - 1 = exp(-sA/2) (S - exp(sA)) exp(-sA/2).
        M has no constant term, so there are none up to order 2.
        """
        if order <= 2:
            return {}
        assert self._defects is not None
        powers = np.arange(order + 1)
        factorials = np.array([math.factorial(power) for power in powers])
        growth = self.one_norm**powers / factorials
        slope = (powers * series_product(self._defects, growth))[1:]
        terms = series_product(slope, (2.0**powers * growth)[:-1])
        return {degree + 1: float(terms[degree]) / (degree + 1) for degree in range(2, order, 2)}

    @cached_property
    def _series(self) -> list[Floats]:
        depth = self._depth
        return [each.series(depth) * (1 + each.rounding(depth)) for each in self._majorants]

    @cached_property
    def _majorants(self) -> list[Majorant]:
        majorants, coeffs = [], self.factors.terms.coeffs
        for spelling in filter(None, (unspelled(self.strings.terms), self.spelling)):
            affordable = self._allowance // Majorant.stretch_work(spelling, self._depth)
            stretches = int(np.clip(affordable, *limits.STRETCHES))
            majorants.append(Majorant(spelling, self.rows, coeffs, stretches))
        return majorants
