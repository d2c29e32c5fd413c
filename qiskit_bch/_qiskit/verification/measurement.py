"""The error of a circuit on some states, or on all of them."""

from collections.abc import Iterator, Sized
from numbers import Number
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._arguments import checked_count, checked_time
from qiskit_bch._qiskit.probing import check_circuit_size
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, Reference, States
from qiskit_bch._qiskit.verification.simulation import Simulation

MAX_QUBITS = 24
MAX_OPERATIONS = 5e11  # Amplitudes updated, by the circuit or by the reference.
RANDOM_STATES = 8
_BATCH_QUBITS = 23  # States are simulated together in vectors of up to this many qubits.


class Measurement:
    """A comparison of a circuit with exp(-iHt), checked against the limits but not yet run.

    ``exact`` says whether :meth:`error` is the spectral error, and ``noise`` how much of it the
    simulation's own rounding can explain.
    """

    def __init__(
        self,
        gate: PauliEvolutionGate,
        circuit: QuantumCircuit | None = None,
        states: Any = RANDOM_STATES,
        seed: int = 0,
    ) -> None:
        num_qubits, time = gate.num_qubits, checked_time(gate.time)
        check_width("gate", num_qubits)
        Hamiltonian.of(gate.operator)
        given = isinstance(states, Sized | Statevector)
        self._states = _checked_states(states, num_qubits) if given else None
        count = checked_count("states", states) if self._states is None else self._states.shape[1]
        self._num_qubits, self._seed = num_qubits, seed
        if circuit is None:
            check_circuit_size(gate)
            circuit = gate.copy().definition
        simulation = self._simulation = Simulation(circuit, num_qubits)
        check_width("circuit", simulation.width)

        fits = num_qubits <= DENSE_QUBITS and num_qubits + simulation.width <= MAX_QUBITS + 2
        self.exact = fits and not given
        if self.exact:
            self._states, count = np.eye(1 << num_qubits, dtype=complex), 1 << num_qubits
        self._count, self._reference = count, Reference(gate.operator, time)
        work = count * (simulation.size + 1) * 2.0**simulation.width
        if (work := max(work, self._reference.work(count))) > MAX_OPERATIONS:
            raise ValueError(
                f"simulating {simulation.size:,} gates on {simulation.width} qubits for "
                f"states={count} takes {work:.1e} operations, "
                f"past the limit of {MAX_OPERATIONS:.0e}"
            )
        operations = simulation.size + num_qubits * self._reference.total_angle + 64
        self.noise = 16 * UNIT_ROUNDOFF * operations

    def error(self) -> float:
        deviations = (
            self._simulation.deviation(batch, self._reference.evolve(batch))
            for batch in self._batches()
        )
        if not self.exact:
            return float(max(np.linalg.norm(each, axis=0).max() for each in deviations))
        difference = np.hstack(list(deviations))
        return float(np.sqrt(np.linalg.eigvalsh(difference.conj().T @ difference)[-1]))

    def _batches(self) -> Iterator[States]:
        generator = np.random.default_rng(self._seed)
        size = 1 << max(0, _BATCH_QUBITS - self._simulation.width)
        for first in range(0, self._count, size):
            if self._states is not None:
                yield np.ascontiguousarray(self._states[:, first : first + size])
            else:
                shape = (1 << self._num_qubits, 2 * min(size, self._count - first))
                gaussian = generator.standard_normal(shape).view(complex)
                yield gaussian / np.linalg.norm(gaussian, axis=0)


def check_width(name: str, width: int) -> None:
    if width > MAX_QUBITS:
        raise ValueError(
            f"{name} acts on {width} qubits, past the limit of {MAX_QUBITS} to simulate"
        )


def _checked_states(states: Any, num_qubits: int) -> States:
    is_one = isinstance(states, Statevector | QuantumCircuit | str)
    if is_one or (len(states) and isinstance(states[0], Number)):
        states = [states]
    vectors = []
    for index, state in enumerate(states):
        try:
            vector = (Statevector.from_label if isinstance(state, str) else Statevector)(state).data
        except QiskitError as cause:
            raise ValueError(f"states[{index}] is not a state: {cause.message}") from None
        if vector.shape != (1 << num_qubits,):
            raise ValueError(
                f"states[{index}] must have {1 << num_qubits} amplitudes, got {vector.size}"
            )
        if not abs((length := np.linalg.norm(vector)) - 1) <= 1e-6:
            raise ValueError(f"states[{index}] must have norm 1, got {length}")
        vectors.append(vector / length)
    if not vectors:
        raise ValueError("states must hold at least one state, got none")
    return np.array(vectors).T
