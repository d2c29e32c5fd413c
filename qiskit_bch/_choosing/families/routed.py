"""Orders of the terms that suit a device: that of a route, and the Hamiltonian's own.

The Hamiltonian's own order gives Qiskit's stock formulas, which a plan must never lose to.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.driven.survey import glance
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.driven_recipes import DrivenRecipe
from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._devices.conflicts import is_tractable
from qiskit_bch._devices.recipes import OrderedRecipe, terms_of
from qiskit_bch._devices.routing.route import Route
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_ZASSENHAUS
from qiskit_bch._formulas.rotations import Label
from qiskit_bch._formulas.splittings import SPLITTINGS

_STOCK = (LIE, "Strang", "Suzuki 4", "Suzuki 6")
_FINALISTS, _FINALIST_MARGIN = 3, 1.4
_LARGE_QUBITS = 33  # From here one proof takes seconds.


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.compiler is None or not problem.claim.longest_time:
        return []
    labels = labels_of(terms_of(problem.compiler.hamiltonian).terms)
    routes = [route for route in problem.compiler.pair_routes if route.moves]
    is_followed = any(getattr(each.recipe, "sequence", ()) for each in earlier if each.certificate)
    is_wanted = not is_followed and (problem.is_small or not routes)
    if is_wanted and (route := problem.compiler.parity_route()):
        routes.append(route)
    recipes = list(dict.fromkeys(_along(route, labels) for route in routes))
    if not recipes:
        return []
    if not problem.claim.driven:
        folded = [each._replace(folded=True) for each in recipes]
        recipes += [each for each in folded if each.build(problem.hamiltonian).frame]
    strang = run(_guess, [_entry(problem, recipe) for recipe in recipes])
    best = min(zip(strang, recipes, strict=True), key=lambda pair: pair[0].rank())[1]
    rivals = [best._replace(method=method) for method in (LIE, *SPLITTINGS) if method != "Strang"]
    if all(len(qubits) <= 2 for _, qubits in labels) and not problem.claim.driven:
        rivals += [
            recipe._replace(method=SYMMETRIC_ZASSENHAUS) for recipe in recipes if not recipe.folded
        ]
    assessed = strang + _guessed_by_order(problem, run, rivals, strang)
    return assessed + run(Problem.proved, _finalists(problem, assessed) or strang[:1])


def propose_stock(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.compiler is None or not problem.claim.longest_time:
        return []
    labels = labels_of(terms_of(problem.compiler.hamiltonian).terms)
    if not is_tractable(labels):
        return []
    bundles = tuple((row,) for row in range(len(labels)))
    recipes = [OrderedRecipe(method, "term by term", bundles, len(labels)) for method in _STOCK]
    if not problem.admits(recipes[0].build(problem.compiler.hamiltonian)):
        return []
    assessed = _guessed_by_order(problem, run, recipes, [])
    least = min((each.cost.amount for each in earlier + assessed if each.cost), default=0)
    close = [
        each
        for each in assessed
        if each.cost and (problem.is_small or each.cost.amount <= _FINALIST_MARGIN * least)
    ]
    return assessed + run(Problem.proved, close)


def _along(route: Route, labels: list[Label]) -> OrderedRecipe:
    """Return Strang's formula in the order of a route."""
    places = {key: place for place, key in enumerate(route.sites)}
    rows = sorted(
        (row for row, label in enumerate(labels) if route.key_of(label) is not None),
        key=lambda row: places[route.key_of(labels[row])],
    )

    def unit(row: int) -> object:
        """Strings that conserve a charge only together must share a group."""
        letters, qubits = labels[row]
        if route.key_of(labels[row]) != labels[row]:
            return route.key_of(labels[row])
        return [qubit for letter, qubit in zip(letters, qubits, strict=True) if letter != "Z"]

    bundles = tuple(tuple(bundle) for _, bundle in groupby(rows, unit))
    return OrderedRecipe("Strang", f"along {route.description}", bundles, len(labels))


def _entry(problem: Problem, recipe: OrderedRecipe) -> Assessment:
    if isinstance(drive := problem.hamiltonian, Drive):
        return Assessment(DrivenRecipe(recipe, drive, problem.claim.stepwise))
    return Assessment(recipe)


def _guessed_by_order(
    problem: Problem, run: Run, recipes: list[OrderedRecipe], known: list[Assessment]
) -> list[Assessment]:
    """Guess formulas by rising order, until an order past the second brings no gain."""
    assessed: list[Assessment] = []
    for order in sorted({recipe.order for recipe in recipes}):
        batch = run(_guess, [_entry(problem, each) for each in recipes if each.order == order])
        best = min((each.rank() for each in known + assessed), default=None)
        assessed += batch
        if order > 2 and best is not None and all(each.rank() >= best for each in batch):
            break
    return assessed


def _guess(problem: Problem, assessment: Assessment) -> Assessment:
    recipe, claim = assessment.recipe, problem.claim
    time, norm, model = claim.longest_time, claim.whole_operator().norm, None
    with suppress(OverBudget):
        if isinstance(recipe, DrivenRecipe):
            formula = recipe.splitting.build(recipe.drive.stand_in)
            found = glance(DrivenFormula.of(formula, recipe.drive), claim.norm)
            model = None if found is None else guesses.ErrorModel(*found)
        else:
            formula = recipe.build(problem.hamiltonian)
            model = guesses.best_model(formula, claim.whole_operator(), problem.operator_tolerance)
    if model is None and isinstance(recipe, OrderedRecipe) and recipe.method == "Strang":
        model = guesses.remainder_model(formula, time, norm)
    if model is None:
        return assessment
    steps = model.steps(problem.operator_tolerance)
    if not (isinstance(recipe, OrderedRecipe) and recipe.method in SPLITTINGS):
        return problem.priced(replace(assessment, model=model), formula, steps)
    # A cycle of sweeps costs the same in every splitting, and Strang's is already priced.
    cycles = steps * len(SPLITTINGS[recipe.method].sweeps)
    cycle = recipe._replace(method="Strang").build(problem.hamiltonian)
    priced = problem.priced(replace(assessment, model=model), cycle, cycles)
    return replace(priced, steps=steps) if priced.cost else priced


def _margin(problem: Problem) -> float:
    return _FINALIST_MARGIN * (1.5 if problem.is_small else 1)


def _finalists(problem: Problem, assessed: list[Assessment]) -> list[Assessment]:
    """Return the cheapest guesses, one for each method, that are close to the best."""
    costs: dict[str, tuple[int, Assessment]] = {}
    for each in sorted(assessed, key=Assessment.rank):
        if each.cost:
            costs.setdefault(each.recipe.method, (each.cost.amount, each))
    ceiling = _margin(problem) * min((cost for cost, _ in costs.values()), default=0)
    count = _FINALISTS * (2 if problem.is_small else 1)
    count = 1 if problem.hamiltonian.num_qubits >= _LARGE_QUBITS else count
    return [each for cost, each in costs.values() if cost <= ceiling][:count]
