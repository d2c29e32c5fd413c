"""The commutator expansion, for claims on a sector and on energies.

A sector's projector P commutes with U = exp(τG), so ‖(Sʳ - Uʳ)P‖ ≤ r ‖(S - U)P‖ whether or not the
step S conserves it. The expansion's terms then count by ‖M_j P‖.
"""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion.heavy_cut import Cut
from qiskit_bch._certificates.expansion.polynomials import HIGHER, RunBound
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._certificates.expansion.step_search import Search
from qiskit_bch._certificates.many_terms.heavy import graded_search
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.reductions.dropped import KeptTermsExpander
from qiskit_bch._certificates.sectors.charges import charges_of, counts_ones
from qiskit_bch._certificates.sectors.norms import DiluteSector, ListedSector
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._formulas.unframed import with_its_frame
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.bases import reach
from qiskit_bch._simulation.bases.runs import runs_of_sum
from qiskit_bch._workspace import Effort, Workspace

BROKEN = "entries of H that leave the sector"

_MAX_LISTED_STATES = 500_000
_DILUTE = 6  # With fewer qubits than this for each particle, the whole norm is as small.
_SECTOR_WORK = 2.5  # Times what the norm of the whole operator gets.
_LEAST_WORK = 3e7
# The conjugator is fitted as if the run were this much longer, as its ends cost nothing.
_FREE_ENDS = 30
_UPWARD = 1 + 2.0**-48


class _Sector(NamedTuple):
    """‖(1 - P) G P‖ ≤ ``leak``."""

    norms: ListedSector | DiluteSector
    leak: float


class _SectorExpander(KeptTermsExpander):
    def __init__(
        self,
        formula: Formula,
        step: Step,
        sector: _Sector | None,
        has_ends: bool,
        workspace: Workspace,
        cut: Cut | None = None,
    ) -> None:
        super().__init__(formula, step, "spectral", workspace, cut)
        self._sector, self._has_ends = sector, has_ends

    def norm_of(self, x: PauliSum, work: float) -> NormBound:
        """Bound ‖xP‖."""
        if self._sector is None or not work or not x.size:
            return super().norm_of(x, work)
        norms = self._sector.norms
        size = norms.norm_bound(x, self.paid(x, _SECTOR_WORK * work))
        # The whole operator's norm is seldom less, and is then the plain expansion's to find.
        return min(NormBound(size, norms.method), super().norm_of(x, 0))

    def bound_of(
        self,
        expansion: Expansion,
        norm_of: Callable[[int, PauliSum], NormBound],
        ends: Polynomial | None = None,
    ) -> RunBound:
        bound = super().bound_of(expansion, norm_of, ends)
        parts = dict(bound.per_step)
        if self._sector is not None:
            # G is within `leak` of its blocks, for which the rest holds. It stands in the exact
            # evolution, and on both sides of a step's expansion.
            parts[BROKEN] = {1: 4 * self.step.span * self._sector.leak}
            if self._cut is not None:  # So is the heavy part, on both sides of the cut.
                parts[BROKEN] = {1: 2 * parts[BROKEN][1]}
            if expansion.symmetric:
                parts[HIGHER] = self._with_drift(parts[HIGHER], expansion)
        return replace(bound, per_step=parts, ends=bound.ends if self._has_ends else {})

    def _with_drift(self, higher: Polynomial, expansion: Expansion) -> Polynomial:
        """A symmetric step's terms act on Q(s)P, and ‖M Q P‖ ≤ ‖M P‖ + ‖M‖ ‖(Q - 1)P‖."""
        last = expansion.counted_degrees()[-1]

        def size(term: PauliSum) -> float:
            is_low = any(term is each for each in expansion.terms[:last])
            return self.norm_of(term, _LEAST_WORK if is_low else 0).value

        drift, total = expansion.drift(size), Counter(higher)
        for degree in expansion.counted_degrees():
            whole = expansion.terms[degree].one_norm()
            total.update(
                {degree + k + 1: expansion.weight(degree + k) * whole * c for k, c in drift.items()}
            )
        return total


