"""Formulas for a large diagonal part and a small rest.

Where the conserved blocks are small, formulas are tried on them, and the weakest terms are dropped
or swept less often for as long as the error allows. Otherwise one formula is proposed, without
the terms whose norm is worth less than their gates.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.many_terms.limits import is_hopeless
from qiskit_bch._certificates.many_terms.prover import LetterSumsProver
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._certificates.reductions.dropped import dropped_norm
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.gates import sweep_sharing_work
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._judges.steps import Unreachable, fewest_steps
from qiskit_bch._planning.block_trials import BlockTrials
from qiskit_bch._planning.families import methods
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._planning.sweep_search import Scheme, SweepSearch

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
_DROPPED_OF_MANY = (*_DROPPED_SHARES, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.997)
_MOST_TERMS_FOR_FOUR_NODES = 2300
_RARE_SHARES = (0.5, 0.3)
_LISTED = 6
_SWEEP_SEARCHES = 3  # Each way and the diagonal get frames of their own.
# Among very many terms, order 4 must promise this much, as only order 2 gains from more work.
_ORDER_FOUR_ADVANTAGE = 1.4
_MAX_ORDER_FOUR_ROTATIONS = 1_500_000  # In one step, which is listed to count its gates.
_TRIALS = "trials on blocks"


def propose(race: Race) -> None:
    problem = race.problem
    if problem.claim.driven or not problem.claim.longest_time or not _is_molecular(race):
        return
    parts, allowed = parts_of(problem.hamiltonian), _allowed_error(race)
    # A norm of 1 in the terms that are dropped uses up this share of the error.
    price = parts.scale * abs(problem.claim.longest_time) / problem.claim.allowance(allowed)
    schemes = list(_schemes(problem, parts, _dust(parts, price)))
    is_huge = is_hopeless(problem.formula(schemes[0]), race.workspace.effort)
    trials = None if is_huge else BlockTrials.of(problem, schemes[0], race.workspace)
    if trials is None:
        choose = _for_many_terms if is_huge else _for_the_expansion
        recipe = _for_device(problem, choose(race, parts, price))
        if race.is_crowded and problem.max_cost is None:
            entry = Entry(recipe, fountain=_can_share(race, parts, recipe))
        else:
            entry = _priced(problem, recipe)
        race.enter(replace(entry, is_favourite=True))
        return
    if problem.compiler:  # On a route, a sweep costs the same whatever it leaves out.
        schemes = [_for_device(problem, each) for each in schemes if not getattr(each, "rare", 0)]
    if problem.max_cost is not None:
        best = _most_accurate(problem, problem.max_cost, trials, schemes)
        race.enter(replace(best, is_favourite=True, judge=_TRIALS))
        return
    search = SweepSearch(problem, trials, len(parts.groups))
    found = search.shortest(schemes, may_drop=not problem.compiler)
    tried = race.ranked([_tried(problem, each.recipe, each.reps) for each in found[:_LISTED]])
    # The cheapest may have passed only on the watched blocks.
    while len(tried) > 1 and not search.passes_everywhere(tried[0].recipe, tried[0].steps or 0):
        tried.pop(0)
    race.enter(replace(tried[0], is_favourite=True))
    for entry in tried[1:]:
        race.enter(replace(entry, failure="a trial shows that it costs more"))
    if trials.claim != problem.claim:  # A weaker claim may need less than one long step.
        race.look([_priced(problem, scheme) for scheme in schemes[:2]])


def has_settled(race: Race) -> bool:
    """Whether no other grouping is affordable, or none will beat a plan on the blocks."""
    problem = race.problem
    if race.is_crowded and any(each.is_favourite for each in race.entries.values()):
        return True
    terms = sum(part.size for part in problem.hamiltonian.parts)
    is_dense = terms >= _DENSE_TERMS_PER_QUBIT * problem.hamiltonian.num_qubits
    was_tried = any(each.judge == _TRIALS for each in race.entries.values())
    return is_dense and was_tried and problem.measure != "two_qubit_depth"


def _allowed_error(race: Race) -> float:
    """Return the tolerance, or the error that a plain splitting would have within ``max_cost``."""
    if race.problem.max_cost is None:
        return race.problem.tolerance
    (strang,) = race.look([Entry(Recipe("Strang", "by flips"), fountain=True)])
    (scout,) = race.look([methods.beside(race.problem, strang, methods.SCOUT)])
    return min(race.rank(strang)[0], race.rank(scout)[0], race.problem.claim.ceiling / 4)


def _is_molecular(race: Race) -> bool:
    """Whether there are excitations too entangled to run side by side, and a diagonal.

    Among so many terms that nothing else would be tried, the excitations are enough.
    """
    hamiltonian = race.problem.hamiltonian
    qubits, size = hamiltonian.num_qubits, sum(part.size for part in hamiltonian.parts)
    is_crowded = race.is_crowded and size >= _DENSE_TERMS_PER_QUBIT * qubits
    if not is_crowded and not any(x.weights().max(initial=0) > 2 for x in hamiltonian.parts):
        return False
    parts = parts_of(hamiltonian)
    is_entangled = len(parts.groups) > (3 * qubits if qubits > 16 else 0)
    return is_entangled and (is_crowded or bool(parts.diagonal.size))


def _schemes(problem: Problem, parts: Parts, dust: int) -> Iterator[Scheme]:
    """Yield the likeliest first, as the work may not last for all."""
    # Energies do not see the error at the two ends, which is all that Gauss's nodes remove.
    is_energy = problem.claim.norm == "energy"
    yield SabaRecipe(2, is_energy, dust)
    yield SabaRecipe(2, not is_energy, dust)
    yield from (SabaRecipe(nodes, False, dust) for nodes in (4, 6, 10))
    yield from (SplittingRecipe(name, dust) for name in _SPLITTINGS)
    for share in _RARE_SHARES:
        if rare := int(share * (len(parts.groups) - dust)):
            yield from (SabaRecipe(n, equal, dust, rare, fewer) for n, equal, fewer in _MULTIRATE)


def _dust(parts: Parts, price: float) -> int:
    """Count the groups that cost next to nothing to drop, such as a file's rounding noise."""
    norms = np.cumsum([group.one_norm() for group in parts.weakest_first()[:-1]])
    return int(np.count_nonzero(price * norms < 1e-3))


