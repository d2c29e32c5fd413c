"""The error of one step of a driven formula, as polynomials in the step's variables.

Shrink the step by a factor s about the point where its clocks show 0. A variable for the term x^d
of a schedule then scales as s^(d+1), which is its degree, and each layer is a product of factors
exp(s^n X). So the recurrence for constant Hamiltonians applies, and it is run once for all steps.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symbolic import (
    SymbolicAlgebra,
    SymbolicSum,
    by_monomial,
    evaluate,
    padded_sum,
)
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._numerics.work import SECOND, Budget
from qiskit_bch._series.log_derivative import LogDerivative, Tail

# Tails are formed in full, so that their like terms combine, with about this much work in all.
_COMBINED_TAIL_WORK = 3 * SECOND
# A coefficient within this factor of its rounding error is taken for a zero. It is still counted.
_NOISE = 1e3


class Basis(NamedTuple):
    """Operators K_i of one ``degree``, as the ``columns`` of coefficients on ``strings``.

    With n of them, the step's own variables are followed by n more for the mean of the weights
    κ_i at its two ends, and by n for half their rise. The rise has one degree more.
    """

    degree: int
    strings: Terms
    columns: Floats


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The Pauli sum with the coefficients ``matrix`` @ m(v), for the monomials m of ``table``."""

    num_qubits: int
    strings: Terms
    matrix: sparse.csr_array
    table: Indices

    def monomials(self, variables: Floats) -> Floats:
        return evaluate(self.table, variables)

    def at(self, monomials: Floats) -> PauliSum:
        return PauliSum(self.num_qubits, self.strings.with_coeffs(self.matrix @ monomials))

    @cached_property
    def digest(self) -> bytes:
        matrix, digest = self.matrix, hashlib.blake2b()
        for array in (*self.strings[:3], matrix.indptr, matrix.indices, matrix.data, self.table):
            digest.update(array.tobytes())
        return digest.digest()

    @cached_property
    def one_norms(self) -> Floats:
        return abs(self.matrix).sum(axis=0)

    @cached_property
    def gram(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T @ self.matrix)


class Majorant(NamedTuple):
    """The number Σ ``weights`` |m(v)|, for the monomials m of ``table``."""

    table: Indices
    weights: Floats

    def at(self, variables: Floats) -> Floats:
        return self.weights @ evaluate(self.table, np.abs(variables))


class Expansion(NamedTuple):
    """A bound on one step S, against the evolution U under the step's polynomial Hamiltonian:

        ‖W₊ S W₋⁻¹ - U‖ ≤ Σ_n ‖terms[n](v)‖ + remainder(v) + rounding(v),

    in the norm that it was made for. W₋ and W₊ are exp(Σ κ_i K_i) with the weights of the step's
    start and end, or the identity without a basis. ``terms[n]`` has degree n in the step size.
    ``seeds[n]`` is the term of degree n of M itself, even where symmetry removes it from the bound.
    """

    terms: dict[int, Polynomial]
    remainder: Majorant
    rounding: Majorant
    seeds: dict[int, Polynomial]
    algebra: SymbolicAlgebra


def expand(
    formula: DrivenFormula,
    depth: int,
    norm: str,
    budget: Budget,
    basis: Basis | None = None,
    shallower: Expansion | None = None,
    has_remainder: bool = True,
) -> Expansion:
    """Expand M = Q'Q⁻¹ to ``depth`` terms, for Q = W₊ S W₋⁻¹ U⁻¹.

    The error is at most ∫₀¹ ‖M(s)‖ ds. A symmetric step takes only the first halves of S and U, and
    no W₊, and errs by at most ∫₀¹ ‖M(s) + M(-s)‖ ds. Raises OverBudget if ``budget`` will not last.
    The terms of a ``shallower`` expansion with the same basis are repeated to the last bit. Without
    ``has_remainder`` only the terms are computed, for a guess, and the remainder is infinite.
    """
    degrees = formula.variables[:, 1] + 1
    count = 0 if basis is None else basis.columns.shape[1]
    extra = [] if basis is None else [basis.degree] * count + [basis.degree + 1] * count
    algebra = SymbolicAlgebra(formula.num_qubits, [*degrees.tolist(), *extra], budget)
    if shallower is not None:
        algebra = shallower.algebra.successor(budget)
    tail_work = _COMBINED_TAIL_WORK / (len(formula.sweeps) + 1) / depth if has_remainder else None
    run = _DrivenRecurrence(algebra, depth, norm, tail_work)
    strings = formula.drive.strings

    # U runs from x = s start to 0, so the logarithmic derivative of U⁻¹ is start × G(s start).
    backward = formula.generators @ sparse.diags_array(formula.start**degrees)
    for degree, term in run.by_degree(algebra.linear(strings, backward)):
        run.add(term, degree)
    if basis is not None:
        columns = sparse.csr_array(basis.columns)
        mean, rise = (algebra.linear(basis.strings, columns, len(degrees) + k) for k in (0, count))
        run.conjugate(mean._replace(values=-mean.values), rise, basis.degree)

    done, total, limit = 0, sum(len(sweep.rows) for sweep in formula.sweeps), budget.limit
    for sweep in formula.sweeps:
        done += len(sweep.rows)
        budget.limit = limit * min(1, 0.2 + done / total)
        exponent = algebra.linear(sweep.layer.strings.terms, sweep.angles)
        for degree, factor in run.by_degree(exponent):
            run.apply(factor, degree)
    budget.limit = limit
    if basis is not None and not formula.kernel.symmetric:
        run.conjugate(mean, rise, basis.degree)
    return run.result(formula.kernel.symmetric)