class _InSector(ExpansionProver):
    def guess(self, reps: int) -> None:
        return None

    @cached_property
    def _sector(self) -> _Sector | None:
        if not _may_have_sector(self.formula, self.claim):
            return None
        assert self.claim.state is not None
        assert self.claim.state.bits is not None
        generator, bits = self.formula.generator, self.claim.state.bits
        if generator.is_narrow:
            weak = reach.weak_entry(generator, self.claim.norm == "energy")
            runs, budget = runs_of_sum(generator), self.workspace.budget(2 * reach.SEARCH_WORK)
            with suppress(OverBudget):
                states, leak = reach.sector_of(bits, runs, weak, budget, _MAX_LISTED_STATES)
                return _Sector(ListedSector(states[:, 0].astype(np.int64)), leak)
        dilute = _dilute(self.formula, bits)
        return None if dilute is None else _Sector(dilute, dilute.leak(generator))


class SectorExpansion(_InSector):
    """‖(V - U)ψ‖ ≤ ‖(V - U)P‖ for a basis state ψ in the sector."""

    name = "commutator expansion in a sector"
    needs = Feature.STATE
    covers = Feature.RANGE

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return effort.is_tight and _may_have_sector(formula, claim)

    def prove(self, reps: int) -> Proof | None:
        if self._sector is None or (proof := super().prove(reps)) is None:
            return None
        return proof._replace(parts={**proof.parts, "rounding of the state": self._state_error})

    def is_within(self, limit: float, reps: int) -> bool:
        return self._sector is not None and super().is_within(limit - self._state_error, reps)

    def new_search(self, step: Step, time: float) -> Search:
        expander_of = partial(_SectorExpander, self.formula, step, self._sector, True)
        return graded_search(self.formula, expander_of, time, self.workspace)

    @property
    def _state_error(self) -> float:
        assert self.claim.state is not None
        return 2 * self.claim.state.error


class EnergyExpansion(_InSector):
    """Conjugating a step keeps its eigenvalues, so the conjugator's ends cost nothing.

    If ‖(W S W⁻¹ - exp(τG))ψ‖ ≤ δ for an eigenvector ψ of G, then S has an eigenphase within
    2 asin(δ/2) of ψ's, and Sʳ within 2 asin(rδ/2).
    """

    name = "commutator expansion, up to a change of basis"
    needs = Feature.ENERGY
    covers = Feature.STATE | Feature.RANGE

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(with_its_frame(formula), claim, workspace)

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return effort.is_tight and bool(claim.longest_time)

    def prove(self, reps: int) -> Proof | None:
        if len(self.formula.runs(reps)) > 1:  # A leftover step would need the same conjugator.
            return None
        proof = super().prove(reps)
        return None if proof is None else as_energy(proof, self.claim.longest_time)

    def is_within(self, limit: float, reps: int) -> bool:
        angle = min(limit * abs(self.claim.longest_time) / _UPWARD, math.pi)
        is_periodic = len(self.formula.runs(reps)) == 1
        return is_periodic and super().is_within(2 * math.sin(angle / 2), reps)

    def new_search(self, step: Step, time: float) -> Search:
        expander_of = partial(_SectorExpander, self.formula, step, self._sector, False)
        return graded_search(self.formula, expander_of, _FREE_ENDS * time, self.workspace)


def as_energy(proof: Proof, time: float) -> Proof | None:
    """Turn a bound on a conjugated run of equal steps into one on its energies."""
    if not proof.total < 2:
        return None
    angle = 2 * math.asin(proof.total / 2) / proof.total if proof.total > 1e-9 else 1.0
    return proof.scaled(angle * _UPWARD / abs(time))


def _may_have_sector(formula: Formula, claim: Claim) -> bool:
    if claim.state is None or claim.state.bits is None or not charges_of(formula):
        return False
    return formula.generator.is_narrow or _dilute(formula, claim.state.bits) is not None


def _dilute(formula: Formula, bits: tuple[int, ...]) -> DiluteSector | None:
    if (number := counts_ones(formula)) is None:
        return None
    modes = np.delete(bits, np.array(formula.controls, int))
    vacuum = int(2 * modes.sum() > len(modes))
    particles = int(np.count_nonzero(modes != vacuum))
    is_dilute = _DILUTE * particles <= len(modes)
    return DiluteSector(particles, vacuum, number.operator) if is_dilute else None
