"""Running a circuit on Aer, on the qubits that its layout gives to an evolution."""

import numpy as np
from numpy.typing import NDArray
from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from qiskit_bch._qiskit.verification.reference import States

_AER_GATES = ["cx", "cz", "ecr", "swap", "rxx", "ryy", "rzz", "rzx", "rx", "ry", "rz", "p", "u"]
_AER_GATES += ["h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "id", "unitary"]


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
            inputs = circuit.layout.initial_index_layout(filter_ancillas=True)
            outputs = circuit.layout.final_index_layout()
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
        if not set(compact.count_ops()) <= set(_AER_GATES):
            # Higher levels delete small rotations, and would hide what we are here to measure.
            compact = transpile(
                compact,
                basis_gates=_AER_GATES[:-1],
                optimization_level=0,
                qubits_initially_zero=False,
            )
        self.width, self.size = len(used), len(compact)
        self._phase, compact.global_phase = np.exp(1j * float(compact.global_phase)), 0
        self._circuit = compact
        self._inputs, self._outputs = ([used.index(q) for q in side] for side in (inputs, outputs))

    def deviation(self, states: States, expected: States) -> States:
        """Return the circuit's outputs less ``expected``, on all its qubits.

        The states run together, as the branches of a few extra qubits.
        """
        count = states.shape[1]
        extra = (count - 1).bit_length()
        batch = np.zeros((1 << extra, 1 << self.width), complex)
        batch[:count, _spread(self._inputs)] = states.T / np.sqrt(count)
        circuit = QuantumCircuit(self.width + extra)
        circuit.append(SetStatevector(batch.ravel()), circuit.qubits, copy=False)
        circuit.compose(self._circuit, range(self.width), inplace=True)
        circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
        simulator = AerSimulator(method="statevector", precision="double", enable_truncation=False)
        result = np.asarray(simulator.run(circuit, shots=1).result().get_statevector())
        # Aer drops the global phase when it is given a state.
        outputs = (self._phase * np.sqrt(count)) * result.reshape(batch.shape)[:count].T
        outputs[_spread(self._outputs)] -= expected
        return outputs


def _spread(places: list[int]) -> NDArray[np.int64]:
    """Return the index of each basis state once its qubit k is moved to ``places[k]``."""
    indices = np.zeros(1, np.int64)
    for place in places:
        indices = np.concatenate([indices, indices + (1 << place)])
    return indices
