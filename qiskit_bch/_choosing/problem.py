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
from qiskit_bch._choosing.fitting import Fit, Fitter
from qiskit_bch._choosing.steps import MAX_STEPS, Unreachable, fewest_steps
from qiskit_bch._devices.compiler import MAX_ROTATIONS, Compiled, Compiler
from qiskit_bch._formulas.controlled import under_control
from qiskit_bch._formulas.driven import formula as driven
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count

LEAKS = "no formula was found that conserves the electron number and spin, as H does"
# A guess at the cost of a bound on the whole operator is seldom too high by more than this.
_HOPELESS = 2.5
_SMALL_QUBITS = 8
_MISQUOTED = 1.25  # Nor is a device's price for a number of steps.
# Rotations. A generous ``max_cost`` buys no more than can be built, or compiled several times.
_BUILDABLE, _COMPILABLE = 2_000_000, 200_000
_DRIVEN_STEPS = 2_000  # Likewise, since a proof writes out each step.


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
    compiled: Compiled | None = None  # The circuit that is certified, if there is a device.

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

    def guessed_error(self, steps: int) -> float:
        return self.model.error(steps) if self.model and steps else math.inf


@dataclass(frozen=True)
class Problem:
    """Families of formulas get every price and every certificate from here.

    Under a ``max_cost``, the ``tolerance`` is a guess at the error that the cost can buy. It serves
    to compare formulas, and no certificate depends on it. ``to_beat`` is the least cost proved by
    the families that ran before, and ``guess_to_beat`` the least guessed error that they proved
    within ``max_cost``. With a device's ``compiler``, a price is an estimate until it is proved.
    """

    hamiltonian: Hamiltonian
    claim: Claim
    tolerance: float
    measure: str
    max_cost: int | None = None
    to_beat: int | None = None
    controls: tuple[int, ...] = ()  # Qubits that control the whole evolution.
    compiler: Compiler | None = None
    guess_to_beat: float = math.inf

    @property
    def operator_tolerance(self) -> float:
        """The error of the whole operator that would meet the tolerance, for guessing steps."""
        return self.claim.allowance(self.tolerance)

    @property
    def is_small(self) -> bool:
        """Whether the true error is quick to find, so that many formulas are worth a proof."""
        is_plain = self.claim.start is None and not self.claim.driven
        return is_plain and self.hamiltonian.num_qubits <= _SMALL_QUBITS

    def admits(self, formula: Formula) -> bool:
        """Whether the circuit conserves the electron number and spin that H does."""
        return conserves(formula)

    def priced(self, assessment: Assessment, formula: Formula, steps: int) -> Assessment:
        """A formula that is not admitted gets no price, and so drops out of every comparison."""
        if not self.admits(formula):
            return Assessment(assessment.recipe, assessment.fountain, failure=LEAKS)
        return replace(assessment, steps=steps, cost=self._cost(assessment, formula, steps))

    def affordable_steps(
        self, assessment: Assessment, formula: Formula, limit: int, thorough: bool = False
    ) -> int:
        """Return the most steps whose price is at most ``limit``, or 0 if one costs more."""

        def cost_of(steps: int) -> int:
            return self._cost(assessment, _for_counting(formula), steps, thorough).amount

        return most_steps(cost_of, limit, formula.kernel.span, self._step_limit(formula))

    def cheapest_cost(self, assessment: Assessment) -> int:
        """Return the real cost of a single step."""
        formula = assessment.recipe.build(self.hamiltonian)
        if self.compiler is None:
            return self._cost(assessment, formula, 1).amount
        return self._fitter(formula).least_cost(1)

    def proved(self, assessment: Assessment) -> Assessment:
        """Return the assessment with a certificate and its price, or with a failure."""
        formula = under_control(assessment.recipe.build(self.hamiltonian), self.controls)
        if not self.admits(formula):
            return Assessment(assessment.recipe, assessment.fountain, failure=LEAKS)
        try:
            if self.max_cost is None:
                found = self._within_tolerance(assessment, formula)
            else:
                found = self._within_cost(assessment, formula, self.max_cost)
        except Unreachable as error:
            return replace(assessment, failure=str(error))
        if isinstance(found, Fit):
            certificate, compiled = found
            cost = Cost(compiled.amount(self.measure), compiled.rotations)
        else:
            certificate, compiled = found, None
            cost = self._cost(assessment, formula, certificate.steps)
        errors: tuple[float, ...] = ()
        if self.max_cost is not None:
            is_trivial = certificate.bound >= self.claim.ceiling > 0
            guess = assessment.guessed_error(certificate.steps) if is_trivial else 0.0
            errors = max(certificate.bound, NEGLIGIBLE), guess
        return replace(
            assessment,
            steps=certificate.steps,
            cost=cost,
            certificate=certificate,
            errors=errors,
            compiled=compiled,
        )

    def _within_tolerance(self, assessment: Assessment, formula: Formula) -> Certificate | Fit:
        at_most = self._step_limit(formula)
        if self.to_beat is not None and not (self.compiler and self.claim.observables):
            guess = assessment.cost.amount if assessment.cost and assessment.model else 0
            is_hopeless = guess > _HOPELESS * self.to_beat and not self.claim.observables
            limit = int(_MISQUOTED * self.to_beat) if self.compiler else self.to_beat
            at_most = 0 if is_hopeless else self.affordable_steps(assessment, formula, limit, True)
            at_most += bool(self.compiler and not is_hopeless)  # Few steps are the least regular.
            if not at_most:
                raise Unreachable(f"{formula.name} costs more than another formula")
        if self.compiler is None:
            return fewest_steps(Certifier(formula, self.claim), self.tolerance, at_most)
        try:
            return self._fitter(formula).within_tolerance(self.tolerance, at_most)
        except Unreachable as error:
            limit_note = f" (a circuit for a backend has at most {MAX_ROTATIONS:,} rotations)"
            raise Unreachable(f"{error}{limit_note * ('reach' in str(error))}") from None

    def _within_cost(
        self, assessment: Assessment, formula: Formula, limit: int
    ) -> Certificate | Fit:
        steps = self.affordable_steps(assessment, formula, limit, thorough=True)
        guess = assessment.guessed_error(steps) if assessment.model else 0.0
        if guess > self.guess_to_beat and not self.is_small:
            raise Unreachable(f"{formula.name} promises less than another formula")
        if self.compiler is not None:
            fitter = self._fitter(formula)
            return fitter.within_cost(limit, steps, self._step_limit(formula))
        if not steps:
            raise Unreachable(f"one step of {formula.name} costs over max_cost={limit}")
        return least_error(Certifier(formula, self.claim), steps)

    def _cost(
        self, assessment: Assessment, formula: Formula, steps: int, thorough: bool = False
    ) -> Cost:
        if not self.claim.longest_time:  # The synthesis emits nothing.
            return Cost(0, 0)
        if self.compiler is None:
            if formula.controls != self.controls:
                formula = replace(formula, controls=self.controls)
            return circuit_cost(formula, steps, assessment.fountain, self.measure)
        formula = _for_counting(formula)
        rotations = rotation_count(formula, steps) * self.compiler.share_kept(formula, steps)
        quotes = self.compiler.quotes(formula, thorough)
        amount = min(quote.fixed + quote.rate * rotations for quote in quotes)
        return Cost(round(amount), round(rotations))

    def _fitter(self, formula: Formula) -> Fitter:
        assert self.compiler is not None
        quotes = self.compiler.quotes(_for_counting(formula), thorough=True)
        return Fitter(Certifier(formula, self.claim), self.compiler, [q.router for q in quotes])

    def _step_limit(self, formula: Formula) -> int:
        if self.max_cost is None and self.compiler is None:
            return MAX_STEPS
        size = _BUILDABLE if self.compiler is None else _COMPILABLE
        size, span = MAX_ROTATIONS if self.max_cost is None else size, formula.kernel.span
        steps = max(span, size * span // max(rotation_count(_for_counting(formula), span), 1))
        if self.claim.driven:
            return min(steps, driven.MAX_STEPS if self.max_cost is None else _DRIVEN_STEPS)
        return steps


def _for_counting(formula: Formula) -> Formula:
    """A driven formula writes out every step. Its static splitting has the same gates."""
    return formula.static if isinstance(formula, driven.DrivenFormula) else formula


# Runs a module-level function, or a method of Problem, on each of a batch of inputs.
Run = Callable[[Callable[[Problem, Any], Assessment], Sequence[Any]], list[Assessment]]
