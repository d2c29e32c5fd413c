"""Routing the all-to-all circuit gate by gate, with Qiskit's SABRE. It suits any rotations."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Sequence
from enum import Enum
from functools import cache
from typing import Any

import rustworkx
from qiskit import synthesis
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import SabreLayout, SabreSwap

from qiskit_bch._algebra.small_gates.cliffords import SWAP, clifford_of
from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._algebra.small_gates.paulis import PAULIS
from qiskit_bch._formulas.gates import gates_of
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.layout import embedding
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.routing.route import Routed
from qiskit_bch._targets.device.translation.blocks import Block, gathered

_TWO_QUBIT_NAMES = {"cx": "cZX", "cy": "cZY", "cz": "cZZ", "swap": SWAP}
_NETWORK_ROTATIONS = 2_500
_TRIAL_BLOCKS = 20_000  # Blocks times trials.
_SWAP_TRIALS = 20  # As many as Qiskit's levels 2 and 3 take.
_LAYOUT_TRIALS = 60  # More than they take, as a plan should not lose to them by luck.


class ByGate(Enum):
    """The all-to-all circuit to route: how wide strings collect their parity."""

    CHAIN = "chains"
    FOUNTAIN = "fountains"
    NETWORK = "Qiskit's Pauli network"

    @property
    def description(self) -> str:
        return f"{self.value}, gate by gate"


def routed_by_gate(
    device: Device,
    width: int,
    rotations: Sequence[Rotation],
    way: ByGate,
    effort: float,
    start: tuple[int, ...] | None = None,
) -> Routed | None:
    """Return None if the way is a network, and there is none. A ``start`` fixes the placement."""
    if way is not ByGate.NETWORK:
        operations = [operation_of(*gate) for gate in gates_of(rotations, way is ByGate.FOUNTAIN)]
    elif not (operations := _network(width, rotations)):
        return None
    pairs = frozenset((min(q), max(q)) for _, q, _ in operations if len(q) == 2)
    places = embedding(device, width, pairs) if start is None else start
    if places is not None and device.joins((places[a], places[b]) for a, b in pairs):
        placed = [(n, tuple(places[q] for q in qubits), a) for n, qubits, a in operations]
        return Routed(placed, places, {})

    # Each block takes along the one-qubit operations before it.
    queues: defaultdict[Pair, deque[list[Operation]]] = defaultdict(deque)
    waiting: defaultdict[int, list[Operation]] = defaultdict(list)
    skeleton = QuantumCircuit(width)
    for item in gathered(operations):
        if isinstance(item, Block):
            first, second = item.pair
            own = [(n, tuple(item.pair[k] for k in qubits), a) for n, qubits, a in item.operations]
            queues[item.pair].append([*waiting.pop(first, ()), *waiting.pop(second, ()), *own])
            skeleton.cx(first, second)
        else:
            waiting[item[1][0]].append(item)
    trials = max(1, min(_LAYOUT_TRIALS, int(effort * _TRIAL_BLOCKS / len(skeleton))))
    placement, gates = _sabre(device, skeleton, trials, start)

    logical = {place: qubit for qubit, place in enumerate(placement)}
    origins = {place: place for place in device.bases}
    result: list[Operation] = []
    for name, edge in gates:
        if name == "swap":
            origins[edge[0]], origins[edge[1]] = origins[edge[1]], origins[edge[0]]
            result.append((SWAP, edge, None))
            continue
        pair = logical[origins[edge[0]]], logical[origins[edge[1]]]
        where = dict(zip(pair, edge, strict=True))
        result += [(n, tuple(where[q] for q in on), a) for n, on, a in queues[pair].popleft()]
    ends = {origin: place for place, origin in origins.items()}
    result += [(n, (ends[placement[q]],), a) for q, run in waiting.items() for n, _, a in run]
    return Routed(result, placement, {start: end for start, end in ends.items() if start != end})


def brought_home(device: Device, routed: Routed) -> Routed:
    """Append the swaps after which every qubit ends where it started."""
    if not routed.displaced:
        return routed
    homes = {routed.displaced.get(place, place): place for place in device.bases}
    swaps = rustworkx.graph_token_swapper(device.graph, homes, trials=4, seed=0)
    return Routed(
        [*routed.operations, *((SWAP, edge, None) for edge in swaps)], routed.placement, {}
    )


def routed_to(
    device: Device, placement: Sequence[int], operations: Sequence[Operation]
) -> list[Operation]:
    """Route operations that start from all zeros, so that qubit k ends on ``placement[k]``.

    It runs from the end, as all zeros look alike wherever the qubits start.
    """
    places, backward = list(placement), list[Operation]()
    for name, qubits, angle in reversed(operations):
        while len(qubits) == 2 and device.distances[places[qubits[0]], places[qubits[1]]] > 1:
            start, distances = places[qubits[0]], device.distances[places[qubits[1]]]
            end = min(device.neighbours[start], key=lambda q: (distances[q], q not in places))
            places = [{start: end, end: start}.get(place, place) for place in places]
            backward.append((SWAP, (start, end), None))
        backward.append((name, tuple(places[qubit] for qubit in qubits), angle))
    return backward[::-1]


def operation_of(name: str, qubits: tuple[int, ...], params: Sequence[Any]) -> Operation:
    """Convert one of Qiskit's Clifford gates or Pauli rotations."""
    return (name[1:].upper(), qubits, params[0]) if params else (_clifford(name), qubits, None)


