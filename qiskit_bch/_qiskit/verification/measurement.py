"""A claim's quantity from state vectors: on some states, or on all of them."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from numbers import Number
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._arguments import checked_count
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._qiskit.observables import as_operator
from qiskit_bch._qiskit.verification.exact import Exact, Reading
from qiskit_bch._qiskit.verification.product_states import trial_states
from qiskit_bch._qiskit.verification.reference import (
    DENSE_QUBITS,
    Reference,
    States,
    applied,
    expectations,
)
from qiskit_bch._qiskit.verification.simulation import Simulation
from qiskit_bch._qiskit.verification.time_ordered import TimeOrderedReference

MAX_QUBITS = 24
MAX_OPERATIONS = 5e11  # Amplitudes updated, by the circuit or by the reference.
_BATCH_QUBITS = 23  # States are simulated together in vectors of up to this many qubits.
_SAMPLING_NOISE = 0.25  # Relative, of a mean over a few random states.


class Measurement:
    """A comparison of a circuit with the exact evolution, checked against the limits."""

    def __init__(
        self, exact: Exact, simulation: Simulation, claim: Claim, states: Any, seed: int
    ) -> None:
        num_qubits, given = exact.num_qubits, isinstance(states, Sized | Statevector)
        check_width("circuit", simulation.width)
        self._simulation, self._claim = simulation, claim
        self._num_qubits, self._seed = num_qubits, seed
        self._states = _checked_states(states, num_qubits) if given else None
        count = checked_count("states", states) if self._states is None else self._states.shape[1]
        fits = num_qubits <= DENSE_QUBITS and num_qubits + simulation.width <= MAX_QUBITS + 2
        self._is_matrix = fits and not given and claim.state is None
        if self._is_matrix:
            self._states, count = np.eye(1 << num_qubits, dtype=complex), 1 << num_qubits
        elif claim.state is not None:
            self._states, count = claim.state.vector()[:, None], 1
        self._count, self._reference = count, exact.reference()
        check_work(simulation, self._reference, count)

    def reading(self) -> Reading:
        claim, reference = self._claim, self._reference
        operations = self._simulation.size + self._num_qubits * reference.total_angle + 64
        noise = 16 * UNIT_ROUNDOFF * operations + reference.noise
        if claim.observables:
            noise *= 4 * max(each.scale * each.terms.one_norm() for each in claim.observables)
        error = self._observed_error() if claim.observables else self._output_error()
        if self._is_matrix or claim.state is not None:
            is_operator = not claim.observables and claim.state is None
            return Reading(error, noise, True, f"the exact {f'{claim.norm} ' * is_operator}error")
        if claim.norm == "frobenius" and not claim.observables:
            kind = "an estimate, from some random states"
            return Reading(error, noise + _SAMPLING_NOISE * error, False, kind)
        return Reading(error, noise, False, "a lower estimate, from some states")

    def _output_error(self) -> float:
        deviations = (
            self._simulation.deviation(batch, self._reference.evolve(batch))
            for batch in self._batches()
        )
        if self._is_matrix:
            return self._norm(np.hstack(list(deviations)))
        lengths = np.concatenate([np.linalg.norm(each, axis=0) for each in deviations])
        is_mean = self._claim.norm == "frobenius"
        return float(np.sqrt(np.mean(lengths**2)) if is_mean else lengths.max())

    def _observed_error(self) -> float:
        simulation, errors = self._simulation, []
        batches: Iterable[Sequence[States]]
        batches = ((simulation.run(each), self._reference.evolve(each)) for each in self._batches())
        if self._is_matrix:
            batches = [[np.hstack(side) for side in zip(*batches, strict=True)]]
        for ours, true in batches:
            for observable in map(as_operator, self._claim.observables):
                placed = observable.apply_layout(simulation.outputs, simulation.width)
                if self._is_matrix:
                    first = ours.conj().T @ applied(placed, ours)
                    errors.append(self._norm(first - true.conj().T @ applied(observable, true)))
                else:
                    differences = expectations(placed, ours) - expectations(observable, true)
                    errors.append(float(np.abs(differences).max()))
        return max(errors)

    def _norm(self, difference: States) -> float:
        if self._claim.norm == "frobenius":
            return float(np.linalg.norm(difference) / np.sqrt(difference.shape[1]))
        return float(np.sqrt(max(np.linalg.eigvalsh(difference.conj().T @ difference)[-1], 0)))

    def _batches(self) -> Iterator[States]:
        generator = np.random.default_rng(self._seed)
        size = 1 << max(0, _BATCH_QUBITS - self._simulation.width)
        is_local = self._claim.observables and self._claim.norm == "spectral"
        products = trial_states(self._num_qubits, self._count, self._seed) if is_local else []
        for first in range(0, self._count, size):
            if self._states is not None:
                yield np.ascontiguousarray(self._states[:, first : first + size])
            elif is_local:
                yield np.array([each.vector() for each in products[first : first + size]]).T.copy()
            else:
                shape = (1 << self._num_qubits, 2 * min(size, self._count - first))
                gaussian = generator.standard_normal(shape).view(complex)
                yield gaussian / np.linalg.norm(gaussian, axis=0)


def check_work(
    simulation: Simulation, reference: Reference | TimeOrderedReference, count: int
) -> None:
    work = max(count * (simulation.size + 1) * 2.0**simulation.width, reference.work(count))
    if work > MAX_OPERATIONS:
        raise ValueError(
            f"simulating {simulation.size:,} gates on {simulation.width} qubits for "
            f"states={count} takes {work:.1e} operations, past the limit of {MAX_OPERATIONS:.0e}"
        )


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
