"""The one formula for a molecule whose blocks are too large to try any on.

It goes without the terms whose norm is worth less than their gates.
"""

import math
from collections.abc import Sequence

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.letter_sums import LetterSumsProver
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.reductions.dropped import dropped_norm
from qiskit_bch._formulas.excitations import Parts
from qiskit_bch._formulas.gates import sweep_sharing_work
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._planning.families import methods
from qiskit_bch._planning.families.molecular.sweep_search import Scheme
from qiskit_bch._planning.race import Race

_DUST = 1e-3  # Of the error.
_DROPPED_SHARES = (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.4, 0.5, 0.6, 0.75)
_DROPPED_OF_MANY = (*_DROPPED_SHARES, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.997)
_MOST_TERMS_FOR_FOUR_NODES = 2300
_SWEEP_SEARCHES = 3  # Each way and the diagonal get frames of their own.
# Among very many terms, order 4 must promise this much, as only order 2 gains from more work.
_ORDER_FOUR_ADVANTAGE = 1.4
_MAX_ORDER_FOUR_ROTATIONS = 1_500_000  # In one step, which is listed to count its gates.


def dust(parts: Parts, toll: float) -> int:
    """Count the groups that cost next to nothing to drop, such as a file's rounding noise.

    Dropping terms of norm 1 uses up the share ``toll`` of the error.
    """
    norms = np.cumsum([group.one_norm() for group in parts.weakest_first()[:-1]])
    return int(np.count_nonzero(toll * norms < _DUST))


def for_the_expansion(race: Race, parts: Parts, toll: float) -> Scheme:
    """Take the most nodes that can be expanded."""
    nodes = 4 if parts.generator.size <= _MOST_TERMS_FOR_FOUR_NODES else 2
    return SabaRecipe(nodes, dropped=_droppable(race, parts, toll, _DROPPED_SHARES))


def for_many_terms(race: Race, parts: Parts, toll: float) -> Scheme:
    """Take Strang's formula, or one of order 4 if sums over letters prove it much cheaper.

    Those sums do not see what SABA's nodes cancel.
    """
    problem = race.problem
    dropped = _droppable(race, parts, toll, _DROPPED_OF_MANY)
    strang = SplittingRecipe("Strang", dropped)
    fourth = SplittingRecipe(methods.SCOUT, dropped)
    sweeps = len(SPLITTINGS[fourth.method].sweeps)
    is_listable = 2 * sweeps * _kept_terms(parts, strang) <= _MAX_ORDER_FOUR_ROTATIONS
    tolerance = race.aim.formula_error(problem.target)
    if not (race.workspace.effort.is_tight and is_listable and tolerance):
        return strang

    def steps(recipe: Scheme) -> float:
        formula = problem.formula(recipe)
        certifier = Certifier(formula, problem.claim, race.workspace, [LetterSumsProver])
        try:
            return fewest_steps(certifier, tolerance).steps
        except Unreachable:
            return math.inf

    return fourth if _ORDER_FOUR_ADVANTAGE * sweeps * steps(fourth) < steps(strang) else strang


def can_share_parities(race: Race, parts: Parts, recipe: Scheme) -> bool:
    """Whether there is time to collect parities on one qubit, and so to search for frames."""
    sweep = sweep_sharing_work(_kept_terms(parts, recipe), parts.generator.num_qubits)
    return race.workspace.effort.is_tight or _SWEEP_SEARCHES * sweep < race.workspace.left


def _droppable(race: Race, parts: Parts, toll: float, shares: Sequence[float]) -> int:
    """Count the groups whose norm costs less than their gates.

    Steps grow like one over the square root of what the dropped terms leave of the tolerance.
    """
    weakest = parts.weakest_first()
    costs = {0: float(parts.generator.size)}
    counts = {dust(parts, toll), *(int(share * len(weakest)) for share in shares)}
    for count in sorted(counts):
        terms = concatenate([group.terms for group in weakest[:count]])
        dropped = PauliSum(parts.generator.num_qubits, terms)
        used = toll * dropped_norm(dropped, race.problem.claim.norm)
        if not used < 1:
            break
        costs[count] = (parts.generator.size - dropped.size) / math.sqrt(1 - used)
    return min(costs, key=costs.__getitem__)


def _kept_terms(parts: Parts, recipe: Scheme) -> int:
    return parts.diagonal.size + sum(group.size for group in parts.ranked(recipe.dropped))
