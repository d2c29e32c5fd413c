"""The least proved error within a cost."""

import math
from collections.abc import Callable

from qiskit_bch._certificates.attempt import Attempt
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.rounding import ROUNDING

_SECANTS = 8
_TRIED_IN_TURN = 16
# Bounds below this are mostly rounding, and count as equal: the shorter circuit wins.
NEGLIGIBLE = 1e-12


def most_steps(cost_of: Callable[[int], int], limit: int, span: int, at_most: int) -> int:
    """Return the most steps, up to ``at_most``, that cost at most ``limit``; or 0.

    Cost rises with whole kernels of ``span`` steps, nearly in a straight line. A leftover step may
    cost as much as a kernel.
    """
    known = [(0, 0)]
    low, high, kernels = 0, at_most // span + 1, 1  # The kernels sought are from low, below high.
    while high - low > 1:
        known.append((kernels, cost := cost_of(kernels * span)))
        if cost <= limit:
            low = kernels
        else:
            high = kernels
        before, cost_before = known[-2]
        slope = (cost - cost_before) / (kernels - before)
        if slope <= 0 and len(known) <= 3:  # Steps may be free.
            kernels = high - 1
        elif len(known) > _SECANTS or slope <= 0:
            kernels = (low + high) // 2
        else:
            kernels += math.floor((limit - cost) / slope)
        kernels = min(max(kernels, low + 1), high - 1)
    odd = low * span + 1
    return odd if span > 1 and odd <= at_most and cost_of(odd) <= limit else low * span


def least_error(certifier: Certifier, at_most: int) -> Certificate:
    """Return the certificate of the least bound found with ``at_most`` steps.

    That is nearly always the most steps. But a leftover step errs more than a kernel, a simulated
    error need not fall, rounding grows, and a simulation may reach only a shorter circuit.
    """
    best = certifier.certificate(at_most)
    cheap = max((each.affordable_counts() for each in _simulations(certifier)), default=0)
    counts = set(range(1, at_most)) if at_most <= min(cheap, _TRIED_IN_TURN) else set()
    if at_most > 1 and at_most % certifier.formula.kernel.span:
        counts.add(at_most - 1)
    for steps in sorted(counts, reverse=True):
        if (fewer := certifier.certificate(steps)).bound < max(best.bound, NEGLIGIBLE):
            best = fewer

    steps = at_most
    while steps > 1 and _is_rounding(best):
        steps //= 2
        fewer = certifier.certificate(steps)
        if fewer.bound < max(best.bound, NEGLIGIBLE):
            best = fewer
        elif not _is_rounding(fewer):
            return best
    if any(each.method.name == best.prover for each in _simulations(certifier)):
        return best
    # No simulation reached that far, but one of fewer steps may still beat a loose bound.
    for steps in filter(None, (at_most // 2, at_most // 4)):
        if proofs := [proof for each in _simulations(certifier) if (proof := each.prove(steps))]:
            if min(proof.total for proof in proofs) < best.bound:
                best = min(best, certifier.certificate(steps), key=lambda each: each.bound)
            break
    return best


def _simulations(certifier: Certifier) -> list[Attempt]:
    return [attempt for attempt in certifier.attempts if not attempt.falls]


def _is_rounding(certificate: Certificate) -> bool:
    """Whether the bound is down to what more steps make worse."""
    return next(iter(certificate.parts), ROUNDING) == ROUNDING or certificate.bound < NEGLIGIBLE
