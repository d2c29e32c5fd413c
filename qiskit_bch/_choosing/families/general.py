"""Splittings and Zassenhaus formulas on groupings that suit any Hamiltonian.

Strang's formula ranks the arrangements of the terms. The other formulas are guessed on the best
arrangements, and only the cheapest guesses are certified.
"""

import math
from dataclasses import replace

from qiskit_bch._algebra.pauli.work import SECOND, OverBudget
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.costs import Cost
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_RECIPE, Recipe, build_formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.splittings import SPLITTINGS

_ARRANGEMENT_WORK = 2 * SECOND
_BEST_ARRANGEMENTS = 2
_EXTRAPOLATED = "Blanes-Moan 4"
_MAX_ROTATIONS_PER_TERM = 60  # In one step. Suzuki's order 6 has 50; only corrections have more.
_FINALIST_MARGIN = 1.4
_FINALIST_LOAD = 2  # A finalist counts 1 if it is likely to use up its budgets, and at least 1/2.


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.claim.driven:
        return []
    first, *others = _arrangements(problem)
    strang = [_with_cheaper_ladders(problem, *run(_guess, [Assessment(first)]))]
    affordable = int(_ARRANGEMENT_WORK / max(strang[0].model.work if strang[0].model else 0, 1))
    strang += run(_guess, [Assessment(other, strang[0].fountain) for other in others[:affordable]])
    strang.sort(key=Assessment.rank)

    assessed = strang + run(_guess, _rivals(strang))
    assessed = [_extrapolate(problem, each, strang[0]) for each in assessed]
    proved = run(Problem.proved, _finalists(assessed))
    if not any(each.certificate for each in proved):
        proved += run(Problem.proved, strang[:1])
    return assessed + proved


def _recipe(assessment: Assessment) -> Recipe:
    assert isinstance(assessment.recipe, Recipe)
    return assessment.recipe


def _arrangements(problem: Problem) -> list[Recipe]:
    """Return Strang's formula on each distinct arrangement, taking the groupings in turn."""
    hamiltonian = problem.hamiltonian.without_identity()[0]
    hamiltonian = hamiltonian.divided_by(hamiltonian.scale())
    is_wide = any(part.weights().max(initial=0) > 2 for part in hamiltonian.parts)
    names = [name for name in reversed(GROUPINGS) if is_wide or name != "by flips"]
    grouped = {name: GROUPINGS[name](hamiltonian) for name in names}
    index = hamiltonian.generator()
    distinct: dict[tuple[frozenset[int], ...], Recipe] = {}
    for ordering, reorder in ORDERINGS.items():
        for grouping, groups in grouped.items():
            key = tuple(frozenset(index.add_terms(g.terms, 0.0).tolist()) for g in reorder(groups))
            distinct.setdefault(key, Recipe("Strang", grouping, ordering))
    return list(distinct.values())


def _rivals(strang: list[Assessment]) -> list[Assessment]:
    def higher_order_cost(each: Assessment) -> float:
        """At order 4, steps grow like the square root of Strang's."""
        return each.cost.amount / math.sqrt(each.steps) if each.cost and each.steps else math.inf

    best = strang[0]
    shortlist = [best, *sorted(strang[1:], key=higher_order_cost)][:_BEST_ARRANGEMENTS]
    pairs = [(method, each) for method in SPLITTINGS if method != "Strang" for each in shortlist]
    pairs += [(method, best) for method in (LIE, "Zassenhaus 2", "Zassenhaus 3", "Zassenhaus 4")]
    rivals = [
        Assessment(_recipe(each)._replace(method=name), each.fountain) for name, each in pairs
    ]
    return [*rivals, Assessment(SYMMETRIC_RECIPE, best.fountain)]


def _guess(problem: Problem, assessment: Assessment) -> Assessment:
    recipe = _recipe(assessment)
    try:
        formula = build_formula(recipe, problem.hamiltonian, guesses.GUESS_WORK / 10)
        if rotation_count(formula, 1) > _MAX_ROTATIONS_PER_TERM * formula.generator.size + 1000:
            return assessment
        model = guesses.leading_term_model(
            formula, problem.claim.longest_time, problem.claim.whole_operator().norm
        )
    except OverBudget:
        if recipe.method != "Strang":
            return assessment
        model = guesses.remainder_model(
            formula, problem.claim.longest_time, problem.claim.whole_operator().norm
        )
    return problem.priced(
        replace(assessment, model=model), formula, model.steps(problem.operator_tolerance)
    )


def _with_cheaper_ladders(problem: Problem, chain: Assessment) -> Assessment:
    """Choose between Qiskit's two ways of collecting the parity of a wide string."""
    formula = chain.recipe.build(problem.hamiltonian)
    fountain = problem.priced(replace(chain, fountain=True), formula, chain.steps or 1)
    return min(chain, fountain, key=Assessment.rank)


def _extrapolate(problem: Problem, assessment: Assessment, strang: Assessment) -> Assessment:
    """Keep one formula of order 4 in the race even if none could be expanded cheaply."""
    wanted = _recipe(strang)._replace(method=_EXTRAPOLATED)
    if assessment.model or assessment.recipe != wanted or strang.model is None:
        return assessment
    formula = build_formula(wanted, problem.hamiltonian)
    model = guesses.extrapolated_model(strang.model, formula, problem.claim.longest_time)
    return problem.priced(
        replace(assessment, model=model), formula, model.steps(problem.operator_tolerance)
    )


def _finalists(assessed: list[Assessment]) -> list[Assessment]:
    """Return the cheapest guesses, as many as are close to the best and affordable."""
    best_of_each: dict[str, tuple[Assessment, Cost, float]] = {}
    for each in sorted(assessed, key=Assessment.rank):
        if each.cost and each.model:
            best_of_each.setdefault(each.recipe.method, (each, each.cost, each.model.work))
    least = min(cost for _, cost, _ in best_of_each.values())
    ceiling = Cost(int(_FINALIST_MARGIN * least.amount), int(_FINALIST_MARGIN * least.rotations))
    finalists, load = [], 0.0
    for each, cost, work in best_of_each.values():
        if cost <= ceiling and load < _FINALIST_LOAD:
            finalists.append(each)
            load += min(1.0, 0.5 + 5 * work / guesses.GUESS_WORK)
    return finalists
