"""The fewest repetitions that a certificate allows."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

from qiskit_bch._certificates.attempt import Attempt
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.failures import Unreachable, below_rounding, out_of_steps
from qiskit_bch._judges.power_law import Law, PowerLawSearch, Probe

MAX_STEPS = 2**53
# The search adds up a bound in another order than the certificate, which has the last word.
_SLACK = 2.0**-49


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
        likely = first_count(certifier.formula, certifier.claim)
    best, witness = at_most + 1, None
    for attempt in certifier.attempts:
        if attempt.falls:
            found = _bisected(certifier, attempt, tolerance, best - 1)
        else:
            found = _probed(certifier, attempt, tolerance, best - 1, likely)
        if found:
            best, witness = found, attempt
            likely = best - 1  # A prover that fails there has lost, and one probe shows it.
        if best == 1 or attempt.rules_out(best - 1, tolerance):
            break
    if witness is None:
        raise _too_small(certifier, tolerance, at_most)
    return certifier.certificate(best, witness)


def first_count(formula: Formula, claim: Claim) -> int:
    """Return a count to start from: steps that turn the strongest term by a radian."""
    return max(1, round(2 * formula.scaled_time(claim.longest_time)))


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


def _probed(
    certifier: Certifier, attempt: Attempt, tolerance: float, at_most: int, likely: int
) -> int | None:
    def probe(reps: int) -> Probe | None:
        proof = attempt.probe(reps, tolerance)
        return None if proof is None else Probe(proof.total, proof.losses)

    law = Law(certifier.formula.order, certifier.claim.ceiling)
    best = PowerLawSearch(probe, law, tolerance, at_most).fewest(likely)
    fewer = (best or at_most + 1) - 1
    for reps in range(1, min(attempt.affordable_counts(), fewer) + 1):
        if _bound(attempt, reps) <= tolerance:
            return reps
    return best


def _bound(attempt: Attempt, reps: int) -> float:
    proof = attempt.prove(reps)
    return math.inf if proof is None else proof.total


def _too_small(certifier: Certifier, tolerance: float, at_most: int) -> Unreachable:
    name, relaxed = certifier.formula.name, tolerance + 1e3 * certifier.rounding(at_most)
    falling = (attempt for attempt in certifier.attempts if attempt.falls)
    if at_most < MAX_STEPS or not any(attempt.is_within(relaxed, at_most) for attempt in falling):
        limit = "2^53" if at_most == MAX_STEPS else at_most
        return out_of_steps(tolerance, name, f"its bound does not get there in {limit} steps")
    error = below_rounding(tolerance, f"{name} with this hamiltonian and time")
    if certifier.formula.phase_rounding.additions:
        return error.with_remark(
            "the identity term adds rounding at every step; leaving it out helps"
        )
    return error
