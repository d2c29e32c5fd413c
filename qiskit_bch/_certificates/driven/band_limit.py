"""What an error can do between sample times.

An error g(t) is a product of exponentials, so it extends to complex t, where it grows no faster
than the rotations' angles allow. It is then close to a polynomial of known degree, and such a
polynomial cannot rise far between Chebyshev nodes. g may be a number, a vector or an operator.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.formula import Formula

_RELATIVE_GAP = 1e-13
_ELLIPSES = 1 + np.geomspace(1e-3, 1e3, 200)
_DEGREE_STRIDE = 4  # So that several numbers of steps share their sample times.
_FINE_SAMPLING = 64


class BandLimit(NamedTuple):
    """On the claim's range, g is within ``gap`` of its Chebyshev series up to ``degree``.

    Rounding a sample time moves g by at most ``jitter``.
    """

    degree: int
    gap: float
    jitter: float

    @classmethod
    def of(cls, formula: Formula, claim: Claim, reps: int) -> "BandLimit":
        """If ‖g‖ ≤ B on the Bernstein ellipse ρ, the gap is at most 2 B ρ^-degree / (ρ - 1).

        At t = x + iy, a rotation by θ(t) has norm exp|Im θ|, and |Im t^d| ≤ d |t|^(d-1) |y|. So
        ‖V‖ and ‖U‖ are at most exp(σ|y|). An observable has one of them on each side.
        """
        assert claim.start is not None
        middle, radius = abs(claim.time + claim.start) / 2, abs(claim.time - claim.start) / 2
        sides, size = 1 + bool(claim.observables), max(claim.ceiling, 1e-300)
        with np.errstate(over="ignore"):
            rates = sides * _rates(formula, reps, middle + radius * (_ELLIPSES + 1 / _ELLIPSES) / 2)
            growth = rates * radius * (_ELLIPSES - 1 / _ELLIPSES) / 2
        degrees = (growth + np.log(2 / (_ELLIPSES - 1) / _RELATIVE_GAP)) / np.log(_ELLIPSES)
        degree = _DEGREE_STRIDE * math.ceil(min(1.001 * degrees.min(), 2.0**60) / _DEGREE_STRIDE)
        jitter = 16 * UNIT_ROUNDOFF * (middle + radius) * rates[0] * size
        return cls(degree, _RELATIVE_GAP * size, float(jitter))

    def from_norms(self, largest: float, count: int) -> float:
        """Bound sup ‖g‖, given the ``largest`` ‖g‖ at ``count`` nodes."""
        return _overshoot(self.degree, count) * (largest + self.jitter + self.gap) + self.gap

    def from_values(self, values: Floats, losses: float) -> tuple[float, float]:
        """Return about sup |g|, and what must be added to it, for a real g.

        ``values`` are within ``losses`` of g at ``degree + 1`` nodes. Interpolating errs by twice
        the gap, and magnifies errors in the values by the Lebesgue constant.
        """
        from scipy.fft import dct  # Slow to import, and only needed here.

        count, fine = len(values), _FINE_SAMPLING * len(values)
        largest = float(np.abs(dct(dct(values, 2) / (2 * count), 3, fine)).max())
        lebesgue = 1 + 2 / math.pi * math.log(count)
        rounding = 8 * fine * UNIT_ROUNDOFF * float(np.abs(values).sum())
        overshoot = _overshoot(self.degree, fine) * (largest + rounding) - largest
        return largest, overshoot + lebesgue * (losses + self.jitter) + 2 * self.gap


def nodes(claim: Claim, count: int) -> Floats:
    """Return the zeros of a Chebyshev polynomial, on the claim's range."""
    assert claim.start is not None
    cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return (claim.time + claim.start) / 2 + (claim.time - claim.start) / 2 * cosines


def _overshoot(degree: int, count: int) -> float:
    """Ehlich and Zeller's factor, from a polynomial's largest value at nodes to its maximum."""
    return (1 + 16 * UNIT_ROUNDOFF) / math.cos(math.pi * degree / (2 * count))


def _rates(formula: Formula, reps: int, reach: Floats) -> Floats:
    """Return σ for the times up to each ``reach``. The phase that V and U share is left out."""
    generator, unit = formula.generator, formula.scale / reps
    is_identity = generator.terms.weights() == 0
    exact = formula.scale * np.abs(generator.coeffs[~is_identity]).sum()
    angles, phases = {1: 0.0}, {1: -reps * generator.coeffs[is_identity].sum()}
    for layers, times in formula.schedule(reps):
        for layer in layers:
            is_identity = layer.strings.terms.weights() == 0
            for d, coeffs in layer.coeffs.items():
                angles[d] = angles.get(d, 0.0) + times * np.abs(coeffs[~is_identity]).sum()
                phases[d] = phases.get(d, 0.0) + times * coeffs[is_identity].sum()
    circuit = sum(
        d * (angle + abs(phases[d])) * unit * (unit * reach) ** (d - 1)
        for d, angle in angles.items()
    )
    return 1.001 * np.maximum(exact, circuit)
