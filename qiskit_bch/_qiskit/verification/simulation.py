"""Running a circuit on Aer, on the qubits that its layout gives to an evolution."""

import numpy as np
from numpy.typing import NDArray
from qiskit import transpile
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler import TranspilerError
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.reference import States

_AER_GATES = ["cx", "cz", "ecr", "swap", "rxx", "ryy", "rzz", "rzx", "rx", "ry", "rz", "p", "u"]
_AER_GATES += ["h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "id"]
_OPERATIONS_PER_RUN = 2e9  # Between runs, progress is shown and Ctrl-C gets through.


class Simulation:
    """A circuit cut down to the qubits that it uses. Those outside the evolution start in |0⟩."""

    def __init__(self, circuit: QuantumCircuit, num_qubits: int) -> None:
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"circuit must be a QuantumCircuit, got {type(circuit).__name__}")
        if circuit.parameters:
            names = ", ".join(parameter.name for parameter in circuit.parameters)
            raise ValueError(f"circuit must have no unbound parameters, got {names}")
        inputs = outputs = list(range(circuit.num_qubits))
        if circuit.layout is not None:
            try:
                inputs = circuit.layout.initial_index_layout(filter_ancillas=True)
                outputs = circuit.layout.final_index_layout()
            except TypeError:  # As read from OpenQASM 3, which names only physical qubits.
                raise ValueError("circuit's layout does not say where its inputs are") from None
        if len(inputs) != num_qubits:
            raise ValueError(
                f"circuit must act on the gate's {num_qubits} qubits, got {len(inputs)}"
            )

        if circuit.num_clbits:
            circuit = circuit.remove_final_measurements(inplace=False)
        place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        gates = [each for each in circuit.data if each.name not in ("barrier", "delay")]
        for gate in gates:
            if gate.clbits or gate.name == "reset" or gate.is_control_flow():
                raise ValueError(f"circuit must be unitary, got the instruction {gate.name}")
        used = sorted({*inputs, *outputs, *(place[q] for gate in gates for q in gate.qubits)})
        compact = QuantumCircuit(len(used), global_phase=circuit.global_phase)
        moved = {circuit.qubits[old]: new for old, new in zip(used, compact.qubits, strict=True)}
        for gate in gates:
            compact._append(gate.replace(qubits=[moved[qubit] for qubit in gate.qubits]))
        if not all(map(_is_aer_gate, gates)):
            compact = _translated(compact)
        self.width, self.size = len(used), len(compact)
        self._phase = np.exp(1j * float(compact.global_phase))
        self.circuit = compact
        self.inputs, self.outputs = ([used.index(q) for q in side] for side in (inputs, outputs))

    def run(self, states: States) -> States:
        """Return the circuit's outputs, on all its qubits.

        The states run together, as the branches of a few extra qubits.
        """
        count = states.shape[1]
        extra = (count - 1).bit_length()
        batch = np.zeros((1 << extra, 1 << self.width), complex)
        batch[:count, spread(self.inputs)] = states.T / np.sqrt(count)
        state, length = batch.ravel(), 1 + int(_OPERATIONS_PER_RUN / batch.size)
        simulator = AerSimulator(
            method="statevector", precision="double", enable_truncation=False, fusion_max_qubit=2
        )
        for first in progress(range(0, self.size, length), "Simulating"):
            circuit = QuantumCircuit(self.width + extra)
            circuit.append(SetStatevector(state), circuit.qubits, copy=False)
            moved = dict(zip(self.circuit.qubits, circuit.qubits, strict=False))
            for gate in self.circuit.data[first : first + length]:
                circuit._append(gate.replace(qubits=[moved[qubit] for qubit in gate.qubits]))
            circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
            state = np.asarray(simulator.run(circuit, shots=1).result().get_statevector())
        # Aer drops the global phase when it is given a state.
        return (self._phase * np.sqrt(count)) * state.reshape(batch.shape)[:count].T

    def deviation(self, states: States, expected: States) -> States:
        """Return the circuit's outputs less ``expected``."""
        outputs = self.run(states)
        outputs[spread(self.outputs)] -= expected
        return outputs


def _is_aer_gate(gate: CircuitInstruction) -> bool:
    if gate.is_standard_gate():
        return gate.name in _AER_GATES
    return isinstance(gate.operation, UnitaryGate) and len(gate.qubits) <= 2


def _translated(circuit: QuantumCircuit) -> QuantumCircuit:
    """Higher levels delete small rotations, and would hide what we are here to measure."""
    for place, gate in enumerate(circuit.data):
        if gate.name in _AER_GATES and not gate.is_standard_gate():  # Go by its definition.
            circuit.data[place] = gate.replace(operation=gate.operation.copy(f"own_{gate.name}"))
    try:
        return transpile(
            circuit, basis_gates=_AER_GATES, optimization_level=0, qubits_initially_zero=False
        )
    except TranspilerError as error:
        raise ValueError(f"the circuit cannot be simulated: {error.message}") from None


def spread(places: list[int]) -> NDArray[np.int64]:
    """Return the index of each basis state once its qubit k is moved to ``places[k]``."""
    indices = np.zeros(1, np.int64)
    for place in places:
        indices = np.concatenate([indices, indices + (1 << place)])
    return indices
