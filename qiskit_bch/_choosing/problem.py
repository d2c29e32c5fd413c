"""What the planner is asked, and what it knows of each recipe."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.sectors import conserves
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.affording import NEGLIGIBLE, least_error, most_steps
from qiskit_bch._choosing.candidates import Candidate
from qiskit_bch._choosing.costs import Cost, circuit_cost
from qiskit_bch._choosing.steps import MAX_STEPS, Unreachable, fewest_steps
from qiskit_bch._formulas.controlled import under_control
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count

# A guess at the cost of a bound on the whole operator is seldom too high by more than this.
_HOPELESS = 2.5
LEAKS = "no formula was found that conserves the electron number and spin, as H does"
_BUILDABLE = 2_000_000  # Rotations.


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
    # Under a ``max_cost``, the bound; and the guessed error, to tell trivial bounds apart.
    errors: tuple[float, ...] = ()

    def rank(self) -> tuple[float, ...]:
        return (self.certificate is None, *self.errors, *(self.cost or (math.inf,)))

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
    """Families of formulas get every price and every certificate from here.

    Under a ``max_cost``, the ``tolerance`` is a guess at the error that the cost can buy. It serves
    to compare formulas, and no certificate depends on it. ``to_beat`` is the least cost proved by
    the families that ran before.
    """

    hamiltonian: Hamiltonian
    claim: Claim
    tolerance: float
    measure: str
    max_cost: int | None = None
    to_beat: int | None = None
    controls: tuple[int, ...] = ()  # Qubits that control the whole evolution.

    @property
    def operator_tolerance(self) -> float:
        """The error of the whole operator that would meet the tolerance, for guessing steps."""
        return self.claim.allowance(self.tolerance)

    def admits(self, formula: Formula) -> bool:
        """Whether the circuit conserves the electron number and spin that H does."""
        return conserves(formula)

    def priced(self, assessment: Assessment, formula: Formula, steps: int) -> Assessment:
        """A formula that is not admitted gets no price, and so drops out of every comparison."""
        if not self.admits(formula):
            return Assessment(assessment.recipe, assessment.fountain, failure=LEAKS)
        cost = self._cost(assessment, formula, steps)
        return replace(assessment, steps=steps, cost=cost)

    def affordable_steps(self, assessment: Assessment, formula: Formula, limit: int) -> int:
        """Return the most steps whose price is at most ``limit``, or 0 if one costs more."""

        def cost_of(steps: int) -> int:
            return self._cost(assessment, formula, steps).amount

        span, at_most = formula.kernel.span, MAX_STEPS
        if self.max_cost is not None:  # No use in a circuit that is too large to build.
            at_most = max(span, _BUILDABLE * span // max(rotation_count(formula, span), 1))
        return most_steps(cost_of, limit, span, at_most)

    def proved(self, assessment: Assessment) -> Assessment:
        """Return the assessment with a certificate and its price, or with a failure."""
        formula = under_control(assessment.recipe.build(self.hamiltonian), self.controls)
        if not self.admits(formula):
            return Assessment(assessment.recipe, assessment.fountain, failure=LEAKS)
        try:
            if self.max_cost is None:
                return self._within_tolerance(assessment, formula)
            return self._within_cost(assessment, formula, self.max_cost)
        except Unreachable as error:
            return replace(assessment, failure=str(error))

    def _cost(self, assessment: Assessment, formula: Formula, steps: int) -> Cost:
        if not self.claim.longest_time:  # The synthesis emits nothing.
            return Cost(0, 0)
        formula = replace(formula, controls=self.controls)
        return circuit_cost(formula, steps, assessment.fountain, self.measure)

    def _within_tolerance(self, assessment: Assessment, formula: Formula) -> Assessment:
        at_most = MAX_STEPS
        if self.to_beat is not None:
            guess = assessment.cost.amount if assessment.cost and assessment.model else 0
            is_hopeless = guess > _HOPELESS * self.to_beat and not self.claim.observables
            at_most = 0 if is_hopeless else self.affordable_steps(assessment, formula, self.to_beat)
            if not at_most:
                raise Unreachable(f"{formula.name} costs more than another formula")
        certificate = fewest_steps(Certifier(formula, self.claim), self.tolerance, at_most)
        return self.priced(replace(assessment, certificate=certificate), formula, certificate.steps)

    def _within_cost(self, assessment: Assessment, formula: Formula, limit: int) -> Assessment:
        if not (steps := self.affordable_steps(assessment, formula, limit)):
            raise Unreachable(f"one step of {formula.name} costs more than max_cost={limit}")
        certificate = least_error(Certifier(formula, self.claim), steps)
        return self.priced(self._ranked(assessment, certificate), formula, certificate.steps)

    def _ranked(self, assessment: Assessment, certificate: Certificate) -> Assessment:
        is_trivial = certificate.bound >= self.claim.ceiling > 0
        guess = guessed_error(assessment, certificate.steps) if is_trivial else 0.0
        errors = max(certificate.bound, NEGLIGIBLE), guess
        return replace(assessment, certificate=certificate, errors=errors)


def guessed_error(assessment: Assessment, steps: int) -> float:
    if (model := assessment.model) is None or not steps:
        return math.inf
    return model.constant * (1 + model.correction / steps) / float(steps) ** model.order


# Runs a module-level function, or a method of Problem, on each of a batch of inputs.
Run = Callable[[Callable[[Problem, Any], Assessment], Sequence[Any]], list[Assessment]]
