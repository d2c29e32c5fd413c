"""Policy: deepening one expansion on demand."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress

from qiskit_bch._algebra.pauli.norms import NormBound, best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.polynomials import REMAINDER, RunBound
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion, cheap_norm, expand
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.rounding import Polynomial
from qiskit_bch._formulas.formula import Formula, Step


class Expander:
    """Expansions of one framed step, and the norms of their terms.

    A subclass may measure the terms in its own way, through ``norm_of`` and ``bound_of``.
    """

    def __init__(self, formula: Formula, step: Step, norm: str) -> None:
        self.formula, self.step, self._norm = formula, step, norm
        self._norms: dict[tuple[bytes, float], NormBound] = {}

    def expand(self, depth: int, budget: Budget, conjugator: Conjugator | None = None) -> Expansion:
        return expand(self.formula, self.step, depth, self._norm, budget, conjugator)

    def bound_of(
        self,
        expansion: Expansion,
        norm_of: Callable[[int, PauliSum], NormBound],
        ends: Polynomial | None = None,
    ) -> RunBound:
        return RunBound.of(expansion, norm_of, ends)

    def norm_of(self, x: PauliSum, work: float) -> NormBound:
        """Bound ‖x‖. Each rung of a ladder repeats the terms of the last, so remember it."""
        if self._norm == "frobenius" or not work:
            method = "exact 2-norm" if self._norm == "frobenius" else "1-norm"
            return NormBound(cheap_norm(x, self._norm), method)
        digest = hashlib.blake2b()
        for array in x.terms:
            digest.update(array.data)
        if (key := (digest.digest(), work)) not in self._norms:
            self._norms[key] = best_norm_bound(x, work)
        return self._norms[key]


class Ladder:
    """Ever deeper expansions of one conjugated step, made on demand.

    A rung may not claim less than its floor: slightly more than the terms of the rung before it.
    So rungs not yet computed cannot matter once a bound is below the floor, and skipping them is
    invisible: the bound is one fixed, falling function of the number of steps.
    """

    def __init__(
        self,
        expander: Expander,
        first: Expansion,
        conjugator: Conjugator | None,
        work: float,
        norm_work: float,
    ) -> None:
        """``work`` is what ``first`` took, and ``norm_work`` what its leading norm may take."""
        self._expander, self._conjugator, self._norm_work = expander, conjugator, norm_work
        self._leading = len(first.terms) - 1
        self._depths = [self._leading + extra for extra in limits.DEPTHS_PAST_LEADING]
        self._work_left = limits.LADDER_WORK
        self._least_next_work = self._foresee(first, work)
        self._ends = {}
        if conjugator is not None:
            self._ends[conjugator.degree] = (
                2 * expander.norm_of(conjugator.generator, norm_work).value
            )
        self._rungs = [self._bound(first)]
        self.exhausted = False

    def floor(self, tau: float, count: int) -> float:
        return self._floors(tau, count)[-1]

    def can_reach(self, limit: float, tau: float, count: int) -> bool:
        open_ended = self._depths and not self.exhausted and not self._rungs[-1].is_complete
        return bool(open_ended) and self.floor(tau, count) <= limit

    def deepen(self) -> None:
        budget = Budget(self._work_left)
        if self._least_next_work <= budget.limit:
            with suppress(OverBudget):
                expansion = self._expander.expand(self._depths.pop(0), budget, self._conjugator)
                self._work_left -= budget.spent
                self._least_next_work = self._foresee(expansion, budget.spent)
                self._rungs.append(self._bound(expansion))
                return
        self.exhausted = True

    @staticmethod
    def _foresee(expansion: Expansion, work: float) -> float:
        """Work grows from one degree to the next at least about half as fast as the terms do."""
        *_, below, top = (1, *(max(term.size, 1) for term in expansion.terms))
        return work * max(1, top / below / 2)

    def results(self, tau: float, count: int) -> Iterator[Proof]:
        for rung, floor in zip(self._rungs, self._floors(tau, count), strict=False):
            parts = rung.parts(tau, count)
            if (total := sum(parts.values())) < floor:
                parts[REMAINDER] += floor - total
            yield Proof(parts, rung.methods, False)

    def _floors(self, tau: float, count: int) -> list[float]:
        floors, margin = [0.0], 1 + limits.WORTHWHILE_STEPS * max(self._leading, 1)
        for rung in self._rungs:
            floors.append(max(floors[-1], margin * rung.without_remainder(tau, count)))
        return floors

    def _bound(self, expansion: Expansion) -> RunBound:
        def norm_of(degree: int, term: PauliSum) -> NormBound:
            return self._expander.norm_of(
                term, self._norm_work / (1 if degree == self._leading else 4)
            )

        return self._expander.bound_of(expansion, norm_of, self._ends)
