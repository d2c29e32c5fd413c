"""An error-corrected machine as the planner's target.

Formulas are compared on estimates of their T counts. Only a winner's rotations are synthesised.
"""

import copy
import math
import sys
from dataclasses import dataclass

from qiskit import providers, transpiler

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._syntheses.controls import Controls
from qiskit_bch._targets.clifford_t.circuits import Site
from qiskit_bch._targets.clifford_t.fitting import FewestTGates, LeastError, TFitter
from qiskit_bch._targets.clifford_t.machine import Machine
from qiskit_bch._targets.clifford_t.program import Program
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT, gridsynth
from qiskit_bch._targets.costs import Cost, Price
from qiskit_bch._targets.target import FEW_STEPS, Job, Realised, Target

_SYNTHESIS_SHARE = 0.1  # Of the error, until the steps are known.
_LIKELY_SWEEPS = 100  # Over the terms. The count matters only by its logarithm.
_USUAL_PRECISION = 1e-5
_COARSEST_PRECISION = 2 ** (-1 / T_GATES_PER_BIT)  # It takes one T gate.
_SAME_BITS = 0.05  # Precisions whose bits differ by this share rank formulas alike.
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
    draft_margin = 1.2
    is_repriced = True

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

    def priced_for(self, error: float, rotations: float | None = None) -> Target:
        if rotations is None:
            rotations = _LIKELY_SWEEPS * self._terms
        precision = self.claim.allowance(_SYNTHESIS_SHARE * error) / max(rotations, 1)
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

    def within_cost(self, job: Job, limit: int, at_most: int) -> Realised:
        estimate = super().within_cost(job, limit, at_most)
        fitter = LeastError(job, self._site, at_most, limit)
        return _Draft(**vars(estimate), fitter=fitter)

    def _estimate(self, program: Program) -> Cost:
        size = program.size()
        return Cost(round(size.t_gates(self._precision)), int(size.rotations))


def _check_plannable(claim: Claim) -> None:
    """Raise before the search if its winner could not be synthesised."""
    gridsynth()
    if claim.start is not None:
        raise ValueError(
            'cost="t_gates" needs one number as the time: each angle gets its own Clifford and T '
            "gates, so no circuit can hold a symbolic time; plan each time by itself"
        )
