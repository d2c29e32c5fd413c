"""What a user wants of a plan. A goal asks the planner for races, and picks from their record."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.failures import OverCost, Unreachable
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._planning.aims import Cheapest, MostAccurate
from qiskit_bch._planning.planner import Planner, over_cost
from qiskit_bch._planning.problem import Entry
from qiskit_bch._planning.race import Race

_CLOSE = 1.01  # Errors within this ratio are as good as each other.
# With more steps, whole steps leave too little of a tolerance unused for a tie to matter.
_FEW_STEPS = 12
_TIE_SHARE = 0.25  # Of the work so far, for breaking a tie.
_LEAST_TIE_WORK = SECOND
_TIE_ROTATIONS = 4  # Times the winner's. Where steps are free, a tie must still end.
_LONG_SHOT_WORK = 3 * SECOND
_STRIDE = 2.0  # The ratio of two tolerances, until one is known to be too low.


class Pick(NamedTuple):
    """An entry with a finished circuit, and the race whose other entries are shown beside it."""

    entry: Entry
    race: Race


class Goal(Protocol):
    @property
    def asks_for_error(self) -> bool:
        """Whether the answer is an error. Otherwise it is a cost."""

    def pursue(self, planner: Planner) -> Pick:
        """Raises Unreachable."""

    def below(self, cost: int, bound: float) -> "Goal | None":
        """Return the goal of costing less than a circuit, if its bound leaves room for that."""


@dataclass(frozen=True)
class WithinTolerance:
    """The least cost, and among equal costs the least error."""

    tolerance: float
    max_cost: float = math.inf
    asks_for_error = False

    def pursue(self, planner: Planner) -> Pick:
        before = planner.workspace.spent
        race = planner.cheapest(Cheapest(self.tolerance, self.max_cost))
        if race.leader is None or race.lead.cost.amount > self.max_cost:
            raise Unreachable(f"takes a cost of over {self.max_cost}", race.aim.demand)
        work = max(_TIE_SHARE * (planner.workspace.spent - before), _LEAST_TIE_WORK)
        return Pick(self._tied(planner, race, race.leader, work), race)

    def below(self, cost: int, bound: float) -> Goal | None:
        if not cost or bound > self.tolerance:
            return None
        return WithinTolerance(self.tolerance, cost - 1)

    def _tied(self, planner: Planner, race: Race, winner: Entry, work: float) -> Entry:
        best = race.lead
        if best.steps > _FEW_STEPS or not best.cost.amount or best.error <= NEGLIGIBLE:
            return winner
        rotations = _TIE_ROTATIONS * best.cost.rotations
        aim = MostAccurate(best.cost.amount, best.error / _CLOSE, rotations)
        planner.rerun(race, aim, work)
        # The first race may have passed over an equal cost for its extra rotations.
        problem = planner.problem

        def is_better(entry: Entry) -> bool:
            known = problem.known(entry)
            fits = known.cost.amount <= aim.max_cost and aim.admits(known)
            return fits and problem.tolerance_met(entry) <= self.tolerance

        rivals = filter(is_better, planner.circuits())
        return min(rivals, key=lambda each: aim.rank(problem.known(each)), default=winner)


@dataclass(frozen=True)
class WithinCost:
    """The least error.

    A tolerance has ways to a short circuit that a cost lacks, such as dropping terms and tuning
    weights. So after its own race this goal tries lower tolerances, for as long as they fit.
    """

    max_cost: int
    asks_for_error = True

    def pursue(self, planner: Planner) -> Pick:
        try:
            race = planner.most_accurate(MostAccurate(self.max_cost))
        except OverCost as error:
            race = self._loosest(planner, error)
        self._try_long_shots(planner, race)
        self._descend(planner)
        return Pick(self._best(planner), race)

    def below(self, cost: int, bound: float) -> Goal | None:
        return None

    def _loosest(self, planner: Planner, refusal: OverCost) -> Race:
        """No whole step fits, but what the loosest tolerance leaves of one may."""
        try:
            race = planner.cheapest(Cheapest(planner.problem.claim.ceiling / _CLOSE))
        except Unreachable:
            raise refusal from None
        assert race.leader is not None
        cost = race.lead.cost.amount
        if cost <= self.max_cost:
            return race
        if cost < refusal.cost:
            raise over_cost(refusal.demand, race.leader, cost, planner.problem.target) from None
        raise refusal

    def _try_long_shots(self, planner: Planner, race: Race) -> None:
        """No guess foresees a value that is right by chance, nor a draft that finishes cheaply.

        A race at a lower cost might have hit on such a circuit, so this one must look for it.
        """
        problem = planner.problem
        look = self._best(planner).look
        can_be_lucky = problem.judge.sees_luck or problem.target.draft_margin > 1
        if not (can_be_lucky and look and look.guess.is_measured):
            return
        workspace = planner.workspace
        last_call = workspace.spent + min(workspace.allowance(_LONG_SHOT_WORK), planner.left)
        waiting = planner.long_shots(race)
        while waiting and workspace.spent < last_call:
            tolerance = self._tolerance_met(planner) / _CLOSE
            if tolerance <= NEGLIGIBLE:
                return
            planner.attempt(waiting[0], self._aim_at(tolerance, planner))
            if self._tolerance_met(planner) > tolerance:
                waiting.pop(0)

    def _descend(self, planner: Planner) -> None:
        """Ask for a little less error than the best. Each time that fits, try a long stride too."""

        def fits(tolerance: float) -> bool:
            if tolerance <= NEGLIGIBLE or not planner.can_race_again:
                return False
            planner.cheapest(self._aim_at(tolerance, planner))
            return self._tolerance_met(planner) <= tolerance

        too_low = 0.0
        while fits(self._tolerance_met(planner) / _CLOSE):
            met = self._tolerance_met(planner)
            is_bracketed = 0 < too_low < met
            far = math.sqrt(too_low * met) if is_bracketed else met / _STRIDE
            if far < met / _CLOSE**2 and not fits(far):
                too_low = far

    def _aim_at(self, tolerance: float, planner: Planner) -> Cheapest:
        return Cheapest(tolerance, planner.problem.target.draft_margin * self.max_cost)

    def _tolerance_met(self, planner: Planner) -> float:
        return min(map(planner.problem.tolerance_met, self._fitting(planner)))

    def _best(self, planner: Planner) -> Entry:
        rank = MostAccurate(self.max_cost).rank
        return min(self._fitting(planner), key=lambda each: rank(planner.problem.known(each)))

    def _fitting(self, planner: Planner) -> list[Entry]:
        known = planner.problem.known
        return [each for each in planner.circuits() if known(each).cost.amount <= self.max_cost]
