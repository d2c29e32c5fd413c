"""Formulas that leave out some of the terms of H."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qiskit_bch._algebra.pauli.flips import flip_numbers
from qiskit_bch._algebra.pauli.norms import NormBound, best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.heavy_cut import Cut
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._certificates.expansion.step_search import StepSearch
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._workspace import Effort, Workspace

DROPPED = "dropped terms"
_NORM_WORK = 0.1 * SECOND


def dropped_norm(terms: PauliSum, norm: str) -> float:
    return terms.two_norm() if norm == "frobenius" else best_norm_bound(terms, _NORM_WORK).value


class KeptTermsExpander(Expander):
    """Expands against G less the terms Δ that the formula lacks, and adds their norm.

    ‖exp(τG) - exp(τ(G - Δ))‖ ≤ |τ| ‖Δ‖. Only whole groups that flip the same qubits are taken
    out, so G - Δ keeps to the sectors of G. Given a ``cut`` of the rest, only its heavy terms are
    expanded.
    """

    def __init__(
        self, formula: Formula, step: Step, norm: str, workspace: Workspace, cut: Cut | None = None
    ) -> None:
        kept, dropped = _split(formula)
        if cut is not None:
            kept, step = cut.heavy, cut.heavy.kernel
        super().__init__(kept, step, norm, workspace)
        self._cut = cut
        self._rate = step.span * dropped_norm(dropped, norm) if dropped.size else 0.0

    def bound_of(
        self,
        expansion: Expansion,
        norm_of: Callable[[int, PauliSum], NormBound],
        ends: Polynomial | None = None,
    ) -> RunBound:
        bound = super().bound_of(expansion, norm_of, ends)
        if self._cut is not None:
            bound = self._cut.restored(bound)
        return replace(bound, per_step={**bound.per_step, DROPPED: {1: self._rate}})


class DroppedTermsProver(ExpansionProver):
    """The plain expansion would take the dropped terms for a leading error, and go no deeper."""

    name = "commutator expansion, and the norm of the dropped terms"

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return super().applies(formula, claim, effort) and bool(_split(formula)[1].size)

    def new_search(self, step: Step, time: float) -> StepSearch:
        expander = KeptTermsExpander(self.formula, step, self.claim.norm, self.workspace)
        return StepSearch(expander, time)

    def guess(self, reps: int) -> None:
        return None


def kept_part(formula: Formula) -> Formula:
    """Return the same circuit, as a formula for G less the dropped terms."""
    return _split(formula)[0]


@lru_cache(maxsize=2)
def _split(formula: Formula) -> tuple[Formula, PauliSum]:
    generator = formula.generator
    if formula.kernel.factors.higher:
        used = list({id(x.strings): x.strings.terms for x in formula.kernel.layers}.values())
    else:
        used = [formula.kernel.factors.terms]
    flips = flip_numbers(concatenate([generator.terms, *used]), formula.num_qubits)
    is_kept = np.isin(flips[: generator.size], flips[generator.size :]) | (generator.coeffs == 0)
    dropped = generator.take(np.flatnonzero(~is_kept))
    if is_kept.all() or not is_kept.any():
        return formula, PauliSum(formula.num_qubits)
    return replace(formula, generator=generator.take(np.flatnonzero(is_kept))), dropped
