"""Estimating an error on a long chain, with Aer's matrix product states."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_bch._certificates.states import State
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.states import preparation_of
from qiskit_bch._qiskit.verification.exact import Exact, Reading
from qiskit_bch._qiskit.verification.reference import as_sum
from qiskit_bch._qiskit.verification.simulation import Simulation

MAX_BOND = 96
MAX_GATES = 2_000_000
_MAX_SPAN = 6
_THRESHOLD = 1e-13
_DOUBLINGS = 3
_SETTLED = 0.02
_OUTER = 1 / (4 - 4 ** (1 / 3))
_SUZUKI = np.array([_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER])


Tensors = list[np.ndarray]  # Each has the qubit's index, then the left and the right bond.


def chain_order(exact: Exact) -> list[int] | None:
    """Return an order of the qubits in which every term is short, if one is found."""
    paulis = as_sum(exact.operator).paulis
    touches = sparse.csr_array(paulis.x | paulis.z, dtype=float)
    graph = sparse.csr_array(touches.T @ touches)
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    first, second = (np.argsort(order)[ends] for ends in graph.nonzero())
    return order.tolist() if np.abs(first - second).max(initial=0) < _MAX_SPAN else None


def estimate_on_chain(
    exact: Exact,
    simulation: Simulation,
    observables: Sequence[SparsePauliOp],
    states: Sequence[State],
    order: list[int],
) -> Reading:
    """Compare with Suzuki's order 4, doubling its steps until the result settles."""
    wires = [simulation.outputs[qubit] for qubit in order]
    wires += sorted(set(range(simulation.width)) - set(wires))
    site_of = np.argsort(wires).tolist()
    inputs, outputs = (
        [site_of[w] for w in side] for side in (simulation.inputs, simulation.outputs)
    )
    measured = [each.apply_layout(outputs, simulation.width) for each in observables]

    def run(circuit: QuantumCircuit, places: list[int], starts: list[int]) -> list[Tensors]:
        chain, results = QuantumCircuit(simulation.width), []
        for state in progress(states, "Simulating the chain"):
            prepared = chain.compose(Simulation(preparation_of(state), len(starts)).circuit, starts)
            prepared.global_phase = 0
            results.append(_final_tensors(prepared.compose(circuit, places)))
        return results

    def errors(ours: list[Tensors], true: list[Tensors]) -> np.ndarray:
        pairs = list(zip(ours, true, strict=True))
        if not measured:
            return np.array([math.sqrt(max(2 - 2 * _overlap(a, b).real, 0)) for a, b in pairs])
        return np.array([_value(o, a) - _value(o, b) for a, b in pairs for o in measured])

    ours, steps = run(simulation.circuit, site_of, inputs), _first_steps(exact)
    found = errors(ours, run(_fine_circuit(exact, steps), outputs, outputs))
    for doubling in range(1, _DOUBLINGS + 1):
        last, found = (
            found,
            errors(ours, run(_fine_circuit(exact, steps << doubling), outputs, outputs)),
        )
        # Doubling the steps of order 4 leaves a sixteenth of the error. Allow for twice that.
        noise = np.abs(found - last).max() / 8
        if noise <= _SETTLED * np.abs(found).max():
            break
    scale = max((np.abs(each.coeffs).sum() for each in observables), default=1)
    noise += scale * math.sqrt(_THRESHOLD * (simulation.size + 1000))
    kind = "an estimate, from matrix product states"
    return Reading(float(np.abs(found).max()), float(noise), False, kind)


def _first_steps(exact: Exact) -> int:
    moments = (exact.at(share * exact.time) for share in np.linspace(0, 1, 9))
    strength = max((np.abs(h.coeffs) @ (h.paulis.x | h.paulis.z)).max() for h in moments)
    return max(1, math.ceil(strength * abs(exact.time)))


def _fine_circuit(exact: Exact, steps: int) -> QuantumCircuit:
    if (size := 10 * steps * len(exact.at(0))) > MAX_GATES:
        raise ValueError(f"the reference takes {size:,} rotations, past the limit of {MAX_GATES:,}")
    circuit = QuantumCircuit(exact.num_qubits)
    lengths = np.tile(_SUZUKI, steps) * exact.time / steps
    pieces: dict[float, QuantumCircuit] = {}
    for length, middle in zip(lengths, np.cumsum(lengths) - lengths / 2, strict=True):
        if exact.parameter is not None or length not in pieces:
            gate = PauliEvolutionGate(exact.at(middle), length, "reference", SuzukiTrotter(2))
            pieces[length] = gate.definition
        circuit.compose(pieces[length], inplace=True)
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


def _overlap(bra: Tensors, ket: Tensors) -> complex:
    environment = np.ones((1, 1))
    for a, b in zip(bra, ket, strict=True):
        environment = (a.conj().mT @ environment @ b).sum(axis=0)
    return complex(environment[0, 0])


def _value(observable: SparsePauliOp, state: Tensors) -> float:
    total = 0.0
    for letters, qubits, coeff in observable.to_sparse_list():
        ket = list(state)
        for letter, qubit in zip(letters, qubits, strict=True):
            ket[qubit] = np.tensordot(Pauli(letter).to_matrix(), ket[qubit], 1)
        total += (coeff * _overlap(state, ket)).real
    return total
