"""Formulas for a large diagonal part and a small rest.

Where the conserved blocks are small, formulas are tried on them, and the weakest terms are dropped
or swept less often for as long as the error allows. Otherwise one formula is proposed, without
the terms whose norm is worth less than their gates.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qiskit_bch._choosing.block_trials import BlockTrials
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe

Scheme = SabaRecipe | SplittingRecipe

_MAX_TERMS = 200_000
_MAX_STEPS = 10**7
_SPLITTINGS = ("Malezic-Ostmeyer 4", "Blanes-Moan 4", "Malezic-Ostmeyer 6", "Omelyan 2", "Strang")
# Nodes, whether they are equally spaced, and the nodes for the weak terms.
_MULTIRATE = (
    (4, False, 2),
    (6, True, 2),
    (4, True, 2),
    (6, False, 4),
    (6, False, 2),
    (8, False, 4),
)
_RARE_SHARES = (0.5, 0.3)
# A scheme this much longer than the best may still win once it has dropped terms.
_CLOSE = 1.12
_THINNED = 4
_LISTED = 6
_ROUNDS = 3
_MARGIN = 0.999  # For what the certificate adds to a trial's error.


class _Trial(NamedTuple):
    rotations: int
    reps: int
    recipe: Scheme


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.claim.driven or not problem.claim.longest_time or not _is_molecular(problem):
        return []
    parts = parts_of(problem.hamiltonian)
    schemes = list(_schemes(problem, parts))
    trials = BlockTrials(problem, schemes[0])
    if not trials.is_possible:
        recipes = [_without_weak_terms(problem, parts)]
        return run(Problem.proved, [_assessment(problem, recipe, None) for recipe in recipes])
    if problem.max_cost is not None:
        best = _most_accurate(problem, trials, schemes)
        return run(Problem.proved, [_assessment(problem, best, None)])
    found = _Search(problem, trials, len(parts.groups)).shortest(schemes)
    tried = [_assessment(problem, each.recipe, each.reps) for each in found[:_LISTED]]
    return tried + run(Problem.proved, tried[:1])


def _is_molecular(problem: Problem) -> bool:
    """Whether there is a diagonal, and excitations too entangled to run side by side."""
    terms = problem.hamiltonian.parts
    if sum(part.size for part in terms) > _MAX_TERMS:
        return False
    if not any(part.weights().max(initial=0) > 2 for part in terms):
        return False
    parts, qubits = parts_of(problem.hamiltonian), problem.hamiltonian.num_qubits
    return bool(parts.diagonal.size) and len(parts.groups) > (3 * qubits if qubits > 16 else 0)


def _schemes(problem: Problem, parts: Parts) -> Iterator[Scheme]:
    """Yield the likeliest first, as the work may not last for all."""
    # Energies do not see the error at the two ends, which is all that Gauss's nodes remove.
    is_energy = problem.claim.norm == "energy"
    dust = _dust(problem, parts)
    yield SabaRecipe(2, is_energy, dust)
    yield SabaRecipe(2, not is_energy, dust)
    yield from (SabaRecipe(nodes, False, dust) for nodes in (4, 6, 10))
    yield from (SplittingRecipe(name, dust) for name in _SPLITTINGS)
    for share in _RARE_SHARES:
        if rare := int(share * (len(parts.groups) - dust)):
            yield from (SabaRecipe(n, equal, dust, rare, fewer) for n, equal, fewer in _MULTIRATE)


def _prices(problem: Problem, parts: Parts) -> np.ndarray:
    """Return the share of the tolerance that dropping 0, 1, 2... groups costs by their norms."""
    norms = np.cumsum([0.0, *(group.one_norm() for group in parts.weakest_first()[:-1])])
    with np.errstate(all="ignore"):
        return norms * (parts.scale * abs(problem.claim.longest_time) / problem.operator_tolerance)


def _dust(problem: Problem, parts: Parts) -> int:
    """Count the groups that cost next to nothing to drop, such as a file's rounding noise."""
    return int(np.count_nonzero(_prices(problem, parts)[1:] < 1e-3))


def _without_weak_terms(problem: Problem, parts: Parts) -> Scheme:
    """Steps grow like one over the square root of what is left of the tolerance."""
    sizes = np.cumsum([0, *(group.size for group in parts.weakest_first()[:-1])])
    left = np.clip(1 - np.nan_to_num(_prices(problem, parts)), 1e-9, 1)
    return SplittingRecipe("Strang", int(np.argmin((parts.generator.size - sizes) / np.sqrt(left))))


