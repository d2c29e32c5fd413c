"""Proposing the splittings and Zassenhaus formulas on some arrangements of the terms."""

from collections.abc import Sequence
from dataclasses import replace

from qiskit_bch._formulas.driven.drive import Drive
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


def entry_of(problem: Problem, recipe: Arranged, fountain: bool = False) -> Entry:
    if isinstance(drive := problem.hamiltonian, Drive):
        # Values that are read after each step are wanted at equal intervals.
        return Entry(DrivenRecipe(recipe, drive, problem.claim.stepwise), fountain)
    return Entry(recipe, fountain)


def arranged(entry: Entry) -> Arranged:
    recipe = entry.recipe.splitting if isinstance(entry.recipe, DrivenRecipe) else entry.recipe
    assert isinstance(recipe, Arranged)
    return recipe


def beside(problem: Problem, entry: Entry, method: str) -> Entry:
    """Return another method on the same arrangement.

    A splitting of q cycles has the gates of q steps of Strang's, so its price is known.
    """
    known, is_splitting = arranged(entry), method in SPLITTINGS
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
    scouts = [each for each in scouts if each.guess is not None]
    kept = [x for x in scouts[1 : (len(scouts) + 1) // 2] if race.could_beat(x, scouts[0])]
    kept = scouts[:1] + kept[: race.affordable(scouts[0]) // 8] if scouts else []
    _propose_each(race, kept, _EFFICIENT)
    if not scouts or has_few_steps(race, scouts[0]):
        # A frame is paid for only once, and so weighs more on a short circuit.
        best = race.ranked([*strang])[:1]
        _propose_each(race, [*kept, *best], _SNUG if scouts else _SNUG[:2])


def has_few_steps(race: Race, entry: Entry) -> bool:
    return (race.estimated(entry).steps or 0) <= _FEW_STEPS


def _propose_each(race: Race, arrangements: Sequence[Entry], methods: Sequence[str]) -> None:
    problem = race.problem
    entries = [beside(problem, each, method) for each in arrangements for method in methods]
    to_beat = race.standing().to_beat
    race.look([x for x in entries if x.price is None or x.price.steps_within(1.5 * to_beat) >= 1])
