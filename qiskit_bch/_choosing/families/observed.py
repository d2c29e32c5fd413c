"""Formulas for the few, long steps that an observable or a state allows.

A guess is for the whole operator, and can be a hundred times too high for such a claim. So Strang's
formula is proved first, and the other guesses are scaled to agree with it.
"""

from contextlib import suppress
from dataclasses import replace

from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.light_cone.prover import LightConeProver
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.families.general import arrangements
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_RECIPE, Recipe, build_formula

_RIVALS = (LIE, "Omelyan 2", "Omelyan 4", "Malezic-Ostmeyer 4")
_PRICED_STEPS = 4
_ARRANGEMENTS, _DEAR_STEP = 3, 1.3
# How many rivals to prove, and how far above the best cost their guess may be. A simulation is
# quick once it has the exact side, and its result is the harder to guess.
_BY_LIGHT_CONE, _BY_SIMULATION = (2, 1.1), (5, 1.8)


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    claim = problem.claim
    is_narrow = bool(claim.observables) or (claim.state is not None and claim.norm != "energy")
    is_molecule = problem.to_beat is not None and problem.compiler is None
    if not is_narrow or claim.driven or not claim.longest_time or is_molecule:
        return []
    priced = sorted(run(_per_step, arrangements(problem)), key=Assessment.rank)
    if (least := priced[0].cost) is None:
        return []
    cheap = [x.recipe for x in priced if x.cost and x.cost.amount <= _DEAR_STEP * least.amount]
    best, *others = (recipe for recipe in cheap if isinstance(recipe, Recipe))
    (first,) = run(_proved, [(Assessment(best), None)])
    if first.certificate is None or first.cost is None:
        return [first]

    rivals = [best._replace(method=method) for method in _RIVALS]
    rivals += [SYMMETRIC_RECIPE, *others[: _ARRANGEMENTS - 1]]
    (model,) = (each.model for each in run(_guess, [(best, problem.operator_tolerance)]))
    tolerance = model.error(first.certificate.steps) if model else problem.operator_tolerance
    guessed = sorted(run(_guess, [(each, tolerance) for each in rivals]), key=Assessment.rank)
    is_cone = first.certificate.prover == LightConeProver.name
    count, margin = _BY_LIGHT_CONE if is_cone else _BY_SIMULATION
    proved, to_beat = [first], first.cost.amount
    for rival in guessed[:count]:
        if rival.cost and rival.cost.amount <= margin * to_beat:
            proved += run(_proved, [(rival, to_beat)])
            if proved[-1].certificate and proved[-1].cost:
                to_beat = min(to_beat, proved[-1].cost.amount)
    return guessed + proved


def _per_step(problem: Problem, recipe: Recipe) -> Assessment:
    return problem.priced(Assessment(recipe), recipe.build(problem.hamiltonian), _PRICED_STEPS)


def _guess(problem: Problem, job: tuple[Recipe, float]) -> Assessment:
    recipe, tolerance = job
    with suppress(OverBudget):
        formula = build_formula(recipe, problem.hamiltonian, guesses.GUESS_WORK / 10)
        model = guesses.best_model(formula, problem.claim.whole_operator(), tolerance)
        return problem.priced(Assessment(recipe, model=model), formula, model.steps(tolerance))
    return Assessment(recipe)


def _proved(problem: Problem, job: tuple[Assessment, int | None]) -> Assessment:
    assessment, to_beat = job
    return replace(problem, to_beat=to_beat).proved(assessment)
