"""One placement of the qubits for many circuits, with the routes that start from it."""

import math
from collections import Counter
from dataclasses import replace

from qiskit_bch._algebra.pauli.convert import labels_of, letters_of
from qiskit_bch._formulas.rotations import Rotation, rotation_count
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import PRUNING_WORK, Compiled, Compiler, Seating
from qiskit_bch._targets.device.conflicts import is_tractable
from qiskit_bch._targets.device.layout import quietest, readout_price
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.pruning import Pruner
from qiskit_bch._targets.device.recipes import (
    OrderedRecipe,
    strang_along,
    strang_term_by_term,
    terms_of,
)
from qiskit_bch._targets.device.routing.pairs import route_in_place, swap_routes_from
from qiskit_bch._targets.device.routing.route import Route
from qiskit_bch._targets.device.routing.sabre import ByGate
from qiskit_bch._workspace import Workspace

# Placements are compared on circuits of so many steps, where those have few enough rotations.
_SAMPLE_STEPS, _SAMPLE_ROTATIONS = (1, 2, 3), 2_000
_SAMPLE_ALLOWANCE = 0.005  # Of the largest error, for gates that are left out of them.
_GATES_OVER_READOUT = 10  # An Estimator corrects readout, so it counts for little.


def quietest_seating(compiler: Compiler, workspace: Workspace) -> Seating:
    """Return the seating at which some short circuits expect the fewest faults."""
    labels = labels_of(terms_of(compiler.hamiltonian).terms)
    faults: dict[Seating, float] = {}
    routes = _free_routes(compiler)
    for route in routes:
        samples = _samples(compiler, strang_along(route, labels), workspace)
        if not all(route.serves((letters, tuple(on))) for letters, on, _ in samples[-1]):
            continue
        seated = replace(compiler, seating=Seating(route.placement, (route,)))
        anywhere = seated.compiled([route], samples[-1], workspace)
        gates = Counter(route.edges) + _busy_edges(anywhere)
        moved = route.moved(_quietest_places(compiler, anywhere, gates))
        seating = Seating(moved.placement, (moved,))
        if not route.moves:
            return seating
        faults[seating] = _faults(seating, samples, compiler, workspace)

    # A light cone alone may need fewer swaps than a route for all of H.
    samples = _samples(compiler, strang_term_by_term(len(labels)), workspace)
    for sample in samples:
        anywhere = compiler.compiled([ByGate.CHAIN], sample, workspace)
        places = _quietest_places(compiler, anywhere, _busy_edges(anywhere))
        seating = Seating(tuple(places[qubit] for qubit in anywhere.placement))
        faults[seating] = _faults(seating, samples, compiler, workspace)
    best = min(faults, key=faults.__getitem__)
    return best if best.routes else seating_on(best.placement, compiler)


def seating_on(placement: tuple[int, ...], compiler: Compiler) -> Seating:
    """Take the routes that can be moved onto a placement, and search for one from there."""
    device = compiler.device
    if unusable := [qubit for qubit in placement if qubit not in device.bases]:
        raise ValueError(
            f"initial_layout must name qubits from 0 to {device.num_qubits - 1} that work and are "
            f"joined by working gates, got {unusable}"
        )
    labels = labels_of(terms_of(compiler.hamiltonian).terms)
    routes = []
    if all(len(qubits) <= 2 for _, qubits in labels) and is_tractable(labels):
        pairs = sorted({(on[0], on[1]) for _, on in labels if len(on) == 2})
        if device.joins((placement[a], placement[b]) for a, b in pairs):
            return Seating(placement, (route_in_place(placement, pairs),))
        routes += swap_routes_from(device, placement, pairs)
    for route in _free_routes(compiler):
        places = dict(zip(route.placement, placement, strict=True))
        stays_inside = all(a in places and b in places for a, b in route.edges)
        if stays_inside and device.joins((places[a], places[b]) for a, b in route.edges):
            routes.append(route.moved(places))
    return Seating(placement, tuple(sorted(routes, key=lambda route: len(route.moves))))


def _free_routes(compiler: Compiler) -> list[Route]:
    if compiler.pair_routes:
        return compiler.pair_routes
    route = compiler.parity_route()
    return [] if route is None else [route]


def _samples(
    compiler: Compiler, recipe: OrderedRecipe, workspace: Workspace
) -> list[list[Rotation]]:
    formula = recipe.build(compiler.hamiltonian)
    affordable = [x for x in _SAMPLE_STEPS if rotation_count(formula, x) <= _SAMPLE_ROTATIONS]
    samples = []
    for steps in affordable or _SAMPLE_STEPS[:1]:
        pruner = Pruner(compiler.rotations(formula, steps), compiler.claim)
        workspace.charge(PRUNING_WORK * pruner.size)
        samples.append(pruner.within(_SAMPLE_ALLOWANCE * compiler.claim.ceiling).rotations)
    return samples


def _faults(
    seating: Seating, samples: list[list[Rotation]], compiler: Compiler, workspace: Workspace
) -> float:
    """Return the geometric mean over the samples."""
    seated = replace(compiler, seating=seating)
    circuits = (seated.compiled([*seating.routes, ByGate.CHAIN], x, workspace) for x in samples)
    faults = []
    for each in circuits:
        readout = sum(readout_price(compiler.device, x) for x in _measured(compiler, each))
        of_gates = DeviceCircuit(each, 0.0).expected_faults or 0.0
        faults.append(of_gates + readout / _GATES_OVER_READOUT)
    return math.prod(faults) ** (1 / len(faults))


def _busy_edges(compiled: Compiled) -> Counter[Pair]:
    pairs = ((min(on), max(on)) for _, on, _ in compiled.circuit.operations if len(on) == 2)
    return Counter({pair: _GATES_OVER_READOUT * count for pair, count in Counter(pairs).items()})


def _measured(compiler: Compiler, compiled: Compiled) -> set[int]:
    """Return where the observables' qubits start or end. Another circuit may swap them back."""
    qubits = {q for x in compiler.claim.observables for q in letters_of(x.terms.terms)[1].tolist()}
    starts = {compiled.placement[qubit] for qubit in qubits}
    return starts | {compiled.displaced.get(place, place) for place in starts}


def _quietest_places(compiler: Compiler, sample: Compiled, gates: Counter[Pair]) -> dict[int, int]:
    measured = _measured(compiler, sample)
    used = sorted({*sample.placement, *measured, *(qubit for pair in gates for qubit in pair)})
    if not compiler.device.is_calibrated:
        return {qubit: qubit for qubit in used}
    return quietest(compiler.device, used, gates, measured)
