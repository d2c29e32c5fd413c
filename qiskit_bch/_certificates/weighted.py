"""A bound for a weighted sum of the values that several circuits of one formula give."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulated.prover import SimulatedProver, Simulation
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._numerics.work import OverBudget


def weighted_bound(
    certifier: Certifier, counts: Sequence[int], weights: Floats, charges: Floats
) -> float:
    """Bound |Σ_k w_k v_k - v| for each observable of a claim with one state and one time.

    Here v is the exact value. The value v_k is within ``charges[k]`` of that of the formula with
    ``counts[k]`` steps. Let e_k be the latter less v. Then

        |Σ w_k v_k - v| ≤ |Σ w_k e_k| + Σ |w_k| charges[k] + |Σ w_k - 1| ‖O‖.

    A simulator knows each e_k with its sign. Otherwise |Σ w_k e_k| ≤ Σ |w_k| |e_k|.
    """
    claim = certifier.claim
    sizes = np.abs(weights)
    formula_error = _simulated(certifier, counts, weights) if len(counts) > 1 else None
    if formula_error is None:
        formula_error = float(sizes @ [certifier.certificate(reps).bound for reps in counts])
    excess = abs(float(sum(map(Fraction, weights.tolist())) - 1))
    norm = max(each.norm + abs(each.offset) for each in claim.observables)
    total = round_up(formula_error + float(sizes @ charges) + excess * norm, 4 * len(counts))
    if weights.tolist() == [1.0]:
        return min(total, claim.ceiling)
    # No value is further from its offset than half the ceiling.
    trivial = (1 + float(sizes.sum())) * claim.ceiling / 2 + excess * norm
    return min(total, round_up(trivial, 4 * len(counts)))


def _simulated(certifier: Certifier, counts: Sequence[int], weights: Floats) -> float | None:
    """Return the bound of the first simulator that can afford all the circuits."""
    formula, claim, workspace = certifier.formula, certifier.claim, certifier.workspace
    rounding = [certifier.rounding(reps) + certifier.phase_drift(reps) for reps in counts]
    for attempt in certifier.attempts:
        if not (isinstance(attempt.method, Simulation) and attempt.proved == claim):
            continue
        prover = SimulatedProver(attempt.method.simulator, formula, claim, workspace)
        kept = attempt.method.leaves * workspace.effort.work
        with suppress(OverBudget), workspace.holding_back(kept):
            proof = prover.weighted(counts, weights)
            return certifier.safety * (proof.total + float(np.abs(weights) @ rounding))
    return None