def _for_the_expansion(race: Race, parts: Parts, price: float) -> Scheme:
    """Take the most nodes that can be expanded."""
    nodes = 4 if parts.generator.size <= _MOST_TERMS_FOR_FOUR_NODES else 2
    return SabaRecipe(nodes, dropped=_droppable(race.problem, parts, price, _DROPPED_SHARES))


def _for_many_terms(race: Race, parts: Parts, price: float) -> Scheme:
    """Take Strang's formula, or one of order 4 if sums over letters prove it much cheaper.

    Those sums do not see what SABA's nodes cancel.
    """
    problem, dropped = race.problem, _droppable(race.problem, parts, price, _DROPPED_OF_MANY)
    strang, fourth = SplittingRecipe("Strang", dropped), SplittingRecipe(methods.SCOUT, dropped)
    sweeps = len(SPLITTINGS[fourth.method].sweeps)
    is_listable = 2 * sweeps * _kept_terms(parts, strang) <= _MAX_ORDER_FOUR_ROTATIONS
    if not (race.workspace.effort.is_tight and is_listable) or problem.max_cost is not None:
        return strang

    def steps(recipe: Scheme) -> float:
        formula = problem.formula(recipe)
        certifier = Certifier(formula, problem.claim, race.workspace, [LetterSumsProver])
        try:
            return fewest_steps(certifier, problem.tolerance).steps
        except Unreachable:
            return math.inf

    return fourth if _ORDER_FOUR_ADVANTAGE * sweeps * steps(fourth) < steps(strang) else strang


def _droppable(problem: Problem, parts: Parts, price: float, shares: Sequence[float]) -> int:
    """Count the groups whose norm costs less than their gates.

    Steps grow like one over the square root of what the dropped terms leave of the tolerance.
    """
    weakest, costs = parts.weakest_first(), {0: float(parts.generator.size)}
    for count in sorted({_dust(parts, price), *(int(s * len(weakest)) for s in shares)}):
        terms = concatenate([group.terms for group in weakest[:count]])
        dropped = PauliSum(parts.generator.num_qubits, terms)
        if not (share := price * dropped_norm(dropped, problem.claim.norm)) < 1:
            break
        costs[count] = (parts.generator.size - dropped.size) / math.sqrt(1 - share)
    return min(costs, key=costs.__getitem__)


def _kept_terms(parts: Parts, recipe: Scheme) -> int:
    return parts.diagonal.size + sum(group.size for group in parts.ranked(recipe.dropped))


def _can_share(race: Race, parts: Parts, recipe: Scheme) -> bool:
    """Whether there is time to collect parities on one qubit, and so to search for frames."""
    work = _SWEEP_SEARCHES * sweep_sharing_work(
        _kept_terms(parts, recipe), parts.generator.num_qubits
    )
    return race.workspace.effort.is_tight or work < race.workspace.left


def _for_device(problem: Problem, scheme: Scheme) -> Scheme:
    """Put the sweeps in the order of the device's route."""
    if not problem.compiler:
        return scheme
    return scheme._replace(sequence=problem.compiler.excitation_order(scheme.dropped))


def _priced(problem: Problem, recipe: FormulaRecipe) -> Entry:
    """Take the cheaper way to collect parities. A device has its own."""
    formula = problem.formula(recipe)
    prices = {False: problem.price(formula, False)}
    if problem.compiler is None:
        prices[True] = problem.price(formula, True)
    fountain = min(prices, key=lambda way: prices[way].at(2))
    return Entry(recipe, fountain, price=prices[fountain])


def _tried(problem: Problem, recipe: Scheme, reps: int) -> Entry:
    """Return the entry of a recipe whose trial met the tolerance with so many steps, if any."""
    entry = _priced(problem, recipe)
    if not reps:
        return entry
    size = problem.tolerance * (reps - 1e-6) ** recipe.order
    guess = Guess({recipe.order: size}, {}, 0.0, is_measured=True)
    return replace(entry, guess=guess, judge=_TRIALS, steps=reps)


def _most_accurate(
    problem: Problem, max_cost: int, trials: BlockTrials, schemes: list[Scheme]
) -> Entry:
    errors, fountain = {schemes[0]: math.inf}, _priced(problem, schemes[0]).fountain
    for scheme in schemes:
        if trials.has_work_left:
            steps = problem.affordable_steps(problem.formula(scheme), fountain, max_cost)
            errors[scheme] = trials.error(scheme, steps) if steps else math.inf
    return _priced(problem, min(errors, key=errors.__getitem__))
