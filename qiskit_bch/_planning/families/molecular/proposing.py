"""Proposing formulas for a molecule.

Where the conserved blocks are small, formulas are tried on them, and the weakest terms are dropped
or swept less often for as long as the error allows. Otherwise one formula is proposed untried.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from qiskit_bch._certificates.expansion.reach import is_hopeless
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Look
from qiskit_bch._planning.aims import Cheapest, MostAccurate
from qiskit_bch._planning.families import methods
from qiskit_bch._planning.families.molecular import untried
from qiskit_bch._planning.families.molecular.block_trials import BlockTrials
from qiskit_bch._planning.families.molecular.sweep_search import Scheme, SweepSearch, Trial
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race

_DENSE_TERMS_PER_QUBIT = 15
_SPLITTINGS = ("Malezic-Ostmeyer 4", "Blanes-Moan 4", "Malezic-Ostmeyer 6", "Omelyan 2", "Strang")
_MULTIRATE = (
    SabaRecipe(4, rare_nodes=2),
    SabaRecipe(6, equally_spaced=True, rare_nodes=2),
    SabaRecipe(4, equally_spaced=True, rare_nodes=2),
    SabaRecipe(6, rare_nodes=4),
    SabaRecipe(6, rare_nodes=2),
    SabaRecipe(8, rare_nodes=4),
)
_RARE_SHARES = (0.5, 0.3)
_LISTED = 6
_SHORTLIST = 3
_TRIALS = "trials on blocks"


def propose(race: Race) -> None:
    problem = race.problem
    if problem.claim.driven or not problem.claim.longest_time or not _is_molecular(race):
        return
    parts = parts_of(problem.hamiltonian)
    allowance = problem.claim.allowance(_likely_error(race))
    toll = parts.scale * abs(problem.claim.longest_time) / allowance
    schemes = list(_schemes(problem, parts, untried.dust(parts, toll)))
    if is_hopeless(problem.formula(schemes[0]), race.workspace.effort):
        _propose_untried(race, parts, untried.for_many_terms(race, parts, toll))
        return
    trials = BlockTrials.of(problem, schemes[0], race.workspace)
    if trials is None:
        _propose_untried(race, parts, untried.for_the_expansion(race, parts, toll))
        return
    if problem.target.is_routed:  # On a route, a sweep costs the same whatever it leaves out.
        schemes = [_in_order(race, each) for each in schemes if not getattr(each, "rare", 0)]
    match race.aim:
        case Cheapest() as aim:
            _propose_shortest(race, trials, schemes, aim.formula_error(problem.target))
        case MostAccurate() as aim:
            _propose_most_accurate(race, trials, schemes, aim)


def has_settled(race: Race) -> bool:
    """Whether no other grouping is affordable, or none will beat a plan on the blocks."""
    problem = race.problem
    favourites = [each for each in race.entries.values() if each.is_favourite]
    if race.is_crowded and favourites:
        return True
    terms = sum(part.size for part in problem.hamiltonian.parts)
    is_dense = terms >= _DENSE_TERMS_PER_QUBIT * problem.hamiltonian.num_qubits
    was_tried = any(each.look and each.look.source == _TRIALS for each in favourites)
    return is_dense and was_tried and problem.target.measure != "two_qubit_depth"


def _likely_error(race: Race) -> float:
    """Return the tolerance, or the error that a plain splitting would have within the cost."""
    if tolerance := race.aim.formula_error(race.problem.target):
        return tolerance
    (strang,) = race.look([Entry(Recipe("Strang", "by flips"), fountain=True)])
    (scout,) = race.look([methods.beside(race.problem, strang, methods.SCOUT)])
    errors = [outlook.error for outlook in map(race.outlook, (strang, scout)) if outlook]
    return max(min([*errors, race.problem.claim.ceiling / 4]), NEGLIGIBLE)


def _is_molecular(race: Race) -> bool:
    """Whether there are excitations too entangled to run side by side, and a diagonal.

    Among so many terms that nothing else would be tried, the excitations are enough.
    """
    hamiltonian = race.problem.hamiltonian
    qubits = hamiltonian.num_qubits
    size = sum(part.size for part in hamiltonian.parts)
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
            yield from (each._replace(dropped=dust, rare=rare) for each in _MULTIRATE)


def _propose_untried(race: Race, parts: Parts, scheme: Scheme) -> None:
    recipe = _in_order(race, scheme)
    if race.is_crowded and race.aim.max_cost == math.inf:  # No limit needs its price.
        entry = Entry(recipe, fountain=untried.can_share_parities(race, parts, recipe))
    else:
        entry = _priced(race, recipe)
    race.enter(replace(entry, is_favourite=True))


def _propose_shortest(
    race: Race, trials: BlockTrials, schemes: list[Scheme], tolerance: float
) -> None:
    problem = race.problem
    search = SweepSearch(problem, trials, tolerance)
    found = search.shortest(schemes, may_drop=not problem.target.is_routed)[:_LISTED]
    entries = {trial: _tried(race, trial, tolerance) for trial in found}
    found.sort(key=lambda trial: race.rank(entries[trial]))
    # The cheapest may have passed only on the watched blocks.
    while len(found) > 1 and not search.passes_everywhere(found[0].recipe, found[0].reps):
        found.pop(0)
    race.enter(replace(entries[found[0]], is_favourite=True))
    for trial in found[1:]:
        failure = None
        if not race.aim.is_optional:  # Under a limit the favourite may not fit, while another does.
            failure = Unreachable(f"costs more with {trial.recipe.method}, as a trial shows")
        race.enter(replace(entries[trial], failure=failure))
    if trials.claim != problem.claim:  # A weaker claim may need less than one long step.
        race.look([_priced(race, scheme) for scheme in schemes[:2]])


def _propose_most_accurate(
    race: Race, trials: BlockTrials, schemes: list[Scheme], aim: MostAccurate
) -> None:
    """Costs are slow to count, so prices choose a shortlist."""
    target = race.problem.target
    fountain = _priced(race, schemes[0]).fountain

    def likely_steps(scheme: Scheme) -> int:
        steps = race.price(scheme, fountain).steps_within(target.misquote * aim.max_cost)
        return int(min(steps, aim.step_limit(target, race.problem.formula(scheme))))

    def affordable_steps(scheme: Scheme) -> int:
        job = race.job(Entry(scheme, fountain))
        return target.affordable_steps(job, aim.max_cost, aim.step_limit(target, job.formula))

    def errors_of(schemes: list[Scheme], steps_of: Callable[[Scheme], int]) -> dict[Trial, float]:
        errors: dict[Trial, float] = {}
        for scheme in schemes:
            if not errors or (trials.has_work_left and race.can_look):
                steps = steps_of(scheme)
                errors[Trial(scheme, steps)] = (
                    trials.error(scheme, steps) if steps > 0 else math.inf
                )
        return errors

    likely = errors_of(schemes, likely_steps)
    shortlist = [trial.recipe for trial in sorted(likely, key=likely.__getitem__)[:_SHORTLIST]]
    errors = errors_of(shortlist, affordable_steps)
    best = min(errors, key=errors.__getitem__)
    error = min(errors[best], race.problem.claim.ceiling)
    race.enter(replace(_tried(race, best, error), is_favourite=True))


def _in_order(race: Race, scheme: Scheme) -> Scheme:
    return scheme._replace(sequence=race.problem.target.excitation_order(scheme.dropped))


def _priced(race: Race, recipe: Scheme) -> Entry:
    """Take the cheaper way to collect parities."""
    prices = {way: race.price(recipe, way) for way in race.problem.target.parity_ways}
    fountain = min(prices, key=lambda way: prices[way].at(2))
    return Entry(recipe, fountain, price=prices[fountain])


def _tried(race: Race, trial: Trial, error: float) -> Entry:
    """Return the entry of a recipe whose trial was just within an error, if it had any steps."""
    entry = _priced(race, trial.recipe)
    if not trial.reps:
        return entry
    order = trial.recipe.order
    guess = Guess({order: error * (trial.reps - 1e-6) ** order}, {}, 0.0, is_measured=True)
    return replace(entry, look=Look(guess, _TRIALS, trial.recipe.method))
