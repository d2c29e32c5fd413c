"""Policy: deepening one expansion on demand."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qiskit_bch._algebra.pauli.lattice.deferred import stored
from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._algebra.pauli.norms.windows import COST_PER_TERM
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.polynomials import LEADING, REMAINDER, RunBound
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._formulas.rounding import Polynomial, evaluate
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._workspace import Workspace


class _Rung(NamedTuple):
    bound: RunBound
    depth: int
    work: float
    growth: float
    # The remainder that was foreseen for it, per step. It may not claim less.
    promise: Polynomial


class Ladder:
    """Ever deeper expansions of one conjugated step, made on demand.

    A rung may not claim less than its floor: slightly more than the terms of the rung before it.
    So rungs not yet computed cannot matter once a bound is below the floor, and skipping them is
    invisible: the bound is one fixed, falling function of the number of steps. The last rung that
    a lattice can afford is costly, so its floor also has most of the remainder foreseen for it.
    """

    def __init__(
        self,
        expander: Expander,
        first: Expansion,
        conjugator: Conjugator | None,
        work: float,
        norm_work: float,
        least: Polynomial | None = None,
    ) -> None:
        """``work`` is what ``first`` took, and ``norm_work`` what its leading norm may take.

        Given ``least``, no rung claims less than that per step.
        """
        self._expander, self._conjugator, self._norm_work = expander, conjugator, norm_work
        self._leading, self._on_lattice = len(first.terms) - 1, expander.on_lattice
        self._ends = {}
        if conjugator is not None:
            ends = 2 * expander.norm_of(conjugator.generator, norm_work).value
            self._ends[conjugator.degree] = ends
        self._rungs: list[_Rung] = []
        self._next_depth: int | None = None
        self._promise: Polynomial = {}
        self._exhausted = False
        self._least = least or {}
        self._add(first, work)

    @property
    def leading_term(self) -> float:
        """The coefficient of the leading error of one step."""
        return sum(self._rungs[0].bound.per_step[LEADING].values())

    def foresee_last_remainder(self) -> Polynomial:
        """Climb to the second rung, and return what the third promises if it is the last."""
        if len(self._rungs) == 1 and self._next_depth is not None:
            self.deepen()
        return self._promise

    def floor(self, tau: float, count: int) -> float:
        return self._floors(tau, count)[-1] + count * evaluate(self._promise, tau)

    def can_reach(self, limit: float, tau: float, count: int) -> bool:
        return self._next_depth is not None and self.floor(tau, count) <= limit

    def is_cut_short(self, bound: float, tau: float, count: int) -> bool:
        """Whether more work might have brought the ladder below ``bound``."""
        return self._exhausted and self._floors(tau, count)[-1] < bound

    def deepen(self) -> None:
        depth, self._next_depth = self._next_depth, None
        assert depth is not None
        budget = self._expander.workspace.budget().part(self._allowance())
        try:
            expansion = self._expander.expand(depth, budget, self._conjugator)
        except OverBudget:
            self._exhausted = True
        else:
            self._add(expansion, budget.spent)

    def results(self, tau: float, count: int) -> Iterator[Proof]:
        for rung, floor in zip(self._rungs, self._floors(tau, count), strict=False):
            parts = rung.bound.parts(tau, count)
            floor += count * evaluate(rung.promise, tau)
            if (total := sum(parts.values())) < floor:
                parts[REMAINDER] += floor - total
            yield Proof(parts, rung.bound.methods)

    def _floors(self, tau: float, count: int) -> list[float]:
        floors = [count * evaluate(self._least, tau)]
        margin = 1 + limits.WORTHWHILE_STEPS * max(self._leading, 1)
        for rung in self._rungs:
            floors.append(max(floors[-1], margin * rung.bound.without_remainder(tau, count)))
        return floors

    def _add(self, expansion: Expansion, work: float) -> None:
        bound = self._expander.bound_of(expansion, self._norm_of, self._ends)
        self._rungs.append(
            _Rung(bound, len(expansion.terms), work, expansion.growth, self._promise)
        )
        if not (bound.is_complete or self._promise):
            self._plan()

    def _plan(self) -> None:
        """Choose the next depth, if the work left is likely to pay for one."""
        last, allowance = self._rungs[-1], self._allowance()
        extras = _depths_past_leading(self._on_lattice)
        wanted = [self._leading + extra for extra in extras if self._leading + extra > last.depth]
        if not wanted:
            return
        if self._on_lattice:
            depth = _affordable_depth(last.depth, last.work, last.growth, allowance, wanted[0])
            foreseen = last.work * last.growth ** (depth - last.depth)
            if len(self._rungs) > 1 and foreseen * (1 + last.growth) > allowance:
                self._promise, self._exhausted = self._foreseen_remainder(depth), True
        else:  # Work grows from one degree to the next at least about half as fast as the terms.
            depth = wanted[0] if last.work * max(1, last.growth / 2) <= allowance else last.depth
        self._next_depth = depth if depth > last.depth else None
        self._exhausted |= self._next_depth is None

    def _allowance(self) -> float:
        spent = sum(rung.work for rung in self._rungs[1:])
        return _ladder_work(self._on_lattice, not spent, self._expander.workspace) - spent

    def _foreseen_remainder(self, depth: int) -> Polynomial:
        before, last = self._rungs[-2:]
        older, newer = (r.bound.per_step[REMAINDER].get(r.depth + 1, 0.0) for r in (before, last))
        if not older > 0:
            return {}
        rate = (newer / older) ** (1 / (last.depth - before.depth))
        return {depth + 1: limits.PROMISED_REMAINDER * newer * rate ** (depth - last.depth)}

    def _norm_of(self, degree: int, term: PauliSum) -> NormBound:
        work = self._norm_work / (1 if degree == self._leading else 4)
        # Windows gain too much on a lattice to be passed over, except in a mere trial.
        if self._on_lattice and (degree > self._leading or work > limits.TRIAL_NORM_WORK):
            work = max(work, min(limits.LEADING_NORM_WORK, COST_PER_TERM * stored(term).size))
        return self._expander.norm_of(term, work)


class WaitingLadder:
    """A ladder that claims at least ``least`` per step, and is not started until that is of use.

    ``start`` takes that floor, and a function to call if a limit on work holds it back.
    """

    def __init__(
        self, least: Polynomial, start: Callable[[Polynomial, Callable[[], None]], Ladder | None]
    ) -> None:
        self._least, self._start = least, start
        self._ladder: Ladder | None = None
        self._is_waiting, self._was_cut = True, False

    def floor(self, tau: float, count: int) -> float:
        if self._ladder:
            return self._ladder.floor(tau, count)
        return count * evaluate(self._least, tau)

    def can_reach(self, limit: float, tau: float, count: int) -> bool:
        if self._ladder:
            return self._ladder.can_reach(limit, tau, count)
        return self._is_waiting and self.floor(tau, count) <= limit

    def is_cut_short(self, bound: float, tau: float, count: int) -> bool:
        if self._was_cut and count * evaluate(self._least, tau) < bound:
            return True
        return self._ladder is not None and self._ladder.is_cut_short(bound, tau, count)

    def deepen(self) -> None:
        if self._ladder:
            self._ladder.deepen()
        else:
            self._is_waiting, self._ladder = False, self._start(self._least, self._note_cut)

    def results(self, tau: float, count: int) -> Iterator[Proof]:
        return self._ladder.results(tau, count) if self._ladder else iter(())

    def _note_cut(self) -> None:
        self._was_cut = True


def _affordable_depth(depth: int, work: float, growth: float, allowance: float, wanted: int) -> int:
    """Return how far towards ``wanted`` a lattice can be expanded, given the work at ``depth``."""
    while depth < wanted and (work := work * max(growth, 1)) <= allowance:
        depth += 1
    return depth


def deepest_rung(first: Expansion, work: float, on_lattice: bool, workspace: Workspace) -> float:
    """Foresee how deep a ladder's work would go, given that of its first rung. It is not whole."""
    depth, work = len(first.terms), max(work * first.growth, 1)
    if work > _ladder_work(on_lattice, True, workspace):
        return depth
    left = _ladder_work(on_lattice, False, workspace) - work
    deepest = depth - 1 + _depths_past_leading(on_lattice)[-1]
    further = math.log(max(left / work, 1), max(first.growth, 1.01))
    return min(depth + 1 + further, deepest)


def _depths_past_leading(on_lattice: bool) -> tuple[int, ...]:
    return limits.LATTICE_DEPTHS_PAST_LEADING if on_lattice else limits.DEPTHS_PAST_LEADING


def _ladder_work(on_lattice: bool, is_first_rung: bool, workspace: Workspace) -> float:
    work = limits.LADDER_WORK
    if on_lattice:
        work = limits.LATTICE_FIRST_RUNG_WORK if is_first_rung else limits.LATTICE_LADDER_WORK
    return work * workspace.effort.scale
