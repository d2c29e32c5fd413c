"""Splittings for a Hamiltonian that depends on time.

Strang's formula ranks the arrangements of the terms. The other splittings are guessed on the best,
from their leading errors along the schedule, and the cheapest guesses are certified.
"""

import math
from dataclasses import replace

import numpy as np

from qiskit_bch._certificates.driven.survey import glance
from qiskit_bch._choosing.driven_recipes import DrivenRecipe
from qiskit_bch._choosing.families import general
from qiskit_bch._choosing.guesses import ErrorModel
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import MAX_STEPS, DrivenFormula
from qiskit_bch._formulas.recipes import LIE, Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS

_ARRANGEMENTS = 6
_FINALISTS = 3
_FINALIST_MARGIN = 1.3


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if not isinstance(drive := problem.hamiltonian, Drive):
        return []

    def entry(splitting: Recipe) -> Assessment:
        # Values that are read after each step are wanted at equal intervals.
        return Assessment(DrivenRecipe(splitting, drive, problem.claim.stepwise))

    arrangements = general.arrangements(replace(problem, hamiltonian=drive.stand_in))
    arrangements = [each for each in arrangements if not each.folded][:_ARRANGEMENTS]
    strang = run(_guess, [entry(each) for each in arrangements])
    best, arrangement = min(zip(strang, arrangements, strict=True), key=lambda pair: pair[0].rank())
    assessed, methods = list(strang), {LIE: 1} | {name: s.order for name, s in SPLITTINGS.items()}
    for order in sorted(set(methods.values())):
        if order > 2 and best.steps is not None and best.steps <= _few_steps(drive, order):
            break
        names = [name for name in methods if methods[name] == order and name != "Strang"]
        rivals = run(_guess, [entry(arrangement._replace(method=name)) for name in names])
        assessed += rivals
        rival = min(rivals, key=Assessment.rank, default=best)
        if order > 2 and rival.rank() >= best.rank():  # A higher order would lose by more.
            break
        best = min(best, rival, key=Assessment.rank)
    return assessed + run(Problem.proved, _finalists(assessed) or strang[:1])


def _guess(problem: Problem, assessment: Assessment) -> Assessment:
    recipe = assessment.recipe
    assert isinstance(recipe, DrivenRecipe)
    formula = DrivenFormula.of(recipe.splitting.build(recipe.drive.stand_in), recipe.drive)
    if (found := glance(formula, problem.claim.norm)) is None:
        return assessment
    model = ErrorModel(*found)
    steps = min(model.steps(problem.operator_tolerance), 2**20 * MAX_STEPS)
    guess = replace(assessment, model=model)
    is_wide = formula.generator.terms.weights().max(initial=0) > 2
    return min(
        (
            problem.priced(replace(guess, fountain=fountain), formula.static, steps)
            for fountain in (False, True)[: 1 + int(is_wide)]
        ),
        key=Assessment.rank,
    )


def _few_steps(drive: Drive, order: int) -> float:
    """Return a number of steps that are already too long for this higher order to pay."""
    angle = abs(drive.time) * np.abs(drive.strings.coeffs).sum() / drive.num_qubits
    return 2 if order <= 4 else max(4.0, 3 * angle)


def _finalists(assessed: list[Assessment]) -> list[Assessment]:
    best_of_each: dict[str, Assessment] = {}
    for each in sorted(assessed, key=Assessment.rank):
        if each.cost and (each.steps or 0) <= MAX_STEPS:
            best_of_each.setdefault(each.recipe.method, each)
    costs = [each.cost.amount if each.cost else math.inf for each in best_of_each.values()]
    close = sum(cost <= _FINALIST_MARGIN * costs[0] for cost in costs)
    return list(best_of_each.values())[: min(close, _FINALISTS)]
