"""A high-order formula with its own proof, to stand in for the exact evolution."""

import math
from contextlib import suppress

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.driven.survey import paced
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.expansion.recurrence import expand
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rounding import Rounding
from qiskit_bch._numerics.work import SECOND, OverBudget
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

_RECIPE = Recipe("Blanes-Moan 4", "by pair", "costliest at the ends")
_DEPTHS = (7, 5)
_EXPANSION_WORK = 2 * SECOND
_MAX_STEPS = 10_000


class StandIn:
    """Circuits whose own ``error`` bounds their spectral distance from the exact evolution."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._provers: dict[bool, DrivenExpansionProver] = {}

    def through(self, times: Floats, error: float, workspace: Workspace) -> list[Circuit]:
        """Return a circuit from each time to the next, with about so much error in all.

        A drive's times must be equally spaced shares of its duration. Raises OverBudget.
        """
        if (drive := self._dynamics.drive) is not None:
            return self._driven(drive, len(times), error, workspace)
        generator = self._dynamics.generator
        formula = _RECIPE.build(Hamiltonian(generator.num_qubits, (generator.terms,)))
        if (bound := workspace.shared(_bound_of, formula, workspace)) is None:
            raise OverBudget("the formula that stands in for the evolution cannot be expanded")
        gaps = np.diff(times, prepend=0.0) * self._dynamics.scale
        shares = np.abs(gaps) / np.abs(gaps).sum()
        pairs = zip(gaps.tolist(), shares.tolist(), strict=True)
        return [_within(formula, bound, gap, error * share) for gap, share in pairs]

    def _driven(
        self, drive: Drive, stages: int, error: float, workspace: Workspace
    ) -> list[Circuit]:
        is_stepwise = stages > 1
        if is_stepwise not in self._provers:
            formula = DrivenFormula.of(_RECIPE.build(drive.typical), drive)
            claim = Claim(drive.time, driven=True, stepwise=is_stepwise)
            formula = formula if is_stepwise else paced(formula)
            self._provers[is_stepwise] = DrivenExpansionProver(formula, claim, workspace, False)
        prover, reps = self._provers[is_stepwise], stages * math.ceil(4 / stages)
        while reps <= _MAX_STEPS:
            if (bound := prover.prove(reps).total) <= error:
                return Circuit(prover.formula, drive.time, reps, bound).in_stages(reps // stages)
            growth = min(1.02 * (bound / error) ** 0.2, 2.0)
            reps = stages * math.ceil(reps * growth / stages)
        raise OverBudget("the formula that stands in for the evolution takes too many steps")


def _bound_of(formula: Formula, workspace: Workspace) -> RunBound | None:
    for depth in _DEPTHS:
        with suppress(OverBudget):
            budget = workspace.budget(_EXPANSION_WORK)
            expansion = expand(formula, formula.kernel, depth, "spectral", budget)
            return RunBound.of(expansion, lambda _, x: NormBound(x.one_norm(), "1-norm"))
    return None


def _within(formula: Formula, bound: RunBound, time: float, error: float) -> Circuit:
    reps = 1
    while (size := bound.total(formula.scaled_time(time) / reps, reps)) > error:
        reps += 1 + reps // 16
        if reps > _MAX_STEPS:
            raise OverBudget("the formula that stands in for the evolution takes too many steps")
    # Scaling the terms for this formula rounded them, by no more than its angles are rounded.
    rounding = Rounding(formula, time)
    return Circuit(formula, time, reps, excess=rounding.safety * size + rounding.angles(reps))
