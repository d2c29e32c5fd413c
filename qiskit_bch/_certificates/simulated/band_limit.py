"""What an error can do between sample times.

An error g(t) is a product of exponentials, so it extends to complex t, where it grows no faster
than the rotations' angles allow. It is then close to a polynomial of known degree, and such a
polynomial cannot rise far between Chebyshev nodes. g may be a number, a vector or an operator.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

Speed = Callable[[PauliSum, Floats], float]  # Of the sum of some strings with these coefficients.

_ELLIPSES = 1 + np.geomspace(1e-3, 1e3, 200)
_STRIDE = 4  # Of the degrees, so that several numbers of steps share their sample times.
_FINE_SAMPLING = 64


class BandLimit(NamedTuple):
    """On the claim's range, g is within ``gap`` of its Chebyshev series up to ``degree``.

    Rounding a sample time moves g by at most ``jitter``.
    """

    degree: int
    gap: float
    jitter: float

    @classmethod
    def of(
        cls, formula: Formula, claim: Claim, reps: int, speed_of: Speed, gap: float
    ) -> "BandLimit":
        """For ‖g‖ ≤ 1 on real times, where each factor turns at most at its ``speed_of``.

        At t = x + iy, a factor exp(t^d X) of speed s has a norm of at most exp(s |Im t^d|), and
        |Im t^d| ≤ d |t|^(d-1) |y|. So ‖g‖ ≤ B = exp(σ|y|), with twice the σ for an observable,
        which has V or U on each side. If that holds on the Bernstein ellipse ρ, the gap is at most
        2 B ρ^-degree / (ρ - 1).
        """
        assert claim.start is not None
        middle, radius = abs(claim.time + claim.start) / 2, abs(claim.time - claim.start) / 2
        reach = middle + radius * (_ELLIPSES + 1 / _ELLIPSES) / 2
        with np.errstate(over="ignore"):
            rates, highest = _rates(formula, reps, reach, speed_of)
            if claim.observables:
                rates = 2 * rates
            growth = rates * radius * (_ELLIPSES - 1 / _ELLIPSES) / 2
        degrees = (growth + np.log(2 / (_ELLIPSES - 1) / gap)) / np.log(_ELLIPSES)
        degree = max(highest, min(1.001 * np.nanmin(degrees), 2.0**60))
        jitter = 16 * UNIT_ROUNDOFF * (middle + radius) * float(rates[0])
        return cls(_STRIDE * math.ceil(degree / _STRIDE), gap, jitter)

    def scaled(self, size: float) -> "BandLimit":
        """Return the limit for a g that is ``size`` times as large."""
        return BandLimit(self.degree, size * self.gap, size * self.jitter)

    def from_norms(self, largest: float, count: int) -> float:
        """Bound sup ‖g‖, given the ``largest`` ‖g‖ at ``count`` nodes."""
        return _overshoot(self.degree, count) * (largest + self.jitter + self.gap) + self.gap

    def from_values(self, values: Floats, losses: float) -> tuple[float, float, float]:
        """Return about sup |g| for a real g, and what the losses and the gaps add to it.

        ``values`` are within ``losses`` of g at ``degree + 1`` nodes. Interpolating errs by twice
        the gap, and magnifies errors in the values by the Lebesgue constant.
        """
        from scipy.fft import dct  # Slow to import, and only needed here.

        count, fine = len(values), _FINE_SAMPLING * len(values)
        largest = float(np.abs(dct(dct(values, 2) / (2 * count), 3, fine)).max())
        lebesgue = 1 + 2 / math.pi * math.log(count)
        rounding = 8 * fine * UNIT_ROUNDOFF * float(np.abs(values).sum())
        overshoot = _overshoot(self.degree, fine) * (largest + rounding) - largest
        return largest, lebesgue * (losses + self.jitter), overshoot + 2 * self.gap


def nodes(claim: Claim, count: int) -> Floats:
    """Return the zeros of a Chebyshev polynomial, on the claim's range."""
    assert claim.start is not None
    cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return (claim.time + claim.start) / 2 + (claim.time - claim.start) / 2 * cosines


def _overshoot(degree: int, count: int) -> float:
    """Ehlich and Zeller's factor, from a polynomial's largest value at nodes to its maximum."""
    return (1 + 16 * UNIT_ROUNDOFF) / math.cos(math.pi * degree / (2 * count))


def _rates(formula: Formula, reps: int, reach: Floats, speed_of: Speed) -> tuple[Floats, int]:
    """Return σ for the times up to each ``reach``, and the highest degree of an angle.

    The phase that V and U share is left out.
    """

    def speed_and_phase(strings: PauliSum, coeffs: Floats) -> Floats:
        is_identity = strings.terms.weights() == 0
        speed = speed_of(strings, np.where(is_identity, 0, coeffs))
        return np.array([speed, coeffs[is_identity].sum()])

    exact, phase = speed_and_phase(formula.generator, formula.generator.coeffs)
    totals, unit = {1: np.array([0, -reps * phase])}, formula.scale / reps
    for layers, times in formula.repeats(reps):
        for layer in layers:
            for d, coeffs in layer.coeffs.items():
                totals[d] = totals.get(d, 0.0) + times * speed_and_phase(layer.strings, coeffs)
    circuit = sum(d * np.abs(x).sum() * unit * (unit * reach) ** (d - 1) for d, x in totals.items())
    return 1.001 * np.maximum(formula.scale * exact, circuit), max(totals)
