"""Splittings and Zassenhaus formulas on groupings that suit any Hamiltonian.

Strang's formula ranks the arrangements of the terms, and a splitting of order 4 scouts the best of
them. The other formulas are guessed where they have a chance, and the cheapest are certified.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._algebra.pauli.work import SECOND, OverBudget
from qiskit_bch._certificates.expansion.tiling import is_lattice
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.costs import Cost
from qiskit_bch._choosing.families import molecular
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_RECIPE, Recipe, build_formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.splittings import SPLITTINGS

_SCOUT = "Malezic-Ostmeyer 4"
_FOR_MANY_STEPS = ("Blanes-Moan 4", "Malezic-Ostmeyer 6")
# These win only by fitting a small count of steps more snugly.
_FOR_FEW_STEPS = (LIE, "Omelyan 2", "Omelyan 4", "Suzuki 4", "Blanes-Moan 6")
_FEW_STEPS = 8  # Of the scout.
# These are not known to win anywhere, so they are listed only where guessing takes no time.
_FOR_COMPARISON = ("Suzuki 6", "Zassenhaus 2", "Zassenhaus 3", "Zassenhaus 4")
_SMALL_QUBITS = 10

_ARRANGEMENT_WORK = 2 * SECOND
_BEST_ARRANGEMENTS = 2
# On a large lattice, an arrangement whose step costs this much more than the least is left out.
_DEAR_STEP = 1.3
_LONG_RUN = 64  # From this many of Strang's steps on, a price is about proportional to them.
_MAX_ROTATIONS_PER_TERM = 60  # In one step. Suzuki's order 6 has 50; only corrections have more.
_FINALIST_MARGIN, _EXACT_MARGIN = 1.4, 1.25
_FINALIST_LOAD = 2  # A finalist counts 1 if it is likely to use up its budgets, and at least 1/2.
_LARGE_QUBITS = 33
# A lone finalist of order 6 must promise this gain: it takes longest, and is the hardest to guess.
_ORDER_SIX_HANDICAP = 1.1


class _Trial(NamedTuple):
    """A recipe to guess, and a splitting on the same arrangement that has a price already."""

    recipe: Recipe
    fountain: bool = False
    like: Assessment | None = None


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.claim.driven or molecular.has_settled(problem, earlier):
        return []
    is_small = problem.hamiltonian.num_qubits <= _SMALL_QUBITS
    # Where another family has a proof for wide strings, only check that it did not miss much.
    is_slow = not is_small or problem.compiler is not None
    is_second_opinion = problem.to_beat is not None and _is_wide(problem) and is_slow
    strang = _ranked_arrangements(problem, run, is_second_opinion)
    if not strang[0].cost:
        return strang
    scouts = run(_guess, _scouts(strang[: 1 if is_second_opinion else None]))
    scouts = sorted(
        (_extrapolated(problem, each, strang[0]) for each in scouts), key=Assessment.rank
    )
    rivals = [] if is_second_opinion else _rivals(strang[0], scouts, is_small)
    assessed = strang + scouts + run(_guess, rivals)
    proved = run(Problem.proved, _finalists(problem, assessed))
    if not any(each.certificate for each in (*earlier, *proved)):
        proved += run(Problem.proved, strang[:1])
    return assessed + proved


def arrangements(problem: Problem) -> list[Recipe]:
    """Return Strang's formula on each distinct arrangement, taking the groupings in turn."""
    hamiltonian = problem.hamiltonian.without_identity()[0]
    hamiltonian = hamiltonian.divided_by(hamiltonian.scale())
    names = [name for name in reversed(GROUPINGS) if name != "by flips" or _is_wide(problem)]
    grouped = {name: GROUPINGS[name](hamiltonian) for name in names}
    index = hamiltonian.generator()
    members = {
        group: frozenset(index.add_terms(group.terms, 0.0).tolist())
        for groups in grouped.values()
        for group in groups
    }
    distinct: dict[tuple[frozenset[int], ...], Recipe] = {}
    for ordering, reorder in ORDERINGS.items():
        for grouping, groups in grouped.items():
            key = tuple(members[group] for group in reorder(groups))
            distinct.setdefault(key, Recipe("Strang", grouping, ordering))
    return list(distinct.values())


