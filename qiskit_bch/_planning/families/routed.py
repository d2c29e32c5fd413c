"""Orders of the terms that suit a device: that of a route, and the Hamiltonian's own.

The Hamiltonian's own order gives Qiskit's stock formulas, which a plan must never lose to.
"""

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_ZASSENHAUS
from qiskit_bch._planning.families import methods
from qiskit_bch._planning.race import Race
from qiskit_bch._targets.device.conflicts import is_tractable
from qiskit_bch._targets.device.recipes import strang_along, strang_term_by_term, terms_of
from qiskit_bch._targets.device.target import OnDevice

_FEW_QUBITS = 8  # The search for a route that gathers parities is then quick.


def propose(race: Race) -> None:
    problem = race.problem
    if not (isinstance(problem.target, OnDevice) and problem.claim.longest_time):
        return
    compiler = problem.target.compiler
    labels = labels_of(terms_of(compiler.hamiltonian).terms)
    routes = [route for route in compiler.pair_routes if route.moves]
    is_followed = any(getattr(recipe, "sequence", ()) for recipe in race.entries)
    is_wanted = not routes or compiler.hamiltonian.num_qubits <= _FEW_QUBITS
    if is_wanted and not is_followed and (route := compiler.parity_route()):
        routes.append(route)
    recipes = list(dict.fromkeys(strang_along(route, labels) for route in routes))
    if not recipes:
        return
    corrected = []
    if not problem.claim.driven:
        if all(len(qubits) <= 2 for _, qubits in labels):
            corrected = [each._replace(method=SYMMETRIC_ZASSENHAUS) for each in recipes]
        folded = [each._replace(folded=True) for each in recipes]
        recipes += [each for each in folded if each.build(problem.hamiltonian).frame]
    strang = race.look([methods.entry_of(problem, recipe) for recipe in recipes])
    race.look([methods.entry_of(problem, recipe) for recipe in corrected])
    methods.propose_methods(race, strang[:1])


def propose_stock(race: Race) -> None:
    """Raise the order for as long as that gains."""
    problem = race.problem
    if not (isinstance(problem.target, OnDevice) and problem.claim.longest_time):
        return
    compiler = problem.target.compiler
    labels = labels_of(terms_of(compiler.hamiltonian).terms)
    if not is_tractable(labels):
        return
    recipe = strang_term_by_term(len(labels))
    lie = methods.entry_of(problem, recipe._replace(method=LIE))
    strang = methods.entry_of(problem, recipe)
    best = race.look([lie, strang])[0]
    for method in "Suzuki 4", "Suzuki 6":
        (higher,) = race.look([methods.beside(problem, race.entries[strang.recipe], method)])
        if race.rank(higher) >= race.rank(best):
            break
        best = higher
