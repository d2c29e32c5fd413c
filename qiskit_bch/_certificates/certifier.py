"""Certificates for one formula and time, at any number of repetitions."""

import math
from collections import Counter

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.run_bound import ROUNDING, Polynomial, evaluate
from qiskit_bch._certificates.run_certifier import RunCertifier
from qiskit_bch._formulas.formula import Formula, Layer, Step

UNITARY_DIAMETER = 2.0
_UNDERFLOW = 1e-300
# Relative error of adding up a layer's tails, and of evaluating the polynomials.
_ROUNDING_PER_LAYER = 32 * UNIT_ROUNDOFF


class Certifier:
    """Bounds ‖circuit - exp(-iHt)‖, global phase included. The cost does not grow with reps."""

    def __init__(self, formula: Formula, time: float, norm: str, effort: str) -> None:
        self.formula, self.time, self.norm, self.effort = formula, time, norm, effort
        self._scaled_time = formula.scaled_time(time)
        self._runs: dict[Step, RunCertifier] = {}
        steps = [step for step in (formula.kernel, formula.leftover) if step is not None]
        self._angle_errors = {step: _angle_error(step.layers, 1 + step.symmetric) for step in steps}
        self._frame_error = _angle_error(formula.frame, 2)
        layers = sum(len(step.layers) for step in steps) + len(formula.frame)
        self._safety = 1 + _ROUNDING_PER_LAYER * (layers + 4)

    def certificate(self, reps: int) -> Certificate:
        parts = Counter({ROUNDING: self.rounding(reps) + self.phase_drift(reps)})
        methods: list[str] = []
        exhausted = False
        for step, count in self._timed_runs(reps):
            result = self._run(step).result(self._scaled_time / reps, count)
            parts.update(result.parts)
            methods += result.methods
            exhausted |= result.budget_exhausted
        sizes = {name: float(self._safety * size) for name, size in parts.most_common() if size}
        bound = math.fsum(sizes.values())
        if not bound < UNITARY_DIAMETER:
            bound, sizes = (
                UNITARY_DIAMETER,
                {"distance between any two unitaries": UNITARY_DIAMETER},
            )
            methods = []
        return Certificate(
            bound=bound,
            norm=self.norm,
            formula=self.formula.name,
            steps=reps,
            time=self.time,
            effort=self.effort,
            parts=sizes,
            methods=tuple(dict.fromkeys(methods)),
            budget_exhausted=exhausted,
        )

    def is_within(self, limit: float, reps: int) -> bool:
        """Whether the bound, but for :meth:`phase_drift`, is at most ``limit``.

        This is monotone in ``reps`` among counts that leave the same leftover step.
        """
        tau, limit = self._scaled_time / reps, limit / self._safety - self.rounding(reps)
        runs = self._timed_runs(reps)
        if not runs or limit < 0:
            return limit >= 0
        (step, count), *leftover = runs
        if not self._run(step).is_within(limit, tau, count):
            return False
        used = sum(self._run(other).result(tau, times).total for other, times in leftover)
        return not leftover or self._run(step).is_within(limit - used, tau, count)

    def rounding(self, reps: int) -> float:
        """Bound the effect of computing the angles in double precision."""
        if self.time == 0:
            return 0.0
        formula, time, tau = self.formula, self._scaled_time, self._scaled_time / reps
        angles = evaluate(self._frame_error, tau) + sum(
            count * (evaluate(self._angle_errors[step], tau) + step.deviation * tau)
            for step, count in formula.runs(reps)
        )
        phase = 4 * abs(formula.offset * self.time)
        phase += 8 * bool(formula.phase_rounding.additions or formula.offset)  # Reduced mod 2π.
        return angles + 2 * formula.generator.rounding * time + UNIT_ROUNDOFF * phase + _UNDERFLOW

    def phase_drift(self, reps: int) -> float:
        """Bound the rounding of a global phase added up step by step. It grows with reps."""
        additions, rate, wraps = self.formula.phase_rounding
        drift = additions * (reps + 1) / 2 * rate * self._scaled_time + 4 * math.pi * wraps * reps
        return UNIT_ROUNDOFF * drift if self.time else 0.0

    def _timed_runs(self, reps: int) -> list[tuple[Step, int]]:
        return self.formula.runs(reps) if self.time else []

    def _run(self, step: Step) -> RunCertifier:
        if step not in self._runs:
            time = self._scaled_time if step is self.formula.kernel else 0.0
            self._runs[step] = RunCertifier(self.formula, step, time, self.norm, self.effort)
        return self._runs[step]


def _angle_error(layers: tuple[Layer, ...], copies: int) -> Polynomial:
    """An angle c τ^d takes a few roundings for each power of τ, and a few to merge."""
    error: dict[int, float] = {}
    for layer in layers:
        for degree, coeffs in layer.coeffs.items():
            size = copies * (4 * degree + 6) * UNIT_ROUNDOFF * float(np.abs(coeffs).sum())
            error[degree] = error.get(degree, 0.0) + size
    return error
