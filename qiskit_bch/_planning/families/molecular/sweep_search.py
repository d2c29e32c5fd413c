"""The search for a molecule's nodes, steps and dropped terms, by trials on its blocks."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qiskit_bch._formulas.excitations import parts_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._judges.power_law import Law, PowerLawSearch, Probe
from qiskit_bch._planning.families.molecular.block_trials import BlockTrials
from qiskit_bch._planning.problem import Problem

Scheme = SabaRecipe | SplittingRecipe

_MAX_STEPS = 10**7
# A scheme this much longer than the best may still win once it has dropped terms.
_CLOSE = 1.12
_THINNED = 4
_ROUNDS = 3
_MARGIN = 0.999  # For what the certificate adds to a trial's error.


class Trial(NamedTuple):
    recipe: Scheme
    reps: int
    rotations: int = 0


class SweepSearch:
    """Finds the fewest rotations that meet the tolerance. Gates follow rotations closely."""

    def __init__(self, problem: Problem, trials: BlockTrials, tolerance: float) -> None:
        self._hamiltonian = problem.hamiltonian
        self._trials = trials
        self._groups = len(parts_of(problem.hamiltonian).groups)
        self._tolerance = _MARGIN * problem.claim.allowance(tolerance, trials.claim)
        self._errors: dict[tuple[FormulaRecipe, int], float] = {}
        formula = SabaRecipe().build(problem.hamiltonian)
        self._first_guess = min(1 + int(formula.scaled_time(problem.claim.time)), _MAX_STEPS)

    def shortest(self, schemes: list[Scheme], may_drop: bool) -> list[Trial]:
        """Return what met the tolerance, the shortest first, or else the first scheme."""
        found: list[Trial] = []
        for scheme in schemes:
            limit = _CLOSE * found[0].rotations if found else math.inf
            if self._trials.has_work_left and (trial := self._fewest_steps(scheme, limit)):
                found = sorted([*found, trial], key=lambda each: each.rotations)
        if not found:
            return [self._trial(schemes[0], 0)]
        # The watched blocks may hide a worse one, which is then watched too.
        for _ in range(_ROUNDS if may_drop else 0):
            starts = [(each.recipe, each.reps) for each in found[:_THINNED]]
            starts += [(found[0].recipe, found[0].reps + 1)]
            thinned = [self._thinned(*start) for start in starts if self._trials.has_work_left]
            best = min([*filter(None, thinned), found[0]], key=lambda each: each.rotations)
            if best is found[0] or self.passes_everywhere(best.recipe, best.reps):
                return [best, *(each for each in found if each.recipe != best.recipe)]
        return found

    def passes_everywhere(self, recipe: FormulaRecipe, reps: int) -> bool:
        if (recipe, reps) not in self._errors:
            error = self._trials.whole_error(recipe, reps) if reps else math.inf
            self._errors[recipe, reps] = error
        return self._errors[recipe, reps] <= self._tolerance

    def _fewest_steps(self, scheme: Scheme, limit: float) -> Trial | None:
        """Return the fewest steps found that pass, if they take at most ``limit`` rotations."""
        one, two = (self._trial(scheme, reps).rotations for reps in (1, 2))
        most = int(min(_MAX_STEPS, 1 + (limit - one) / max(two - one, 1)))
        likely = most if limit < math.inf else self._first_guess

        def probe(reps: int) -> Probe | None:
            return Probe(self._trials.error(scheme, reps)) if self._trials.has_work_left else None

        law = Law(scheme.order, self._trials.claim.ceiling)
        passed = PowerLawSearch(probe, law, self._tolerance, most).fewest(likely)
        return self._trial(scheme, passed) if passed else None

    def _thinned(self, scheme: Scheme, reps: int) -> Trial | None:
        """Drop as many weak groups as the tolerance allows."""

        def dropping(count: int) -> Scheme:
            if isinstance(scheme, SplittingRecipe):
                return scheme._replace(dropped=count)
            return scheme._replace(dropped=count, rare=max(scheme.dropped + scheme.rare - count, 0))

        def passes(count: int) -> bool:
            return self._trials.error(dropping(count), reps) <= self._tolerance

        count = _last_true(passes, scheme.dropped, self._groups - 1)
        return self._trial(dropping(count), reps) if count > scheme.dropped else None

    def _trial(self, scheme: Scheme, reps: int) -> Trial:
        return Trial(scheme, reps, rotation_count(scheme.build(self._hamiltonian), max(reps, 1)))


def _last_true(test: Callable[[int], bool], low: int, high: int) -> int:
    """Bisect, leaning low, a test that is true at ``low``."""
    while low < high:
        middle = low + max(1, (high - low) // 3)
        if test(middle):
            low = middle
        else:
            high = middle - 1
    return low
