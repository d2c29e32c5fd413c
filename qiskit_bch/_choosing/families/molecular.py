"""Formulas for a large diagonal part and a small rest.

Where the conserved blocks are small, formulas are tried on them, and the weakest terms are dropped
or swept less often for as long as the error allows. Otherwise one formula is proposed, without
the terms whose norm is worth less than their gates.
"""

import math
from collections.abc import Iterator

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.reductions.dropped import dropped_norm
from qiskit_bch._choosing.block_trials import BlockTrials
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._choosing.sweep_search import Scheme, SweepSearch
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe

_MAX_TERMS = 200_000
_DENSE_TERMS_PER_QUBIT = 15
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
_LISTED = 6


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
    search = SweepSearch(problem, trials, len(parts.groups))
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
    formula = recipe.build(problem.hamiltonian)
    ways = (False,) if problem.compiler else (False, True)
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
