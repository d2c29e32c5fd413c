"""Devices for tests, and what a laid-out circuit does, computed without the package."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, Target

CZ = ("cz", "rz", "sx", "x")


def target(edges, gates=CZ):
    coupling = edges if isinstance(edges, CouplingMap) else CouplingMap(edges)
    return Target.from_configuration(list(gates), coupling_map=coupling)


def line(size, gates=CZ):
    return target(CouplingMap.from_line(size), gates)


def two_qubit_depth(circuit):
    return circuit.depth(lambda gate: len(gate.qubits) == 2)


def assert_native(circuit, device):
    assert circuit.num_qubits == device.num_qubits
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        angles = [float(angle) for angle in gate.params]
        assert device.instruction_supported(gate.name, qubits, parameters=angles), (gate, qubits)
        if gate.name == "rzz":
            assert 0 <= gate.params[0] <= math.pi / 2


def logical_unitary(circuit):
    """The matrix from the initial to the final layout, with all other qubits in |0>."""
    starts = circuit.layout.initial_index_layout(filter_ancillas=True)
    ends = circuit.layout.final_index_layout()
    gates = [(gate, [circuit.find_bit(q).index for q in gate.qubits]) for gate in circuit.data]
    used = sorted({*starts, *ends, *(qubit for _, qubits in gates for qubit in qubits)})
    compact = QuantumCircuit(len(used), global_phase=circuit.global_phase)
    for gate, qubits in gates:
        compact.append(gate.operation, [used.index(qubit) for qubit in qubits])

    def indices(places):
        states = np.arange(2 ** len(places))
        return sum((states >> k & 1) << used.index(place) for k, place in enumerate(places))

    return Operator(compact).data[np.ix_(indices(ends), indices(starts))]
