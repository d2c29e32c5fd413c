"""The formulas that an experiment considers, in the order in which to spend work on them."""

from collections import defaultdict
from dataclasses import replace
from itertools import zip_longest

from qiskit_bch._formulas.recipes import LIE, Recipe
from qiskit_bch._planning.aims import Cheapest
from qiskit_bch._planning.families import methods
from qiskit_bch._planning.planner import Planner
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._targets.costs import FREE
from qiskit_bch._workspace import Workspace

# Under noise few steps are best. Then the lowest orders can win, and on any arrangement.
_SHORT_METHODS = (LIE, "Omelyan 2")
_FIRST_METHODS = ("Strang", LIE)


def lineup(problem: Problem, typical_error: float, workspace: Workspace) -> list[Entry]:
    """Return entries with prices: the planner's favourite, and then each method's best in turn."""
    if not problem.claim.time:
        return [replace(methods.entry_of(problem, Recipe(LIE)), price=FREE)]
    race = Planner(problem, workspace).survey(Cheapest(typical_error))
    ranked = race.ranked(each for each in race.entries.values() if each.price is not None)
    entries = {each.recipe: each for each in ranked}
    for number, each in enumerate(methods.on_every_arrangement(problem, ranked, _SHORT_METHODS)):
        if each.recipe in entries:
            continue
        if each.price is not None:
            entries[each.recipe] = each
        elif workspace.left or not number:
            entries[each.recipe] = replace(each, price=race.price(each.recipe, each.fountain))

    by_method: defaultdict[str, list[Entry]] = defaultdict(list)
    for method in *(each.recipe.method for each in ranked[:1]), *_FIRST_METHODS:
        by_method[method] = []
    for each in entries.values():
        by_method[each.recipe.method].append(each)
    return [each for turn in zip_longest(*by_method.values()) for each in turn if each]
