"""From what each site adds to a bound on a step, and on the whole circuit."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.shallow import limits
from qiskit_bch._certificates.shallow.lines import Brickwork, Couplings, Line, line_of
from qiskit_bch._certificates.shallow.sites import Site
from qiskit_bch._certificates.shallow.survey import sites_of
from qiskit_bch._certificates.shallow.trains import SAFETY
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import ROUNDING, Rounding
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation import FreeFermions, StateVectors, TensorNetworks
from qiskit_bch._simulation.states import State
from qiskit_bch._workspace import Effort

SITES = "errors of the sites"
PHASE = "global phase"
_ROTATION_WORK = 30_000


class Distances(NamedTuple):
    """Upper bounds, for W = V†U and its normalised trace c.

    Attributes:
        spectral: On ‖W - c‖.
        frobenius: Likewise.
        at_zeros: On |⟨0…0|W|0…0⟩ - c|.
    """

    spectral: float
    frobenius: float
    at_zeros: float


def distances_of(sites: Sequence[Site], is_ring: bool) -> Distances:
    """Average W over one site after another, which leaves c. Site j moves it by

        M_j = c K_j + (a map of norm at most ‖A_X‖ + ‖A_Z‖) (W - c),    and ‖M_j‖ ≤ ‖A_X‖ + ‖A_Z‖.

    So ‖W - c‖ ≤ δ, where δ sums those norms, and ‖W - c‖ ≤ Σ ‖K_j‖ / (1 - δ). The M_j are
    orthogonal, so in the Frobenius norm their squares add.

    A ring's first sites have some on their left that are not averaged yet, so only the second bound
    on M_j holds. Its last sites have averaged ones on their right, which can only shrink ‖K_j‖.
    """
    count = len(sites)
    has_own = np.array([not is_ring or j + x.span[0] >= 0 for j, x in enumerate(sites)])
    is_inside = np.array([not is_ring or j + x.span[-1] < count for j, x in enumerate(sites)])
    moved, moved_frobenius = np.transpose([each.moved for each in sites])
    own, own_frobenius = np.transpose([each.own for each in sites])
    at_zeros = np.where(is_inside, [each.own_at_zeros for each in sites], own)

    def summed(with_own: Floats, without: Floats, power: int = 1) -> float:
        return float(np.linalg.norm(np.where(has_own, with_own, without), power))

    nothing = np.zeros(count)
    feedback = summed(moved, nothing)
    spectral = _solved(summed(moved, moved), summed(own, moved), feedback)
    frobenius = _solved(
        summed(moved_frobenius, moved_frobenius, 2),
        summed(own_frobenius, moved_frobenius, 2),
        summed(moved, nothing, 2),
    )
    on_the_state = SAFETY * (summed(at_zeros, moved) + feedback * spectral)
    return Distances(spectral, min(frobenius, spectral), min(on_the_state, spectral))


def _solved(outright: float, first_order: float, feedback: float) -> float:
    """Bound an x for which x ≤ ``outright``, and x ≤ ``first_order`` + ``feedback`` x."""
    feedback *= SAFETY
    return SAFETY * (min(outright, first_order / (1 - feedback)) if feedback < 1 else outright)


class ShallowCircuitProver(Prover):
    """Bounds ‖V - U‖ = ‖W - 1‖ for one step, in the spectral or the Frobenius norm.

    Here U = exp(-iHτ), W = V†U, and c is the normalised trace of W. With w = ⟨0…0|W|0…0⟩,

        ‖W - 1‖ ≤ ‖W - c‖ + |c - w| + ‖(V - U)|0…0⟩‖,

    and a simulator bounds the last term. Up to a phase, the last two give way to 1 - |c|. That is
    at most the square of the Frobenius norm of W - c. The errors of the steps add.
    """

    name = "bounds on each site"
    covers = Feature.FROBENIUS

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        """It is for circuits of many rotations whose errors cancel for no reason of order."""
        if not effort.is_tight or not claim.time or formula.kernel.span != 1:
            return False
        if formula.order > limits.MOST_ORDER and not formula.is_shapeless:
            return False
        rotations = formula.kernel.factors.terms.size * (2 if formula.kernel.symmetric else 1)
        is_long = rotations >= limits.LEAST_SWEEPS * formula.generator.size
        if not (is_long and formula.num_qubits >= limits.LEAST_QUBITS):
            return False
        if rotations > limits.MOST_ROTATIONS * formula.num_qubits or _line(formula) is None:
            return False
        # Free fermions give the very error.
        return Simulation(FreeFermions).quote(formula, claim, effort) == math.inf

    def prove(self, reps: int) -> Proof | None:
        formula = self.formula
        line = _line(formula)
        assert line is not None
        time = self.claim.time / reps
        tau = time * formula.scale
        couplings = Couplings(line, line.terms(formula.generator, formula.generator.coeffs))
        if abs(tau) * couplings.strength > limits.MOST_ANGLE:
            return None
        layers = [layer for piece, times in formula.repeats(1) for layer in piece * times]
        budget = self.workspace.budget(limits.WORK)
        budget.spend(_ROTATION_WORK * sum(layer.strings.size for layer in layers))
        circuit = Brickwork(line, layers, tau)
        if circuit.most_layers > limits.MOST_LAYERS:
            return None
        with serial_blas():
            sites = sites_of(couplings, circuit, tau, self.claim.norm, budget)
        if sites is None:
            return None
        distances = distances_of(sites, line.is_ring)
        # The angles were computed in double precision, and so was the length of a step.
        rounding = Rounding(formula, time).angles(1)
        rounding += 8 * UNIT_ROUNDOFF * abs(tau) * formula.generator.one_norm()
        parts = {
            SITES: distances.frobenius if self.claim.norm == "frobenius" else distances.spectral,
            PHASE: self._phase(distances, time),
            ROUNDING: 2 * rounding,
        }
        shape = "ring" if line.is_ring else "chain"
        method = f"the letters of each site of the {shape} carried through both sides"
        return Proof(parts, (method,)).scaled(reps)

    def _phase(self, distances: Distances, time: float) -> float:
        """Bound the distance of c from 1, or from the nearest phase. Raises OverBudget."""
        if self.claim.up_to_phase and not self.formula.controls:
            return distances.frobenius**2
        count = self.formula.num_qubits
        zeros = State("of all zeros", count, np.tile(np.array([1, 0], complex), (count, 1)))
        claim = Claim(time, state=zeros)
        formula = replace(self.formula, controls=())
        for method in map(Simulation, (StateVectors, TensorNetworks)):
            if method.quote(formula, claim, self.workspace.effort) < math.inf:
                with suppress(OverBudget):
                    proof = method(formula, claim, self.workspace).prove(1)
                    assert proof is not None
                    return distances.at_zeros + proof.total
        raise OverBudget("no simulator can find the global phase")


def _line(formula: Formula) -> Line | None:
    return line_of([formula.generator, *formula.strings()])
