"""How far a circuit's eigenphases, measured on Aer, are from the energies of H."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._qiskit.verification.operators import States, Strings
from qiskit_bch._qiskit.verification.reading import Reading
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, Reference
from qiskit_bch._qiskit.verification.simulation import Simulation, spread

MAX_QUBITS = 20
MAX_STATES = 2500
_ROUNDED = 1e-10  # Entries this far below the largest connect no states.


def measure_energies(
    reference: Reference, simulation: Simulation, bits: Sequence[int] | None = None
) -> Reading:
    """Find the largest distance from an energy to the nearest that an eigenphase stands for.

    It covers the sector of the basis state ``bits``. With no state it covers all energies on up to
    10 qubits, and on more the sector of the basis state of lowest energy. There, a circuit's leak
    out of the sector joins the noise.
    """
    hamiltonian, time, num_qubits = reference.hamiltonian, reference.time, reference.num_qubits
    if num_qubits > MAX_QUBITS:
        raise ValueError(
            f"gate acts on {num_qubits} qubits, past the limit of {MAX_QUBITS} to measure energies"
        )
    if not time:
        return Reading(0.0, 0.0, True, "the exact error of the energies")
    is_small, everything = num_qubits <= DENSE_QUBITS, np.arange(1 << num_qubits)
    is_diagonal = ~hamiltonian.paulis.x.any(axis=1)
    weak = _ROUNDED * np.abs(hamiltonian.coeffs[~is_diagonal]).max(initial=0)
    if bits is not None:
        claimed = _sector(reference, sum(bit << qubit for qubit, bit in enumerate(bits)), weak)
    elif is_small:
        claimed = everything
    else:
        diagonal = hamiltonian[is_diagonal]
        energies = Strings(diagonal.paulis).rows(diagonal.coeffs, everything).diagonal().real
        claimed = _sector(reference, int(np.argmin(energies)), weak)
    inputs = everything if is_small else claimed
    circuit, leak = _circuit_matrix(simulation, inputs)
    matrix = reference.strings.rows(hamiltonian.coeffs, inputs)[:, inputs].toarray()

    # A circuit's eigenvalue counts only for energies in its own block.
    links = (np.abs(circuit) > _ROUNDED) | (np.abs(matrix) > weak)
    _, labels = connected_components(sparse.csr_array(links), directed=False)
    is_claimed, angle = np.isin(inputs, claimed), 0.0
    for label in np.unique(labels[is_claimed]):
        block = labels == label
        energies = np.linalg.eigvalsh(matrix[np.ix_(block & is_claimed, block & is_claimed)])
        eigenvalues = np.linalg.eigvals(circuit[np.ix_(block, block)])
        gaps = np.angle(eigenvalues * np.exp(1j * time * energies[:, None]))
        angle = max(angle, float(np.abs(gaps).min(axis=1).max()))
    between = labels != labels[:, None]
    leak += float(np.linalg.norm(circuit[between]) + abs(time) * np.linalg.norm(matrix[between]))
    operations = simulation.size + len(inputs) * (4 + reference.total_angle) + 64
    noise = 16 * UNIT_ROUNDOFF * operations + 2 * leak
    is_exact = (is_small or bits is not None) and leak < 1e-6
    kind = "the exact error of the energies" if is_exact else "an estimate, in one sector"
    return Reading(angle / abs(time), noise / abs(time), is_exact, kind)


def _sector(reference: Reference, start: int, weak: float) -> Indices:
    """Return the basis states that entries of H above ``weak`` connect to ``start``."""
    states = newest = np.array([start])
    while len(newest):
        entries = reference.strings.rows(reference.hamiltonian.coeffs, newest)
        newest = np.setdiff1d(entries.indices[np.abs(entries.data) > weak], states)
        states = np.union1d(states, newest)
        if len(states) > MAX_STATES:
            raise ValueError(
                f"the sector passes the limit of {MAX_STATES:,} states to measure energies"
            )
    return states


def _circuit_matrix(simulation: Simulation, inputs: Indices) -> tuple[States, float]:
    """Return the circuit between these basis states, and the norm of what goes elsewhere."""
    simulation.check_work(len(inputs))
    places, columns, leaked = spread(simulation.outputs), [], 0.0
    for batch in simulation.batches(np.eye(1, len(places), state)[0] for state in inputs):
        outputs = simulation.run(batch)
        columns.append(outputs[places[inputs]])
        outputs[places[inputs]] = 0
        leaked += float(np.linalg.norm(outputs)) ** 2
    return np.hstack(columns), leaked**0.5
