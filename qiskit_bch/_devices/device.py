"""What a ``Target`` offers: its working qubits and edges, their gates and their error rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit.circuit import Parameter
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

ENTANGLING_GATES = ("cz", "ecr", "cx", "cy")
ROTATION_GATES = ("rzz", "rxx", "ryy", "rzx")
# Gates that give every one-qubit unitary, in order of preference.
BASES = (
    ("rz", "sx"),
    ("rz", "rx"),
    ("p", "sx"),
    ("u",),
    ("u3",),
    ("rz", "ry"),
    ("rx", "ry"),
    ("r",),
)
_DEAD = 0.5  # An error rate that leaves no signal. IBM reports 1 for what failed to calibrate.

Pair = tuple[int, int]


class NativeGate(NamedTuple):
    name: str
    qubits: Pair


class Link(NamedTuple):
    """An edge's Clifford gate, which may be its rotation at π/2, and its rotation if it has one."""

    entangler: NativeGate
    rotation: NativeGate | None


@dataclass(frozen=True, eq=False)
class Device:
    """The largest connected part of a target's working qubits.

    ``bases`` names the one-qubit gates of each, and ``links`` is keyed by rising pairs. ``errors``
    holds the rates that are known, by gate name and qubits.
    """

    num_qubits: int
    bases: Mapping[int, tuple[str, ...]]
    links: Mapping[Pair, Link]
    errors: Mapping[tuple[str, tuple[int, ...]], float]

    @classmethod
    def of(cls, backend: BackendV2 | Target, width: int) -> "Device":
        """Read a backend, and raise an error if ``width`` qubits cannot work together on it."""
        target = target_of(backend)
        size = target.num_qubits or width
        if size < width:
            raise ValueError(f"backend is too small: it has {size} qubits, and needs {width}")
        errors = {
            (name, qubits): float(properties.error)
            for name in target
            for qubits, properties in target[name].items()
            if qubits is not None and properties is not None and properties.error is not None
        }
        bases, links = _bases(target, size), _links(target, width, {})
        if not bases:
            raise ValueError(
                f"backend must have one-qubit rotations of any angle, got the gates "
                f"{sorted(target.operation_names)}"
            )
        if not links and width > 1:
            raise ValueError(
                f"backend has no two-qubit gate on any pair of qubits: it needs one of "
                f"{', '.join(ENTANGLING_GATES + ROTATION_GATES)}, and its gates are "
                f"{sorted(target.operation_names)}"
            )
        if (found := len(cls(size, bases, links, errors)._largest_part().bases)) < width:
            raise ValueError(
                f"backend is disconnected: its largest connected part has {found} qubits, "
                f"and needs {width}"
            )
        bases = {
            qubit: names
            for qubit, names in bases.items()
            if all(errors.get((name, (qubit,)), 0) < _DEAD for name in (*names, "measure"))
        }
        device = cls(size, bases, _links(target, width, errors), errors)._largest_part()
        if len(device.bases) < width:
            raise ValueError(
                f"backend is too small or disconnected without its dead qubits and gates, whose "
                f"error is at least {_DEAD}: {len(device.bases)} qubits work together, and it "
                f"needs {width}"
            )
        return device

    @property
    def is_calibrated(self) -> bool:
        return any(self.errors.values())

    @property
    def is_complete(self) -> bool:
        return len(self.links) == math.comb(len(self.bases), 2)

    def link(self, first: int, second: int) -> Link:
        return self.links[(first, second) if first < second else (second, first)]

    def error_of(self, name: str, qubits: tuple[int, ...]) -> float:
        """A two-qubit gate with no known rate is taken to err like its edge's entangler."""
        if (name, qubits) in self.errors or len(qubits) == 1:
            return self.errors.get((name, qubits), 0.0)
        return self.errors.get(self.link(*qubits).entangler, 0.0)

    @cached_property
    def neighbours(self) -> dict[int, list[int]]:
        neighbours: dict[int, list[int]] = {qubit: [] for qubit in self.bases}
        for first, second in self.links:
            neighbours[first].append(second)
            neighbours[second].append(first)
        return neighbours

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """Node k is qubit k. Those that are not to be used have no edges."""
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.num_qubits))
        graph.add_edges_from_no_data(list(self.links))
        return graph

    @cached_property
    def distances(self) -> NDArray[np.float64]:
        return rustworkx.distance_matrix(self.graph, null_value=math.inf, parallel_threshold=10**6)

    def _largest_part(self) -> "Device":
        links = {pair: link for pair, link in self.links.items() if self.bases.keys() >= set(pair)}
        graph = Device(self.num_qubits, self.bases, links, {}).graph
        parts = [part & self.bases.keys() for part in rustworkx.connected_components(graph)]
        part = max(parts, key=lambda qubits: (len(qubits), -min(qubits, default=0)))
        bases = {qubit: self.bases[qubit] for qubit in sorted(part)}
        links = {pair: links[pair] for pair in sorted(links) if pair[0] in part}
        return Device(self.num_qubits, bases, links, self.errors)


def target_of(backend: Any) -> Target:
    target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise TypeError(f"backend must be a BackendV2 or a Target, got {type(backend).__name__}")
    return target


def _takes_any_angle(target: Target, name: str) -> bool:
    """A gate with a number for its angle is offered at that angle alone."""
    if name not in target:
        return False
    return all(isinstance(angle, Parameter) for angle in target.operation_from_name(name).params)


def _bases(target: Target, size: int) -> dict[int, tuple[str, ...]]:
    offered = [basis for basis in BASES if all(_takes_any_angle(target, name) for name in basis)]

    def has(name: str, qubit: int) -> bool:
        return name in target and (None in target[name] or (qubit,) in target[name])

    bases = {}
    for qubit in range(size):
        if basis := next((b for b in offered if all(has(name, qubit) for name in b)), None):
            bases[qubit] = (*basis, "x") if has("x", qubit) else basis
    return bases


def _links(
    target: Target, width: int, errors: Mapping[tuple[str, tuple[int, ...]], float]
) -> dict[Pair, Link]:
    def best_gates(names: tuple[str, ...]) -> dict[Pair, NativeGate]:
        gates = [
            NativeGate(name, qubits)
            for name in names
            if _takes_any_angle(target, name)
            for qubits in (combinations(range(width), 2) if None in target[name] else target[name])
            if errors.get((name, qubits), 0) < _DEAD
        ]
        gates.sort(key=lambda gate: errors.get(gate, 0))
        return {(min(gate.qubits), max(gate.qubits)): gate for gate in reversed(gates)}

    entanglers, rotations = best_gates(ENTANGLING_GATES), best_gates(ROTATION_GATES)
    # A rotation with no calibration is no better than the dead gate beside it.
    dead = {(min(q), max(q)) for (_, q), error in errors.items() if error >= _DEAD}
    usable = {pair: gate for pair, gate in rotations.items() if gate in errors or pair not in dead}
    return {pair: Link(gate, rotations.get(pair)) for pair, gate in (usable | entanglers).items()}
