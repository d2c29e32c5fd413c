"""Suzuki's higher orders, as products of second-order steps.

A large molecule can be expanded to degree 3 and no further. That bounds one Strang step S, and so
the step Π S(w_i τ) of any higher order.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.norms import best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.polynomials import HIGHER, LEADING, RunBound
from qiskit_bch._certificates.expansion.reach import is_hopeless
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import ROUNDING, Polynomial, evaluate
from qiskit_bch._formulas.sequences import step_from_sequence
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._workspace import Effort

_MAX_SUBSTEPS = 125
# With fewer terms for each qubit, the formula's own expansion is affordable, and tighter.
_TERMS_PER_QUBIT = 40
_PROPORTIONAL = 1e-13


class Composition(NamedTuple):
    """A step within ``deviation`` |τ| of the product of ``base`` at the sizes ``weights`` τ."""

    base: Step
    weights: Floats
    deviation: float


class CompositionProver(Prover):
    """Adds up the errors of the substeps, less what cancels of their leading terms.

    With U(h) = exp(hG), the substep has U(-h/2) S(h) U(-h/2) = 1 + h³E + Δ(h). Moved to the middle
    of the step, from a distance c_i τ, the terms h³E add up to τ³ Σ w_i³ exp(c_i τ ad_G) E. Its
    Taylor series in τ starts with the sums Σ w³ and Σ w³c, which vanish at order 4.
    """

    name = "expansion of the second-order substeps"
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        is_dense = formula.generator.size >= _TERMS_PER_QUBIT * formula.num_qubits
        if is_hopeless(formula, effort):
            return False
        return is_dense and composition_of(formula) is not None

    def prove(self, reps: int) -> Proof | None:
        composition = composition_of(self.formula)
        assert composition is not None
        tau = self.formula.scaled_time(self.claim.longest_time) / reps
        sizes = (tau * np.abs(composition.weights)).tolist()
        proofs = []
        for bound, drift in self._substep_bounds:
            parts = {
                name: sum(evaluate(part, size) for size in sizes)
                for name, part in bound.per_step.items()
            }
            parts[ROUNDING] += composition.deviation * tau
            options = [parts]
            if drift is not None and sum(parts.values()) < 2:
                size = bound.per_step[LEADING][3]
                options.append(self._cancelled(parts, size, drift, composition.weights, tau))
            methods = (*bound.methods, f"{len(sizes)} substeps of order 2")
            proofs += [Proof({k: reps * v for k, v in each.items()}, methods) for each in options]
        return min((p for p in proofs if p.total < math.inf), key=lambda p: p.total, default=None)

    def _cancelled(
        self, parts: dict[str, float], size: float, drift: Polynomial, weights: Floats, tau: float
    ) -> dict[str, float]:
        """``size`` bounds ‖E‖, and ``parts`` are the plain sums over the substeps."""
        centres, turn = np.cumsum(weights) - weights / 2 - 0.5, self._spread * tau
        slack = 8 * len(weights) ** 2 * UNIT_ROUNDOFF * np.abs(weights).sum() ** 4
        left = abs(np.sum(weights**3)) + slack + turn * (abs(weights**3 @ centres) + slack)
        left += turn * turn / 2 * (np.abs(weights**3) @ centres**2 + slack)
        # Δ has the other parts, and the turning of 3s²E by Q(s) - 1 on either side.
        turning = sum(
            2 * size * h**3 * evaluate(drift, h) for h in (tau * np.abs(weights)).tolist()
        )
        total = sum(parts.values())  # Products of two substeps' errors are at most its square.
        higher = parts[HIGHER] + turning + total * total / 2
        return parts | {LEADING: float(left) * size * tau**3, HIGHER: higher}

    @cached_property
    def _spread(self) -> float:
        """An upper bound on ‖ad_G‖."""
        return 2 * best_norm_bound(self.formula.generator, limits.TRIAL_NORM_WORK).value

    @cached_property
    def _substep_bounds(self) -> list[tuple[RunBound, Polynomial | None]]:
        """Bounds on a substep. Those whose leading terms can cancel come with one on ‖Q - 1‖."""
        composition = composition_of(self.formula)
        assert composition is not None
        formula = replace(self.formula, kernel=composition.base, order=2)
        expander = Expander(formula, composition.base, self.claim.norm, self.workspace)
        allowances, bounds = {2: limits.SECOND_DEGREE_WORK}, []
        if self.workspace.effort.is_tight:
            allowances[3] = limits.LEADING_TERM_WORK
        with suppress(OverBudget):
            for depth, work in allowances.items():
                expansion = expander.expand(depth, self.workspace.budget(work))
                bound = expander.bound_of(
                    expansion, lambda _, x: expander.norm_of(x, limits.LEADING_NORM_WORK)
                )
                cancels = expansion.symmetric and set(bound.per_step[LEADING]) == {3}
                drift = expansion.drift(PauliSum.one_norm)
                bounds.append((bound, drift if cancels and self.claim.norm == "spectral" else None))
        return bounds


@lru_cache(maxsize=2)
def composition_of(formula: Formula) -> Composition | None:
    """Recognise a step whose sequence is one list of rotations, repeated with several weights."""
    step = formula.kernel
    if step.sequence is None or step.span != 1 or formula.frame or formula.order <= 2:
        return None
    names = PauliSum(formula.num_qubits).add_terms(step.sequence, 0.0)
    for count in range(min(_MAX_SUBSTEPS, len(names) // 2), 1, -1):
        if len(names) % count or (names.reshape(count, -1) != names[: len(names) // count]).any():
            continue
        coeffs = step.sequence.coeffs.reshape(count, -1)
        heaviest = coeffs[:, np.argmax(np.abs(coeffs[0]))]
        if abs(heaviest.sum()) < 1e-3 * np.abs(heaviest).sum():
            continue
        weights = heaviest / heaviest.sum()
        shape, mass = coeffs[0] / weights[0], float(np.abs(coeffs).sum())
        mismatch = float(np.abs(coeffs - np.outer(weights, shape)).sum())
        if mismatch <= _PROPORTIONAL * mass:
            first = step.sequence.take(np.arange(len(shape))).with_coeffs(shape)
            base = step_from_sequence(formula.num_qubits, first, 1, 0.0)
            # The weights add up to 1 but for rounding.
            rounding = 4 * count * UNIT_ROUNDOFF * (mass + formula.generator.one_norm())
            lost = step.deviation + (base.deviation + rounding) * np.abs(weights).sum() + mismatch
            return Composition(base, weights, float(lost))
    return None
