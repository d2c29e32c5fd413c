"""The best bound on a run of equal steps, computed only as deeply as a question needs."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from qiskit_bch._algebra.pauli.norms import NormBound, best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import SECOND, Budget, OverBudget
from qiskit_bch._certificates.cancellation import find_conjugator
from qiskit_bch._certificates.expansion import Conjugator, Expansion, cheap_norm, expand
from qiskit_bch._certificates.run_bound import REMAINDER, RunBound
from qiskit_bch._formulas.formula import Formula, Step

# Work allowed, in turn, for the expansions to degree 2, to the formula's order, one past it, and
# for all the deeper ones of a ladder.
_SECOND_DEGREE_WORK = 200 * SECOND
_OWN_ORDER_WORK = 12 * SECOND
_LEADING_TERM_WORK = 20 * SECOND
_LADDER_WORK = 4 * SECOND
# A step that takes more than this to expand is not expanded again with a conjugator.
_CONJUGATION_WORK = 5 * SECOND
# Work allowed for one norm: of the leading term, and while comparing conjugators.
_LEADING_NORM_WORK = 1.2 * SECOND
_TRIAL_NORM_WORK = 0.1 * SECOND
_TRIAL_NORM_TERMS = 100_000
_DEPTHS_PAST_LEADING = (2, 3, 5, 7, 9)
# A deeper expansion is made only if it could save this share of the steps.
_WORTHWHILE_STEPS = 0.01


class RunResult(NamedTuple):
    parts: dict[str, float]
    methods: tuple[str, ...]
    budget_exhausted: bool

    @property
    def total(self) -> float:
        return sum(self.parts.values())


class RunCertifier:
    """Bounds ‖S(τ)^count - exp(count span τ G)‖ for one framed step S of a formula.

    The answer for a given τ and count never depends on what was asked before.
    """

    def __init__(self, formula: Formula, step: Step, time: float, norm: str, effort: str) -> None:
        """``time`` is that of the whole run, or 0 if the step is not repeated."""
        self._formula, self._step, self._norm = formula, step, norm
        self._norms: dict[tuple[bytes, float], NormBound] = {}
        self._bounds: list[RunBound] = []
        self._ladders: list[_Ladder] = []
        self._exhausted = False
        leading = self._expand_to_own_order()
        if effort == "tight" and self._bounds and not self._bounds[-1].is_complete:
            self._start_ladders(leading, time)

    def result(self, tau: float, count: int) -> RunResult:
        best = self._best(tau, count)
        while self._deepen_below(best.total, tau, count):
            best = self._best(tau, count)
        stopped = any(
            ladder.exhausted and ladder.floor(tau, count) < best.total for ladder in self._ladders
        )
        return best._replace(budget_exhausted=self._exhausted or stopped)

    def is_within(self, limit: float, tau: float, count: int) -> bool:
        """Return ``result(tau, count).total <= limit``, with no more work than that takes."""
        while self._best(tau, count).total > limit:
            if not self._deepen_below(limit, tau, count):
                return False
        return True

    def _best(self, tau: float, count: int) -> RunResult:
        results = [RunResult(b.parts(tau, count), b.methods, False) for b in self._bounds]
        results += [result for ladder in self._ladders for result in ladder.results(tau, count)]
        nothing = RunResult({REMAINDER: float("inf")}, (), False)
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
        order = -(-self._formula.order // stride) * stride
        work = 0.0
        for depth in range(min(order, 2), order + 1, stride):
            budget = Budget(_SECOND_DEGREE_WORK if depth <= 2 else _OWN_ORDER_WORK)
            expansion = self._add_cheap_bound(depth, budget, work)
            if expansion is None:
                self._exhausted = True
                if depth > 1 and (stride == 2 or not self._bounds):  # One depth was passed over.
                    self._add_cheap_bound(depth - 1, Budget(_LEADING_TERM_WORK), work)
                break
            work = budget.spent
            if (leading := expansion.leading_degree()) is not None:
                return leading
            if self._bounds[-1].is_complete:
                break
        return order

    def _add_cheap_bound(self, depth: int, budget: Budget, last_work: float) -> Expansion | None:
        """Return None if over budget. ``last_work`` is what a shallower expansion took."""
        if 2 * last_work <= budget.limit:
            with suppress(OverBudget):
                expansion = self.expand(depth, budget)
                self._bounds.append(RunBound.of(expansion, lambda _, term: self.norm_of(term, 0)))
                return expansion
        return None

    def _start_ladders(self, leading: int, time: float) -> None:
        if self._exhausted:
            return
        budget = Budget(_LEADING_TERM_WORK)
        try:
            expansion = self.expand(leading + 1, budget)
        except OverBudget:
            self._exhausted = True
            return
        conjugated = None
        cancellable = leading > 0 and time > 0 and not expansion.is_noise(leading)
        if cancellable and budget.spent <= _CONJUGATION_WORK:
            conjugated = self._conjugated_ladder(expansion, time, budget.spent)
        # Conjugating seldom loses, so the plain ladder then gets by with cheaper norms.
        work = _LEADING_NORM_WORK if conjugated is None else _trial_work(expansion)
        plain = _Ladder(self, expansion, None, budget.spent, work)
        self._ladders = [plain] if conjugated is None else [conjugated, plain]

    def _conjugated_ladder(self, plain: Expansion, time: float, work: float) -> "_Ladder | None":
        leading = len(plain.terms) - 1
        generator = find_conjugator(
            self._formula.generator,
            plain.terms[leading],
            plain.terms[leading - 1],
            time,
            lambda x: self.norm_of(x, _trial_work(plain)).value,
        )
        if generator is None:
            return None
        conjugator = Conjugator(leading, generator.scaled(plain.weight(leading) / self._step.span))
        budget = Budget(work + _LADDER_WORK)
        try:
            expansion = self.expand(leading + 1, budget, conjugator)
        except OverBudget:
            return None
        return _Ladder(self, expansion, conjugator, budget.spent, _LEADING_NORM_WORK)

    def expand(self, depth: int, budget: Budget, conjugator: Conjugator | None = None) -> Expansion:
        return expand(self._formula, self._step, depth, self._norm, budget, conjugator)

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


def _trial_work(expansion: Expansion) -> float:
    """On a very large sum any bound but the 1-norm takes longer than a trial is worth."""
    return _TRIAL_NORM_WORK if expansion.terms[-1].size <= _TRIAL_NORM_TERMS else 0


class _Ladder:
    """Ever deeper expansions of one conjugated step, made on demand.

    A rung may not claim less than its floor: slightly more than the terms of the rung before it.
    So rungs not yet computed cannot matter once a bound is below the floor, and skipping them is
    invisible: the bound is one fixed, falling function of the number of steps.
    """

    def __init__(
        self,
        certifier: RunCertifier,
        first: Expansion,
        conjugator: Conjugator | None,
        work: float,
        norm_work: float,
    ) -> None:
        """``work`` is what ``first`` took, and ``norm_work`` what its leading norm may take."""
        self._certifier, self._conjugator, self._norm_work = certifier, conjugator, norm_work
        self._leading = len(first.terms) - 1
        self._depths = [self._leading + extra for extra in _DEPTHS_PAST_LEADING]
        self._work_left = _LADDER_WORK
        self._least_next_work = self._foresee(first, work)
        self._ends = {}
        if conjugator is not None:
            self._ends[conjugator.degree] = (
                2 * certifier.norm_of(conjugator.generator, norm_work).value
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
                expansion = self._certifier.expand(self._depths.pop(0), budget, self._conjugator)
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

    def results(self, tau: float, count: int) -> Iterator[RunResult]:
        for rung, floor in zip(self._rungs, self._floors(tau, count), strict=False):
            parts = rung.parts(tau, count)
            if (total := sum(parts.values())) < floor:
                parts[REMAINDER] += floor - total
            yield RunResult(parts, rung.methods, False)

    def _floors(self, tau: float, count: int) -> list[float]:
        floors, margin = [0.0], 1 + _WORTHWHILE_STEPS * max(self._leading, 1)
        for rung in self._rungs:
            floors.append(max(floors[-1], margin * rung.without_remainder(tau, count)))
        return floors

    def _bound(self, expansion: Expansion) -> RunBound:
        def norm_of(degree: int, term: PauliSum) -> NormBound:
            return self._certifier.norm_of(
                term, self._norm_work / (1 if degree == self._leading else 4)
            )

        return RunBound.of(expansion, norm_of, self._ends)