def _ranked_arrangements(problem: Problem, run: Run, only_one: bool) -> list[Assessment]:
    trials = [_Trial(recipe) for recipe in arrangements(problem)]
    if _is_large_lattice(problem, trials[0].recipe):
        priced = [each for each in run(_long_run, [x.recipe for x in trials]) if each.cost]
        ceiling = _DEAR_STEP * min(map(_price, priced), default=0)
        trials = [_beside(each, "Strang") for each in priced if _price(each) <= ceiling] or trials
    (first,) = run(_guess, trials[:1])
    if _is_wide(problem) and first.steps:
        # Qiskit has two ways to collect the parity of a wide string.
        formula = first.recipe.build(problem.hamiltonian)
        fountain = problem.priced(replace(first, fountain=True), formula, first.steps)
        first = min(first, fountain, key=Assessment.rank)
    affordable = int(_ARRANGEMENT_WORK / max(first.model.work if first.model else 0, 1))
    others = trials[1 : 1 if only_one else 1 + affordable]
    if first.fountain:
        others = [_Trial(each.recipe, fountain=True) for each in others]
    return sorted([first, *run(_guess, others)], key=Assessment.rank)


def _scouts(strang: list[Assessment]) -> list[_Trial]:
    def higher_order_cost(each: Assessment) -> float:
        """At order 4, steps grow like the square root of Strang's."""
        return each.cost.amount / math.sqrt(each.steps) if each.cost and each.steps else math.inf

    shortlist = [strang[0], *sorted(strang[1:], key=higher_order_cost)][:_BEST_ARRANGEMENTS]
    scouts = [_beside(each, _SCOUT) for each in shortlist]
    folded = Recipe(_SCOUT, "by pair", "costliest at the ends", folded=True)
    return scouts + [_Trial(folded)] * (len(strang) > 1)


def _rivals(strang: Assessment, scouts: list[Assessment], is_small: bool) -> list[_Trial]:
    best = scouts[0] if scouts[0].cost else strang
    has_few_steps = (best.steps or 0) <= _FEW_STEPS
    methods = _FOR_MANY_STEPS + _FOR_FEW_STEPS * (has_few_steps or is_small)
    rivals = [_beside(best if method != LIE else strang, method) for method in methods]
    if is_small:  # Another arrangement may suit the other splittings better.
        rivals += [_beside(each, m) for each in scouts[1:] if each.cost for m in _FOR_MANY_STEPS]
        rivals += [_beside(strang, method) for method in _FOR_COMPARISON]
    if has_few_steps:  # A folded formula's frame then weighs on the choice of arrangement.
        rivals += [_beside(strang, method) for method in _FOR_FEW_STEPS]
    rivals.append(_Trial(SYMMETRIC_RECIPE, strang.fountain))
    return list({each.recipe: each for each in rivals}.values())


def _finalists(problem: Problem, assessed: list[Assessment]) -> list[Assessment]:
    """Return the cheapest guesses, as many as are close to the best and affordable."""
    guessed = sorted((each for each in assessed if each.cost and each.model), key=Assessment.rank)
    best, formula = guessed[0], guessed[0].recipe.build(problem.hamiltonian)
    is_exact = guesses.is_solved_exactly(formula, problem.claim.whole_operator())
    if _is_large_lattice(problem, _recipe(best)) and not is_exact:
        return [min(guessed, key=lambda x: _price(x) * _ORDER_SIX_HANDICAP ** (x.recipe.order > 4))]
    # Where errors are computed, a proof is quick, and arrangements of one formula are worth a try.
    distinct: dict[tuple[str, int | None], Assessment] = {}
    for each in guessed:
        distinct.setdefault((each.recipe.method, each.steps if is_exact else None), each)
    ceiling = _price(best) * (_EXACT_MARGIN if is_exact else _FINALIST_MARGIN)
    finalists, load = [], 0.0
    for each in distinct.values():
        if _price(each) <= ceiling and load < _FINALIST_LOAD and each.model:
            finalists.append(each)
            load += 0.5 if is_exact else min(1.0, 0.5 + 5 * each.model.work / guesses.GUESS_WORK)
    return finalists


