"""Fitting a graph of qubits into a device's, where its error rates are lowest."""

import math
import random
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import rustworkx
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CZGate, SXGate
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import VF2Layout

from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.links import Pair

_CALLS_TO_FIND, _CALLS_TO_IMPROVE = 5_000_000, 2_000_000
_LINE_ATTEMPTS = 300
_LARGEST_WEIGHT = 20  # Gates on the busiest edge, in the circuit that stands for a graph.
_LARGEST_PRICE = 30.0  # Of a readout. The search takes a qubit that always fails for missing.
_ROOTS_PER_GATE = 1.5  # The √X gates that come with a two-qubit gate, on each of its qubits.


@lru_cache(maxsize=32)
def embedding(device: Device, width: int, pairs: frozenset[Pair]) -> tuple[int, ...] | None:
    """Return places for ``width`` qubits that put every pair on an edge, if any are found."""
    if all(qubit in device.bases for qubit in range(width)) and device.links.keys() >= pairs:
        return tuple(range(width))
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(width))
    graph.add_edges_from_no_data(sorted(pairs))
    degree = max(map(graph.degree, range(width)))
    if degree > max(map(len, device.neighbours.values())) or len(pairs) > len(device.links):
        return None
    if rustworkx.is_bipartite(device.graph) and not rustworkx.is_bipartite(graph):
        return None
    parts = rustworkx.connected_components(graph)
    if degree <= 2 and len(pairs) == width - len(parts) and (line := line_of(device, width)):
        ends = [min(part, key=lambda qubit: (graph.degree(qubit), qubit)) for part in parts]
        order = [q for end in ends for (q,) in rustworkx.bfs_layers(graph, [end])]
        places = dict(zip(order, line, strict=True))
        return tuple(places[qubit] for qubit in range(width))
    found = _matched(device, range(width), dict.fromkeys(sorted(pairs), 1))
    return None if found is None else tuple(found[qubit] for qubit in range(width))


@lru_cache(maxsize=32)
def line_of(device: Device, length: int) -> tuple[int, ...] | None:
    """Return a path of ``length`` qubits, if one is found."""
    if all((qubit, qubit + 1) in device.links for qubit in range(length - 1)) and length > 1:
        return tuple(range(length))
    generator, neighbours = random.Random(0), device.neighbours
    for _ in range(_LINE_ATTEMPTS):
        # Grow into the most crowded corner. At a dead end, turn the path's tail over (Pósa).
        path = [generator.choice(list(neighbours))]
        used = set(path)
        for _ in range(6 * length):
            if len(path) == length:
                return tuple(path)
            if free := [qubit for qubit in neighbours[path[-1]] if qubit not in used]:
                exits = {q: len(set(neighbours[q]) - used) or math.inf for q in free}
                path.append(min(free, key=lambda qubit: (exits[qubit], generator.random())))
                used.add(path[-1])
            elif (pivot := path.index(generator.choice(neighbours[path[-1]]))) < len(path) - 2:
                path[pivot + 1 :] = reversed(path[pivot + 1 :])
            else:
                path.reverse()
    found = _matched(device, range(length), {(k, k + 1): 1 for k in range(length - 1)})
    return None if found is None else tuple(found[qubit] for qubit in range(length))


def quietest(
    device: Device, qubits: Iterable[int], gates: Mapping[Pair, int], measured: Collection[int]
) -> dict[int, int]:
    """Move ``qubits``, with so many gates on their edges, to where fewest faults are expected."""
    staying = {qubit: qubit for qubit in qubits}
    found = _matched(device, list(staying), gates, measured, _CALLS_TO_IMPROVE) or staying

    def faults(places: dict[int, int]) -> float:
        of_gates = sum(n * _edge_error(device, places[a], places[b]) for (a, b), n in gates.items())
        return of_gates + sum(readout_price(device, places[qubit]) for qubit in measured)

    return min(found, staying, key=faults)


def readout_price(device: Device, qubit: int) -> float:
    """Return its error over its contrast, since readout that errs half the time says nothing."""
    error = device.errors.get(("measure", (qubit,)), _turn_error(device, qubit))
    contrast = abs(1 - 2 * error)
    return error / contrast if error < _LARGEST_PRICE * contrast else _LARGEST_PRICE


def _edge_error(device: Device, first: int, second: int) -> float:
    gate = device.link(first, second).entangler
    turns = sum(_turn_error(device, qubit) for qubit in gate.qubits)
    return min(device.errors.get(gate.key, 0.0) + _ROOTS_PER_GATE * turns, 1.0)


def _turn_error(device: Device, qubit: int) -> float:
    return max(device.error_of(offer.name, (qubit,)) for offer in device.bases[qubit].offers)


def _matched(
    device: Device,
    qubits: Iterable[int],
    gates: Mapping[Pair, int],
    measured: Collection[int] | None = None,
    calls_to_improve: int = 0,
) -> dict[int, int] | None:
    """Run Qiskit's VF2 search on the working qubits, scored by their errors."""
    numbers = {qubit: number for number, qubit in enumerate(qubits)}
    places = list(device.bases)
    indices = {place: index for index, place in enumerate(places)}
    busiest = max(gates.values(), default=1)
    scale = min(1.0, _LARGEST_WEIGHT / busiest)
    circuit = QuantumCircuit(len(numbers))
    read = numbers if measured is None else measured
    for qubit in read:
        circuit.sx(numbers[qubit])  # Stands for its readout.
    for (first, second), count in gates.items():
        for _ in range(math.ceil(count * scale)):
            circuit.cz(numbers[first], numbers[second])
    readout = {
        (index,): -math.expm1(-scale * readout_price(device, place))
        for place, index in indices.items()
    }
    edges = {(indices[a], indices[b]): _edge_error(device, a, b) for a, b in device.links}
    target = Target(num_qubits=len(places))
    for gate, errors in (SXGate(), readout), (CZGate(), edges):
        if errors:
            target.add_instruction(
                gate, {on: InstructionProperties(error=error) for on, error in errors.items()}
            )
    search = VF2Layout(
        target=target,
        seed=-1,
        call_limit=calls_to_improve or _CALLS_TO_FIND,
        max_trials=0 if calls_to_improve else 1,
    )
    search.run(circuit_to_dag(circuit))
    if (layout := search.property_set["layout"]) is None:
        return None
    return {qubit: places[layout[circuit.qubits[number]]] for qubit, number in numbers.items()}