class _DrivenRecurrence:
    """The recurrence, with the norms of its tails added up by monomial."""

    def __init__(
        self, algebra: SymbolicAlgebra, depth: int, norm: str, tail_work: float | None
    ) -> None:
        """Without ``tail_work`` the tails are not counted, and the remainder is infinite."""
        self._algebra, self._norm, self._tail_work = algebra, norm, tail_work
        self._derivative = LogDerivative(algebra, depth)
        self._tails = np.zeros(0)

    def by_degree(self, x: SymbolicSum) -> list[tuple[int, SymbolicSum]]:
        """Split a sum that is linear in the variables."""
        degrees = np.array([self._algebra.monomials.degrees[m] for m in x.monomials.tolist()])
        return [(int(degree), x.where(degrees == degree)) for degree in np.unique(degrees)]

    def add(self, x: SymbolicSum, degree: int) -> None:
        """Add s^(degree - 1) x to M."""
        terms = self._derivative.terms
        if degree <= len(terms):
            terms[degree - 1] = self._algebra.add(terms[degree - 1], x)
        else:
            self._count(self._sizes(x))

    def apply(self, factor: SymbolicSum, degree: int) -> None:
        def count(tail: Tail[SymbolicSum]) -> None:
            if tail.order == 0:
                self._count(self._sizes(tail.operand))
            else:
                self._count(self._bracket_sizes(factor, tail.operand) / tail.order)

        self._derivative.apply(factor, degree, None if self._tail_work is None else count)

    def conjugate(self, mean: SymbolicSum, rise: SymbolicSum, degree: int) -> None:
        """Apply exp(mean + rise) as two factors, which are within ‖[mean, rise]‖ / 2 of it."""
        self.apply(mean, degree)
        self.apply(rise, degree + 1)
        self._count(self._bracket_sizes(mean, rise) * ((2 * degree + 1) / 2))

    def result(self, symmetric: bool) -> Expansion:
        monomials, lost = self._algebra.monomials, self._algebra.lost()
        # A monomial of degree n stands in M with s^(n - 1), which integrates to 1/n.
        weights = (2 if symmetric else 1) / np.array(monomials.degrees, float)
        terms, seeds = {}, {}
        for degree, term in enumerate(self._derivative.terms, 1):
            sizes = by_monomial(term.monomials, np.abs(term.values), len(lost))
            is_noise = (sizes <= _NOISE * lost)[term.monomials]
            noise = np.where(is_noise, np.abs(term.values), 0)
            lost = lost + by_monomial(term.monomials, noise, len(lost))
            if not is_noise.all():
                term = term.where(~is_noise)
                seeds[degree] = self._polynomial(term, term.values * weights[term.monomials])
                if degree % 2 or not symmetric:
                    terms[degree] = seeds[degree]

        def majorant(sizes: Floats) -> Majorant:
            used = np.flatnonzero(sizes)
            return Majorant(monomials.table(used), sizes[used] * weights[used])

        unknown = Majorant(np.full((1, 1), -1), np.full(1, np.inf))
        remainder = unknown if self._tail_work is None else majorant(self._tails)
        return Expansion(terms, remainder, majorant(lost), seeds, self._algebra)

    def _polynomial(self, term: SymbolicSum, values: Floats) -> Polynomial:
        strings, rows = np.unique(term.strings, return_inverse=True)
        monomials, columns = np.unique(term.monomials, return_inverse=True)
        known = self._algebra.strings
        return Polynomial(
            known.num_qubits,
            known.terms.take(strings),
            sparse.csr_array((values, (rows, columns))),
            self._algebra.monomials.table(monomials),
        )

    def _bracket_sizes(self, x: SymbolicSum, y: SymbolicSum) -> Floats:
        if self._algebra.is_cheap(x, y, self._tail_work or 0):
            return self._sizes(self._algebra.bracket(x, y))
        return self._algebra.weigh_bracket(x, y)

    def _sizes(self, x: SymbolicSum) -> Floats:
        if self._norm == "frobenius":
            return np.sqrt(by_monomial(x.monomials, x.values**2))
        return by_monomial(x.monomials, np.abs(x.values))

    def _count(self, sizes: Floats) -> None:
        self._tails = padded_sum(self._tails, sizes)
