"""How far a circuit's eigenphases, measured on Aer, are from the energies of H."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._qiskit.verification.exact import Exact
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, States, as_sum
from qiskit_bch._qiskit.verification.simulation import Simulation, spread

MAX_QUBITS = 20
MAX_STATES = 2500
MAX_OPERATIONS = 5e11  # Amplitudes updated.
_BATCH_QUBITS = 22
_ROUNDED = 1e-10  # Entries this far below the largest connect no states.


class EnergyMeasurement:
    """The largest distance from an energy to the nearest that the circuit's eigenvalues stand for.

    It covers the sector of the basis state ``bits``. With no state it covers all energies on up to
    10 qubits, and on more the sector of the basis state of lowest energy.

    ``exact`` says that it is the claim's quantity, and ``noise`` how much of it the simulation can
    explain. On more than 10 qubits, a circuit's leak out of the sector joins the noise.
    """

    def __init__(
        self, exact: Exact, simulation: Simulation, bits: Sequence[int] | None = None
    ) -> None:
        self._simulation, self._time, self._size = simulation, exact.time, 1 << exact.num_qubits
        if exact.num_qubits > MAX_QUBITS:
            raise ValueError(
                f"gate acts on {exact.num_qubits} qubits, past the limit of {MAX_QUBITS} to "
                f"measure energies"
            )
        self._hamiltonian = as_sum(exact.operator)
        is_small = exact.num_qubits <= DENSE_QUBITS
        self.exact = is_small or bits is not None
        if bits is not None:
            self._claimed = self._sector(sum(bit << qubit for qubit, bit in enumerate(bits)))
        else:
            self._claimed = (
                np.arange(self._size) if is_small else self._sector(self._lowest_state())
            )
        self._inputs = np.arange(self._size) if is_small else self._claimed
        work = len(self._inputs) * (simulation.size + 1) * 2.0**simulation.width
        if work > MAX_OPERATIONS:
            raise ValueError(
                f"simulating {simulation.size:,} gates on {len(self._inputs):,} basis states takes "
                f"{work:.1e} operations, past the limit of {MAX_OPERATIONS:.0e}"
            )
        angle = np.abs(self._hamiltonian.coeffs).sum() * abs(self._time)
        operations = simulation.size + len(self._inputs) * (4 + angle) + 64
        self.noise = float(16 * UNIT_ROUNDOFF * operations / (abs(self._time) or 1))

    def error(self) -> float:
        if not self._time:
            return 0.0
        circuit, leak = self._circuit_matrix()
        matrix = self._columns(self._inputs)[self._inputs].toarray()
        # A circuit's eigenvalue counts only for energies in its own block.
        links = (np.abs(circuit) > _ROUNDED) | (np.abs(matrix) > self._weak)
        count, labels = connected_components(sparse.csr_array(links), directed=False)
        is_claimed, error = np.isin(self._inputs, self._claimed), 0.0
        for block in (labels == label for label in range(count)):
            if (claimed := block & is_claimed).any():
                energies = np.linalg.eigvalsh(matrix[np.ix_(claimed, claimed)])
                eigenvalues = np.linalg.eigvals(circuit[np.ix_(block, block)])
                gaps = np.angle(eigenvalues * np.exp(1j * self._time * energies[:, None]))
                error = max(error, np.abs(gaps).min(axis=1).max())
        between = labels != labels[:, None]
        leak += np.linalg.norm(circuit[between]) + abs(self._time) * np.linalg.norm(matrix[between])
        self.noise += float(2 * leak / abs(self._time))
        self.exact &= bool(leak < 1e-6)
        return float(error / abs(self._time))

    def _circuit_matrix(self) -> tuple[States, float]:
        """Return the circuit between the input states, and the norm of what goes elsewhere."""
        simulation, columns, leaked = self._simulation, [], 0.0
        rows = spread(simulation.outputs)[self._inputs]
        size = 1 << max(0, _BATCH_QUBITS - simulation.width)
        for first in range(0, len(self._inputs), size):
            chosen = self._inputs[first : first + size]
            states = np.zeros((self._size, len(chosen)), complex)
            states[chosen, np.arange(len(chosen))] = 1
            outputs = simulation.run(states)
            columns.append(outputs[rows])
            outputs[rows] = 0
            leaked += np.linalg.norm(outputs) ** 2
        return np.hstack(columns), float(np.sqrt(leaked))

    @property
    def _weak(self) -> float:
        flips = self._hamiltonian.paulis.x.any(axis=1)
        return float(_ROUNDED * np.abs(self._hamiltonian.coeffs[flips]).max(initial=0))

    def _sector(self, start: int) -> Indices:
        states = newest = np.array([start])
        while len(newest):
            entries = self._columns(newest).tocoo()
            newest = np.setdiff1d(entries.row[np.abs(entries.data) > self._weak], states)
            states = np.union1d(states, newest)
            if len(states) > MAX_STATES:
                raise ValueError(
                    f"the sector passes the limit of {MAX_STATES:,} states to measure energies"
                )
        return states

    def _columns(self, states: Indices) -> sparse.csr_array:
        """Return the columns of H at these basis states."""
        paulis, places = self._hamiltonian.paulis, 1 << np.arange(self._hamiltonian.num_qubits)
        flips, signs = paulis.x @ places, paulis.z @ places
        coeffs = self._hamiltonian.coeffs * 1j ** (np.bitwise_count(flips & signs) % 4)
        distinct, groups = np.unique(flips, return_inverse=True)
        values = np.zeros((len(distinct), len(states)), complex)
        for group, sign, coeff in zip(groups, signs, coeffs, strict=True):
            values[group] += np.where(np.bitwise_count(states & sign) & 1, -coeff, coeff)
        group, column = np.nonzero(values)
        entries = values[group, column], (distinct[group] ^ states[column], column)
        return sparse.csr_array(entries, (self._size, len(states)))

    def _lowest_state(self) -> int:
        diagonal = self._hamiltonian[~self._hamiltonian.paulis.x.any(axis=1)]
        states, energies = np.arange(self._size), np.zeros(self._size)
        signs = diagonal.paulis.z @ (1 << np.arange(diagonal.num_qubits))
        for sign, coeff in zip(signs, diagonal.coeffs.real, strict=True):
            energies += np.where(np.bitwise_count(states & sign) & 1, -coeff, coeff)
        return int(np.argmin(energies))
