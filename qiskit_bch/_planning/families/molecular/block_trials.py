"""Trying formulas on a Hamiltonian's conserved blocks, to choose among them. It proves nothing."""

import copy
import math
from contextlib import suppress

import numpy as np

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulated.prover import Simulation, subject_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._planning.problem import Problem
from qiskit_bch._simulation import BlockEnergies, BlockMatrices, SectorVectors, limits
from qiskit_bch._simulation.amplitudes import OnConservedBlocks
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.columns import Blockwise
from qiskit_bch._workspace import Workspace

_SIMULATORS: tuple[type[OnConservedBlocks], ...] = BlockEnergies, SectorVectors, BlockMatrices
_WORK = 14 * SECOND
_TRIAL_WORK = 0.04 * SECOND  # What the watched blocks may take, but for the first.
_WATCHED = 6
_SETUP_COST = 150_000  # For each layer of a formula.


class BlockTrials:
    """Measures errors on the few blocks that were worst so far, while the work lasts.

    ``claim`` is what is measured, which implies the problem's.
    """

    def __init__(
        self, problem: Problem, kind: type[OnConservedBlocks], claim: Claim, workspace: Workspace
    ) -> None:
        self.claim = claim
        self._problem = problem
        self._kind = kind
        self._workspace = workspace
        self._budget = workspace.budget(min(_WORK, workspace.effort.work / 4))
        self._watched: list[int] = []
        self._latest: tuple[FormulaRecipe, OnConservedBlocks] | None = None
        self._exact: dict[tuple[object, ...], Blockwise] = {}

    @classmethod
    def of(
        cls, problem: Problem, first: FormulaRecipe, workspace: Workspace
    ) -> "BlockTrials | None":
        """Return None if the blocks are too large."""
        formula = first.build(problem.hamiltonian)
        claim = problem.claim
        if claim.start is not None:
            return None
        for kind in _SIMULATORS:
            for attempt in Certifier(formula, claim, workspace, [Simulation(kind)]).attempts:
                trials = cls(problem, kind, attempt.proved, workspace)
                with suppress(OverBudget):
                    trials._work_of(first, 2)
                    return trials
        return None

    @property
    def has_work_left(self) -> bool:
        return self._budget.left > 0

    def error(self, recipe: FormulaRecipe, reps: int) -> float:
        """Return the error on the watched blocks, which is seldom much below the whole."""
        return self._error(recipe, reps, everywhere=not self._watched)

    def whole_error(self, recipe: FormulaRecipe, reps: int) -> float:
        """Return the error on all blocks, and watch the worst of them from here on."""
        return self._error(recipe, reps, everywhere=True)

    def _error(self, recipe: FormulaRecipe, reps: int, everywhere: bool) -> float:
        circuit = Circuit(recipe.build(self._problem.hamiltonian), self.claim.time, reps)
        try:
            work = self._work_of(recipe, reps)
            simulator = self._simulator(recipe)
            if not everywhere:
                simulator = copy.copy(simulator)
                simulator.blocks = [each for each in simulator.blocks if each in self._watched]
            with serial_blas():
                errors = self._errors(simulator, circuit)
        except OverBudget:
            return math.inf
        sizes = simulator.basis.sizes[simulator.blocks]
        if everywhere:
            self._watch(errors, sizes, work)
        if self.claim.norm == "frobenius":
            return math.sqrt(np.average(errors**2, weights=sizes))
        return float(errors.max())

    def _work_of(self, recipe: FormulaRecipe, reps: int) -> float:
        """Return the work on all blocks. Raises OverBudget if no proof could afford that."""
        simulator = self._simulator(recipe)
        formula = recipe.build(self._problem.hamiltonian)
        work = simulator.foresee(Circuit(formula, self.claim.time, reps)) + simulator.reading_work()
        self._workspace.budget(limits.CIRCUIT_SIDE_WORK).require(work)
        return work

    def _errors(self, simulator: OnConservedBlocks, circuit: Circuit) -> np.ndarray:
        self._budget.charge(simulator.foresee(circuit) + simulator.reading_work())
        if (key := (simulator.basis, *simulator.blocks)) not in self._exact:
            budget = self._workspace.budget(limits.EXACT_SIDE_WORK)
            (self._exact[key],) = simulator.evolve(np.array([self.claim.time]), budget)
        exact = self._exact[key]
        (ours,) = simulator.run([circuit], Budget())
        if simulator.subject.has_values:
            scales = [each.scale for each in self.claim.observables]
            gaps = simulator.values(ours).values - simulator.values(exact).values
            return np.abs(scales * gaps).max(keepdims=True)
        return np.array([x.values[0] + x.losses[0] for x in simulator.by_block(ours, exact)])

    def _watch(self, errors: np.ndarray, sizes: np.ndarray, work: float) -> None:
        shares = (sizes + 20.0) ** 2.5
        works = work * shares / shares.sum()
        # A root mean square is that of the largest blocks.
        keys = works if self.claim.norm == "frobenius" else errors
        worst = np.argsort(-keys.astype(np.float32), kind="stable")
        if work > _TRIAL_WORK:
            count = np.searchsorted(works[worst].cumsum(), _TRIAL_WORK)
            worst = worst[: np.clip(count, 1, _WATCHED)]
        self._watched = sorted({*self._watched, *worst.tolist()})

    def _simulator(self, recipe: FormulaRecipe) -> OnConservedBlocks:
        if self._latest is None or self._latest[0] != recipe:
            formula = recipe.build(self._problem.hamiltonian)
            self._budget.charge(_SETUP_COST * len(formula.kernel.layers))
            self._latest = recipe, self._kind.open(formula, subject_of(self.claim), self._workspace)
        return self._latest[1]