def _network(width: int, rotations: Sequence[Rotation]) -> list[Operation]:
    """Return the network that Qiskit's level 2 tries on all-to-all qubits, if Qiskit has it."""
    search = getattr(synthesis.evolution, "synth_pauli_network_mcts", None)
    if search is None or not 0 < len(rotations) <= _NETWORK_ROTATIONS:
        return []
    # Qiskit sees numbers in place of the angles, which so come back untouched.
    numbered = [(p, list(q), k + 1.0) for k, (p, q, _) in enumerate(rotations)]
    circuit = search(width, numbered)
    numbers = sorted(abs(number) for gate in circuit.data for number in gate.params)
    eighths = circuit.global_phase / (math.pi / 4)
    if numbers != list(range(1, len(rotations) + 1)) or abs(eighths - round(eighths)) > 1e-6:
        return []
    operations: list[Operation] = [
        (clifford_of(cmath.exp(1j * circuit.global_phase) * PAULIS[0]), (0,), None)
    ]
    for gate in circuit.data:
        angles = [math.copysign(1, k) * rotations[int(abs(k)) - 1][2] for k in gate.params]
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        operations.append(operation_of(gate.name, qubits, angles))
    return operations


@cache
def _clifford(name: str) -> str | int:
    if name in _TWO_QUBIT_NAMES:
        return _TWO_QUBIT_NAMES[name]
    return clifford_of(get_standard_gate_name_mapping()[name].to_matrix())


def _sabre(
    device: Device, skeleton: QuantumCircuit, trials: int, start: tuple[int, ...] | None
) -> tuple[tuple[int, ...], list[tuple[str, Pair]]]:
    """Return where each qubit starts, and the gates and swaps on the device's edges."""
    places = list(device.bases)
    indices = {place: index for index, place in enumerate(places)}
    coupling = CouplingMap([(indices[a], indices[b]) for a, b in device.links])
    coupling.make_symmetric()
    swap_trials = min(trials, _SWAP_TRIALS)
    if start is None:
        search = SabreLayout(
            coupling,
            seed=0,
            max_iterations=4 if trials >= _SWAP_TRIALS else 2,
            swap_trials=swap_trials,
            layout_trials=trials,
        )
        routed = search.run(circuit_to_dag(skeleton))
        start = tuple(places[search.property_set["layout"][qubit]] for qubit in skeleton.qubits)
    else:
        placed = QuantumCircuit(len(places)).compose(skeleton, [indices[each] for each in start])
        swapper = SabreSwap(coupling, "decay", seed=0, trials=swap_trials)
        routed = swapper.run(circuit_to_dag(placed))
    place_of = dict(zip(routed.qubits, places, strict=True))
    gates = [
        (node.name, (place_of[node.qargs[0]], place_of[node.qargs[1]]))
        for node in routed.topological_op_nodes()
    ]
    return start, gates
