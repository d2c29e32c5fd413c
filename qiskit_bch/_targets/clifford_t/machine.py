"""The gates and edges of a Clifford+T ``Target``.

Clifford gates are free, so the routing is the simplest that is exact: qubits keep their places.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._algebra.small_gates.cliffords import CLIFFORDS, IDENTITY, clifford_of, times
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._targets.device.gate_set import GateSet
from qiskit_bch._targets.device.offers import STANDARD_GATES

_CLIFFORDS = ("h", "s", "sdg", "x", "y", "z", "sx", "sxdg")
_T_GATES = ("t", "tdg")
CLIFFORD_T_GATES = ["h", "s", "sdg", "x", "t", "tdg", "cx"]

Names = tuple[str, ...]


class _Spelling(NamedTuple):
    """A gate is exp(iπ ``eighths`` / 8) times the gates of ``word``."""

    word: Names
    eighths: int


class Machine:
    """``placement`` holds the places of H's qubits, and then of as many ancillas as there are.

    They are the lowest of a connected part.
    """

    def __init__(self, backend: BackendV2 | Target | None, width: int, ancillas: int = 0) -> None:
        """Without a backend there are the usual gates on all pairs."""
        gates = GateSet(Target.from_configuration(CLIFFORD_T_GATES) if backend is None else backend)
        self.size = gates.target.num_qubits or None
        names = [offer.name for offer in gates.offers if offer.is_plain]
        self._links = {name: gates.target[name] for name in names if name in ("cx", "cz")}
        self._is_complete = any(None in pairs for pairs in self._links.values())
        self._graph = rustworkx.PyGraph()
        self._graph.add_nodes_from(range(self.size or 0))
        for pairs in self._links.values():
            self._graph.add_edges_from_no_data([pair for pair in pairs if pair])
        usable: Sequence[int] = range(self.size or width + ancillas)
        if self.size and not self._is_complete:
            largest: set[int] = max(rustworkx.connected_components(self._graph), key=len)
            usable = sorted(largest)
        self.placement = usable[: width + ancillas]
        anywhere = usable if self.size else usable[:1]
        self._names = tuple(name for name in names if all(gates.has(name, (q,)) for q in anywhere))
        is_universal = len(_spellings(self._names)) == len(CLIFFORDS)
        if not (is_universal and {*_T_GATES} & {*self._names} and (self._links or width == 1)):
            raise ValueError(
                f'with cost="t_gates", backend must have cx or cz, and on every qubit t or tdg and '
                f"Clifford gates that give all the others, such as h and s; its gates are "
                f"{', '.join(sorted(gates.target.operation_names))}"
            )
        if len(usable) < width:
            raise ValueError(
                f"backend is too small: it has {len(usable)} connected qubits, and the hamiltonian "
                f"needs {width}"
            )
        if not self._links:
            self.placement = usable[:width]

    def spelled(self, names: Iterable[str]) -> tuple[list[str], int]:
        """Return own gates for one-qubit gates, and the global phase to add, in units of π/8."""
        spellings = [_spelling(name, self._names) for name in names]
        word = [own for spelling in spellings for own in spelling.word]
        return word, sum(spelling.eighths for spelling in spellings)

    def routed(self, gate: Gate) -> Iterator[Gate]:
        """Yield a gate on its qubits' places. A CX becomes H gates and the edges' own gates."""
        places = tuple(self.placement[qubit] for qubit in gate.qubits)
        if len(places) == 1:
            yield gate._replace(qubits=places)
            return
        *path, target = self._path(*places)
        # Two CX copy a qubit's value over its neighbour's, which is kept in the first qubit.
        moves = [pair for a, b in pairwise(path) for pair in ((b, a), (a, b))]
        for pair in (*moves, (path[-1], target), *reversed(moves)):
            yield from self._on_edge(*pair)

    def preparing(self, vector: np.ndarray) -> Names | None:
        """Return Clifford gates that take |0⟩ to a unit vector, up to a phase, if any do."""
        for clifford, spelling in _spellings(self._names).items():
            matrix = CLIFFORDS[clifford]
            if abs(matrix[0, 0] * vector[1] - matrix[1, 0] * vector[0]) < 1e-14:
                return spelling.word
        return None

    def _path(self, first: int, last: int) -> list[int]:
        if self._is_complete or self._graph.has_edge(first, last):
            return [first, last]
        return list(rustworkx.dijkstra_shortest_paths(self._graph, first, last)[last])

    def _on_edge(self, control: int, target: int) -> list[Gate]:
        def has(name: str, *pair: int) -> bool:
            return any(key in self._links.get(name, ()) for key in (pair, None))

        if has("cx", control, target):
            return [Gate("cx", (control, target))]
        around = [Gate("h", (target,))]
        if has("cx", target, control):
            around.append(Gate("h", (control,)))
            return [*around, Gate("cx", (target, control)), *around]
        pair = (control, target) if has("cz", control, target) else (target, control)
        return [*around, Gate("cz", pair), *around]


@cache
def _spellings(names: Names) -> dict[int, _Spelling]:
    """Return a shortest spelling of each Clifford gate that these gates give, by their lengths."""
    letters = {name: clifford_of(_matrix(name)) for name in _CLIFFORDS if name in names}
    found: dict[int, _Spelling] = {}
    waiting: list[tuple[Names, int]] = [((), IDENTITY)]
    for word, clifford in waiting:
        if clifford in found:
            continue
        for eighths in range(-6, 10, 2):
            phase = cmath.exp(1j * eighths * math.pi / 8)
            found[clifford_of(phase * CLIFFORDS[clifford])] = _Spelling(word, eighths)
        waiting += [((*word, name), times(letter, clifford)) for name, letter in letters.items()]
    return found


@cache
def _spelling(name: str, names: Names) -> _Spelling:
    """A T gate is spelled with exactly one T or its inverse, so the T count stays."""
    if name in names:
        return _Spelling((name,), 0)
    if name not in _T_GATES:
        return _spellings(names)[clifford_of(_matrix(name))]
    (inverse,) = {*_T_GATES} - {name}
    square = _spellings(names)[clifford_of(_matrix(name) @ _matrix(name))]
    return _Spelling((inverse, *square.word), square.eighths)


def _matrix(name: str) -> np.ndarray:
    return STANDARD_GATES[name].to_matrix()
