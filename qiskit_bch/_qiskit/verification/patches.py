"""Estimating an observable's error on the qubits nearest to it, with the rest cut off."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from qiskit_bch._certificates.states import State
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.exact import Exact, Reading, restricted
from qiskit_bch._qiskit.verification.measurement import check_work
from qiskit_bch._qiskit.verification.reference import as_sum, expectations
from qiskit_bch._qiskit.verification.simulation import Simulation

# The qubits of ever larger patches, each with the most runs that it is worth. The change from one
# to the next shows how much the cut matters.
_SIZES = {7: 1024, 10: 1024, 13: 128, 16: 16, 19: 1}
_SETTLED = 0.01
_MAX_QUBITS = 20
_LOCAL_WEIGHT = 0.55  # A block with less of its weight on one product is no small interaction.
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class CannotCut(ValueError):
    """The circuit or the state does not come apart at the edge of a patch."""


def estimate_on_patches(
    exact: Exact,
    simulation: Simulation,
    observables: Sequence[SparsePauliOp],
    states: Sequence[State],
) -> Reading:
    """Simulate a patch around each Pauli string. Both sides lose the same terms at its edge."""
    strings = {pauli.to_label(): pauli for each in observables for pauli in each.paulis}
    sizes = [size for size, runs in _SIZES.items() if len(strings) * len(states) <= runs]
    if not sizes:
        raise CannotCut(f"{len(strings):,} Pauli strings on {len(states)} states are too many")
    if simulation.inputs != simulation.outputs:
        raise CannotCut("the circuit moves qubits")
    paulis = as_sum(exact.operator).paulis
    touches = sparse.csr_array(paulis.x | paulis.z, dtype=float)
    graph, blocks = touches.T @ touches, _blocks(simulation.circuit)

    def errors_on(size: int) -> np.ndarray:
        differences = {}
        for label in progress(strings, f"Simulating patches of {size} qubits"):
            support = np.flatnonzero(strings[label].x | strings[label].z)
            hops = dijkstra(graph, indices=support, unweighted=True, min_only=True)
            count = min(max(size, len(support)), np.isfinite(hops).sum())
            patch, string = np.sort(np.argsort(hops, kind="stable")[:count]), strings[label]
            differences[label] = _differences(
                exact, simulation, blocks, SparsePauliOp(string), states, patch
            )
        return np.array([sum(c.real * differences[p] for p, c in o.to_list()) for o in observables])

    errors = errors_on(sizes[0])
    for size in sizes[1:]:
        last, errors = errors, errors_on(size)
        error, noise = float(np.abs(errors).max()), 2 * float(np.abs(errors - last).max())
        if noise <= _SETTLED * error:
            break
    return Reading(
        error, noise + 1e-9, False, f"an estimate, from the light cone's nearest {size} qubits"
    )


def _differences(
    exact: Exact,
    simulation: Simulation,
    blocks: list[tuple[tuple[int, ...], np.ndarray]],
    string: SparsePauliOp,
    states: Sequence[State],
    patch: np.ndarray,
) -> np.ndarray:
    if any(state.factors is None for state in states):
        raise CannotCut("the state is given by its amplitudes")
    qubits = states[0].around(patch)[0]  # Those beyond the patch only carry the state.
    if len(qubits) > _MAX_QUBITS:
        raise CannotCut(f"the observable and its state need over {_MAX_QUBITS} qubits")
    vectors = np.array([state.around(patch)[1].vector() for state in states]).T.copy()
    places = np.searchsorted(qubits, patch).tolist()
    wires = {simulation.inputs[qubit]: place for qubit, place in zip(patch, places, strict=True)}
    cut, inner = (
        Simulation(_cut(blocks, wires, len(qubits)), len(qubits)),
        exact.within(patch.tolist()),
    )
    reference = inner._replace(
        operator=inner.operator.apply_layout(places, len(qubits))
    ).reference()
    check_work(cut, reference, len(states))
    measured = restricted(string, qubits.tolist())
    ours, true = cut.run(vectors), reference.evolve(vectors)
    return expectations(measured, ours) - expectations(measured, true)


def _blocks(circuit: QuantumCircuit) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """Multiply out each run of gates on one pair of qubits. The first is an index's lowest bit."""
    place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    blocks: list[tuple[tuple[int, ...], np.ndarray]] = []
    latest: dict[int, int] = {}
    for gate in circuit.data:
        qubits, matrix = tuple(place[qubit] for qubit in gate.qubits), gate.matrix
        index = latest.get(qubits[0])
        if index is None or any(latest.get(qubit) != index for qubit in qubits):
            latest.update(dict.fromkeys(qubits, len(blocks)))
            blocks.append((qubits, matrix))
            continue
        pair, product = blocks[index]
        if len(qubits) < len(pair):
            matrix = np.kron(np.eye(2), matrix)
        blocks[index] = pair, (matrix if qubits[0] == pair[0] else _SWAP @ matrix @ _SWAP) @ product
    return blocks


def _cut(
    blocks: list[tuple[tuple[int, ...], np.ndarray]], wires: dict[int, int], width: int
) -> QuantumCircuit:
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
