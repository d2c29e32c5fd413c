"""Compiling for a device whose gates Qiskit cannot translate to, or not within their angles.

Qiskit compiles for a proxy target with the same qubits and edges. Two passes then write the proxy's
gates in the device's own.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

from qiskit.circuit import ControlFlowOp, Gate, ParameterExpression, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import InstructionProperties, Target, TransformationPass

from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._targets.device.bases import basis_of
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.gate_set import GateSet
from qiskit_bch._targets.device.links import Link
from qiskit_bch._targets.device.offers import STANDARD_GATES, Offer
from qiskit_bch._targets.device.ranges import ANY_ANGLE
from qiskit_bch._targets.device.translation.blocks import shortest
from qiskit_bch._targets.device.translation.fusion import PHASE_UNIT
from qiskit_bch._targets.device.translation.native import Placed, native_circuit
from qiskit_bch._targets.device.translation.shortening import Shortened

_RZ = Offer("rz", "rz", (ANY_ANGLE,))
_ONE_QUBIT_GATES = (_RZ, Offer("sx", "sx"), Offer("x", "x"))
_TIMING = ("dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")


def proxy_for(gates: GateSet) -> Target:
    """Return a target of RZ, √X, X, CZ and RZZ, with the device's error rates."""
    target = gates.target
    bases = {q: basis for q in range(target.num_qubits or 1) if (basis := gates.basis(q))}
    if not bases:
        raise gates.no_basis_error()
    pairs = [(0, 1)] if gates.is_all_to_all else sorted(gates.listed_pairs)
    links = {pair: link for pair in pairs if (link := _link(gates, pair))}
    is_coupled = any(len(qubits) == 2 for qubits in target.qargs or ())
    if not links and (is_coupled or gates.is_all_to_all):
        raise gates.no_link_error()

    on_qubits: dict[Any, Any] = {}
    for qubit, basis in bases.items():
        errors = [gates.error(offer.name, (qubit,)) or 0.0 for offer in basis.offers]
        on_qubits[qubit,] = InstructionProperties(error=max(errors))
    on_pairs: dict[Any, Any] = {}
    for pair, link in links.items():
        if bases.keys() >= set(pair):
            properties = InstructionProperties(error=gates.error(*link.entangler.key))
            on_pairs[pair] = on_pairs[pair[::-1]] = properties
    if gates.is_all_to_all:
        on_pairs = {None: None}
    if not target.num_qubits:
        on_qubits = {None: None}

    timing = {name: getattr(target, name) for name in _TIMING}
    proxy = Target(num_qubits=target.num_qubits, **timing)
    proxy.add_instruction(STANDARD_GATES["rz"], dict.fromkeys(on_qubits))
    for name in "sx", "x":
        proxy.add_instruction(STANDARD_GATES[name], on_qubits)
    if on_pairs:
        proxy.add_instruction(STANDARD_GATES["cz"], on_pairs)
    if on_pairs and any(link.rotation for link in links.values()):
        proxy.add_instruction(STANDARD_GATES["rzz"], on_pairs)
    _copy_other_instructions(gates, list(bases), proxy)
    return proxy


def _copy_other_instructions(gates: GateSet, qubits: list[int], proxy: Target) -> None:
    """Keep plain one-qubit gates that every qubit has, and all that is no standard gate."""

    def is_kept(offer: Offer) -> bool:
        is_on_one = STANDARD_GATES[offer.kind].num_qubits == 1
        return is_on_one and offer.is_plain and all(gates.has(offer.name, (q,)) for q in qubits)

    target = gates.target
    translated = {offer.name for offer in gates.offers if not is_kept(offer)}
    for name in sorted(set(target.operation_names) - translated - set(proxy.operation_names)):
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            proxy.add_instruction(operation, name=name)
        elif not target.gate_has_angle_bounds(name):
            proxy.add_instruction(operation, dict(target[name]), name=name)


def _link(gates: GateSet, pair: tuple[int, int]) -> Link | None:
    """A dead edge stays, with its error rate, as it does for Qiskit."""
    return gates.link(pair, avoids_dead=True) or gates.link(pair, avoids_dead=False)


class _Replacement(NamedTuple):
    gates: list[Placed]
    phase: Any


