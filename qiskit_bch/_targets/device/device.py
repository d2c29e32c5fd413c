"""What a ``Target`` offers: its working qubits and edges, their gates and their error rates."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._targets.device.bases import Basis
from qiskit_bch._targets.device.gate_set import DEAD, GateSet
from qiskit_bch._targets.device.links import Link, Pair


@dataclass(frozen=True, eq=False)
class Device:
    """The largest connected part of a target's working qubits.

    ``bases`` holds the one-qubit gates of each, and ``links`` is keyed by rising pairs. ``errors``
    holds the rates that are known, by gate name and qubits.
    """

    num_qubits: int
    bases: Mapping[int, Basis]
    links: Mapping[Pair, Link]
    errors: Mapping[tuple[str, tuple[int, ...]], float]

    @classmethod
    def of(cls, backend: BackendV2 | Target, width: int, wanted: Collection[int] = ()) -> "Device":
        """Read a backend, and raise an error if ``width`` qubits cannot work together on it.

        It has the ``wanted`` qubits, if those work together.
        """
        gates = GateSet(backend)
        size = gates.target.num_qubits or width
        if size < width:
            raise ValueError(f"backend is too small: it has {size} qubits, and needs {width}")
        bases = _bases(gates, size)
        if not bases:
            raise gates.no_basis_error()
        working = {
            qubit: basis
            for qubit, basis in bases.items()
            if not any(gates.is_dead(name, (qubit,)) for name in _names_on_a_qubit(basis))
        }
        readable = {q: basis for q, basis in working.items() if gates.has("measure", (q,))}
        for usable in readable, working:
            links = _links(gates, usable, width, avoids_dead=True, wanted=wanted)
            device = cls._on(gates, size, usable, links, wanted)
            if len(device.bases) >= width:
                return device
        if not (links := _links(gates, bases, width, avoids_dead=False)) and width > 1:
            raise gates.no_link_error()
        if (found := len(cls._on(gates, size, bases, links).bases)) < width:
            raise ValueError(
                f"backend is disconnected: its largest connected part has {found} qubits, "
                f"and needs {width}"
            )
        raise ValueError(
            f"backend is too small or disconnected without its dead qubits and gates, whose "
            f"error is at least {DEAD}: {len(device.bases)} qubits work together, and it "
            f"needs {width}"
        )

    @classmethod
    def repaired(cls, backend: BackendV2 | Target, width: int) -> "Device":
        """Return a backend as it would be if none of its qubits and gates were dead."""
        gates = GateSet(backend)
        size = gates.target.num_qubits or width
        bases = _bases(gates, size)
        return cls._on(gates, size, bases, _links(gates, bases, width, avoids_dead=False))

    @classmethod
    def _on(
        cls,
        gates: GateSet,
        size: int,
        bases: Mapping[int, Basis],
        links: Mapping[Pair, Link],
        wanted: Collection[int] = (),
    ) -> "Device":
        used: list[tuple[str, tuple[int, ...]]] = [
            (name, (qubit,)) for qubit, basis in bases.items() for name in _names_on_a_qubit(basis)
        ]
        used += [gate.key for link in links.values() for gate in link.gates]
        errors = {key: error for key in used if (error := gates.error(*key)) is not None}
        return cls(size, bases, links, errors)._largest_part(wanted)

    @cached_property
    def limits_one_qubit_angles(self) -> bool:
        return any(offer.is_limited for basis in self.bases.values() for offer in basis.offers)

    @property
    def is_calibrated(self) -> bool:
        return any(self.errors.values())

    @property
    def is_complete(self) -> bool:
        return len(self.links) == math.comb(len(self.bases), 2)

    def link(self, first: int, second: int) -> Link:
        return self.links[(first, second) if first < second else (second, first)]

    def joins(self, pairs: Iterable[Pair]) -> bool:
        return all((min(pair), max(pair)) in self.links for pair in pairs)

    def error_of(self, name: str, qubits: tuple[int, ...]) -> float:
        """A two-qubit gate with no known rate is taken to err like its edge's entangler."""
        if (name, qubits) in self.errors or len(qubits) == 1:
            return self.errors.get((name, qubits), 0.0)
        return self.errors.get(self.link(*qubits).entangler.key, 0.0)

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

    def _largest_part(self, wanted: Collection[int]) -> "Device":
        links = {pair: link for pair, link in self.links.items() if self.bases.keys() >= set(pair)}
        graph = Device(self.num_qubits, self.bases, links, {}).graph
        parts = [part & self.bases.keys() for part in rustworkx.connected_components(graph)]
        parts = [part for part in parts if part.issuperset(wanted)] or parts
        part = max(parts, key=lambda qubits: (len(qubits), -min(qubits, default=0)))
        bases = {qubit: self.bases[qubit] for qubit in sorted(part)}
        links = {pair: links[pair] for pair in sorted(links) if pair[0] in part}
        return Device(self.num_qubits, bases, links, self.errors)


def _bases(gates: GateSet, size: int) -> dict[int, Basis]:
    return {qubit: basis for qubit in range(size) if (basis := gates.basis(qubit))}


def _names_on_a_qubit(basis: Basis) -> list[str]:
    return ["measure", *(offer.name for offer in basis.offers)]


def _links(
    gates: GateSet,
    bases: Mapping[int, Basis],
    width: int,
    avoids_dead: bool,
    wanted: Collection[int] = (),
) -> dict[Pair, Link]:
    pairs = gates.listed_pairs
    if gates.is_all_to_all:  # No swap is needed, so the quietest qubits are enough.

        def faults(qubit: int) -> float:
            names = _names_on_a_qubit(bases[qubit])
            return math.fsum(gates.error(name, (qubit,)) or 0.0 for name in names)

        best = sorted(bases, key=lambda qubit: (qubit not in wanted, faults(qubit)))
        pairs |= set(combinations(sorted(best[:width]), 2))
    return {pair: link for pair in sorted(pairs) if (link := gates.link(pair, avoids_dead))}
