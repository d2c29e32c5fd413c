"""What Qiskit's symbolic arithmetic loses in a circuit whose time is a Parameter."""

import numpy as np

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.rounding import evaluate
from qiskit_bch._formulas.formula import Formula, Layer

# Qiskit takes a factor x below this for zero, and gives x as its product with any y.
_TAKEN_FOR_ZERO = 2.0**-52
# A stock formula emits up to two rotations for each of ours, with up to a few times its slope.
_MARGIN = 16


def binding_drift(formula: Formula, claim: Claim, reps: int) -> float:
    """Bound how far that moves the circuit, at any time of a range. It grows with reps.

    Each such product errs by at most 2⁻⁵² (1 + |y|). The tiny factor is either the value that is
    bound, and y a slope; or a slope, and y the time.
    """
    if claim.start is None:
        return 0.0
    time, rate = abs(claim.longest_time), formula.scale / reps
    tiny = _MARGIN * _TAKEN_FOR_ZERO

    def loss(layers: tuple[Layer, ...]) -> float:
        total = 0.0
        for layer in layers:
            for degree, coeffs in layer.coeffs.items():
                sizes = np.abs(coeffs[coeffs != 0])
                is_tiny = np.minimum(sizes, 1) * min(rate, 1) < tiny
                reach = time + evaluate({degree: 1.0}, time * rate)
                total += float((1 + sizes) @ (1 + rate + np.where(is_tiny, reach, 0)))
        return total

    rotations = 2 * loss(formula.frame)
    rotations += sum(count * loss(step.all_layers()) for step, count in formula.runs(reps))
    phase = 1 + abs(formula.offset) + time * (0 < abs(formula.offset) < tiny)
    return 2 * _TAKEN_FOR_ZERO * (rotations + phase)
