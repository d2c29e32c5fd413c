"""Estimating an error on a long chain, with Aer's matrix product states."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_bch._inputs.states import preparation_of
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.operators import Measured, matrix_of
from qiskit_bch._qiskit.verification.reading import Reading, settled
from qiskit_bch._qiskit.verification.reference import Reference
from qiskit_bch._qiskit.verification.simulation import Simulation
from qiskit_bch._qiskit.verification.vectors import Comparison
from qiskit_bch._simulation.states import State

MAX_BOND = 96
MAX_GATES = 2_000_000
_MAX_SPAN = 6
_THRESHOLD = 1e-13
_DOUBLINGS = 3
_OUTER = 1 / (4 - 4 ** (1 / 3))
_SUZUKI = np.array([_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER])

Tensors = list[np.ndarray]  # Each has the qubit's index, then the left and the right bond.


def chain_order(reference: Reference) -> list[int] | None:
    """Return an order of the qubits in which every term is short, if one is found."""
    graph = (reference.touches.T @ reference.touches).tocsr()
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    first, second = (np.argsort(order)[ends] for ends in graph.nonzero())
    return order.tolist() if np.abs(first - second).max(initial=0) < _MAX_SPAN else None


def estimate_on_chain(comparison: Comparison, states: Sequence[State], order: list[int]) -> Reading:
    """Compare with Suzuki's order 4, doubling its steps until the result settles."""
    reference, simulation = comparison.reference, comparison.simulation
    wires = [simulation.outputs[qubit] for qubit in order]
    wires += sorted(set(range(simulation.width)) - set(wires))
    site_of = np.argsort(wires).tolist()
    inputs = [site_of[wire] for wire in simulation.inputs]
    outputs = [site_of[wire] for wire in simulation.outputs]
    observables = [each.apply_layout(site_of) for each in comparison.placed]

    def run(circuit: QuantumCircuit, places: list[int], starts: list[int]) -> list[Tensors]:
        chain, results = QuantumCircuit(simulation.width), []
        for state in progress(states, "Simulating the chain"):
            prepared = chain.compose(Simulation(preparation_of(state), len(starts)).circuit, starts)
            results.append(_final_tensors(prepared.compose(circuit, places)))
        return results

    ours = run(simulation.circuit, site_of, inputs)

    def estimate(doublings: int) -> tuple[np.ndarray, str]:
        true = run(_fine_circuit(reference, doublings), outputs, outputs)
        errors = [
            _errors(observables, *pair, comparison.up_to_phase)
            for pair in zip(ours, true, strict=True)
        ]
        return np.array(errors), "matrix product states"

    truncation = comparison.scale * math.sqrt(_THRESHOLD * (simulation.size + 1000))
    # Doubling the steps of order 4 leaves a sixteenth of the error. Allow for twice that.
    return settled(map(estimate, range(_DOUBLINGS + 1)), gain=1 / 8, share=0.02, floor=truncation)


def _fine_circuit(reference: Reference, doublings: int) -> QuantumCircuit:
    """Start from steps that turn no qubit by more than about a radian."""
    moments = np.abs([reference.coeffs_at(share) for share in np.linspace(0, 1, 9)])
    strength = (moments @ reference.touches).max()
    steps = max(1, math.ceil(strength * abs(reference.time))) << doublings
    if (size := 10 * steps * len(reference.hamiltonian)) > MAX_GATES:
        raise ValueError(f"the reference takes {size:,} rotations, past the limit of {MAX_GATES:,}")
    circuit = QuantumCircuit(reference.num_qubits)
    shares = np.tile(_SUZUKI, steps) / steps
    pieces: dict[float, QuantumCircuit] = {}
    for share, middle in zip(shares, np.cumsum(shares) - shares / 2, strict=True):
        if reference.parameter is not None or share not in pieces:
            frozen = SparsePauliOp(reference.hamiltonian.paulis, reference.coeffs_at(middle))
            gate = PauliEvolutionGate(frozen, share * reference.time, "reference", SuzukiTrotter(2))
            pieces[share] = gate.definition
        circuit.compose(pieces[share], inplace=True)
    return circuit


def _final_tensors(circuit: QuantumCircuit) -> Tensors:
    phase, circuit.global_phase = np.exp(1j * float(circuit.global_phase)), 0
    circuit.append(SaveMatrixProductState(circuit.num_qubits), circuit.qubits)
    simulator = AerSimulator(
        method="matrix_product_state",
        max_memory_mb=-1,  # Or Aer refuses a long chain, from a worst-case estimate.
        enable_truncation=False,
        matrix_product_state_truncation_threshold=_THRESHOLD,
        matrix_product_state_max_bond_dimension=MAX_BOND,
    )
    gammas, lambdas = simulator.run(circuit, shots=1).result().data()["matrix_product_state"]
    if max(map(len, lambdas), default=1) >= MAX_BOND:
        raise ValueError(f"the state is too entangled to simulate: a bond passes {MAX_BOND}")
    return [np.array(g) * weights for g, weights in zip(gammas, [*lambdas, phase], strict=True)]


def _errors(
    observables: Sequence[Measured], ours: Tensors, true: Tensors, up_to_phase: bool
) -> list[float]:
    if not observables:
        overlap = _overlap(ours, true)
        return [math.sqrt(max(2 - 2 * (abs(overlap) if up_to_phase else overlap.real), 0))]
    return [_value(each, ours) - _value(each, true) for each in observables]


def _overlap(bra: Tensors, ket: Tensors) -> complex:
    environment = np.ones((1, 1))
    for a, b in zip(bra, ket, strict=True):
        environment = (a.conj().mT @ environment @ b).sum(axis=0)
    return complex(environment[0, 0])


def _value(observable: Measured, state: Tensors) -> float:
    total = 0.0
    for letters, qubits, coeff in observable.to_sparse_list():
        ket = list(state)
        for letter, qubit in zip(letters, qubits, strict=True):
            ket[qubit] = np.tensordot(matrix_of(letter), ket[qubit], 1)
        total += (coeff * _overlap(state, ket)).real
    return total
