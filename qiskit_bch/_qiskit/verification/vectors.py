"""A claim's quantity from state vectors: on some states, or on all of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._qiskit.verification.operators import Measured, States, applied
from qiskit_bch._qiskit.verification.reference import Reference
from qiskit_bch._qiskit.verification.simulation import Simulation, spread


class Comparison:
    """A circuit beside the exact evolution: their outputs, or given observables, their values."""

    def __init__(
        self,
        reference: Reference,
        simulation: Simulation,
        observables: Sequence[Measured],
        up_to_phase: bool = False,
    ) -> None:
        self.up_to_phase = up_to_phase
        self.reference, self.simulation, self.observables = reference, simulation, observables
        self.placed = [o.apply_layout(simulation.outputs, simulation.width) for o in observables]
        self.scale = max((float(np.abs(each.coeffs).sum()) for each in observables), default=1.0)

    @property
    def noise(self) -> float:
        """What rounding and the reference's own error can explain of an error."""
        reference = self.reference
        operations = self.simulation.size + reference.num_qubits * reference.total_angle + 64
        noise = 16 * UNIT_ROUNDOFF * operations + reference.noise
        return 4 * self.scale * noise if self.observables else noise

    def errors_from(self, vectors: Iterable[np.ndarray], count: int) -> Floats:
        """Return a column for each state: its error's length, or each observable's signed error."""
        self.simulation.check_work(count, self.reference.work(count))
        return np.hstack([self._errors(batch) for batch in self.simulation.batches(vectors)])

    def operator_error(self, norm: str) -> float:
        simulation, size = self.simulation, 1 << self.reference.num_qubits
        simulation.check_work(size, self.reference.work(size))
        identity = np.eye(size, dtype=complex)
        ours = np.hstack([simulation.run(batch) for batch in simulation.batches(identity)])
        true = self.reference.evolve(identity)
        if not self.observables:
            if self.up_to_phase:
                ours *= np.exp(-1j * _best_phase(ours[spread(simulation.outputs)], true, norm))
            return _norm(self._deviation(ours, true), norm)
        return max(
            _norm(ours.conj().T @ applied(placed, ours) - true.conj().T @ applied(each, true), norm)
            for each, placed in zip(self.observables, self.placed, strict=True)
        )

    def _errors(self, states: States) -> Floats:
        ours, true = self.simulation.run(states), self.reference.evolve(states)
        if not self.observables:
            if self.up_to_phase:
                overlaps = np.vecdot(true.T, ours[spread(self.simulation.outputs)].T)
                ours *= np.exp(-1j * np.angle(overlaps))
            return np.linalg.norm(self._deviation(ours, true), axis=0, keepdims=True)
        pairs = zip(self.observables, self.placed, strict=True)
        return np.array([_values(placed, ours) - _values(each, true) for each, placed in pairs])

    def _deviation(self, ours: States, true: States) -> States:
        """Subtract in place, since the outputs may be large."""
        ours[spread(self.simulation.outputs)] -= true
        return ours


def _best_phase(ours: States, true: States, norm: str) -> float:
    """For the spectral norm it is the middle of the shortest arc that holds U†V's eigenvalues."""
    if norm == "frobenius":
        return float(np.angle(np.vdot(true, ours)))
    phases = np.sort(np.angle(np.linalg.eigvals(true.conj().T @ ours)))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    widest = np.argmax(gaps)
    return float(phases[widest] + gaps[widest] / 2 + np.pi)


def _values(observable: Measured, states: States) -> Floats:
    return np.vecdot(states.T, applied(observable, states).T).real


def _norm(difference: States, norm: str) -> float:
    if norm == "frobenius":
        return float(np.linalg.norm(difference) / np.sqrt(difference.shape[1]))
    return float(np.sqrt(max(np.linalg.eigvalsh(difference.conj().T @ difference)[-1], 0)))
