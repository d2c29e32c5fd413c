"""Splittings with weights tuned to one small problem on a device.

Sweeps come in whole steps, so a cheaper splitting often just misses the tolerance. Where the true
error is quick to compute, a few changes to its weights can close the gap. Any weights are valid.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS, Splitting
from qiskit_bch._planning.problem import Entry
from qiskit_bch._planning.race import Race
from qiskit_bch._simulation.amplitudes import DenseMatrices, StateVectors
from qiskit_bch._targets.device.recipes import OrderedRecipe

_MOST_SWEEPS = 60  # In the whole circuit. With more, whole steps are fine enough.
_NEAR_MISS = 1.5
_FIRST_CHANGE, _TRIALS = 0.01, 30
_MARGIN = 0.99
_JUDGES = Simulation(StateVectors), Simulation(DenseMatrices)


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


def propose(race: Race) -> None:
    problem, best = race.problem, race.leader
    if problem.compiler is None or problem.max_cost is not None or best is None:
        return
    if problem.forecaster is not None:  # Weights that suit one patch need not suit the next.
        return
    recipe, is_quick = best.recipe, race.affordable(best) >= _TRIALS / 8
    if not (isinstance(recipe, Recipe | OrderedRecipe) and recipe.method in SPLITTINGS):
        return
    half_sweeps = (best.steps or 0) * len(SPLITTINGS[recipe.method].sweeps)
    is_measured = best.guess is not None and best.guess.is_measured
    if 2 * half_sweeps > _MOST_SWEEPS or not (is_measured and is_quick):
        return
    misses, strang = [], recipe._replace(method="Strang", folded=False)
    for name, splitting in SPLITTINGS.items():
        steps = (half_sweeps - 1) // len(splitting.sweeps)
        if steps and len(splitting.sweeps) > 1:
            tuned = TunedRecipe(strang, name, splitting.sweeps)
            if _error(race, tuned, steps) <= _NEAR_MISS * problem.tolerance:
                misses.append((steps * len(splitting.sweeps), name, tuned, steps))
    for *_, tuned, steps in sorted(misses)[:2]:
        if found := _tuned(race, tuned, steps):
            race.enter(Entry(found, is_favourite=True))
            return


def _error(race: Race, recipe: TunedRecipe, steps: int) -> float:
    formula, claim = race.problem.formula(recipe), race.problem.claim
    return Certifier(formula, claim, race.workspace, _JUDGES).certificate(steps).bound


def _tuned(race: Race, recipe: TunedRecipe, steps: int) -> TunedRecipe | None:
    """Search for weights, with the same sum, that meet the tolerance."""
    goal = _MARGIN * race.problem.tolerance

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
        lambda change: _error(race, changed(change), steps),
        np.zeros(size),
        method="Nelder-Mead",
        callback=stop_at_goal,
        options={"initial_simplex": simplex, "maxfev": _TRIALS},
    )
    return changed(result.x) if result.fun <= goal else None
