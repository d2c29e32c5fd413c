"""Proposing the splittings and Zassenhaus formulas on some arrangements of the terms."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._formulas.recipes import LIE, Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._targets.device.recipes import OrderedRecipe

Arranged = Recipe | OrderedRecipe

# The most efficient splittings that are known, of order 4 and then the others.
SCOUT = "Malezic-Ostmeyer 4"
_EFFICIENT = ("Blanes-Moan 4", "Malezic-Ostmeyer 6")
# These win only where steps are so few that a shorter one fits the tolerance more snugly.
_SNUG = (LIE, "Omelyan 2", "Omelyan 4", "Suzuki 4", "Blanes-Moan 6", "Suzuki 6")
_FEW_STEPS = 12
_LOOKS_PER_ARRANGEMENT = len(_EFFICIENT) + len(_SNUG)
_WORTH_A_LOOK = 1.5  # Times the cost to beat, for a single step.


def entry_of(problem: Problem, recipe: Arranged, fountain: bool = False) -> Entry:
    if isinstance(drive := problem.hamiltonian, Drive):
        # Values that are read after each step are wanted at equal intervals.
        return Entry(DrivenRecipe(recipe, drive, problem.claim.stepwise), fountain)
    return Entry(recipe, fountain)


def splitting_of(entry: Entry) -> FormulaRecipe:
    return entry.recipe.splitting if isinstance(entry.recipe, DrivenRecipe) else entry.recipe


def _is_arranged(entry: Entry) -> bool:
    return isinstance(splitting_of(entry), Arranged)


def beside(problem: Problem, entry: Entry, method: str) -> Entry:
    """Return another method on the same arrangement.

    A splitting of q cycles has the gates of q steps of Strang's, so its price is known.
    """
    known = splitting_of(entry)
    assert isinstance(known, Arranged)
    is_splitting = method in SPLITTINGS
    recipe = known._replace(method=method, folded=known.folded and is_splitting)
    other = entry_of(problem, recipe, entry.fountain)
    if entry.price is None or not (is_splitting and known.method in SPLITTINGS):
        return other
    ratio = len(SPLITTINGS[method].sweeps) / len(SPLITTINGS[known.method].sweeps)
    return replace(other, price=entry.price.with_steps_of(ratio))


def propose_methods(race: Race, strang: Sequence[Entry], extra: Sequence[Entry] = ()) -> None:
    """Scout some arrangements at order 4, and give the other methods to the better half."""
    problem = race.problem
    scouts = race.look([*(beside(problem, each, SCOUT) for each in strang), *extra])
    scouts = [each for each in scouts if each.look is not None]
    best_strang = race.ranked(strang)[:1]
    if not scouts:
        _propose_each(race, best_strang, _SNUG[:2])
        return
    best = scouts[0]
    better_half = scouts[1 : (len(scouts) + 1) // 2]
    rivals = [each for each in better_half if race.could_beat(each, best)]
    kept = [best, *rivals[: race.heat_size(best) // _LOOKS_PER_ARRANGEMENT]]
    _propose_each(race, kept, _EFFICIENT)
    if has_few_steps(race, best):
        # A frame is paid for only once, and so weighs more on a short circuit.
        _propose_each(race, [*kept, *best_strang], _SNUG)


def on_every_arrangement(
    problem: Problem, entries: Iterable[Entry], names: Sequence[str] = (*_SNUG, SCOUT, *_EFFICIENT)
) -> list[Entry]:
    """Return each method on each arrangement of Strang's formula among some entries."""
    strang = [each for each in entries if each.recipe.method == "Strang" and _is_arranged(each)]
    return [beside(problem, each, method) for method in names for each in strang]


def has_few_steps(race: Race, entry: Entry) -> bool:
    outlook = race.outlook(entry)
    return outlook is None or outlook.steps <= _FEW_STEPS


def _propose_each(race: Race, arrangements: Sequence[Entry], methods: Sequence[str]) -> None:
    problem = race.problem
    entries = [beside(problem, each, method) for each in arrangements for method in methods]
    limit = _WORTH_A_LOOK * race.standing().to_beat
    race.look([x for x in entries if x.price is None or x.price.steps_within(limit) >= 1])
