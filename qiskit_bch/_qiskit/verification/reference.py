"""The exact evolution, straight from Qiskit's operators and independent of every prover."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.linalg.blas import zaxpy
from scipy.special import jv

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.operators import States, Strings

DENSE_QUBITS = 10
_TINY_QUBITS = 8  # Not worth compiling a kernel for.
_WORK_PER_CALL = 1e5
_ODE_QUBITS = 22
_ODE_AMPLITUDES = 1 << 18  # At once, since the solver keeps some twenty copies.
_ODE_CALLS_PER_RADIAN, _ODE_WORK_PER_AMPLITUDE = 20, 24
_FINEST_TOLERANCE = 3e-14
_SAMPLED_SHARES, _PIECES = np.linspace(0, 1, 2049), 8


@dataclass(frozen=True, eq=False)
class Reference:
    """exp(-iHt), or given the ``parameter`` that H depends on, the time-ordered evolution.

    That comes from an ODE solver, which aims for an error below ``accuracy``.
    """

    hamiltonian: SparsePauliOp
    time: float
    parameter: Parameter | None = None
    accuracy: float = 1e-9

    @property
    def num_qubits(self) -> int:
        return self.hamiltonian.num_qubits

    def coeffs_at(self, share: float) -> Floats:
        """Return the coefficients once a ``share`` of the time has passed."""
        coeffs = self.hamiltonian.coeffs
        if self.parameter is not None:
            values = {self.parameter: min(max(share, 0.0), 1.0) * self.time}
            coeffs = [c.bind(values) if getattr(c, "parameters", ()) else c for c in coeffs]
        return np.array(coeffs, complex).real

    @cached_property
    def touches(self) -> sparse.csr_array:
        """A row for each term, with a 1 for each qubit that it acts on."""
        paulis = self.hamiltonian.paulis
        return sparse.csr_array(paulis.x | paulis.z, dtype=float)

    @cached_property
    def total_angle(self) -> float:
        """The time times the mean 1-norm of H."""
        return abs(self.time) * float(np.abs(self._samples).sum(axis=1).mean())

    @property
    def noise(self) -> float:
        """An estimate of the error besides rounding. A jump in a schedule costs a digit."""
        return 0.0 if self.parameter is None else 10 * self._step_tolerance * self._magnification

    def work(self, states: int) -> float:
        """Return about how many operations :meth:`evolve` takes."""
        if self.parameter is None:
            return min(self._series_work(states), self._dense_work)
        if self.num_qubits > _ODE_QUBITS:
            return math.inf
        per_call = self.strings.work(states) + (_ODE_WORK_PER_AMPLITUDE * states << self.num_qubits)
        return _ODE_CALLS_PER_RADIAN * (_PIECES + self.total_angle) * per_call

    def evolve(self, states: States) -> States:
        count = states.shape[1]
        if self.parameter is not None:
            width = max(1, _ODE_AMPLITUDES >> self.num_qubits)
            firsts = progress(range(0, count, width), "Solving Schrödinger's equation")
            return np.hstack([self._by_ode(states[:, first : first + width]) for first in firsts])
        if self.num_qubits <= _TINY_QUBITS or self._dense_work < self._series_work(count):
            energies, vectors = np.linalg.eigh(self.hamiltonian.to_matrix())
            return (vectors * np.exp(-1j * self.time * energies)) @ (vectors.conj().T @ states)
        return self._by_series(states)

    @cached_property
    def strings(self) -> Strings:
        return Strings(self.hamiltonian.paulis)

    @cached_property
    def _samples(self) -> Floats:
        shares = [0.0] if self.parameter is None else _SAMPLED_SHARES.tolist()
        return np.array([self.coeffs_at(share) for share in shares])

    @property
    def _dense_work(self) -> float:
        return 8.0**self.num_qubits if self.num_qubits <= DENSE_QUBITS else math.inf

    @cached_property
    def _traceless(self) -> Floats:
        """The coefficients, with 0 for the identity's, which would only lengthen the series."""
        return np.where(self.touches.sum(axis=1) > 0, self.coeffs_at(0), 0)

    @property
    def _series_length(self) -> int:
        """Past this, the Bessel functions are below double precision."""
        angle = abs(self.time) * np.abs(self._traceless).sum()
        return math.ceil(angle + 12 * angle ** (1 / 3) + 8)

    def _series_work(self, states: int) -> float:
        return self._series_length * (self.strings.work(states) + _WORK_PER_CALL)

    def _by_series(self, states: States) -> States:
        """exp(-i a x) = Σ_k (2 - [k = 0]) (-i)^k J_k(a) T_k(x), for x in [-1, 1]."""
        radius = np.abs(self._traceless).sum()
        coeffs = self._traceless / (radius or 1)
        bessels = jv(np.arange(self._series_length), self.time * radius)
        previous, current = None, np.array(states, complex, order="C")
        total = bessels[0] * current.ravel()
        for k in progress(range(1, len(bessels)), "Evolving the reference"):
            factor = 1 if k == 1 else 2  # T_1 = x T_0, and then T_k = 2 x T_(k-1) - T_(k-2).
            previous, current = current, self.strings.times(factor * coeffs, current, previous)
            total = zaxpy(current.ravel(), total, a=2 * (-1j) ** (k % 4) * bessels[k])
        offset = (self.coeffs_at(0) - self._traceless).sum()
        return np.exp(-1j * self.time * offset) * total.reshape(states.shape)

    @property
    def _magnification(self) -> float:
        """About how many times the tolerance of its steps the solver errs in all."""
        return 10 * (_PIECES + self.total_angle)

    @property
    def _step_tolerance(self) -> float:
        return max(self.accuracy / self._magnification, _FINEST_TOLERANCE)

    def _restarts(self) -> Floats:
        """Cut where the coefficients have changed by equal amounts, so that no pulse is missed."""
        changes = abs(self.time) * np.abs(np.diff(self._samples, axis=0)).sum(axis=1)
        changed = np.cumsum([0, *changes]) + 1e-3 * _SAMPLED_SHARES  # Strictly rising.
        return np.interp(np.linspace(0, changed[-1], _PIECES + 1), changed, _SAMPLED_SHARES)

    def _by_ode(self, states: States) -> States:
        from scipy.integrate import DOP853  # Slow to import, and only needed here.

        def derivative(share: float, flat: Floats) -> Floats:
            coeffs = -1j * self.time * self.coeffs_at(share)
            result = self.strings.times(coeffs, flat.view(complex).reshape(states.shape))
            return result.view(float).ravel()

        flat = np.ascontiguousarray(states, complex).view(float).ravel()
        absolute = self._step_tolerance / math.sqrt(len(states))
        for start, end in pairwise(self._restarts()):
            solver = DOP853(derivative, start, flat, end, rtol=self._step_tolerance, atol=absolute)
            while solver.status == "running":
                failure = solver.step()
            if solver.status == "failed":
                raise ValueError(
                    f"the ODE solver failed at time {solver.t * self.time:g}: {failure}"
                )
            flat = solver.y
        return flat.view(complex).reshape(states.shape)
