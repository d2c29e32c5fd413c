"""Seeded native circuits with an observable, small enough for Aer's density matrices."""

from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit_ibm_runtime import fake_provider

from benchmarks.inputs.lattices import chain, open_grid, spin_model

DEVICES = ("FakeFez", "FakeTorino", "FakeSherbrooke", "FakeGuadalupeV2")
FAMILIES = ("Ising chain", "XXZ chain", "Ising lattice", "hopping ladder", "variational")
MOST_QUBITS = 10


class NoisyProblem(NamedTuple):
    family: str
    circuit: QuantumCircuit
    observable: SparsePauliOp
    backend: object


@cache
def device(name):
    return getattr(fake_provider, name)()


def noisy_problem(seed):
    """Qiskit's transpiler makes the circuit. One that touches too many qubits is drawn again."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    while True:
        backend = device(rng.choice(DEVICES))
        logical = _variational(rng) if family == "variational" else _quench(family, rng)
        level = int(rng.integers(1, 4))
        circuit = transpile(logical, backend, optimization_level=level, seed_transpiler=seed)
        if len({qubit for gate in circuit.data for qubit in gate.qubits}) <= MOST_QUBITS:
            observable = _observable(logical.num_qubits, rng).apply_layout(circuit.layout)
            return NoisyProblem(family, circuit, observable, backend)


def _quench(family, rng):
    length = int(rng.integers(8, 11))
    field = rng.uniform(0.5, 2)
    if family == "Ising chain":
        hamiltonian = spin_model(chain(length), {"ZZ": 1}, {"X": field, "Z": rng.uniform(0, 1)})
    elif family == "XXZ chain":
        hamiltonian = spin_model(chain(length), {"XX": 0.5, "YY": 0.5, "ZZ": field / 2}, {})
    elif family == "Ising lattice":
        hamiltonian = spin_model(open_grid(*[(3, 3), (2, 4)][length % 2]), {"ZZ": 1}, {"X": field})
    else:
        hamiltonian = spin_model(open_grid(2, length // 2), {"XX": 0.5, "YY": 0.5}, {})
    width = hamiltonian.num_qubits
    circuit = QuantumCircuit(width)
    if "Ising" not in family:
        flipped = range(0, width, 2) if rng.random() < 0.6 else rng.permutation(width)[: width // 2]
        circuit.x(list(flipped))
    elif rng.random() < 0.5:
        circuit.ry(rng.uniform(0, np.pi / 2), range(width))
    steps = int(rng.integers(2, 9))
    formula = SuzukiTrotter(2, steps) if rng.random() < 0.6 else LieTrotter(steps)
    evolution = PauliEvolutionGate(hamiltonian, steps * rng.uniform(0.1, 0.35), synthesis=formula)
    return circuit.compose(evolution.definition)


def _variational(rng):
    ansatz = efficient_su2(int(rng.integers(8, 11)), reps=int(rng.integers(2, 6)))
    return ansatz.assign_parameters(rng.normal(0, rng.uniform(0.2, 0.8), ansatz.num_parameters))


def _observable(width, rng):
    middle = width // 2
    choices = [
        [("Z", [middle], 1)],
        [("ZZ", [middle - 1, middle], 1)],
        [("XX", [middle - 1, middle], 1)],
        [("Z", [qubit], (-1) ** qubit / width) for qubit in range(width)],
    ]
    return SparsePauliOp.from_sparse_list(choices[rng.integers(len(choices))], width)
