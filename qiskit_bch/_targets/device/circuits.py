"""A compiled evolution, and the preparation of its initial state, as Qiskit's circuits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import Parameter, QuantumCircuit, QuantumRegister
from qiskit.synthesis import ProductFormula
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.small_gates.operations import Operation, rotations_for
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._display import Row, first_few
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._inputs.states import preparation_of
from qiskit_bch._simulation.states import State
from qiskit_bch._targets.device.angles import Angle, TimedAngle
from qiskit_bch._targets.device.compiler import Compiled
from qiskit_bch._targets.device.routing.sabre import operation_of, routed_to
from qiskit_bch._targets.device.translation.native import NativeCircuit, native_circuit
from qiskit_bch._targets.device.translation.shortening import shortened
from qiskit_bch._targets.outputs import Output

_SHOWN_QUBITS = 16


class DeviceCircuit(Output):
    """``phase_rate`` times the time is the global phase that the rotations leave out."""

    def __init__(self, compiled: Compiled, phase_rate: float) -> None:
        self._anywhere = compiled
        self._phase_rate = phase_rate

    @cached_property
    def compiled(self) -> Compiled:
        """The circuit on the quietest qubits. They are sought only if somebody asks about noise."""
        return self._anywhere.on_quietest_qubits()

    @cached_property
    def expected_faults(self) -> float | None:
        """The sum of the gates' error rates, if the device gives any."""
        device = self.compiled.device
        if not device.is_calibrated:
            return None
        gates = self._native().gates
        return math.fsum(device.error_of(gate.offer.name, gate.qubits) for gate in gates)

    def circuit(self, evolution: Evolution, synthesis: ProductFormula) -> QuantumCircuit:
        return self.at(evolution.circuit_time)

    def at(self, time: float | Parameter) -> QuantumCircuit:
        native = self._native()
        circuit = _written(native, self.compiled.device.num_qubits, time)
        if self._phase_rate:
            circuit.global_phase += self._phase_rate * time
        # Qiskit has no public way to set a layout.
        circuit._layout = layout_of(circuit, self.compiled.placement, self.compiled.displaced)
        return circuit

    def preparation(self, state: State, claim: Claim) -> QuantumCircuit:
        """Prepare the state so that its qubits end where the evolution starts."""
        device, placement = self.compiled.device, self.compiled.placement
        observables = claim.observables if claim.has_pauli_observables else ()
        if observables and state.factors is not None and not state.gates:
            busy = {qubit for _, on, _ in self.compiled.circuit.operations for qubit in on}
            matters = np.isin(placement, [*busy, *self.compiled.displaced])
            for observable in observables:
                matters[letters_of(observable.terms.terms)[1]] = True
            state = replace(state, factors=np.where(matters[:, None], state.factors, [1, 0]))
        operations = list(_operations_of(preparation_of(state)))
        native = native_circuit(
            shortened(routed_to(device, placement, operations), device, True), device
        )
        return _written(native, device.num_qubits, 0.0)

    def usage_rows(self, claim: Claim) -> list[Row]:
        rows: list[Row] = []
        if (faults := self.expected_faults) is not None:
            rows.append(("gate faults", f"{faults:.3g} expected (an estimate; not in the bound)"))
        rows.append(placement_row(self.compiled.placement))
        if claim.states:
            index = "index" if len(claim.states) > 1 else ""
            rows.append(("to prepare", f"circuit().compose(preparation({index}), front=True)"))
        return rows

    def data(self) -> dict[str, Any]:
        return layout_data(self.compiled.placement, self.compiled.displaced, self.expected_faults)

    def _native(self) -> NativeCircuit:
        return native_circuit(self.compiled.circuit, self.compiled.device)


def placement_row(placement: Sequence[int]) -> Row:
    return "starts on qubits", first_few(placement, _SHOWN_QUBITS)


def layout_data(
    placement: Sequence[int], displaced: Mapping[int, int], faults: float | None
) -> dict[str, Any]:
    return {
        "initial_layout": list(placement),
        "final_layout": [displaced.get(place, place) for place in placement],
        "expected_faults": faults,
    }


def layout_of(
    circuit: QuantumCircuit, placement: Sequence[int], displaced: Mapping[int, int]
) -> TranspileLayout:
    """Return the layout of qubits that start on ``placement``. All others are its ancillas."""
    spare = sorted(set(range(circuit.num_qubits)) - set(placement))
    registers = QuantumRegister(len(placement), "q"), QuantumRegister(len(spare), "ancilla")
    virtual = [qubit for register in registers for qubit in register]
    initial = Layout(dict(zip(virtual, [*placement, *spare], strict=True)))
    for register in registers if spare else registers[:1]:
        initial.add_register(register)
    final = Layout({qubit: displaced.get(k, k) for k, qubit in enumerate(circuit.qubits)})
    return TranspileLayout(
        initial,
        {qubit: index for index, qubit in enumerate(virtual)},
        final if displaced else None,
        _input_qubit_count=len(placement),
        _output_qubit_list=list(circuit.qubits),
    )


def _operations_of(circuit: QuantumCircuit) -> Iterator[Operation]:
    """Qiskit would round a nearly simple gate to a simple one, so it unrolls only the wide ones."""
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if len(qubits) <= 2 and gate.name in ("u", "unitary"):
            for letters, on, angle in rotations_for(gate.operation.to_matrix()):
                yield letters, tuple(qubits[::-1][k] for k in on), angle
            continue
        alone = circuit.copy_empty_like()
        alone.append(gate)
        plain = transpile(alone, basis_gates=["cx", "rz", "ry", "rx"], optimization_level=0)
        for part in plain.data:
            on = tuple(plain.find_bit(qubit).index for qubit in part.qubits)
            yield operation_of(part.name, on, part.params)


def _written(native: NativeCircuit, num_qubits: int, time: float | Parameter) -> QuantumCircuit:
    expressions: dict[TimedAngle, object] = {}

    def value(angle: Angle) -> object:
        if not isinstance(angle, TimedAngle):
            return angle
        if angle not in expressions:
            expressions[angle] = angle.at(time)
        return expressions[angle]

    circuit = QuantumCircuit(num_qubits, global_phase=value(native.phase))
    for offer, qubits, angles in native.gates:
        if offer.name == offer.kind and hasattr(circuit, offer.kind):  # The quickest way.
            getattr(circuit, offer.kind)(*map(value, angles), *qubits)
        else:
            circuit.append(offer.gate(tuple(map(value, angles))), qubits)
    return circuit
