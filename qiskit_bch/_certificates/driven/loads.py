"""A drive's bound of last resort, which takes time linear in the terms."""

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, supports
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.expansion.polynomials import REMAINDER
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF


class LoadBound:
    """Bounds each step's error by the M(s) of :func:`recurrence.expand`, and forms no bracket.

    M starts as B(s), from U⁻¹, and a sweep exp(X_j(s)) turns it into Ad(M) + X_j'. With the partial
    sums a_j = B + Σ_(i≤j) X_i' and c_j = Σ_(i≤j) [X_i, a_(i-1)], and a and c for the last,

        ‖M - a‖ ≤ Σ_j ‖[X_j, a_(j-1)]‖,
        ‖M - a - c‖ ≤ Σ_j ‖[X_j, [X_j, a_(j-1)]]‖ / 2 + ‖[X_j, c_(j-1)]‖.

    The sum a is only rounding, as each clock gets from its start to 0. A symmetric step counts just
    the part of c that is even in s, which pairs the variables of even degree with those of odd.

    The load of a qubit is the 1-norm of the sweeps' terms on it. A string on w qubits anticommutes
    with terms of at most w times the greatest load, and a bracket is twice their product.
    """

    def __init__(self, formula: DrivenFormula) -> None:
        self._is_symmetric = formula.kernel.symmetric
        self._degrees = formula.variables[:, 1]
        powers = self._degrees + 1
        strings = formula.drive.strings
        touches = supports(letter_matrix(strings, formula.num_qubits))

        # Each of these has a row for each string, and a column for each variable.
        backward = formula.generators @ sparse.diags_array(formula.start**powers / powers)
        rows = np.concatenate([np.zeros(0, int), *(sweep.rows for sweep in formula.sweeps)])
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        by_string = sparse.csr_array(entries, (strings.size, len(rows)))
        angles = sparse.vstack([backward[:0], *(sweep.angles for sweep in formula.sweeps)], "csr")
        turns = by_string @ abs(angles)

        self._turns = turns.sum(axis=0)
        self._loads = (touches.T @ turns).max(axis=0).toarray().ravel()
        self._sizes = self._turns + abs(backward).sum(axis=0)
        self._weight = int(strings.weights().max(initial=1))
        rounding = (np.bincount(rows).max(initial=0) + 16) * UNIT_ROUNDOFF * self._sizes
        self._defects = abs(backward + by_string @ angles).sum(axis=0) + rounding

    def proof(self, variables: Floats) -> Proof:
        """The steps' errors are all added, so it holds after each step too."""
        values = np.abs(variables)
        defect = float(self._defects @ values.sum(axis=1))
        rates = self._rates(self._weight)
        sizes = self._integrals(1)
        if self._is_symmetric:
            is_odd = self._degrees % 2 == 1
            even_on_odd = ((rates * ~is_odd) @ values) @ ((sizes * is_odd) @ values)
            odd_on_even = ((rates * is_odd) @ values) @ ((sizes * ~is_odd) @ values)
            outer_rates = self._rates(2 * self._weight - 1) @ values
            nested = (outer_rates * (rates @ values)) @ (self._integrals(2) @ values)
            parts = {REMAINDER: 2 * float(even_on_odd + odd_on_even + nested), ROUNDING: 2 * defect}
        else:
            parts = {REMAINDER: float((rates @ values) @ (sizes @ values)), ROUNDING: defect}
        return Proof(parts, ("1-norms of the terms on each qubit",), budget_exhausted=True)

    def _rates(self, weight: int) -> Floats:
        """Bound, by variable, what all the sweeps' brackets make of a string of such a weight."""
        return 2 * np.minimum(weight * self._loads, self._turns)

    def _integrals(self, power: int) -> Floats:
        """Bound, by variable, ∫₀¹ s^power times the sum of each term's greatest size in any a_j."""
        return self._sizes * (self._degrees + 1) / (self._degrees + 1 + power)
