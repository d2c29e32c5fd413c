import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qiskit_bch._frontend.command import circuit_files


def test_every_gate_that_is_saved_as_openqasm_keeps_its_matrix(tmp_path):
    pytest.importorskip("qiskit_qasm3_import")
    circuit, path = QuantumCircuit(2, global_phase=0.2), str(tmp_path / "circuit.qasm")
    for name in sorted({*circuit_files._STANDARD_GATES, *circuit_files._DEFINITIONS}):
        gate = get_standard_gate_name_mapping()[name]
        getattr(circuit, name)(*[0.3] * len(gate.params), *range(gate.num_qubits))
    circuit_files.write_circuit(circuit, path)
    loaded = circuit_files.read_circuit(path)
    assert np.abs(Operator(loaded).data - Operator(circuit).data).max() < 1e-14
