"""Splittings and Zassenhaus formulas on groupings that suit any Hamiltonian."""

import math
from dataclasses import replace

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.recipes import SYMMETRIC_RECIPE, Recipe
from qiskit_bch._planning.families import methods, molecular
from qiskit_bch._planning.problem import Entry
from qiskit_bch._planning.race import Race

_CHEAPEST_ORDER = "costliest at the ends"
_FOLDED = Recipe("Strang", "by pair", _CHEAPEST_ORDER, folded=True)
# These seldom win, so they are listed only where a look takes no time.
_PLAIN_ZASSENHAUS = ("Zassenhaus 2", "Zassenhaus 3", "Zassenhaus 4")
_NO_TIME = 100  # Looks in a heat.
_LOOKS_PER_DRIVE = 32  # What one more arrangement of a drive is reckoned to take.
_SCOUTED = 2
_LONG_RANGE = 5  # Terms on two qubits, for each one that hops. An XXZ model has three.
_MANY = 1e6  # Steps, at which only the leading error counts.


def propose(race: Race) -> None:
    """Strang's formula ranks the arrangements of the terms, and the best get the other methods."""
    problem = race.problem
    if molecular.has_settled(race):
        return
    strang = _strang_entries(race)
    best = strang[0]
    if best.price is None or (race.is_crowded and best.look is None):
        return

    def cost_at_order_four(entry: Entry) -> float:
        """The steps there grow like the square root of Strang's."""
        outlook = race.outlook(entry)
        return math.inf if outlook is None else outlook.cost.amount / math.sqrt(outlook.steps)

    others = [each for each in strang[1:] if not _are_twins(each, best)]
    scouted = [best, *sorted(others, key=cost_at_order_four)][:_SCOUTED]
    if problem.claim.driven:  # Frames and corrections cannot follow a drive.
        methods.propose_methods(race, scouted[: 1 + race.heat_size(best) // _LOOKS_PER_DRIVE])
        return
    race.look([Entry(SYMMETRIC_RECIPE, best.fountain)])
    methods.propose_methods(race, scouted, _folded(race) if len(strang) > 1 else [])
    is_short = any(methods.has_few_steps(race, x) for x in race.entries.values() if x.look)
    if is_short and race.heat_size(best) >= _NO_TIME:
        race.look([methods.beside(problem, best, method) for method in _PLAIN_ZASSENHAUS])


def _are_twins(a: Entry, b: Entry) -> bool:
    """Whether two arrangements are too alike for both to be scouted."""
    if a.price is None or b.price is None or a.look is None or b.look is None:
        return False
    is_as_good = math.isclose(a.look.guess.error(_MANY), b.look.guess.error(_MANY), rel_tol=0.01)
    return is_as_good and a.price.per_step.amount == b.price.per_step.amount


def _folded(race: Race) -> list[Entry]:
    """Return the scout with its ends folded into a frame, if they can be."""
    if not _FOLDED.build(race.problem.hamiltonian).frame:
        return []
    strang = Entry(_FOLDED, price=race.price(_FOLDED, False))
    return [methods.beside(race.problem, strang, methods.SCOUT)]


def _strang_entries(race: Race) -> list[Entry]:
    """Look at the cheaper half of the arrangements that are priced, and return the best first."""
    problem = race.problem
    hamiltonian = problem.hamiltonian
    constant = hamiltonian.typical if isinstance(hamiltonian, Drive) else hamiltonian
    recipes = [Recipe("Strang", "by flips")] if race.is_crowded else _arrangements(constant)

    def priced(recipe: Recipe, fountain: bool) -> Entry:
        entry = methods.entry_of(problem, recipe, fountain)
        return replace(entry, price=race.price(entry.recipe, fountain))

    ways = problem.target.parity_ways if _is_wide(constant) else (False,)
    (first,) = race.look([min((priced(recipes[0], way) for way in ways), key=_price_rank)])
    count = race.heat_size(first)
    others = [priced(recipe, first.fountain) for recipe in recipes[1 : 1 + 2 * count]]
    others.sort(key=_price_rank)
    if others and count < _NO_TIME:
        median = _step_price(others[(len(others) - 1) // 2])
        others = [each for each in others if _step_price(each) <= median]
    looked_at = race.look([first, *others[:count]])

    # A short heat compares only the groupings. The best may have a cheaper order.
    best = looked_at[0]
    splitting = methods.splitting_of(best)
    assert isinstance(splitting, Recipe)
    at_the_ends = splitting._replace(ordering=_CHEAPEST_ORDER)
    if count and best.price is not None and at_the_ends in recipes[1 + 2 * count :]:
        reordered = priced(at_the_ends, first.fountain)
        if _step_price(reordered) < _step_price(best):
            return race.look([*looked_at, reordered])
    return looked_at


def _step_price(entry: Entry) -> float:
    assert entry.price is not None
    return entry.price.per_step.amount


def _price_rank(entry: Entry) -> tuple[float, ...]:
    """Terms that commute have no cost but that of their one step."""
    assert entry.price is not None
    return *entry.price.per_step, *entry.price.fixed


def _arrangements(hamiltonian: Hamiltonian) -> list[Recipe]:
    """Return Strang's formula on each distinct arrangement, taking the groupings in turn."""
    by_flips = _is_wide(hamiltonian) or _hops_among_long_couplings(hamiltonian)
    names = [name for name in reversed(GROUPINGS) if name != "by flips" or by_flips]
    traceless = hamiltonian.without_identity()[0]
    unit = traceless.divided_by(traceless.scale())
    grouped = {name: GROUPINGS[name](unit) for name in names}
    index = unit.generator()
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


def _is_wide(hamiltonian: Hamiltonian) -> bool:
    return any(part.weights().max(initial=0) > 2 for part in hamiltonian.parts)


def _hops_among_long_couplings(hamiltonian: Hamiltonian) -> bool:
    """Grouping by pair would then scatter the couplings, which commute, over many groups."""
    terms = hamiltonian.generator().terms
    is_pair = terms.weights() == 2
    hops = np.count_nonzero(is_pair & (terms.y_counts() > 0))
    return bool(0 < _LONG_RANGE * hops < np.count_nonzero(is_pair))
