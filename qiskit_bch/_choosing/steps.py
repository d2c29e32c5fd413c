"""The fewest repetitions that a certificate allows."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qiskit_bch._certificates.attempt import Attempt
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Proof

MAX_STEPS = 2**53
# The search adds up a bound in another order than the certificate, which has the last word.
_SLACK = 2.0**-49
_MAX_PROBES = 40
# A bound above this share of the trivial one does not yet follow a power law.
_SATURATED = 0.25


class Unreachable(ValueError):
    """No number of steps is certified to meet the tolerance."""


def fewest_steps(
    certifier: Certifier, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
) -> Certificate:
    """Return the certificate of the least ``reps`` found whose bound is within ``tolerance``.

    Each prover in turn tries to beat the best count so far. One step fewer is never proved, but a
    simulated error need not fall with every step, so a still smaller count may be. The search
    starts from the ``likely`` count, if one is known.
    """
    if tolerance >= certifier.claim.ceiling:
        return certifier.certificate(1)
    if likely is None:
        likely = first_count(certifier)
    best, witness = at_most + 1, None
    for attempt in certifier.attempts:
        if attempt.falls:
            found = _bisected(certifier, attempt, tolerance, best - 1)
        else:
            found = _Probing(certifier, attempt, tolerance, best - 1).fewest(likely)
        if found:
            best, witness = found, attempt
        if best == 1 or attempt.rules_out(best - 1, tolerance):
            break
    if witness is None:
        raise _too_small(certifier, tolerance, at_most)
    return certifier.certificate(best, witness)


def first_count(certifier: Certifier) -> int:
    """Return a count to start from: steps that turn the strongest term by a radian."""
    return max(1, round(2 * certifier.formula.scaled_time(certifier.claim.longest_time)))


def _bisected(certifier: Certifier, attempt: Attempt, tolerance: float, at_most: int) -> int | None:
    fewest_of = partial(_fewest_of, certifier, attempt, tolerance)
    if certifier.formula.kernel.span == 1:
        return fewest_of(range(1, at_most + 1))
    # The bound falls among whole kernels, and among kernels with a leftover step.
    best = fewest_of(range(2, at_most + 1, 2))
    best = fewest_of(range(3, best or at_most + 1, 2)) or best
    return fewest_of(range(1, 2)) or best


def _fewest_of(
    certifier: Certifier, attempt: Attempt, tolerance: float, counts: range
) -> int | None:
    # The phase drift grows with reps while the rest falls, so alternate between them. No count
    # passed over can meet the tolerance, as its drift is at least what was allowed for.
    slack = _SLACK
    while counts:
        target = tolerance * (1 + slack)
        is_within = partial(attempt.is_within, target - certifier.phase_drift(counts[0]))
        found = _first_true(is_within, counts)
        if found is None:
            return None
        if attempt.is_within(target - certifier.phase_drift(found), found):
            if _bound(attempt, found) <= tolerance:
                return found
            slack = -_SLACK  # Or a bound that is flat in reps could be walked a step at a time.
        counts = range(found + counts.step, counts.stop, counts.step)
    return None


def _first_true(test: Callable[[int], bool], candidates: range) -> int | None:
    """Bisect a test that is false up to some candidate and true from there on."""
    if not candidates or not test(candidates[-1]):
        return None
    return candidates[bisect_left(candidates, True, hi=len(candidates) - 1, key=test)]


class _Point(NamedTuple):
    reps: int
    error: float


class _Probing:
    """Closes in on the tolerance by a power law, in few probes, since each is a computation."""

    def __init__(
        self, certifier: Certifier, attempt: Attempt, tolerance: float, at_most: int
    ) -> None:
        self._attempt, self._tolerance, self._at_most = attempt, tolerance, at_most
        self._order, self._ceiling = certifier.formula.order, certifier.claim.ceiling
        self._failed, self._limit = 0, at_most + 1  # The count sought lies between these.
        self._best: int | None = None
        self._slope = float(self._order)
        self._last: _Point | None = None  # The last probe that followed the power law.
        self._probes = 0

    def fewest(self, likely: int) -> int | None:
        guess: float | None = likely
        while guess is not None and self._limit - self._failed > 1 and self._probes < _MAX_PROBES:
            reps = math.ceil(min(max(guess, self._failed + 1), self._limit - 1))
            guess = self._probe(reps)
            self._probes += 1
        fewer = (self._best or self._at_most + 1) - 1
        for reps in range(1, min(self._attempt.affordable_counts(), fewer) + 1):
            if _bound(self._attempt, reps) <= self._tolerance:
                return reps
        return self._best

    def _probe(self, reps: int) -> float | None:
        """Narrow the bracket. Return the count to try next, or None to give up."""
        proof = self._attempt.probe(reps, self._tolerance)
        if proof is None:
            if self._probes > 2 or self._failed:  # A count that is likely needed is too costly.
                return None
            self._limit = reps
            return reps // 4
        if proof.total <= self._tolerance:
            self._best = self._limit = reps
        else:
            self._failed = reps
        if self._best is None and proof.losses >= max(self._tolerance, proof.total / 4):
            return None
        guess = self._extrapolated(reps, proof)
        if self._best is not None and self._probes > 6 and self._probes % 2:
            return (self._failed + self._limit) / 2  # The law is not closing in.
        return guess

    def _extrapolated(self, reps: int, proof: Proof) -> float | None:
        if proof.total > max(self._tolerance, _SATURATED * self._ceiling):
            self._last = None
            return 2.0 ** (1 + self._probes // 3) * reps
        losses = min(proof.losses, 0.9 * self._tolerance)
        point, last = _Point(reps, max(proof.total - losses, 1e-300)), self._last
        if last is not None and abs(math.log(reps / last.reps)) > 1e-6:
            slope = math.log(last.error / point.error) / math.log(reps / last.reps)
            if slope < 0.1 and self._best is None and reps > 8 * last.reps:
                return None  # Rounding, or a term that the formula leaves out.
            self._slope = min(max(slope, self._order / 2), 2 * self._order + 2)
        self._last = point
        return reps * (point.error / (self._tolerance - losses)) ** (1 / self._slope)


def _bound(attempt: Attempt, reps: int) -> float:
    proof = attempt.prove(reps)
    return math.inf if proof is None else proof.total


def _too_small(certifier: Certifier, tolerance: float, at_most: int) -> Unreachable:
    name, relaxed = certifier.formula.name, tolerance + 1e3 * certifier.rounding(at_most)
    falling = (attempt for attempt in certifier.attempts if attempt.falls)
    if at_most < MAX_STEPS or not any(attempt.is_within(relaxed, at_most) for attempt in falling):
        limit = "2^53" if at_most == MAX_STEPS else at_most
        return Unreachable(
            f"tolerance={tolerance} is out of reach for {name} with this hamiltonian and time: "
            f"its bound does not get there in {limit} steps"
        )
    advice = ""
    if certifier.formula.phase_rounding.additions:
        advice = " (the identity term adds rounding at every step; leaving it out helps)"
    return Unreachable(
        f"tolerance={tolerance} is below what double precision can certify for {name} "
        f"with this hamiltonian and time{advice}"
    )
