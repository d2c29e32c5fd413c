"""Policy: which ladders a step gets, with and without a conjugator, and their work on norms."""

from collections.abc import Callable

from qiskit_bch._algebra.pauli.lattice.deferred import stored
from qiskit_bch._algebra.pauli.norms.windows import COST_PER_TERM
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.conjugator import fit_conjugator
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.ladder import Ladder, WaitingLadder, deepest_rung
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._numerics.work import OverBudget


class LadderStarts:
    """Starts ladders from the expansion ``first``, whose last term is the leading error."""

    def __init__(self, expander: Expander, first: Expansion, work: float, time: float) -> None:
        """``work`` is what ``first`` took. ``time`` is 0 if the step is not repeated."""
        self._expander, self._first, self._work, self._time = expander, first, work, time
        self._leading, self._error = len(first.terms) - 1, first.terms[-1]
        self._is_high = expander.on_lattice and self._leading >= limits.HIGH_DEGREE
        self._is_very_high = expander.on_lattice and self._leading >= limits.VERY_HIGH_DEGREE
        self._norm_work = (
            limits.NARROW_NORM_WORK if self._is_very_high else limits.LEADING_NORM_WORK
        )
        self._gain = 1.0  # Of the conjugator, in the 2-norm of the leading term.

    def plain_alone(self) -> Ladder:
        is_minor = self._expander.on_lattice and not self._time
        return self._plain(_minor_work(self._error) if is_minor else self._norm_work)

    def both(self, on_cut: Callable[[], None]) -> list[Ladder | WaitingLadder]:
        """Start the ladder that is likelier to win, and let the other wait or get by cheaply."""
        degree = self._leading + 1
        deepest = deepest_rung(self._first, self._work, True, self._expander.workspace)
        if self._is_very_high and deepest < degree + 5:
            # At long steps the remainder leads, and K's own tails add more than it saves.
            plain = self._plain(self._norm_work)
            remainder = plain.foresee_last_remainder()
            least = {power: limits.CONJUGATED_REMAINDER * c for power, c in remainder.items()}
            least[degree] = limits.CONJUGATED_LEADING * plain.leading_term
            return [plain, WaitingLadder(least, self._conjugated)]
        if (conjugated := self._conjugated({}, on_cut)) is None:
            return [self._plain(self._norm_work)]
        if not self._is_high:  # Conjugating seldom loses.
            return [conjugated, self._plain(self._trial_work())]
        least = {degree: limits.PLAIN_FLOOR * self._gain * conjugated.leading_term}
        return [
            conjugated,
            WaitingLadder(least, lambda floor, _: self._plain(self._norm_work, floor)),
        ]

    def _plain(self, norm_work: float, least: Polynomial | None = None) -> Ladder:
        return Ladder(self._expander, self._first, None, self._work, norm_work, least=least)

    def _conjugated(self, least: Polynomial, on_cut: Callable[[], None]) -> Ladder | None:
        """Return None if no conjugator pays, or none is affordable."""
        expander, leading, trial = self._expander, self._leading, self._trial_work()

        def size(x: PauliSum) -> float:
            if self._is_high:
                return expander.estimate_of(x, trial)
            return expander.norm_of(x, trial).value

        generator, seed = expander.formula.generator, self._first.terms[-2]
        workspace = expander.workspace
        fit = fit_conjugator(generator, self._error, seed, self._time, size, workspace, on_cut)
        if fit is None:
            return None
        weight = self._first.weight(leading) / expander.step.span
        conjugator = Conjugator(leading, fit.generator.scaled(weight))
        budget = workspace.budget(self._work + limits.LADDER_WORK)
        try:
            first = expander.expand(leading + 1, budget, conjugator)
        except OverBudget:
            on_cut()
            return None
        if self._is_high:
            residual, error = (stored(x).two_norm() for x in (first.terms[-1], self._error))
            self._gain = error / (residual or error)
        # On a lattice, much of the work was the one bracket [K, G], which does not grow with depth.
        work = min(budget.spent, 1.5 * self._work) if expander.on_lattice else budget.spent
        return Ladder(expander, first, conjugator, work, self._norm_work, least)

    def _trial_work(self) -> float:
        """On a very large sum any bound but the 1-norm takes longer than a trial is worth."""
        return limits.TRIAL_NORM_WORK if stored(self._error).size <= limits.TRIAL_NORM_TERMS else 0


def _minor_work(x: PauliSum) -> float:
    """Return the work for narrow windows."""
    work = max(limits.MINOR_NORM_WORK, COST_PER_TERM * stored(x).size)
    return min(work, limits.LEADING_NORM_WORK)
