"""The two questions that a race can answer. A goal is reached by asking one or more of them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Experience
from qiskit_bch._planning.problem import Entry
from qiskit_bch._targets.costs import Outlook, Price
from qiskit_bch._targets.target import Job, Realised, Target

Rank = tuple[float, ...]  # Only to sort by, the best first.

_WORTHWHILE = 0.02  # The share of the cost that a challenger must hope to save.
_ENDS = 0.15  # Of a step. A price's straight line may be this far off at the circuit's two ends.


class Challenge(NamedTuple):
    """An entry that is to be realised. It is of use only if it beats the ``leader``."""

    entry: Entry
    job: Job
    likely_steps: int | None
    leader: Outlook | None


@dataclass(frozen=True)
class Cheapest:
    """The least cost within a tolerance. A circuit that costs over ``max_cost`` is of no use."""

    tolerance: float
    max_cost: float = math.inf

    @property
    def demand(self) -> str:
        return f"tolerance={self.tolerance}"

    @property
    def is_optional(self) -> bool:
        """Whether the race only tries to better a known circuit, and may end with none."""
        return self.max_cost < math.inf

    def formula_error(self, target: Target) -> float:
        """Return the error at which formulas are compared."""
        return target.formula_share * self.tolerance

    def step_limit(self, target: Target, formula: Formula) -> int:
        return target.buildable_steps(formula) if self.is_optional else target.step_limit(formula)

    def outlook(self, target: Target, price: Price, guess: Guess) -> Outlook:
        steps = guess.steps(self.formula_error(target))
        return Outlook(steps, price.at(steps), guess.error(steps))

    def rank(self, outlook: Outlook) -> Rank:
        return outlook.cost

    def cost_to_beat(self, best: Outlook | None) -> float:
        return self.max_cost if best is None else min(best.cost.amount, self.max_cost)

    def admits(self, outlook: Outlook) -> bool:
        return outlook.cost.amount <= self.max_cost

    def is_promising(self, target: Target, hoped: Outlook, rival: Outlook | None) -> bool:
        amount = hoped.cost.amount / target.misquote
        if amount * (1 - _ENDS / hoped.steps) > self.max_cost:
            return False
        return rival is None or (amount / (1 - _WORTHWHILE), hoped.cost.rotations) < rival.cost

    def realise(self, target: Target, experience: Experience, challenge: Challenge) -> Realised:
        """Raises Unreachable."""
        job = challenge.job
        at_most = step_limit = self.step_limit(target, job.formula)
        limit = self.max_cost
        if challenge.leader is not None:
            # At no cost, rotations decide.
            limit = min(limit, max(challenge.leader.cost.amount - 1, 0))
        if limit < math.inf:
            at_most = target.hopeful_steps(job, limit, step_limit)
            if not at_most:
                raise Unreachable(f"costs more with {job.formula.name} than with another formula")
            likely = at_most if at_most < step_limit else None
            error = self.formula_error(target)
            experience.screen(job.assessment, challenge.entry.look, error, at_most, likely)
        return target.within_tolerance(job, self.tolerance, at_most, challenge.likely_steps)


@dataclass(frozen=True)
class MostAccurate:
    """The least error within a cost.

    A circuit is of no use if it errs by over ``max_error``, or has over ``max_rotations``.
    """

    max_cost: int
    max_error: float = math.inf
    max_rotations: float = math.inf

    @property
    def demand(self) -> str:
        return f"max_cost={self.max_cost}"

    @property
    def is_optional(self) -> bool:
        return self.max_error < math.inf

    def formula_error(self, target: Target) -> float:
        return 0.0

    def step_limit(self, target: Target, formula: Formula) -> int:
        span = formula.kernel.span
        kernels = self.max_rotations / max(rotation_count(formula.static, span), 1)
        return int(min(target.buildable_steps(formula), max(span * kernels, 1)))

    def outlook(self, target: Target, price: Price, guess: Guess) -> Outlook:
        return target.outlook_within(price, guess, self.max_cost)

    def rank(self, outlook: Outlook) -> Rank:
        return max(outlook.error, NEGLIGIBLE), *outlook.cost

    def cost_to_beat(self, best: Outlook | None) -> float:
        return self.max_cost

    def admits(self, outlook: Outlook) -> bool:
        return outlook.error <= self.max_error

    def is_promising(self, target: Target, hoped: Outlook, rival: Outlook | None) -> bool:
        return self.admits(hoped) and (rival is None or self.rank(hoped) < self.rank(rival))

    def realise(self, target: Target, experience: Experience, challenge: Challenge) -> Realised:
        job = challenge.job
        at_most = self.step_limit(target, job.formula)
        return target.within_cost(job, self.max_cost, at_most, challenge.likely_steps)


Aim = Cheapest | MostAccurate
