"""Turning the families' search for a tolerance into a search within ``max_cost``.

The families compare formulas at the error that the cost is likely to buy. Since that is a guess,
all that they considered is then compared again, each formula at the steps that it can afford.
"""

import math
from contextlib import suppress
from dataclasses import replace

from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._choosing.steps import Unreachable
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.recipes import Recipe

_LIKELY_ERRORS, _TYPICAL_ERROR = (1e-11, 0.5), 1e-3
# Further formulas are certified: many where that takes no time, and otherwise few.
_SMALL_FINALISTS, _FINALISTS = 8, 2
_PROMISING = 1.5


def likely_error(problem: Problem) -> float:
    """Guess the bound that ``max_cost`` buys, from a formula of order 2 and one of order 4."""
    claim, (least, error) = problem.claim, _LIKELY_ERRORS
    time, norm = claim.longest_time, claim.whole_operator().norm
    hamiltonian = (
        problem.hamiltonian.stand_in
        if isinstance(problem.hamiltonian, Drive)
        else problem.hamiltonian
    )
    for method in "Strang", "Blanes-Moan 4":
        guess = Assessment(Recipe(method, "by pair"))
        formula = guess.recipe.build(hamiltonian)
        steps = problem.affordable_steps(guess, formula, problem.max_cost or 0)
        if not steps:
            break
        try:
            model = guesses.best_model(formula, claim.whole_operator(), _TYPICAL_ERROR)
        except OverBudget:
            if method != "Strang":
                break
            model = guesses.remainder_model(formula, time, norm)
        error = min(error, replace(guess, model=model).guessed_error(steps))
    return claim.implied_by(max(error, least)) or least


def best_guess(problem: Problem, assessed: list[Assessment]) -> float:
    """Return the guessed error above which a formula has no hope against those proved."""
    proved = [
        each
        for each in assessed
        if each.certificate and each.certificate.bound < problem.claim.ceiling
    ]
    if not proved:
        return math.inf
    best = min(proved, key=Assessment.rank)
    return _PROMISING * best.guessed_error(_at_max_cost(problem, best).steps or 0)


def second_look(problem: Problem, run: Run, assessed: list[Assessment]) -> list[Assessment]:
    """Certify the formulas that promise the least error, or else the cheapest that fits."""
    tried = {each.recipe for each in assessed if each.certificate or each.failure}
    guessed = list({each.recipe: each for each in assessed if each.cost}.values())
    afforded = [each for each in run(_at_max_cost, guessed) if each.steps]
    afforded.sort(key=lambda each: each.guessed_error(each.steps or 0))
    best_of_each: dict[str, Assessment] = {}
    for each in afforded:
        best_of_each.setdefault(each.recipe.method, each)
    is_small = problem.is_small
    finalists = list(best_of_each.values())[: _SMALL_FINALISTS if is_small else _FINALISTS]
    finalists += afforded[:_FINALISTS] * is_small
    untried = {each.recipe: each for each in finalists if each.recipe not in tried}
    proved = run(Problem.proved, list(untried.values()))
    if any(each.certificate for each in assessed + proved):
        unproved = [each for each in afforded if each.recipe not in tried]
        return unproved + proved
    return [_cheapest_circuit(problem, run, guessed)]


def _at_max_cost(problem: Problem, assessment: Assessment) -> Assessment:
    with suppress(OverBudget):
        formula = assessment.recipe.build(problem.hamiltonian)
        if steps := problem.affordable_steps(assessment, formula, problem.max_cost or 0):
            unproved = replace(assessment, certificate=None, errors=(), compiled=None)
            return problem.priced(unproved, formula, steps)
    return Assessment(assessment.recipe)


def _one_step(problem: Problem, assessment: Assessment) -> Assessment:
    unproved = Assessment(assessment.recipe, assessment.fountain, assessment.model)
    return problem.priced(unproved, assessment.recipe.build(problem.hamiltonian), 1)


def _cheapest_circuit(problem: Problem, run: Run, guessed: list[Assessment]) -> Assessment:
    """Return the cheapest single step, proved, or raise an error that gives its cost."""
    shortlist = sorted(run(_one_step, guessed), key=Assessment.rank)[:_SMALL_FINALISTS]
    cost, place = min((problem.cheapest_cost(each), k) for k, each in enumerate(shortlist))
    (proved,) = run(Problem.proved, [shortlist[place]])
    if proved.certificate:
        return proved
    raise Unreachable(
        f"max_cost={problem.max_cost} is too small: the cheapest circuit, one step of "
        f"{proved.recipe.method}, has a cost of {cost} in {problem.measure}"
    )
