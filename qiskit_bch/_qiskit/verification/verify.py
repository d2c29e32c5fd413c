"""Checking a certificate against a simulation."""

from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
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
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._display import Report, Row
from qiskit_bch._qiskit.certify import certify, check_gate
from qiskit_bch._qiskit.probing import check_circuit_size
from qiskit_bch._qiskit.verification.reference import DENSE_QUBITS, Reference, States
from qiskit_bch._qiskit.verification.simulation import Simulation

MAX_QUBITS = 24
MAX_OPERATIONS = 2e12  # Amplitudes updated, by the circuit or by the reference.
_BATCH_QUBITS = 23  # States are simulated together in vectors of up to this many qubits.


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Report):
    """A measured error beside its certificate.

    Attributes:
        error: The error measured on Aer.
        exact: True if that is the spectral error. If False it is the largest over some states,
            and so a lower estimate of the spectral error.
        holds: Whether the error is within the bound, allowing for the simulator's own rounding.
        certificate: The gate's certificate, in the spectral norm.
    """

    error: float
    exact: bool
    holds: bool
    certificate: Certificate

    @property
    def bound(self) -> float:
        """The proved error."""
        return self.certificate.bound

    def _rows(self) -> Sequence[Row]:
        kind = "the exact spectral error" if self.exact else "a lower estimate, from some states"
        verdict = "the bound holds" if self.holds else "THE BOUND FAILS for this circuit"
        measured = [("error on Aer", f"{self.error:.3e} ({kind})"), ("verdict", verdict)]
        return [*self.certificate._rows()[:5], *measured]


def verify(
    gate: PauliEvolutionGate,
    circuit: QuantumCircuit | None = None,
    *,
    states: int | Sequence[Any] = 8,
    seed: int = 0,
) -> Verification:
    """Measure ‖circuit - exp(-iHt)‖ on Aer, global phase included, and compare it with the bound.

    Up to 10 qubits this is the exact spectral error. Up to 24 it is the largest error over random
    states, which is a lower estimate.

    Args:
        gate: The evolution, whose synthesis gives the certificate.
        circuit: A compiled form of the gate, to run instead of its definition. Its layout is
            honoured, and its final measurements are ignored.
        states: How many random states to try. Or your own, each a vector, a ``Statevector`` or
            anything that makes one; these are then used at any size.
        seed: For the random states.

    Raises:
        ValueError: Past 24 simulated qubits, or 2e12 amplitude updates.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> result = verify(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0))
        >>> round(result.error, 4), result.holds
        (0.7992, True)
    """
    check_gate(gate)
    num_qubits, time = gate.num_qubits, checked_time(gate.time)
    _check_width("gate", num_qubits)
    Hamiltonian.of(gate.operator)
    own_states = (
        _checked_states(states, num_qubits) if isinstance(states, Sized | Statevector) else None
    )
    count = checked_count("states", states) if own_states is None else own_states.shape[1]
    generator = np.random.default_rng(seed)
    if circuit is None:
        check_circuit_size(gate)
    simulation = Simulation(gate.copy().definition if circuit is None else circuit, num_qubits)
    _check_width("circuit", simulation.width)

    exact = own_states is None and num_qubits <= DENSE_QUBITS
    exact &= num_qubits + simulation.width <= MAX_QUBITS + 2
    if exact:
        own_states, count = np.eye(1 << num_qubits, dtype=complex), 1 << num_qubits
    reference = Reference(gate.operator, time)
    work = max(count * (simulation.size + 1) * 2.0**simulation.width, reference.work(count))
    if work > MAX_OPERATIONS:
        raise ValueError(
            f"simulating {simulation.size:,} gates on {simulation.width} qubits for states={count} "
            f"takes {work:.1e} operations, past the limit of {MAX_OPERATIONS:.0e}"
        )
    certificate = certify(gate)

    def batches() -> Iterator[States]:
        size = 1 << max(0, _BATCH_QUBITS - simulation.width)
        for first in range(0, count, size):
            if own_states is not None:
                yield np.ascontiguousarray(own_states[:, first : first + size])
            else:
                shape = (1 << num_qubits, 2 * min(size, count - first))
                gaussian = generator.standard_normal(shape).view(complex)
                yield gaussian / np.linalg.norm(gaussian, axis=0)

    deviations = (simulation.deviation(batch, reference.evolve(batch)) for batch in batches())
    if exact:
        difference = np.hstack(list(deviations))
        error = np.sqrt(np.linalg.eigvalsh(difference.conj().T @ difference)[-1])
    else:
        error = max(np.linalg.norm(deviation, axis=0).max() for deviation in deviations)
    noise = 16 * UNIT_ROUNDOFF * (simulation.size + num_qubits * reference.total_angle + 64)
    holds = bool(error <= certificate.bound + noise)
    return Verification(error=float(error), exact=exact, holds=holds, certificate=certificate)


def _check_width(name: str, width: int) -> None:
    if width > MAX_QUBITS:
        raise ValueError(
            f"{name} acts on {width} qubits, past the limit of {MAX_QUBITS} for verify"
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
