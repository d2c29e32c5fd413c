"""Policy: the best bound on a run of equal steps, computed only as deeply as a question needs."""

from contextlib import suppress

from qiskit_bch._algebra.pauli.lattice.deferred import stored
from qiskit_bch._algebra.pauli.norms.windows import COST_PER_TERM
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.conjugator import find_conjugator
from qiskit_bch._certificates.expansion.ladder import Expander, Ladder
from qiskit_bch._certificates.expansion.polynomials import REMAINDER, RunBound
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion
from qiskit_bch._certificates.prover import Proof


class StepSearch:
    """Bounds ‖S(τ)^count - exp(count span τ G)‖ for one framed step S of a formula.

    The answer for a given τ and count never depends on what was asked before.
    """

    def __init__(self, expander: Expander, time: float, effort: str) -> None:
        """``time`` is that of the whole run, or 0 if the step is not repeated."""
        self._formula, self._step = expander.formula, expander.step
        self._expander = expander
        self._bounds: list[RunBound] = []
        self._ladders: list[Ladder] = []
        self._exhausted = False
        leading = self._expand_to_own_order()
        if effort == "tight" and self._bounds and not self._bounds[-1].is_complete:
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
        results = [Proof(b.parts(tau, count), b.methods, False) for b in self._bounds]
        results += [result for ladder in self._ladders for result in ladder.results(tau, count)]
        nothing = Proof({REMAINDER: float("inf")}, (), False)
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
            budget = Budget(limits.SECOND_DEGREE_WORK if depth <= 2 else limits.OWN_ORDER_WORK)
            expansion = self._add_cheap_bound(depth, budget, work)
            if expansion is None:
                self._exhausted = True
                if depth > 1 and (stride == 2 or not self._bounds):  # One depth was passed over.
                    self._add_cheap_bound(depth - 1, Budget(limits.LEADING_TERM_WORK), work)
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
                expansion = self._expander.expand(depth, budget)
                self._bounds.append(
                    self._expander.bound_of(
                        expansion, lambda _, term: self._expander.norm_of(term, 0)
                    )
                )
                return expansion
        return None

    def _start_ladders(self, leading: int, time: float) -> None:
        if self._exhausted:
            return
        budget = Budget(limits.LEADING_TERM_WORK)
        try:
            expansion = self._expander.expand(leading + 1, budget)
        except OverBudget:
            self._exhausted = True
            return
        cancellable = leading > 0 and time > 0 and not expansion.is_noise(leading)
        if cancellable and budget.spent > limits.CONJUGATION_WORK:
            self._cut_short()
        elif cancellable and self._start_conjugated(expansion, time, budget.spent):
            return
        is_minor = self._expander.on_lattice and not time
        work = _minor_work(expansion.terms[-1]) if is_minor else limits.LEADING_NORM_WORK
        self._ladders = [Ladder(self._expander, expansion, None, budget.spent, work)]

    def _start_conjugated(self, plain: Expansion, time: float, work: float) -> bool:
        """Start a conjugated ladder and a plain one, if a conjugator pays and is affordable."""
        expander, leading = self._expander, len(plain.terms) - 1
        is_deep = expander.on_lattice and leading >= limits.HIGH_DEGREE
        trial = _trial_work(plain)
        generator = find_conjugator(
            self._formula.generator,
            plain.terms[leading],
            plain.terms[leading - 1],
            time,
            lambda x: (
                expander.estimate_of(x, trial) if is_deep else expander.norm_of(x, trial).value
            ),
            self._cut_short,
        )
        if generator is None:
            return False
        conjugator = Conjugator(leading, generator.scaled(plain.weight(leading) / self._step.span))
        budget = Budget(work + limits.LADDER_WORK)
        try:
            expansion = expander.expand(leading + 1, budget, conjugator)
        except OverBudget:
            self._cut_short()
            return False

        full = limits.LEADING_NORM_WORK
        if not is_deep:
            # Conjugating seldom loses, so the plain ladder gets by with cheaper norms.
            self._ladders = [
                Ladder(expander, expansion, conjugator, budget.spent, full, full),
                Ladder(expander, plain, None, work, trial),
            ]
            return True
        # At long steps K's own tails can cost more than it saves. The plain ladder waits for that.
        sums = generator, expansion.terms[-1], plain.terms[-1]
        ends, residual, error = (stored(x).two_norm() for x in sums)
        ends_work = (
            _minor_work(generator) if 2 * ends < limits.MINOR_ENDS * time * residual else full
        )
        conjugated = Ladder(expander, expansion, conjugator, budget.spent, full, ends_work)
        least = limits.PLAIN_FLOOR * conjugated.leading_term * error / (residual or error)
        waiting = Ladder(expander, plain, None, work, full, least={leading + 1: least})
        self._ladders = [conjugated, waiting]
        return True

    def _cut_short(self) -> None:
        self._exhausted = True


def _trial_work(expansion: Expansion) -> float:
    """On a very large sum any bound but the 1-norm takes longer than a trial is worth."""
    size = stored(expansion.terms[-1]).size
    return limits.TRIAL_NORM_WORK if size <= limits.TRIAL_NORM_TERMS else 0


def _minor_work(x: PauliSum) -> float:
    """Return the work for narrow windows."""
    work = max(limits.MINOR_NORM_WORK, COST_PER_TERM * stored(x).size)
    return min(work, limits.LEADING_NORM_WORK)
