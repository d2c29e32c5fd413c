"""The bound of last resort, which takes time linear in the terms."""

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial, evaluate
from qiskit_bch._workspace import Workspace


class OneNormProver(Prover):
    """Bounds ‖circuit - exp(-iHt)‖, in either norm, by the Taylor series of both sides.

    Take a step's factors of degree 1, with the sum A of their exponents and λ of their 1-norms.
    Their product S has S' = A at 0, and S'' = A² if it is symmetric. With p = 2 then, or else 1,

        ‖S(τ) - exp(τG)‖ ≤ |τ| ‖A - G‖ + |τ|^(p+1) (λ^(p+1) + ‖A‖^(p+1)) / (p + 1)!.

    Any other factor exp(τ^d X), in the step or in its frame, adds |τ|^d ‖X‖.
    """

    name = "1-norm of the terms"
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(formula, claim, workspace)
        self._errors = {step: self._step_error(step) for step in formula.distinct_steps}

    def prove(self, reps: int) -> Proof:
        tau = self.formula.scaled_time(self.claim.longest_time) / reps
        total = sum(n * evaluate(self._errors[step], tau) for step, n in self.formula.runs(reps))
        for layer in self.formula.frame:
            total += 2 * evaluate({d: x.one_norm() for d, x in layer.factors()}, tau)
        return Proof({"remainder": total}, ("Taylor series, with 1-norms",))

    def _step_error(self, step: Step) -> Polynomial:
        factors = [factor for layer in step.all_layers() for factor in layer.factors()]
        linear = concatenate([x.terms for degree, x in factors if degree == 1])
        total = PauliSum.of(self.formula.num_qubits, linear)
        weight = float(np.abs(linear.coeffs).sum()) * (1 + 2 * linear.size * UNIT_ROUNDOFF)
        norm = total.one_norm() + total.rounding
        total.add_terms(self.formula.generator.terms, -float(step.span))
        error = {1: total.one_norm() + total.rounding + 2 * UNIT_ROUNDOFF * weight}
        if step.symmetric:
            error[3] = (weight**3 + norm**3) / 6
        else:
            error[2] = (weight**2 + norm**2) / 2
        for degree, x in factors:
            if degree > 1:
                error[degree] = error.get(degree, 0.0) + x.one_norm()
        return error
