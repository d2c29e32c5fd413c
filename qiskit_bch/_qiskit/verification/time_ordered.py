"""The time-ordered evolution applied to states, by an ODE solver on Qiskit's own expressions."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.threads import in_parallel
from qiskit_bch._progress import progress
from qiskit_bch._qiskit.verification.reference import States, recur

_AMPLITUDES_AT_ONCE = 1 << 18  # The solver keeps some twenty copies.
_MAX_QUBITS = 22
_ROWS_PER_JOB = 1 << 13
_SAMPLES, _PIECES = 2048, 8
_FINEST_TOLERANCE = 3e-14
_CALLS_PER_RADIAN = 20


class TimeOrderedReference:
    """Solves ψ' = -i H(t) ψ from 0 to ``time``, aiming for an error below ``accuracy``.

    ``noise`` is what the solver's own error can explain. It is an estimate, not a bound.
    """

    def __init__(
        self, operator: Any, parameter: Parameter, time: float, accuracy: float = 1e-9
    ) -> None:
        parts = [
            SparsePauliOp.from_sparse_observable(p)
            if isinstance(p, SparseObservable)
            else SparsePauliOp(p)
            for p in (operator if isinstance(operator, list) else [operator])
        ]
        self._num_qubits, self._parameter, self._time = parts[0].num_qubits, parameter, time
        places = 1 << np.arange(self._num_qubits)
        flips = np.concatenate([part.paulis.x @ places for part in parts])
        signs = np.concatenate([part.paulis.z @ places for part in parts])
        order = np.argsort(flips, kind="stable")
        self._flips, self._signs = flips[order], signs[order]
        self._phases = np.array([1, -1j, -1, 1j])[np.bitwise_count(self._flips & self._signs) % 4]
        written = [coefficient for part in parts for coefficient in part.coeffs]
        self._coefficients = [written[k] for k in order]

        # The solver restarts wherever the coefficients have changed by an equal share, so that it
        # cannot step over a narrow pulse.
        times = np.linspace(0, 1, _SAMPLES + 1)
        samples = np.array([self._coeffs_at(each) for each in times])
        change = np.cumsum([0, *np.abs(np.diff(samples, axis=0)).sum(axis=1)]) * abs(time)
        self._cuts = np.interp(
            np.linspace(0, change[-1] + 1e-3, _PIECES + 1), change + 1e-3 * times, times
        )
        self.total_angle = abs(time) * float(np.abs(samples).sum(axis=1).mean())
        magnification = 10 * (_PIECES + self.total_angle)
        self._tolerance = max(accuracy / magnification, _FINEST_TOLERANCE)
        self.noise = 10 * self._tolerance * magnification  # A jump in a schedule costs a digit.

    def work(self, states: int) -> float:
        """Return about how many operations :meth:`evolve` takes."""
        if self._num_qubits > _MAX_QUBITS:
            return math.inf
        per_row = len(self._flips) + 2 * states * (len(np.unique(self._flips)) + 12)
        return _CALLS_PER_RADIAN * (_PIECES + self.total_angle) * per_row * 2.0**self._num_qubits

    def evolve(self, states: States) -> States:
        width = max(1, _AMPLITUDES_AT_ONCE >> self._num_qubits)
        firsts = progress(range(0, states.shape[1], width), "Solving Schrödinger's equation")
        return np.hstack([self._solve(states[:, first : first + width]) for first in firsts])

    def _solve(self, states: States) -> States:
        from scipy.integrate import DOP853  # Slow to import, and only needed here.

        def derivative(share: float, flat: Floats) -> Floats:
            current, coeffs = flat.reshape(len(states), -1), self._coeffs_at(share)
            result, coeffs = np.zeros_like(current), -1j * self._time * self._phases * coeffs

            def rows_from(first: int) -> None:
                end = min(first + _ROWS_PER_JOB, len(current))
                recur(self._flips, self._signs, coeffs, current, result, first, end)

            in_parallel(rows_from, range(0, len(current), _ROWS_PER_JOB))
            return result.ravel()

        flat = np.ascontiguousarray(states, complex).view(float).ravel()
        absolute = self._tolerance / math.sqrt(len(states))
        for start, end in pairwise(self._cuts):
            solver = DOP853(derivative, start, flat, end, rtol=self._tolerance, atol=absolute)
            while solver.status == "running":
                failure = solver.step()
            if solver.status == "failed":
                raise ValueError(
                    f"the ODE solver failed at time {solver.t * self._time:g}: {failure}"
                )
            flat = solver.y
        return flat.view(complex).reshape(states.shape)

    def _coeffs_at(self, share: float) -> States:
        """Return the coefficients once a ``share`` of the time has passed."""
        values = {self._parameter: min(max(share, 0.0), 1.0) * self._time}
        return np.array(
            [c.bind(values) if getattr(c, "parameters", ()) else c for c in self._coefficients],
            complex,
        )
