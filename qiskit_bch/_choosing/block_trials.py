"""Trying formulas on a Hamiltonian's conserved blocks, to choose among them. It proves nothing."""

import math

import numpy as np

from qiskit_bch._algebra.pauli.work import SECOND
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.sectors.exact import EXACT_PROVERS, PROOF_WORK, OnBlocks
from qiskit_bch._choosing.problem import Problem
from qiskit_bch._formulas.formula import FormulaRecipe

_WORK = 14 * SECOND
_TRIAL_WORK = 0.04 * SECOND  # What the watched blocks may take, but for the first.
_WATCHED = 6
_SETUP_COST = 150_000  # For each layer of a formula.


class BlockTrials:
    """Measures errors on the few blocks that were worst so far, while the work lasts."""

    def __init__(self, problem: Problem, first: FormulaRecipe) -> None:
        self._problem, self._spent = problem, 0.0
        self._watched: list[int] = []
        self._latest: tuple[FormulaRecipe, OnBlocks] | None = None
        attempts = Certifier(first.build(problem.hamiltonian), problem.claim, provers=EXACT_PROVERS)
        for attempt in attempts.attempts:
            assert isinstance(attempt.prover, OnBlocks)
            if attempt.prover.work(2) <= PROOF_WORK:
                self._latest, self.claim = (first, attempt.prover), attempt.proved
                self.tolerance = problem.claim.allowance(problem.tolerance, attempt.proved)
                break

    @property
    def is_possible(self) -> bool:
        return self._latest is not None

    @property
    def has_work_left(self) -> bool:
        return self._spent < _WORK

    def error(self, recipe: FormulaRecipe, reps: int) -> float:
        """Return the error on the watched blocks, which is seldom much below the whole."""
        if not self._watched:
            return self.whole_error(recipe, reps)
        prover = self._prover(recipe)
        if (work := prover.work(reps)) > PROOF_WORK:
            return math.inf
        self._spent += work * self._shares(prover)[self._watched].sum()
        return prover.combined(*prover.errors(reps, self._watched), self._watched).total

    def whole_error(self, recipe: FormulaRecipe, reps: int) -> float:
        """Return the error on all blocks, and watch the worst of them from here on."""
        prover = self._prover(recipe)
        if (work := prover.work(reps)) > PROOF_WORK:
            return math.inf
        self._spent += work
        works = work * self._shares(prover)
        errors, losses = prover.errors(reps, blocks := range(len(works)))
        # A root mean square is that of the largest blocks.
        keys = works if self.claim.norm == "frobenius" else errors
        worst = np.argsort(-keys.astype(np.float32), kind="stable")
        if work > _TRIAL_WORK:
            worst = worst[
                : np.clip(np.searchsorted(works[worst].cumsum(), _TRIAL_WORK), 1, _WATCHED)
            ]
        self._watched = sorted({*self._watched, *worst.tolist()})
        return prover.combined(errors, losses, blocks).total

    def _prover(self, recipe: FormulaRecipe) -> OnBlocks:
        assert self._latest is not None
        if self._latest[0] != recipe:
            formula = recipe.build(self._problem.hamiltonian)
            self._spent += _SETUP_COST * len(formula.kernel.layers)
            self._latest = recipe, type(self._latest[1])(formula, self.claim, "tight")
        return self._latest[1]

    @staticmethod
    def _shares(prover: OnBlocks) -> np.ndarray:
        weights = (prover.circuit.blocks.sizes + 20.0) ** 2.5
        return weights / weights.sum()
