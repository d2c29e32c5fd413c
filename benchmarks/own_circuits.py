"""The bound of a user's own circuit, over that of the same formula as a gate."""

import json

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap

from benchmarks.inputs import load
from benchmarks.measuring import timed
from qiskit_bch import certify
from tests.circuits.writing import by_hand
from tests.reference_data import SHARED

TIME = 1.0
BASIS = ["cx", "rz", "sx", "x"]


def _circuits(hamiltonian, steps):
    plain = by_hand(hamiltonian, TIME, steps)
    yield "by hand", plain
    yield "by hand, half steps merged", by_hand(hamiltonian, TIME, steps, merged=True)
    line = CouplingMap.from_line(hamiltonian.num_qubits)
    for level in range(4):
        options = {"coupling_map": line, "optimization_level": level, "seed_transpiler": 0}
        yield f"level {level}", transpile(plain, basis_gates=BASIS, **options)


def own_circuits(names=("tfim100", "heis100"), counts=(30, 300)):
    yield "input", "steps", "circuit", "gates", "steps found", "bound", "over the gate's", "CPU s"
    for name in names:
        hamiltonian = load(name)
        for steps in counts:
            gate = PauliEvolutionGate(hamiltonian, TIME, "evolution", SuzukiTrotter(2, steps))
            reference = certify(gate).bound
            for words, circuit in _circuits(hamiltonian, steps):
                found, seconds = timed(certify, circuit, hamiltonian=hamiltonian, time=TIME)
                count = found.steps if "order" in found.formula else "–"
                figures = f"{found.bound:.3e}", f"{found.bound / reference:.4f}", f"{seconds:.1f}"
                yield name, steps, words, len(circuit), count, *figures


def _brickwork(layers, width):
    circuit = QuantumCircuit(width)
    for number, parts in enumerate(np.array(layers)):
        for qubit in range(number % 2, width, 2):
            circuit.unitary(parts[..., 0] + 1j * parts[..., 1], [(qubit + 1) % width, qubit])
    return circuit


def fitted_gates(widths=(100, 1000)):
    """The gates that rqcopt fitted on six qubits, on long rings. They are not in this project."""
    yield "gates", "qubits", "bound", "prover", "CPU s"
    path = SHARED / "fitted_gates.json"
    for name, entry in json.loads(path.read_text()).items() if path.exists() else ():
        for width in widths:
            terms = [("ZZ", [k, (k + 1) % width], entry["ZZ"]) for k in range(width)]
            terms += [(p, [k], entry[p]) for p in "XZ" if entry[p] for k in range(width)]
            hamiltonian = SparsePauliOp.from_sparse_list(terms, width)
            circuit = _brickwork(entry["layers"], width)
            found, seconds = timed(certify, circuit, hamiltonian=hamiltonian, time=TIME)
            yield name, width, f"{found.bound:.2e}", found.prover, f"{seconds:.0f}"


TABLES = {"own-circuits": own_circuits, "fitted-gates": fitted_gates}
