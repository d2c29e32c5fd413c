"""Sums over letters as a prover. Its work is linear in the terms."""

import math
from dataclasses import replace
from functools import cached_property

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion import reach
from qiskit_bch._certificates.expansion.polynomials import REMAINDER, RunBound
from qiskit_bch._certificates.many_terms import leading, limits
from qiskit_bch._certificates.many_terms.spelled import SpelledStep
from qiskit_bch._certificates.many_terms.stars import Rises, Stars
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.reductions.dropped import DROPPED, dropped_norm
from qiskit_bch._certificates.sectors.charges import counts_ones, leak_of
from qiskit_bch._certificates.sectors.expanded import BROKEN, as_energy
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._workspace import Effort, Workspace

_SAFETY = 1 + 2.0**-26  # Covers adding up nonnegative numbers, up to 2^26 in turn.
_NOISE = 1e3
_TERM_WORK = 2000


class LetterSumsProver(Prover):
    """Bounds ‖circuit - exp(-iHt)‖ by the commutators that shared letters allow.

    A step S is compared with exp(τA), for the sum A of its exponents, and |t| ‖A - G‖ is added.
    From a basis state, the leading term counts only on the states with as many electrons. For
    energies, the two ends of a conjugator cost nothing.
    """

    name = "sums over the terms that share a qubit or a mode"
    covers = Feature.FROBENIUS | Feature.RANGE | Feature.STATE | Feature.ENERGY
    falls = True

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(formula, claim, workspace)
        self._time, self._is_cut_short = formula.scaled_time(claim.longest_time), False
        self._step = step = SpelledStep(formula, workspace)
        workspace.charge(step.work)
        bounds = [self._majorant_bound(order) for order in step.orders]
        if step.orders[-1] <= 2:
            bounds += self._leading_bounds()
        self._bounds = [self._against_the_hamiltonian(bound) for bound in bounds]

    @classmethod
    def quote(cls, formula: Formula, claim: Claim, effort: Effort) -> float:
        """It goes before the expansions, which would leave it no budget."""
        work = super().quote(formula, claim, effort)
        return work if work == math.inf else min(work / 2, _TERM_WORK * formula.generator.size)

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return bool(claim.longest_time) and reach.has_many_terms(formula, reach.SUMMED_TERMS)

    def prove(self, reps: int) -> Proof | None:
        proofs = (Proof(x.parts(self._time / reps, reps), x.methods) for x in self._bounds)
        best = min(proofs, key=lambda proof: proof.total)
        if not math.isfinite(best.total):
            return None
        best = best.scaled(_SAFETY)._replace(budget_exhausted=self._is_cut_short)
        if self.claim.norm == "energy":
            return as_energy(best, self.claim.longest_time)
        if self.claim.state is None:
            return best
        error = 2 * self.claim.state.error
        return best._replace(parts={**best.parts, "rounding of the state": error})

    def _majorant_bound(self, order: int) -> RunBound:
        step = self._step
        parts = {REMAINDER: step.remainder(step.series, order), ROUNDING: step.low_orders(order)}
        return RunBound(parts, {}, (f"Taylor remainder at order {order}, with 1-norms",))

    def _leading_bounds(self) -> list[RunBound]:
        step, workspace = self._step, self.workspace
        if step.spelling is None or not 0 < step.spelling.sites <= limits.LEADING_SITES:
            return []
        letters = int((step.spelling.starts[step.rows + 1] - step.spelling.starts[step.rows]).sum())
        work = leading.brackets_work(letters, step.spelling.sites)
        self._is_cut_short = work > workspace.left / 2
        if self._is_cut_short or not letters:
            return []
        stars = Stars(step, workspace)

        def brackets(inner: Rises, outer: Rises) -> leading.Brackets:
            workspace.charge(work)
            return leading.brackets_of(stars, inner, outer)

        def bound(own: leading.Brackets, norms: str) -> RunBound:
            if not step.symmetric:
                found = leading.first_order_bound(step, own)
            elif self.claim.norm == "energy":
                found = replace(leading.second_order_bound(step, own, spectral, math.inf), ends={})
            else:
                found = leading.second_order_bound(step, own, spectral, self._time)
            how = f"leading term, spelled in {stars.spelling.alphabet.name}", f"norms by {norms}"
            return replace(found, methods=how + found.methods)

        spectral = brackets(stars.spectral, stars.spectral)
        bounds = [bound(spectral, "anticommuting sets")]
        if self.claim.norm == "frobenius":  # Only one factor of a product may take that norm.
            outer = stars.frobenius()
            inner = stars.spectral if step.symmetric else outer
            bounds.append(bound(brackets(inner, outer), "2-norms"))
        elif self._electrons is not None and (rises := stars.with_electrons(self._electrons)):
            norms = f"anticommuting sets, and the diagonal for {self._electrons} electrons"
            bounds.append(self._with_leaks(bound(brackets(rises, rises), norms)))
        return bounds

    @cached_property
    def _electrons(self) -> int | None:
        state = self.claim.state
        if state is None or state.bits is None or self.formula.controls:
            return None
        return sum(state.bits) if counts_ones(self.formula) else None

    def _with_leaks(self, bound: RunBound) -> RunBound:
        """Each of A and G is within its leak of a sum that keeps to the sector."""
        number = counts_ones(self.formula)
        assert number is not None
        leaks = [leak_of(number.operator, x) for x in (self._step.strings, self.formula.generator)]
        rate = 4 * (sum(leaks) + self._step.strings.rounding)
        return replace(bound, per_step={**bound.per_step, BROKEN: {1: rate}})

    def _against_the_hamiltonian(self, bound: RunBound) -> RunBound:
        lacking, rounding = self._mismatch
        parts = {**bound.per_step, DROPPED: {1: lacking}}
        parts[ROUNDING] = {**parts.get(ROUNDING, {}), 1: rounding}
        return replace(bound, per_step=parts)

    @cached_property
    def _mismatch(self) -> tuple[float, float]:
        """Two numbers whose sum bounds ‖A - G‖. The second is rounding."""
        strings = self._step.strings
        difference = PauliSum(strings.num_qubits, strings.terms, strings.rounding)
        difference.add_terms(self.formula.generator.terms, -1.0)
        if difference.one_norm() <= _NOISE * difference.rounding:
            return 0.0, difference.one_norm() + difference.rounding
        return dropped_norm(difference.nonzero(), self.claim.norm), difference.rounding
