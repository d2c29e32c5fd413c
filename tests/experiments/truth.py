"""Values from Aer's density matrices and from SciPy, which share no code with the package."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin, PrimitiveResult, PubResult
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from scipy.sparse.linalg import expm_multiply


def exact_values(hamiltonian, time, observables, state):
    start = Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    evolved = Statevector(expm_multiply(-1j * time * hamiltonian.to_matrix(True), start.data))
    return np.array([evolved.expectation_value(each).real for each in observables])


@cache
def _aers_model(backend):
    return NoiseModel.from_backend(backend, readout_error=False)


def noisy_values(circuit, observables, backend=None):
    """Simulate only the qubits in use, each with its own noise. No backend means no noise."""
    read = {q for each in observables for _, on, _ in each.to_sparse_list() for q in on}
    used = sorted(read | {circuit.find_bit(q).index for gate in circuit.data for q in gate.qubits})
    small = QuantumCircuit(len(used))
    errors = {} if backend is None else _aers_model(backend)._local_quantum_errors
    model = NoiseModel(basis_gates=[*circuit.count_ops()])
    for name, by_qubits in errors.items():
        for qubits, error in by_qubits.items():
            if set(qubits) <= set(used):
                model.add_quantum_error(error, name, [used.index(qubit) for qubit in qubits])
    for gate in circuit.data:
        small.append(gate.operation, [used.index(circuit.find_bit(q).index) for q in gate.qubits])
    for number, each in enumerate(observables):
        terms = [(p, [used.index(q) for q in on], c) for p, on, c in each.to_sparse_list()]
        operator = SparsePauliOp.from_sparse_list(terms, len(used))
        small.save_expectation_value(operator, small.qubits, label=f"{number}")
    method = "statevector" if backend is None else "density_matrix"
    simulator = AerSimulator(method=method, noise_model=model, max_parallel_threads=1)
    data = simulator.run(small, shots=1).result().data()
    return np.array([data[f"{number}"] for number in range(len(observables))])


def on_aer(experiment, backend=None):
    """Return an experiment's values with endless shots and no readout error."""
    results = []
    for pub in experiment.pubs:
        observables = [SparsePauliOp.from_list(x.items()) for x in pub.observables.ravel().tolist()]
        values = noisy_values(pub.circuit, observables, backend).reshape(pub.shape)
        results.append(PubResult(DataBin(evs=values, shape=pub.shape)))
    return experiment.values(PrimitiveResult(results))
