"""Expansions of one step, and the norms of their terms."""

import math
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum
from qiskit_bch._algebra.pauli.norms import NormBound, best_norm_bound, norm_estimate, norm_work
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion, cheap_norm, expand
from qiskit_bch._certificates.expansion.tiling import is_lattice
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._numerics.work import Budget
from qiskit_bch._workspace import Workspace

_SAME = 1e-8  # Sums this close differ by rounding alone, and share a norm.


class Expander:
    """Expansions of one framed step, and the norms of their terms.

    A subclass may measure the terms in its own way, through ``norm_of`` and ``bound_of``.
    """

    def __init__(self, formula: Formula, step: Step, norm: str, workspace: Workspace) -> None:
        self.formula, self.step, self._norm, self.workspace = formula, step, norm, workspace
        self.on_lattice = is_lattice(formula, step)
        self._norms: list[tuple[PauliSum, float, NormBound]] = []

    def expand(self, depth: int, budget: Budget, conjugator: Conjugator | None = None) -> Expansion:
        return expand(self.formula, self.step, depth, self._norm, budget, conjugator)

    def bound_of(
        self,
        expansion: Expansion,
        norm_of: Callable[[int, PauliSum], NormBound],
        ends: Polynomial | None = None,
    ) -> RunBound:
        return RunBound.of(expansion, norm_of, ends)

    def estimate_of(self, x: PauliSum, work: float) -> float:
        """Return about the value of ``norm_of``, for comparing conjugators."""
        if work and self._norm == "spectral":
            return norm_estimate(x, self.paid(x, work))
        return self.norm_of(x, work).value

    def norm_of(self, x: PauliSum, work: float) -> NormBound:
        """Bound ‖x‖. Each rung of a ladder repeats the terms of the last, so remember it."""
        if self._norm == "frobenius" or not work:
            method = "exact 2-norm" if self._norm == "frobenius" else "1-norm"
            return NormBound(cheap_norm(x, self._norm), method)
        for known, known_work, (value, method) in self._norms:
            if known_work == work and (gap := _distance(x, known)) <= _SAME * value:
                return NormBound(round_up(value + gap, 1) if gap else value, method)
        self._norms.append((x, work, best_norm_bound(x, self.paid(x, work))))
        return self._norms[-1][-1]

    def paid(self, x: PauliSum, work: float) -> float:
        """Charge the call for a norm of x, and return the work that it may take."""
        work = self.workspace.allowance(work)
        self.workspace.charge(norm_work(x, work))
        return work


def _distance(a: PauliSum, b: PauliSum) -> float:
    """Bound the 1-norm of a - b, or return infinity if they are clearly apart."""
    if not math.isclose(a.one_norm(), b.one_norm(), rel_tol=_SAME):
        return math.inf
    copies = 1
    if _is_periodic(a) and _is_periodic(b) and a.translations == b.translations:
        copies, a, b = a.translations.count, a.cell, b.cell
    if all(np.array_equal(a.terms[k], b.terms[k]) for k in range(len(a.terms))):
        return 0.0
    difference = PauliSum(a.num_qubits, a.terms)
    difference.add_terms(b.terms, -1.0)
    return round_up(copies * (difference.one_norm() + difference.rounding), 2)


def _is_periodic(x: PauliSum) -> TypeGuard[PeriodicSum]:
    """A sum that was added to in place is no longer that of its cell's translates."""
    return isinstance(x, PeriodicSum) and x.is_intact
