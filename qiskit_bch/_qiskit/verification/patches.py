"""Estimating an observable's error on the qubits nearest to it, with the rest cut off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
from scipy.sparse.csgraph import dijkstra

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.reading import Reading, settled
from qiskit_bch._qiskit.verification.simulation import Simulation
from qiskit_bch._qiskit.verification.vectors import Comparison
from qiskit_bch._simulation.states import MatrixGate, State

# The qubits of ever larger patches, each with the most runs that it is worth. The change from one
# to the next shows how much the cut matters.
_SIZES = {7: 1024, 10: 1024, 13: 128, 16: 16, 19: 1}
_MAX_QUBITS = 20
_LOCAL_WEIGHT = 0.55  # A block with less of its weight on one product is no small interaction.
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class CannotCut(ValueError):
    """The circuit or the state does not come apart at the edge of a patch."""


def estimate_on_patches(whole: Comparison, states: Sequence[State]) -> Reading:
    """Simulate a patch around each Pauli string. Both sides lose the same terms at its edge."""
    if len(states) > 1 and any(state.gates for state in states):  # Each needs its own qubits.
        return max(estimate_on_patches(whole, [state]) for state in states)
    sums = [each.to_list() for each in whole.observables if each.coeffs.any()]
    labels = sorted({label for terms in sums for label, _ in terms})
    sizes = [size for size, runs in _SIZES.items() if len(labels) * len(states) <= runs]
    if not sizes:
        raise CannotCut(f"{len(labels):,} Pauli strings on {len(states)} states are too many")
    if whole.simulation.inputs != whole.simulation.outputs:
        raise CannotCut("the circuit moves qubits")
    touches = whole.reference.touches
    graph, blocks = touches.T @ touches, _blocks(whole.simulation.circuit)

    def estimate(size: int) -> tuple[Floats, str]:
        errors = {}
        for label in progress(labels, f"Simulating patches of {size} qubits"):
            string = Pauli(label)
            support = np.flatnonzero(string.x | string.z)
            hops = dijkstra(graph, indices=support, unweighted=True, min_only=True)
            count = min(max(size, len(support)), np.isfinite(hops).sum())
            patch = np.sort(np.argsort(hops, kind="stable")[:count])
            errors[label] = _errors_on(patch, whole, blocks, string, states)
        totals = [sum(coeff.real * errors[label] for label, coeff in terms) for terms in sums]
        return np.array(totals), f"the light cone's nearest {size} qubits"

    return settled(map(estimate, sizes), gain=2, share=0.01, floor=1e-9)


def _errors_on(
    patch: Indices,
    whole: Comparison,
    blocks: list[MatrixGate],
    string: Pauli,
    states: Sequence[State],
) -> Floats:
    qubits, _ = states[0].around(patch)  # Those beyond the patch only carry the state.
    if len(qubits) > _MAX_QUBITS:
        raise CannotCut(f"the observable and its state need over {_MAX_QUBITS} qubits")
    wires = {whole.simulation.inputs[q]: int(np.searchsorted(qubits, q)) for q in patch}
    hamiltonian = _restricted(whole.reference.hamiltonian, patch, qubits)
    inner = Comparison(
        replace(whole.reference, hamiltonian=hamiltonian),
        Simulation(_cut(blocks, wires, len(qubits)), len(qubits)),
        [_restricted(SparsePauliOp(string), patch, qubits)],
    )
    return inner.errors_from((state.around(patch)[1].vector() for state in states), len(states))


def _restricted(operator: SparsePauliOp, patch: Indices, qubits: Indices) -> SparsePauliOp:
    """Keep the terms that lie within the patch, on ``qubits`` renumbered from 0."""
    x, z = operator.paulis.x, operator.paulis.z
    inside = ~np.delete(x | z, patch, axis=1).any(axis=1)
    if not inside.any():
        return SparsePauliOp("I" * len(qubits), 0)
    paulis = PauliList.from_symplectic(z[inside][:, qubits], x[inside][:, qubits])
    return SparsePauliOp(paulis, operator.coeffs[inside])


def _blocks(circuit: QuantumCircuit) -> list[MatrixGate]:
    """Multiply out each run of gates on one pair of qubits."""
    place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    blocks: list[MatrixGate] = []
    latest: dict[int, int] = {}
    for gate in circuit.data:
        qubits, matrix = tuple(place[qubit] for qubit in gate.qubits), gate.matrix
        if len(qubits) > 2:
            raise CannotCut("the circuit has matrices on more than two qubits")
        index = latest.get(qubits[0])
        if index is None or any(latest.get(qubit) != index for qubit in qubits):
            latest.update(dict.fromkeys(qubits, len(blocks)))
            blocks.append(MatrixGate(qubits, matrix))
            continue
        pair, product = blocks[index]
        if len(qubits) < len(pair):
            matrix = np.kron(np.eye(2), matrix)
        if qubits[0] != pair[0]:
            matrix = _SWAP @ matrix @ _SWAP
        blocks[index] = MatrixGate(pair, matrix @ product)
    return blocks


def _cut(blocks: list[MatrixGate], wires: dict[int, int], width: int) -> QuantumCircuit:
    """A block across the edge leaves its nearest product's inner factor: it loses its coupling."""
    circuit = QuantumCircuit(width)
    for qubits, matrix in blocks:
        inside = [wires[qubit] for qubit in qubits if qubit in wires]
        if 0 < len(inside) < len(qubits):
            matrix = matrix if qubits[0] in wires else _SWAP @ matrix @ _SWAP
            by_qubit = matrix.reshape(2, 2, 2, 2).transpose(1, 3, 0, 2).reshape(4, 4)
            factors, weights, _ = np.linalg.svd(by_qubit)
            if weights[0] ** 2 / 4 < _LOCAL_WEIGHT:
                raise CannotCut("the circuit has swaps, wide rotations or very long steps")
            left, _, right = np.linalg.svd(factors[:, 0].reshape(2, 2))
            matrix = left @ right
        if inside:
            circuit.append(UnitaryGate(matrix, check_input=False), inside)
    return circuit
