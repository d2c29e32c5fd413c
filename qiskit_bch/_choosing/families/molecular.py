"""Formulas for a large diagonal part and a small rest.

Where the conserved blocks are small, formulas are tried on them, and the weakest terms are dropped
or swept less often for as long as the error allows. Otherwise one formula is proposed, without
the terms whose norm is worth less than their gates.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.reductions.dropped import dropped_norm
from qiskit_bch._choosing.block_trials import BlockTrials
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe

Scheme = SabaRecipe | SplittingRecipe

_MAX_TERMS = 200_000
_DENSE_TERMS_PER_QUBIT = 15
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
_DROPPED_SHARES = (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.6, 0.75)
_MOST_TERMS_FOR_FOUR_NODES = 2300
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
        recipe = _for_device(problem, _for_the_expansion(problem, parts))
        return run(Problem.proved, [_assessment(problem, recipe, None)])
    if problem.compiler:  # On a route, a sweep costs the same whatever it leaves out.
        schemes = [_for_device(problem, each) for each in schemes if not getattr(each, "rare", 0)]
    if problem.max_cost is not None:
        best = _most_accurate(problem, trials, schemes)
        return run(Problem.proved, [_assessment(problem, best, None)])
    search = _Search(problem, trials, len(parts.groups))
    found = search.shortest(schemes, may_drop=not problem.compiler)
    tried = [_assessment(problem, each.recipe, each.reps) for each in found[:_LISTED]]
    # The cheapest may have passed only on the watched blocks.
    tried.sort(key=Assessment.rank)
    while len(tried) > 1 and not search.passes_everywhere(tried[0].recipe, tried[0].steps or 0):
        tried.pop(0)
    finalists = tried[:1]
    if trials.claim != problem.claim:  # A weaker claim may need less than one long step.
        finalists += [_assessment(problem, scheme, None) for scheme in schemes[:2]]
    return tried + run(Problem.proved, finalists)


def has_settled(problem: Problem, earlier: list[Assessment]) -> bool:
    """Whether a dense Hamiltonian was planned on its blocks, which no other grouping will beat."""
    ours = [each for each in earlier if isinstance(each.recipe, Scheme) and each.steps]
    terms = sum(part.size for part in problem.hamiltonian.parts)
    is_dense = terms >= _DENSE_TERMS_PER_QUBIT * problem.hamiltonian.num_qubits
    was_tried = {each.certificate is None for each in ours} == {True, False}
    return is_dense and was_tried and problem.measure != "two_qubit_depth"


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


def _for_the_expansion(problem: Problem, parts: Parts) -> Scheme:
    """Take the most nodes that can be expanded, and drop what costs less than its gates.

    Steps grow like one over the square root of what the dropped terms leave of the tolerance.
    """
    weakest, costs = parts.weakest_first(), {0: float(parts.generator.size)}
    price = parts.scale * abs(problem.claim.longest_time) / problem.operator_tolerance
    for count in sorted({_dust(problem, parts), *(int(s * len(weakest)) for s in _DROPPED_SHARES)}):
        dropped = PauliSum(
            parts.generator.num_qubits, concatenate([g.terms for g in weakest[:count]])
        )
        if not (share := price * dropped_norm(dropped, problem.claim.norm)) < 1:
            break
        costs[count] = (parts.generator.size - dropped.size) / math.sqrt(1 - share)
    nodes = 4 if parts.generator.size <= _MOST_TERMS_FOR_FOUR_NODES else 2
    return SabaRecipe(nodes, dropped=min(costs, key=costs.__getitem__))


def _for_device(problem: Problem, scheme: Scheme) -> Scheme:
    """Put the sweeps in the order of the device's route."""
    if not problem.compiler:
        return scheme
    return scheme._replace(sequence=problem.compiler.excitation_order(scheme.dropped))


def _assessment(problem: Problem, recipe: FormulaRecipe, reps: int | None) -> Assessment:
    """Take the cheaper way to collect parities. A device has its own."""
    formula, ways = (
        recipe.build(problem.hamiltonian),
        (False,) if problem.compiler else (False, True),
    )
    both = (problem.priced(Assessment(recipe, way), formula, reps or 2) for way in ways)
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
        self._errors: dict[tuple[FormulaRecipe, int], float] = {}
        formula = SabaRecipe().build(problem.hamiltonian)
        self._first_guess = min(1 + int(formula.scaled_time(problem.claim.time)), _MAX_STEPS)

    def shortest(self, schemes: list[Scheme], may_drop: bool) -> list[_Trial]:
        """Return what met the tolerance, the shortest first, or else the first scheme."""
        found: list[_Trial] = []
        for scheme in schemes:
            limit = _CLOSE * found[0].rotations if found else math.inf
            if self._trials.has_work_left and (trial := self._fewest_steps(scheme, limit)):
                found = sorted([*found, trial], key=lambda each: each.rotations)
        if not found:
            return [self._trial(schemes[0], 0)]
        # The watched blocks may hide a worse one, which is then watched too.
        for _ in range(_ROUNDS * may_drop):
            starts = [(each.recipe, each.reps) for each in found[:_THINNED]]
            starts += [(found[0].recipe, found[0].reps + 1)]
            thinned = [self._thinned(*start) for start in starts if self._trials.has_work_left]
            best = min([*filter(None, thinned), found[0]], key=lambda each: each.rotations)
            if best is found[0] or self.passes_everywhere(best.recipe, best.reps):
                return [best, *(each for each in found if each.recipe != best.recipe)]
        return found

    def passes_everywhere(self, recipe: FormulaRecipe, reps: int) -> bool:
        if (recipe, reps) not in self._errors:
            self._errors[recipe, reps] = (
                self._trials.whole_error(recipe, reps) if reps else math.inf
            )
        return self._errors[recipe, reps] <= self._tolerance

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