def _guess(problem: Problem, trial: _Trial) -> Assessment:
    recipe, claim = trial.recipe, problem.claim.whole_operator()
    try:
        formula = build_formula(recipe, problem.hamiltonian, guesses.GUESS_WORK / 10)
        if rotation_count(formula, 1) > _MAX_ROTATIONS_PER_TERM * formula.generator.size + 1000:
            return Assessment(recipe, trial.fountain)
        if recipe.folded and not formula.frame:  # Nothing could be folded.
            trial = trial._replace(recipe=recipe._replace(folded=False))
        model = guesses.best_model(formula, claim, problem.operator_tolerance)
    except OverBudget:
        if recipe.method != "Strang":
            return Assessment(recipe, trial.fountain)
        model = guesses.remainder_model(formula, claim.longest_time, claim.norm)
    return _priced(problem, trial, model, formula)


def _extrapolated(problem: Problem, scout: Assessment, strang: Assessment) -> Assessment:
    """Keep one formula of order 4 in the race even if none could be expanded cheaply."""
    trial = _beside(strang, _SCOUT)
    if scout.model or scout.recipe != trial.recipe or strang.model is None:
        return scout
    formula = scout.recipe.build(problem.hamiltonian)
    model = guesses.extrapolated_model(strang.model, formula, problem.claim.longest_time)
    return _priced(problem, trial, model, formula)


def _priced(
    problem: Problem, trial: _Trial, model: guesses.ErrorModel, formula: Formula
) -> Assessment:
    """A splitting of q cycles has the gates of q steps of Strang's, which are quicker to count."""
    recipe, steps = trial.recipe, model.steps(problem.operator_tolerance)
    assessment = Assessment(recipe, trial.fountain, model)
    if recipe.method not in SPLITTINGS or len(formula.kernel.layers) <= 1:
        return problem.priced(assessment, formula, steps)
    cycles, like = _cycles(recipe, steps), trial.like
    if like and like.cost and like.steps:
        known = _cycles(_recipe(like), like.steps)
        if min(cycles, known) >= _LONG_RUN:
            cost = Cost(*(count * cycles // known for count in like.cost))
            return replace(assessment, steps=steps, cost=cost)
    strang = recipe._replace(method="Strang").build(problem.hamiltonian)
    priced = problem.priced(assessment, strang, cycles)
    return replace(priced, steps=priced.steps and steps)


def _cycles(recipe: Recipe, steps: int) -> int:
    return steps * len(SPLITTINGS[recipe.method].sweeps)


def _long_run(problem: Problem, recipe: Recipe) -> Assessment:
    return problem.priced(Assessment(recipe), recipe.build(problem.hamiltonian), _LONG_RUN)


def _price(assessment: Assessment) -> float:
    """With no two-qubit gate to count, rotations decide."""
    assert assessment.cost is not None
    return assessment.cost.amount or assessment.cost.rotations * 1e-30


def _beside(assessment: Assessment, method: str) -> _Trial:
    """Return another method on the same arrangement."""
    recipe = _recipe(assessment)
    recipe = recipe._replace(method=method, folded=recipe.folded and method in SPLITTINGS)
    return _Trial(recipe, assessment.fountain, assessment)


def _recipe(assessment: Assessment) -> Recipe:
    assert isinstance(assessment.recipe, Recipe)
    return assessment.recipe


def _is_wide(problem: Problem) -> bool:
    return any(part.weights().max(initial=0) > 2 for part in problem.hamiltonian.parts)


def _is_large_lattice(problem: Problem, recipe: Recipe) -> bool:
    if problem.hamiltonian.num_qubits < _LARGE_QUBITS:
        return False
    formula = recipe.build(problem.hamiltonian)
    return is_lattice(formula, formula.kernel)
