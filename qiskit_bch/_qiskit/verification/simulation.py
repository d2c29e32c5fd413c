"""Running a circuit on Aer, on the qubits that its layout gives to an evolution."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._inputs.layouts import ends_of
from qiskit_bch._inputs.states import preparation_of
from qiskit_bch._inputs.unrolling.gates import PlainGate, append_gates
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.compiling import compiled_gates
from qiskit_bch._qiskit.verification.operators import States
from qiskit_bch._simulation.states import State

MAX_OPERATIONS = 5e11  # Amplitudes updated, by the circuit or by the reference.
_OPERATIONS_PER_RUN = 2e9  # Between runs, progress is shown and Ctrl-C gets through.
_BATCH_QUBITS = 22  # States are simulated together in vectors of up to this many qubits.


class Simulation:
    """A circuit cut down to the qubits that it uses. Those outside the evolution start in |0⟩."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        num_qubits: int,
        ancillas: int = 0,
        prepared: State | None = None,
    ) -> None:
        """If the circuit itself has ``prepared`` a state, that state is first taken to zeros."""
        inputs, outputs = ends_of(circuit, num_qubits, "gate", ancillas)
        gates = compiled_gates(circuit, from_zeros=prepared is not None)
        if prepared is not None:
            undoing = compiled_gates(preparation_of(prepared).inverse())
            moved = [PlainGate(gate, tuple(inputs[q] for q in on)) for gate, on in undoing]
            gates = moved + gates
        used = sorted({*inputs, *outputs, *(qubit for gate in gates for qubit in gate.qubits)})
        self.circuit = QuantumCircuit(len(used))
        append_gates(self.circuit, gates, dict(zip(used, self.circuit.qubits, strict=True)))
        self.width, self.size = len(used), len(self.circuit)
        self.inputs = [used.index(qubit) for qubit in inputs]
        self.outputs = [used.index(qubit) for qubit in outputs]

    def check_work(self, states: int, reference_work: float = 0.0) -> None:
        work = max(states * (self.size + 1) * 2.0**self.width, reference_work)
        if work > MAX_OPERATIONS:
            raise ValueError(
                f"simulating {self.size:,} gates on {self.width} qubits for states={states} "
                f"takes {work:.1e} operations, past the limit of {MAX_OPERATIONS:.0e}"
            )

    def batches(self, vectors: Iterable[np.ndarray]) -> Iterator[States]:
        """Gather as many vectors as can :meth:`run` together."""
        vectors, size = iter(vectors), 1 << max(0, _BATCH_QUBITS - self.width)
        while batch := list(islice(vectors, size)):
            yield np.array(batch, complex).T

    def run(self, states: States) -> States:
        """Return the circuit's outputs, on all its qubits.

        The states run together, as the branches of a few extra qubits.
        """
        count = states.shape[1]
        extra = QuantumRegister((count - 1).bit_length())
        batch = np.zeros((1 << extra.size, 1 << self.width), complex)
        batch[:count, spread(self.inputs)] = states.T / np.sqrt(count)
        state, length = batch.ravel(), 1 + int(_OPERATIONS_PER_RUN / batch.size)
        simulator = AerSimulator(
            method="statevector", precision="double", enable_truncation=False, fusion_max_qubit=2
        )
        for first in progress(range(0, self.size, length), "Simulating"):
            circuit = QuantumCircuit(*self.circuit.qregs, extra)
            circuit.append(SetStatevector(state), circuit.qubits, copy=False)
            for gate in self.circuit.data[first : first + length]:
                circuit._append(gate)
            circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
            state = np.asarray(simulator.run(circuit, shots=1).result().get_statevector())
        phase = np.exp(1j * float(self.circuit.global_phase))  # Aer drops it when given a state.
        return (phase * np.sqrt(count)) * state.reshape(batch.shape)[:count].T


def spread(places: list[int]) -> Indices:
    """Return the index of each basis state once its qubit k is moved to ``places[k]``."""
    indices = np.zeros(1, np.int64)
    for place in places:
        indices = np.concatenate([indices, indices + (1 << place)])
    return indices