def _assessment(problem: Problem, recipe: FormulaRecipe, reps: int | None) -> Assessment:
    """Take the cheaper way to collect parities."""
    formula = recipe.build(problem.hamiltonian)
    both = (problem.priced(Assessment(recipe, way), formula, reps or 2) for way in (False, True))
    best = min(both, key=Assessment.rank)
    return best if reps else Assessment(recipe, best.fountain)


def _most_accurate(problem: Problem, trials: BlockTrials, schemes: list[Scheme]) -> Scheme:
    assert problem.max_cost is not None
    errors, fountain = {schemes[0]: math.inf}, _assessment(problem, schemes[0], None).fountain
    for scheme in schemes:
        if trials.has_work_left:
            formula = scheme.build(problem.hamiltonian)
            steps = problem.affordable_steps(
                Assessment(scheme, fountain), formula, problem.max_cost
            )
            errors[scheme] = trials.error(scheme, steps) if steps else math.inf
    return min(errors, key=errors.__getitem__)


class _Search:
    """Finds the fewest rotations that meet the tolerance. Gates follow rotations closely."""

    def __init__(self, problem: Problem, trials: BlockTrials, groups: int) -> None:
        self._hamiltonian, self._trials, self._groups = problem.hamiltonian, trials, groups
        self._tolerance = _MARGIN * trials.tolerance
        formula = SabaRecipe().build(problem.hamiltonian)
        self._first_guess = min(1 + int(formula.scaled_time(problem.claim.time)), _MAX_STEPS)

    def shortest(self, schemes: list[Scheme]) -> list[_Trial]:
        """Return what met the tolerance, the shortest first, or else the first scheme."""
        found: list[_Trial] = []
        for scheme in schemes:
            limit = _CLOSE * found[0].rotations if found else math.inf
            if self._trials.has_work_left and (trial := self._fewest_steps(scheme, limit)):
                found = sorted([*found, trial], key=lambda each: each.rotations)
        if not found:
            return [self._trial(schemes[0], 0)]
        # The watched blocks may hide a worse one, which is then watched too.
        for _ in range(_ROUNDS):
            starts = [(each.recipe, each.reps) for each in found[:_THINNED]]
            starts += [(found[0].recipe, found[0].reps + 1)]
            thinned = [self._thinned(*start) for start in starts if self._trials.has_work_left]
            best = min([*filter(None, thinned), found[0]], key=lambda each: each.rotations)
            if (
                best is found[0]
                or self._trials.whole_error(best.recipe, best.reps) <= self._tolerance
            ):
                return [best, *(each for each in found if each.recipe != best.recipe)]
        return found

    def _fewest_steps(self, scheme: Scheme, limit: float) -> _Trial | None:
        """Return the fewest steps found that pass, if they take at most ``limit`` rotations."""
        one, two = (self._trial(scheme, reps).rotations for reps in (1, 2))
        most = int(min(_MAX_STEPS, 1 + (limit - one) / max(two - one, 1)))
        reps, failed, passed = (
            min(most, _MAX_STEPS if limit < math.inf else self._first_guess),
            0,
            0,
        )
        while failed < reps <= most and self._trials.has_work_left:
            ratio = self._trials.error(scheme, reps) / self._tolerance
            if ratio <= 1:
                passed, most = reps, reps - 1
            else:
                failed = reps
            guess = reps * min(ratio, 64.0) ** (1 / scheme.order)
            reps = min(max(math.ceil(guess), failed + 1), most)
        return self._trial(scheme, passed) if passed else None

    def _thinned(self, scheme: Scheme, reps: int) -> _Trial | None:
        """Drop as many weak groups as the tolerance allows."""

        def dropping(count: int) -> Scheme:
            if isinstance(scheme, SplittingRecipe):
                return scheme._replace(dropped=count)
            return scheme._replace(dropped=count, rare=max(scheme.dropped + scheme.rare - count, 0))

        def passes(count: int) -> bool:
            return self._trials.error(dropping(count), reps) <= self._tolerance

        count = _last_true(passes, scheme.dropped, self._groups - 1)
        return self._trial(dropping(count), reps) if count > scheme.dropped else None

    def _trial(self, scheme: Scheme, reps: int) -> _Trial:
        return _Trial(rotation_count(scheme.build(self._hamiltonian), max(reps, 1)), reps, scheme)


def _last_true(test: Callable[[int], bool], low: int, high: int) -> int:
    """Bisect, leaning low, a test that is true at ``low``."""
    while low < high:
        middle = low + max(1, (high - low) // 3)
        low, high = (middle, high) if test(middle) else (low, middle - 1)
    return low
