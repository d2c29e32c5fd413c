"""Splittings with weights tuned to one small problem on a device.

Sweeps come in whole steps, so a cheaper splitting often just misses the tolerance. Where the true
error is quick to compute, a few changes to its weights can close the gap. Any weights are valid.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulation.matrices import MatrixProver
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._devices.recipes import OrderedRecipe
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS, Splitting

_MOST_SWEEPS = 60  # In the whole circuit. With more, whole steps are fine enough.
_NEAR_MISS = 1.5
_FIRST_CHANGE, _TRIALS = 0.01, 30
_MARGIN = 0.99


class TunedRecipe(NamedTuple):
    """The groups of ``strang``, with ``weights`` close to those of the splitting ``start``."""

    strang: Recipe | OrderedRecipe
    start: str
    weights: tuple[float, ...]

    @property
    def method(self) -> str:
        return f"{self.start}, tuned"

    @property
    def order(self) -> int:
        return 2  # Only the symmetry is kept.

    @property
    def arrangement(self) -> str:
        return self.strang.arrangement

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        formula = self.strang.build(hamiltonian)
        groups = [layer.strings for layer in formula.kernel.layers]
        return replace(formula, name=self.method, kernel=Splitting(2, self.weights).step(groups))


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.compiler is None or problem.max_cost is not None or not problem.is_small:
        return []
    best = min(earlier, key=Assessment.rank)
    recipe, certificate = best.recipe, best.certificate
    if not isinstance(recipe, Recipe | OrderedRecipe):
        return []
    if not (
        certificate and certificate.prover == MatrixProver.name and recipe.method in SPLITTINGS
    ):
        return []
    half_sweeps = certificate.steps * len(SPLITTINGS[recipe.method].sweeps)
    if 2 * half_sweeps > _MOST_SWEEPS:
        return []
    misses = []
    for name, splitting in SPLITTINGS.items():
        steps = (half_sweeps - 1) // len(splitting.sweeps)
        if steps and len(splitting.sweeps) > 1:
            tuned = TunedRecipe(
                recipe._replace(method="Strang", folded=False), name, splitting.sweeps
            )
            if _error(problem, tuned, steps) <= _NEAR_MISS * problem.tolerance:
                misses.append((steps * len(splitting.sweeps), name, tuned, steps))
    for *_, tuned, steps in sorted(misses)[:2]:
        if found := _tuned(problem, tuned, steps):
            return run(Problem.proved, [Assessment(found)])
    return []


def _error(problem: Problem, recipe: TunedRecipe, steps: int) -> float:
    certifier = Certifier(recipe.build(problem.hamiltonian), problem.claim, provers=[MatrixProver])
    return certifier.certificate(steps).bound


def _tuned(problem: Problem, recipe: TunedRecipe, steps: int) -> TunedRecipe | None:
    """Search for weights, with the same sum, that meet the tolerance."""
    goal = _MARGIN * problem.tolerance

    def changed(change: np.ndarray) -> TunedRecipe:
        weights = recipe.weights + np.append(change, -change.sum())
        return recipe._replace(weights=tuple(weights.tolist()))

    def stop_at_goal(intermediate_result: Any) -> None:
        if intermediate_result.fun <= goal:
            raise StopIteration

    size = len(recipe.weights) - 1
    simplex = _FIRST_CHANGE * np.eye(size + 1, size, -1)
    from scipy.optimize import minimize  # Slow to import, and seldom needed.

    result = minimize(
        lambda change: _error(problem, changed(change), steps),
        np.zeros(size),
        method="Nelder-Mead",
        callback=stop_at_goal,
        options={"initial_simplex": simplex, "maxfev": _TRIALS},
    )
    return changed(result.x) if result.fun <= goal else None
