"""The bound of last resort, which takes time linear in the terms."""

import math
from collections import Counter

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion import reach
from qiskit_bch._certificates.many_terms.order_conditions import taylor_defects
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial, evaluate
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._workspace import Workspace


class OneNormProver(Prover):
    """Bounds ‖circuit - exp(-iHt)‖, in either norm, by the Taylor series of both sides.

    Take a step's factors of degree 1, with the sum A of their exponents and λ of their 1-norms.
    Their product S has S' = A at 0, and S'' = A² if it is symmetric. With p = 2 then, or else 1,

        ‖S(τ) - exp(τG)‖ ≤ |τ| ‖A - G‖ + |τ|^(p+1) (λ^(p+1) + ‖A‖^(p+1)) / (p + 1)!.

    Identity terms commute with all, and count only in A - G. Any other factor exp(τ^d X), in the
    step or in its frame, adds |τ|^d ‖X‖. Where the terms are many, p is also the formula's own
    order, and what its weights miss of the order conditions is added.
    """

    name = "1-norm of the terms"
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(formula, claim, workspace)
        self._errors = {step: self._step_errors(step) for step in formula.distinct_steps}

    def prove(self, reps: int) -> Proof:
        tau = self.formula.scaled_time(self.claim.longest_time) / reps
        total = 0.0
        for step, count in self.formula.runs(reps):
            total += count * min(evaluate(error, tau) for error in self._errors[step])
        for layer in self.formula.frame:
            total += 2 * evaluate({d: x.one_norm() for d, x in layer.factors()}, tau)
        return Proof({"remainder": total}, ("Taylor series, with 1-norms",))

    def _step_errors(self, step: Step) -> list[Polynomial]:
        """Return a bound for each order that the step is known to have."""
        linear, copies = step.factors.terms, 2 if step.symmetric else 1
        total = PauliSum(self.formula.num_qubits)
        total.add_terms(linear, copies)
        weight = copies * float(np.abs(linear.coeffs[linear.weights() > 0]).sum())
        weight *= 1 + 2 * linear.size * UNIT_ROUNDOFF
        norm = total.take(np.flatnonzero(total.terms.weights())).one_norm() + total.rounding
        total.add_terms(self.formula.generator.terms, -float(step.span))
        shared = Counter({1: total.one_norm() + total.rounding + 2 * UNIT_ROUNDOFF * weight})
        shared.update({degree: copies * size for degree, size in step.factors.higher.items()})

        def with_remainder(defects: list[float]) -> Polynomial:
            error, power = shared + Counter(dict(enumerate(defects))), len(defects)
            error.update({power: (weight**power + norm**power) / math.factorial(power)})
            return error

        errors = [with_remainder([0.0] * (3 if step.symmetric else 2))]
        is_large = reach.has_many_terms(self.formula, reach.SUMMED_TERMS)
        if is_large and (defects := taylor_defects(self.formula)) is not None:
            errors.append(with_remainder(defects.tolist()))
        return errors