class _ToNative(TransformationPass):
    """Replaces each gate that has one of ``names``, inside control flow too."""

    names: tuple[str, ...]

    def __init__(self, gates: GateSet) -> None:
        super().__init__()
        self._gates = gates

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, copy_operations=False)
        return circuit_to_dag(self._rewritten(circuit, list(range(circuit.num_qubits))))

    def _replacement(self, name: str, qubits: tuple[int, ...], angles: list[Any]) -> _Replacement:
        raise NotImplementedError

    def _rewritten(self, circuit: QuantumCircuit, places: list[int]) -> QuantumCircuit:
        """``places`` holds the device's qubit for each of the circuit's."""
        result = circuit.copy_empty_like()
        place_of = dict(zip(circuit.qubits, places, strict=True))
        qubit_at = dict(zip(places, circuit.qubits, strict=True))
        found: dict[tuple[Any, ...], _Replacement] = {}  # Gates recur.
        uses: Counter[tuple[Any, ...]] = Counter()
        for instruction in circuit.data:
            on = tuple(place_of[qubit] for qubit in instruction.qubits)
            if isinstance(operation := instruction.operation, ControlFlowOp):
                blocks = [self._rewritten(block, list(on)) for block in operation.blocks]
                result.append(instruction.replace(operation=operation.replace_blocks(blocks)))
            elif isinstance(operation, Gate) and operation.name in self.names:
                key = (operation.name, on, *operation.params)
                if key not in found:
                    found[key] = self._replacement(operation.name, on, operation.params)
                uses[key] += 1
                for offer, qubits, angles in found[key].gates:
                    result.append(offer.gate(angles), [qubit_at[q] for q in qubits], copy=False)
            else:
                result.append(instruction, copy=False)
        result.global_phase += _total([found[key].phase * count for key, count in uses.items()])
        return result


class TwoQubitGatesToNative(_ToNative):
    """Writes CZ and RZZ as the edge's own gate, with the proxy's one-qubit gates around it."""

    names = ("cz", "rzz")

    def _replacement(self, name: str, qubits: tuple[int, ...], angles: list[Any]) -> _Replacement:
        first, second = sorted(qubits)
        link = _link(self._gates, (first, second))
        assert link is not None
        if name == "cz":
            return _on_edge([("cZZ", (0, 1), None)], link, first, second)
        (angle,) = angles
        if isinstance(angle, ParameterExpression):  # Nothing says that it will be in range.
            cx = _on_edge([("cZX", (0, 1), None)], link, first, second)
            turn = Placed(_RZ, (second,), tuple(angles))
            return _Replacement([*cx.gates, turn, *cx.gates], 2 * cx.phase)
        return _on_edge(shortest([("ZZ", (0, 1), angle)], link)[0], link, first, second)


class OneQubitGatesToNative(_ToNative):
    """Writes RZ, √X and X in the qubit's own gates."""

    names = ("rz", "sx", "x")

    def _replacement(self, name: str, qubits: tuple[int, ...], angles: list[Any]) -> _Replacement:
        if (basis := self._gates.basis(*qubits)) is None:
            raise self._gates.no_basis_error()
        spelling = basis.rz(*angles) if angles else {"sx": basis.root_of_x, "x": basis.x}[name]
        gates = [Placed(offer, qubits, values) for offer, values in spelling.gates]
        return _Replacement(gates, spelling.phase * PHASE_UNIT + spelling.phase_angle)


def _on_edge(operations: list[Operation], link: Link, first: int, second: int) -> _Replacement:
    """Write operations on the qubits 0 and 1, which stand for an edge's."""
    basis, pair = basis_of(_ONE_QUBIT_GATES), (first, second)
    assert basis is not None
    edge = Device(second + 1, dict.fromkeys(pair, basis), {pair: link}, {})
    placed = [(name, tuple(pair[k] for k in on), angle) for name, on, angle in operations]
    native = native_circuit(Shortened(placed), edge)
    return _Replacement(native.gates, native.phase)


def _total(phases: list[Any]) -> Any:
    """Add up phases. Qiskit would let the sum of the numbers grow, and lose its last digits."""
    numbers = [phase for phase in phases if not isinstance(phase, ParameterExpression)]
    terms = [math.remainder(math.fsum(math.remainder(n, math.tau) for n in numbers), math.tau)]
    terms += [phase for phase in phases if isinstance(phase, ParameterExpression)]
    while len(terms) > 1:  # In pairs, since Qiskit recurses through an expression.
        terms = [sum(terms[k : k + 2]) for k in range(0, len(terms), 2)]
    return terms[0]
