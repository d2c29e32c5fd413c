"""The fewest repetitions that a certificate allows."""

import math
from collections.abc import Callable
from functools import partial

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Attempt, Certifier

MAX_STEPS = 2**53
# The search adds up a bound in another order than the certificate, which has the last word.
_SLACK = 2.0**-49
_MAX_PROBES = 40
# A bound above this share of the trivial one does not yet follow a power law.
_SATURATED = 0.25


class Unreachable(ValueError):
    """No number of steps is certified to meet the tolerance."""


def fewest_steps(certifier: Certifier, tolerance: float, at_most: int = MAX_STEPS) -> Certificate:
    """Return the certificate of the least ``reps`` found whose bound is within ``tolerance``.

    Each prover in turn tries to beat the best count so far. One step fewer is never proved, but a
    simulated error need not fall with every step, so a still smaller count may be.
    """
    if tolerance >= certifier.claim.ceiling:
        return certifier.certificate(1)
    best, witness = at_most + 1, None
    for attempt in certifier.attempts:
        search = _bisected if attempt.kind.falls else _probed
        if found := search(certifier, attempt, tolerance, best - 1):
            best, witness = found, attempt
        if best == 1 or attempt.floor_at(best - 1) > tolerance:
            break
    if witness is None:
        raise _too_small(certifier, tolerance, at_most)
    return certifier.certificate(best, witness)


def _bisected(certifier: Certifier, attempt: Attempt, tolerance: float, at_most: int) -> int | None:
    span, best = certifier.formula.kernel.span, None
    # Whole kernels; then kernels and a leftover step; then that step alone.
    for first, last in [(span, at_most), (3, at_most), (1, 1)][: 2 * span - 1]:
        counts = range(first, min(last, best - 1 if best else at_most) + 1, span)
        best = _fewest_of(certifier, attempt, tolerance, counts) or best
    return best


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
    low, high = -1, len(candidates) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if test(candidates[middle]) else (middle, high)
    return candidates[high]


def _probed(certifier: Certifier, attempt: Attempt, tolerance: float, at_most: int) -> int | None:
    """Close in on the tolerance by a power law, in few probes, since each is a computation."""
    formula, claim = certifier.formula, certifier.claim
    failed, limit, best = 0, at_most + 1, None  # The count sought lies between the first two.
    reps = min(at_most, max(1, round(formula.scaled_time(claim.longest_time) * 2)))
    order, last = float(formula.order), None
    for probe in range(_MAX_PROBES):
        if limit - failed <= 1:
            break
        proof = attempt.probe(reps, tolerance)
        if proof is None:
            if probe > 2 or failed:  # A count that is likely to be needed is past the budget.
                break
            limit, reps = reps, max(1, reps // 4)
            continue
        if proof.total <= tolerance:
            best = limit = reps
        else:
            failed = reps
        if best is None and proof.losses >= tolerance and proof.losses > proof.total / 4:
            break
        losses = min(proof.losses, tolerance * 0.9)
        room, error = tolerance - losses, max(proof.total - losses, 1e-300)
        if proof.total > max(tolerance, _SATURATED * claim.ceiling):
            guess, last = 2.0 ** (1 + probe // 3) * reps, None
        else:
            if last is not None and abs(math.log(reps / last[0])) > 1e-6:
                slope = math.log(last[1] / error) / math.log(reps / last[0])
                if slope < 0.1 and best is None and reps > 8 * last[0]:
                    break  # Rounding, or a term that the formula leaves out.
                order = min(max(slope, formula.order / 2), 2.0 * formula.order + 2)
            guess, last = reps * (error / room) ** (1 / order), (reps, error)
        if best is not None and probe > 6 and probe % 2:
            guess = (failed + limit) / 2
        reps = min(max(math.ceil(min(guess, limit)), failed + 1), limit - 1)
    affordable = min(attempt.prover.affordable_counts(), (best or at_most + 1) - 1)
    return next((r for r in range(1, affordable + 1) if _bound(attempt, r) <= tolerance), best)


def _bound(attempt: Attempt, reps: int) -> float:
    proof = attempt.prove(reps)
    return math.inf if proof is None else proof.total


def _too_small(certifier: Certifier, tolerance: float, at_most: int) -> Unreachable:
    name, relaxed = certifier.formula.name, tolerance + 1e3 * certifier.rounding(at_most)
    falling = (attempt for attempt in certifier.attempts if attempt.kind.falls)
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
