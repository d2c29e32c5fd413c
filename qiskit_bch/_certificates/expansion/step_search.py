"""Policy: the best bound on a run of equal steps, computed only as deeply as a question needs."""

import math
from typing import Protocol

from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.ladder import Ladder, WaitingLadder
from qiskit_bch._certificates.expansion.polynomials import REMAINDER, RunBound
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._certificates.expansion.starts import LadderStarts
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._numerics.work import Budget, OverBudget


class Search(Protocol):
    """Bounds on a run of ``count`` equal steps of size ``tau``."""

    def prove(self, tau: float, count: int) -> Proof: ...

    def is_within(self, limit: float, tau: float, count: int) -> bool: ...


class StepSearch:
    """Bounds ‖S(τ)^count - exp(count span τ G)‖ for one framed step S of a formula.

    The answer for a given τ and count never depends on what was asked before.
    """

    def __init__(self, expander: Expander, time: float) -> None:
        """``time`` is that of the whole run, or 0 if the step is not repeated."""
        self._formula, self._step = expander.formula, expander.step
        self._expander, self._workspace = expander, expander.workspace
        self._bounds: list[RunBound] = []
        self._ladders: list[Ladder | WaitingLadder] = []
        self._exhausted = False
        leading = self._expand_to_own_order()
        if self._workspace.effort.is_tight and self._bounds and not self._bounds[-1].is_complete:
            self._start_ladders(leading, time)

    def prove(self, tau: float, count: int) -> Proof:
        best = self._best(tau, count)
        while self._deepen_below(best.total, tau, count):
            best = self._best(tau, count)
        stopped = any(ladder.is_cut_short(best.total, tau, count) for ladder in self._ladders)
        return best._replace(budget_exhausted=self._exhausted or stopped)

    def is_within(self, limit: float, tau: float, count: int) -> bool:
        """Return ``prove(tau, count).total <= limit``, with no more work than that takes."""
        while self._best(tau, count).total > limit:
            if not self._deepen_below(limit, tau, count):
                return False
        return True

    def _best(self, tau: float, count: int) -> Proof:
        results = [Proof(b.parts(tau, count), b.methods) for b in self._bounds]
        results += [result for ladder in self._ladders for result in ladder.results(tau, count)]
        nothing = Proof({REMAINDER: math.inf})
        return min(results, key=lambda result: result.total, default=nothing)

    def _deepen_below(self, limit: float, tau: float, count: int) -> bool:
        """Deepen the most promising ladder that could get down to ``limit``, if there is one."""
        hopeful = [ladder for ladder in self._ladders if ladder.can_reach(limit, tau, count)]
        if hopeful:
            min(hopeful, key=lambda ladder: ladder.floor(tau, count)).deepen()
        return bool(hopeful)

    def _expand_to_own_order(self) -> int:
        """Add the cheap bounds. Return the degree of the leading error, as far as it is known."""
        stride = 2 if self._step.symmetric else 1
        order = stride * math.ceil(self._formula.order / stride)
        work = 0.0
        for depth in range(min(order, 2), order + 1, stride):
            allowed = limits.SECOND_DEGREE_WORK if depth <= 2 else limits.OWN_ORDER_WORK
            budget = self._workspace.budget(allowed)
            expansion = self._add_cheap_bound(depth, budget, work)
            if expansion is None:
                self._exhausted = True
                if depth > 1 and (stride == 2 or not self._bounds):  # One depth was passed over.
                    budget = self._workspace.budget(limits.LEADING_TERM_WORK)
                    self._add_cheap_bound(depth - 1, budget, work)
                break
            work = budget.spent
            if (leading := expansion.leading_degree()) is not None:
                return leading
            if self._bounds[-1].is_complete:
                break
        return order

    def _add_cheap_bound(self, depth: int, budget: Budget, last_work: float) -> Expansion | None:
        """Return None if over budget. ``last_work`` is what a shallower expansion took."""
        expander = self._expander
        try:
            budget.require(2 * last_work)
            expansion = expander.expand(depth, budget)
        except OverBudget:
            return None
        self._bounds.append(expander.bound_of(expansion, lambda _, x: expander.norm_of(x, 0)))
        return expansion

    def _start_ladders(self, leading: int, time: float) -> None:
        if self._exhausted:
            return
        budget = self._workspace.budget(limits.LEADING_TERM_WORK)
        try:
            expansion = self._expander.expand(leading + 1, budget)
        except OverBudget:
            self._exhausted = True
            return
        cancellable = leading > 0 and time > 0 and not expansion.is_noise(leading)
        if cancellable and budget.spent > limits.CONJUGATION_WORK * self._workspace.effort.scale:
            cancellable, self._exhausted = False, True
        starts = LadderStarts(self._expander, expansion, budget.spent, time)
        self._ladders = starts.both(self._cut_short) if cancellable else [starts.plain_alone()]

    def _cut_short(self) -> None:
        self._exhausted = True
