"""How far an emitted circuit, whose angles are floats, is from its formula's ideal circuit."""

import math
from collections.abc import Mapping

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.formula import Factors, Formula, Layer, Step, factors_of
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

Polynomial = Mapping[int, float]

ROUNDING = "rounding"
_UNDERFLOW = 1e-300
# Relative error of adding up a layer's tails, and of evaluating the polynomials.
_ROUNDING_PER_LAYER = 32 * UNIT_ROUNDOFF
# Qiskit takes a factor x below this for zero, and gives x as its product with any y.
_TAKEN_FOR_ZERO = 2.0**-52
# A stock formula emits up to two rotations for each of ours, with up to a few times its slope.
_TINY = 16 * _TAKEN_FOR_ZERO


def evaluate(polynomial: Polynomial | Mapping[float, float], tau: float) -> float:
    try:
        total = sum(c * tau**power for power, c in polynomial.items() if c)
    except OverflowError:
        return math.inf
    return math.inf if math.isnan(total) else total


class Rounding:
    """Bounds ‖emitted - ideal‖ in the spectral norm, for any time up to |``time``|.

    ``safety`` is the factor that covers the rounding of adding up a bound.
    """

    def __init__(self, formula: Formula, time: float) -> None:
        self._formula, self._time, self._scaled_time = formula, time, formula.scaled_time(time)
        steps = formula.distinct_steps
        self._angle_errors = {
            step: _angle_error(step.factors, 2 if step.symmetric else 1) for step in steps
        }
        self._frame_error = _angle_error(factors_of(formula.frame), 2)
        layers = sum(len(step.layers) for step in steps) + len(formula.frame)
        self.safety = 1 + _ROUNDING_PER_LAYER * (layers + 4)

    def angles(self, reps: int) -> float:
        """Bound the effect of computing the angles in double precision."""
        if self._time == 0:
            return 0.0
        formula, time, tau = self._formula, self._scaled_time, self._scaled_time / reps
        angles = evaluate(self._frame_error, tau) + sum(
            count * (evaluate(self._angle_errors[step], tau) + step.deviation * tau)
            for step, count in formula.runs(reps)
        )
        phase = 4 * abs(formula.offset * self._time)
        if formula.phase_rounding.additions or formula.offset:
            phase += 8  # It is reduced modulo 2π.
        return angles + 2 * formula.generator.rounding * time + UNIT_ROUNDOFF * phase + _UNDERFLOW

    def phase_drift(self, reps: int) -> float:
        """Bound the rounding of a global phase added up step by step. It grows with reps."""
        additions, rate, wraps = self._formula.phase_rounding
        drift = additions * (reps + 1) / 2 * rate * self._scaled_time + 4 * math.pi * wraps * reps
        return UNIT_ROUNDOFF * drift if self._time else 0.0

    def binding_drift(self, reps: int) -> float:
        """Bound what Qiskit's symbolic arithmetic loses if the time is a Parameter.

        A product with a tiny factor errs by at most 2⁻⁵² (1 + |y|), for the other factor y. The
        tiny one is either the value that is bound, and y a slope; or a slope, and y the time.
        """
        formula, time = self._formula, abs(self._time)
        rate = formula.scale / reps

        def loss(degree: int, coeffs: Floats) -> float:
            sizes = np.abs(coeffs[coeffs != 0])
            is_tiny = np.minimum(sizes, 1) * min(rate, 1) < _TINY
            reach = time + evaluate({degree: 1.0}, time * rate)
            return float((1 + sizes) @ (1 + rate + np.where(is_tiny, reach, 0)))

        def step_loss(step: Step) -> float:
            if step.factors.higher:
                return layers_loss(step.all_layers())
            return (2 if step.symmetric else 1) * loss(1, step.factors.terms.coeffs)

        def layers_loss(layers: tuple[Layer, ...]) -> float:
            return sum(loss(*power) for layer in layers for power in layer.coeffs.items())

        rotations = 2 * layers_loss(formula.frame)
        rotations += sum(count * step_loss(step) for step, count in formula.runs(reps))
        phase = 1 + abs(formula.offset)
        if 0 < abs(formula.offset) < _TINY:
            phase += time
        return 2 * _TAKEN_FOR_ZERO * (rotations + phase)


def _angle_error(factors: Factors, copies: int) -> Polynomial:
    """An angle c τ^d takes a few roundings for each power of τ, and a few to merge."""
    sizes = {1: float(np.abs(factors.terms.coeffs).sum()), **factors.higher}
    return {d: copies * (4 * d + 6) * UNIT_ROUNDOFF * size for d, size in sizes.items()}
