"""What the planner is asked, and what it knows of each recipe."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.candidates import Candidate
from qiskit_bch._choosing.costs import Cost, circuit_cost
from qiskit_bch._choosing.steps import Unreachable, fewest_steps
from qiskit_bch._formulas.formula import Formula, FormulaRecipe


@dataclass(frozen=True)
class Assessment:
    """What is known of one recipe. ``steps`` is proved only if there is a ``certificate``."""

    recipe: FormulaRecipe
    fountain: bool = False
    model: guesses.ErrorModel | None = None
    steps: int | None = None
    cost: Cost | None = None
    certificate: Certificate | None = None
    failure: str | None = None

    def rank(self) -> tuple[float, ...]:
        return (self.certificate is None, *(self.cost or (math.inf,)))

    def candidate(self) -> Candidate:
        return Candidate(
            formula=self.recipe.method,
            arrangement=self.recipe.arrangement,
            steps=self.steps,
            cost=self.cost.amount if self.cost else None,
            bound=self.certificate.bound if self.certificate else None,
        )


@dataclass(frozen=True)
class Problem:
    """Families of formulas get every price and every certificate from here."""

    hamiltonian: Hamiltonian
    claim: Claim
    tolerance: float
    measure: str

    @property
    def operator_tolerance(self) -> float:
        """The error of the whole operator that would meet the tolerance, for guessing steps."""
        return self.claim.allowance(self.tolerance)

    def priced(self, assessment: Assessment, formula: Formula, steps: int) -> Assessment:
        cost = circuit_cost(formula, steps, assessment.fountain, self.measure)
        return replace(assessment, steps=steps, cost=cost)

    def proved(self, assessment: Assessment) -> Assessment:
        """Return the assessment with a certificate and its price, or with a failure."""
        formula = assessment.recipe.build(self.hamiltonian)
        try:
            certificate = fewest_steps(Certifier(formula, self.claim), self.tolerance)
        except Unreachable as error:
            return replace(assessment, failure=str(error))
        return self.priced(replace(assessment, certificate=certificate), formula, certificate.steps)


# Runs a module-level function, or a method of Problem, on each of a batch of inputs.
Run = Callable[[Callable[[Problem, Any], Assessment], Sequence[Any]], list[Assessment]]
