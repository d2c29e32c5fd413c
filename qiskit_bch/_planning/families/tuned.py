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
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._planning.problem import Entry
from qiskit_bch._planning.race import Race
from qiskit_bch._simulation.amplitudes import DenseMatrices, StateVectors
from qiskit_bch._targets.device.recipes import OrderedRecipe

_MOST_SWEEPS = 60  # In the whole circuit. With more, whole steps are fine enough.
_NEAR_MISS = 1.5
_FIRST_CHANGE = 0.01
_TRIALS = 30
_TRIALS_PER_LOOK = 8  # In work.
_MARGIN = 0.99
_PROVERS = Simulation(StateVectors), Simulation(DenseMatrices)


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


class _NearMiss(NamedTuple):
    half_sweeps: int
    name: str
    steps: int


def propose(race: Race) -> None:
    problem = race.problem
    # Weights that suit the patch of one forecast need not suit the next.
    if not (problem.target.is_routed and isinstance(problem.judge, ByProof)):
        return
    tolerance = race.aim.formula_error(problem.target)
    if not tolerance or (start := _start(race)) is None:
        return
    strang, half_sweeps = start
    misses = []
    for name, splitting in SPLITTINGS.items():
        steps = (half_sweeps - 1) // len(splitting.sweeps)
        if steps and len(splitting.sweeps) > 1:
            untuned = TunedRecipe(strang, name, splitting.sweeps)
            if _error(race, untuned, steps) <= _NEAR_MISS * tolerance:
                misses.append(_NearMiss(steps * len(splitting.sweeps), name, steps))
    for miss in sorted(misses)[:2]:
        untuned = TunedRecipe(strang, miss.name, SPLITTINGS[miss.name].sweeps)
        if found := _tuned(race, untuned, miss.steps):
            race.enter(Entry(found, is_favourite=True))
            return


def _start(race: Race) -> tuple[Recipe | OrderedRecipe, int] | None:
    """Return the best splitting's groups, and its half sweeps, if it is small enough to tune."""
    best = race.leader or next(iter(race.ranked(race.entries.values())), None)
    if best is None or best.look is None or not best.look.guess.is_measured:
        return None
    recipe = best.recipe
    if not (isinstance(recipe, Recipe | OrderedRecipe) and recipe.method in SPLITTINGS):
        return None
    outlook = race.outlook(best)
    if outlook is None or race.heat_size(best) < _TRIALS / _TRIALS_PER_LOOK:
        return None
    half_sweeps = outlook.steps * len(SPLITTINGS[recipe.method].sweeps)
    if 2 * half_sweeps > _MOST_SWEEPS:
        return None
    return recipe._replace(method="Strang", folded=False), half_sweeps


def _error(race: Race, recipe: TunedRecipe, steps: int) -> float:
    formula = race.problem.formula(recipe)
    return Certifier(formula, race.problem.claim, race.workspace, _PROVERS).certificate(steps).bound


def _tuned(race: Race, recipe: TunedRecipe, steps: int) -> TunedRecipe | None:
    """Search for weights, with the same sum, that meet the tolerance."""
    goal = _MARGIN * race.aim.formula_error(race.problem.target)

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
