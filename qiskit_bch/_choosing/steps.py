"""The fewest repetitions that a certificate allows."""

from collections.abc import Callable
from functools import partial

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.certifier import UNITARY_DIAMETER, Certifier

MAX_STEPS = 2**53
# The search adds up a bound in another order than the certificate, which has the last word.
_SLACK = 2.0**-49


class Unreachable(ValueError):
    """No number of steps is certified to meet the tolerance."""


def fewest_steps(certifier: Certifier, tolerance: float) -> Certificate:
    """Return the certificate with the least ``reps`` whose bound is within ``tolerance``."""
    if tolerance >= UNITARY_DIAMETER:
        return certifier.certificate(1)
    span, best = certifier.formula.kernel.span, None
    # Whole kernels; then kernels and a leftover step; then that step alone.
    for first, last in [(span, MAX_STEPS), (3, MAX_STEPS), (1, 1)][: 2 * span - 1]:
        last = best.steps - 1 if best and best.steps <= last else last
        best = _fewest_from(certifier, tolerance, first, span, last) or best
    if best:
        return best
    raise _too_small(certifier, tolerance)


def _fewest_from(
    certifier: Certifier, tolerance: float, reps: int, stride: int, at_most: int
) -> Certificate | None:
    # The phase drift grows with reps while the rest falls, so alternate between them. No count
    # passed over can meet the tolerance, as its drift is at least what was allowed for.
    slack = _SLACK
    while reps <= at_most:
        target = tolerance * (1 + slack)
        is_within = partial(certifier.is_within, target - certifier.phase_drift(reps))
        found = _first_true(is_within, range(reps, at_most + 1, stride))
        if found is None:
            return None
        if certifier.is_within(target - certifier.phase_drift(found), found):
            certificate = certifier.certificate(found)
            if certificate.bound <= tolerance:
                return certificate
            slack = -_SLACK  # Or a bound that is flat in reps could be walked a step at a time.
        reps = found + stride
    return None


def _first_true(test: Callable[[int], bool], candidates: range) -> int | None:
    """Bisect a test that is false up to some candidate and true from there on."""
    if not candidates or not test(candidates[-1]):
        return None
    low, high = -1, len(candidates) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if test(candidates[middle]) else (middle, high)
    return candidates[high]


def _too_small(certifier: Certifier, tolerance: float) -> Unreachable:
    name = certifier.formula.name
    if not certifier.is_within(tolerance + 1e3 * certifier.rounding(MAX_STEPS), MAX_STEPS):
        return Unreachable(
            f"tolerance={tolerance} is out of reach for {name} with this hamiltonian and time: "
            f"its bound does not get there in 2^53 steps"
        )
    advice = ""
    if certifier.formula.phase_rounding.additions:
        advice = " (the identity term adds rounding at every step; leaving it out helps)"
    return Unreachable(
        f"tolerance={tolerance} is below what double precision can certify for {name} "
        f"with this hamiltonian and time{advice}"
    )
