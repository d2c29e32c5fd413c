"""A formula's circuit as simulators read it, and the proof that they return."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.rounding import Rounding
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import Repeated, rotations_of

SIMULATED = "simulated error"
LOSSES = "losses of the simulation"
_NOTE = "a classical simulation gave this bound, so its result can be had without a device"


class Circuit(NamedTuple):
    """exp(i ``phase``) times the rotations of ``pieces`` is within ``error`` of the ideal circuit.

    The phase is relative to that of the identity term of H, which simulators leave out.
    """

    pieces: list[Repeated]
    phase: float
    error: float

    @classmethod
    def of(cls, formula: Formula, time: float, reps: int) -> "Circuit":
        tau = time * formula.scale / reps
        angles = [_identity_part(formula.generator) * time * formula.scale] + [
            -times * tau**degree * _identity_part(factor)
            for layers, times in formula.schedule(reps)
            for layer in layers
            for degree, factor in layer.factors()
        ]
        error = Rounding(formula, time).angles(reps) + 16 * UNIT_ROUNDOFF * sum(map(abs, angles))
        return cls(rotations_of(formula, time, reps, False), math.fsum(angles), error)

    @property
    def size(self) -> int:
        return sum(len(rotations) * times for rotations, times in self.pieces)


def simulated(error: float, losses: float, method: str) -> Proof:
    """Return the proof that a quantity, computed as ``error``, is at most that plus ``losses``."""
    parts = {SIMULATED: float(error), LOSSES: float(losses)}
    return Proof(parts, (method,), False, max(0.0, float(error - losses)), (_NOTE,), float(losses))


def refined(proofs: Iterable[Proof | None]) -> Proof | None:
    """Take ever finer simulations until their losses are minor. None is one over budget."""
    best = None
    for proof in proofs:
        if proof is None:
            return best and best._replace(budget_exhausted=True)
        best = min(best or proof, proof, key=lambda each: each.total)
        if best.losses <= limits.SETTLED_SHARE * best.parts[SIMULATED]:
            break
    return best


def _identity_part(x: PauliSum) -> float:
    return float(x.coeffs[x.terms.weights() == 0].sum())
