"""An error-corrected machine as the planner's target.

Formulas are compared on estimates of their T counts. Only a winner's rotations are synthesised.
"""

import copy
import math
import sys
from dataclasses import dataclass

from qiskit import providers, transpiler

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.certificate import Extension
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._syntheses.controls import Controls
from qiskit_bch._targets.clifford_t.circuits import Site
from qiskit_bch._targets.clifford_t.fitting import (
    SYNTHESIS,
    FewestTGates,
    LeastError,
    TFitter,
    error_within,
    precision_within,
)
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.clifford_t.program import Program, Size
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT, gridsynth
from qiskit_bch._targets.costs import Cost, Outlook, Price
from qiskit_bch._targets.outputs import Output
from qiskit_bch._targets.target import FEW_STEPS, Job, Realised, Target, too_costly

_SYNTHESIS_SHARE = 0.1  # Of the error, until the steps are known.
_LIKELY_SWEEPS = 100  # Over the terms. The count matters only by its logarithm.
_USUAL_PRECISION = 1e-5
_COARSEST_PRECISION = 2 ** (-1 / T_GATES_PER_BIT)  # It takes one T gate.
_SAME_BITS = 0.05  # Precisions whose bits differ by this share rank formulas alike.
_STEP_RATIOS = [1.03**k for k in range(-50, 100)]  # To the steps that the usual precision affords.
_SHORT_RUN, _LONG_RUN = 3, 19  # Kernels.


@dataclass(frozen=True, eq=False)
class _Draft(Realised):
    fitter: TFitter

    @property
    def is_draft(self) -> bool:
        return True

    def finished(self) -> Realised:
        return self.fitter.realised(self.ideal)


class CliffordT(Target):
    """Every rotation is priced at one precision, as its T count hardly changes with that."""

    gates = "T gates"
    parity_ways = (False,)  # Clifford gates are free.
    formula_share = 1 - _SYNTHESIS_SHARE
    draft_margin = 4.0  # A short circuit needs far less precision than it is priced at.

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        claim: Claim,
        controls: Controls,
        backend: providers.BackendV2 | transpiler.Target | None,
        ancillas: int,
    ) -> None:
        super().__init__(claim, "t_gates")
        _check_plannable(claim)
        machine = Machine(backend, hamiltonian.num_qubits, ancillas)
        self._site = Site(machine, hamiltonian.num_qubits, controls, backend is not None)
        self._terms = sum(part.size for part in hamiltonian.parts)
        self._precision = _USUAL_PRECISION

    def _price(self, formula: Formula, fountain: bool) -> Price:
        """This time makes no angle a multiple of π/4, as the user's might for some steps."""
        costs = {}
        work = 0.0
        for kernels in _SHORT_RUN, _LONG_RUN:
            steps = kernels * formula.kernel.span
            program = Program.of(formula, 1 / formula.scale, steps, self._site.ancillas)
            costs[steps] = self._estimate(program)
            work += program.work
        return Price.through(costs, work)

    def _cost(self, job: Job, steps: int) -> Cost:
        if job.price is not None and steps > FEW_STEPS * job.formula.kernel.span:
            return job.price.at(steps)
        program = Program.of(job.formula.static, self.claim.time, steps, self._site.ancillas)
        job.workspace.charge(program.work)
        return self._estimate(program)

    def least_cost(self, job: Job) -> int:
        """A rotation can always be left out, at its price in error."""
        return int(self._size_of(self.cost(job, 1)).exact)

    def priced_for(self, tolerance: float) -> Target:
        rotations = max(_LIKELY_SWEEPS * self._terms, 1)
        precision = self.claim.allowance(_SYNTHESIS_SHARE * tolerance) / rotations
        precision = min(max(precision, sys.float_info.min), _COARSEST_PRECISION)
        if math.isclose(math.log(precision), math.log(self._precision), rel_tol=_SAME_BITS):
            return self
        other = copy.copy(self)
        other._precision = precision
        return other

    def step_limit(self, formula: Formula) -> int:
        if self.claim.driven:
            return super().step_limit(formula)
        return MAX_STEPS if rotation_count(formula, formula.kernel.span) else 1

    def buildable_steps(self, formula: Formula) -> int:
        """A count need not be built, unless no step repeats."""
        return super().buildable_steps(formula) if self.claim.driven else self.step_limit(formula)

    def within_tolerance(
        self, job: Job, tolerance: float, at_most: int, likely: int | None = None
    ) -> Realised:
        estimate = super().within_tolerance(job, tolerance, at_most, likely)
        fitter = FewestTGates(job, self._site, self.step_limit(job.formula), tolerance)
        return _Draft(**vars(estimate), fitter=fitter)

    def outlook_within(self, price: Price, guess: Guess, limit: int) -> Outlook:
        """Fewer steps leave more T gates for each rotation."""

        def outlook(steps: int) -> Outlook:
            size = self._size_of(price.at(steps))
            return self._spending(limit, steps, size, guess.error(steps))

        usual = min(max(price.steps_within(limit), 1), guess.steps(NEGLIGIBLE))
        counts = sorted({max(round(ratio * usual), 1) for ratio in _STEP_RATIOS})
        return min(map(outlook, counts), key=lambda each: max(each.error, NEGLIGIBLE))

    def within_cost(
        self, job: Job, limit: int, at_most: int, likely: int | None = None
    ) -> Realised:
        if self.least_cost(job) > limit:
            raise too_costly(job.formula, limit)
        steps = min(likely or max(self.affordable_steps(job, limit, at_most), 1), at_most)
        fitter = LeastError(job, self._site, at_most, limit)
        ideal = fitter.with_best_steps(job.assessment.least_error(steps))
        size = self._size_of(self.cost(job, ideal.steps))
        error = job.assessment.judge.error_of(ideal)
        expected = self._spending(limit, ideal.steps, size, error)
        extension = Extension({SYNTHESIS: min(expected.error - error, self.claim.ceiling)})
        return _Draft(job.formula, ideal, extension, expected.cost, Output(), fitter)

    def _spending(self, limit: int, steps: int, size: Size, error: float) -> Outlook:
        """Foresee the circuit of a formula with this ``error``, whose rotations share the rest."""
        precision = precision_within(limit, size, error, self.claim)
        cost = Cost(round(size.t_gates(precision)), int(size.rotations))
        return Outlook(steps, cost, error_within(limit, size, error, self.claim))

    def _estimate(self, program: Program) -> Cost:
        size = program.size()
        return Cost(round(size.t_gates(self._precision)), int(size.rotations))

    def _size_of(self, estimate: Cost) -> Size:
        """Invert :meth:`_estimate`."""
        in_words = Size(0, estimate.rotations).t_gates(self._precision)
        return Size(max(round(estimate.amount - in_words), 0), estimate.rotations)


def _check_plannable(claim: Claim) -> None:
    """Raise before the search if its winner could not be synthesised."""
    gridsynth()
    if claim.start is not None:
        raise ValueError(
            'cost="t_gates" needs one number as the time: each angle gets its own Clifford and T '
            "gates, so no circuit can hold a symbolic time; plan each time by itself"
        )
