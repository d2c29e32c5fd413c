"""The races that a goal can ask for. They share one record, from which the goal then picks."""

import math
from dataclasses import replace

from qiskit_bch._judges.failures import OverCost, Unreachable
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._planning.aims import Aim, Cheapest, MostAccurate
from qiskit_bch._planning.families import general, methods, molecular, routed, tuned, unframed
from qiskit_bch._planning.looks import LEAKS
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._planning.record import Record
from qiskit_bch._targets.target import Target
from qiskit_bch._workspace import Workspace

# A family proposes recipes to the race, and nothing if the problem is not of its kind.
_FAMILIES = (molecular.propose, routed.propose, general.propose, routed.propose_stock)
# These propose changes to the formula that has won.
_REFINEMENTS = (tuned.propose, unframed.propose)
_SHORTLIST = 8
_SETUP = 0.01 * SECOND  # Of a small formula that has had no look, and of its provers.
_DRIVEN_SETUP = 0.1 * SECOND
_ROUTED_SAVING = 1.5  # A route can gather parities in so many times fewer gates than a frame.


class Planner:
    """Each method returns a race whose leader is finished. An optional one may have no leader."""

    def __init__(self, problem: Problem, workspace: Workspace) -> None:
        self.problem = problem
        self.workspace = workspace
        self._record = Record(problem.judge)
        self._target = problem.target  # With its latest prices.
        self._last_call = workspace.spent + problem.judge.race_share * workspace.effort.work
        self._race_work = 0.0

    @property
    def can_race_again(self) -> bool:
        """Whether as much work is left as the last race took."""
        return self.left > self._race_work

    @property
    def left(self) -> float:
        """The work that is left for bettering a plan."""
        return min(self.workspace.left, self._last_call - self.workspace.spent)

    def cheapest(self, aim: Cheapest) -> Race:
        """Raises Unreachable, unless the aim is optional."""
        self._target = self._target.priced_for(aim.tolerance)
        race = self._raced(aim, self._target)
        self._route_the_unrouted_winner(race, aim)
        if race.leader is None and not aim.is_optional:
            raise _first_failure(race)
        return self._finished(race)

    def most_accurate(self, aim: MostAccurate) -> Race:
        """Raises Unreachable."""
        race = self._raced(aim, self._target)
        if race.leader is None:
            _realise_the_cheapest_step(race)
        return self._finished(race)

    def survey(self, aim: Cheapest) -> Race:
        """Return a race whose entries have had their looks, but which is not decided."""
        return self._proposed(aim, self._target.priced_for(aim.tolerance))

    def rerun(self, earlier: Race, aim: Aim, work: float) -> Race:
        """Race the same entries for another aim, which must be optional."""
        race = Race(earlier.problem, aim, self.workspace, self._record, min(work, self.left))
        for entry in earlier.entries.values():
            if entry.look is not None:
                race.enter(Entry(entry.recipe, entry.fountain, price=entry.price, look=entry.look))
        race.decide()
        return self._finished(race)

    def long_shots(self, race: Race) -> list[Entry]:
        """Return a race's entries, and the methods that it left out on each arrangement."""
        tried = [each for each in race.entries.values() if each.look is not None]
        others = methods.on_every_arrangement(race.problem, tried)
        entries = {each.recipe: each for each in (*tried, *others)}
        return [Entry(x.recipe, x.fountain, price=x.price) for x in entries.values()]

    def attempt(self, entry: Entry, aim: Aim) -> Race:
        """Race one entry alone, whatever is guessed of it. The aim must be optional."""
        race = Race(self.problem._replace(target=self._target), aim, self.workspace, self._record)
        self.workspace.charge(_DRIVEN_SETUP if self.problem.claim.driven else _SETUP)
        race.realise(replace(entry, price=entry.price or race.price(entry.recipe, entry.fountain)))
        return self._finished(race)

    def circuits(self) -> list[Entry]:
        """Return every entry that has a finished circuit for the problem's kind of target."""
        return self._record.circuits[type(self._target)]

    def _proposed(self, aim: Aim, target: Target) -> Race:
        problem = self.problem._replace(target=target)
        race = Race(problem, aim, self.workspace, self._record, self.left)
        for propose in _FAMILIES:
            propose(race)
        return race

    def _raced(self, aim: Aim, target: Target) -> Race:
        before = self.workspace.spent
        race = self._proposed(aim, target)
        race.decide()
        for propose in _REFINEMENTS:
            propose(race)
            race.decide()
        self._race_work = self.workspace.spent - before
        return race

    def _route_the_unrouted_winner(self, race: Race, aim: Cheapest) -> None:
        """A plan for a device must not lose to the plan without one, routed afterwards."""
        unrouted = race.problem.target.unrouted()
        if unrouted is None or self.left < self._record.leader_work:
            return
        to_beat = aim.cost_to_beat(race.lead if race.leader else None)
        if to_beat == math.inf:
            return
        own_work = self._race_work
        winner = self._raced(Cheapest(aim.tolerance, _ROUTED_SAVING * to_beat), unrouted).leader
        self._race_work += own_work
        if winner is None:
            return
        known = race.entries.get(winner.recipe)
        if known is None or known.realised is None:
            race.realise(Entry(winner.recipe, look=winner.look))

    def _finished(self, race: Race) -> Race:
        leader = race.leader
        if leader is None or leader.realised is None or not leader.realised.is_draft:
            return race
        before = self.workspace.spent
        try:
            race.leader = replace(leader, realised=leader.realised.finished())
        except Unreachable:
            if not race.aim.is_optional:
                raise
            race.leader = None
        else:
            self.circuits().append(race.leader)
        self._race_work += self.workspace.spent - before
        return race


def over_cost(demand: str, cheapest: Entry, cost: int, target: Target) -> OverCost:
    reason = (
        f"is too small: the cheapest circuit found, of {cheapest.recipe.method}, has a cost of "
        f"{cost} in {target.measure}"
    )
    return OverCost(reason, demand, cost)


def _first_failure(race: Race) -> Unreachable:
    tried = [each for each in race.entries.values() if each.price or each.is_favourite]
    failures = (each.failure for each in race.ranked(tried) if each.failure is not None)
    return next(failures, Unreachable(LEAKS)).for_demand(race.aim.demand)


def _realise_the_cheapest_step(race: Race) -> None:
    """Prices are only estimates, so a single step may fit after all. Raises Unreachable."""
    target = race.problem.target
    by_price = {each.price.at(1): each for each in race.entries.values() if each.price}
    if not by_price:
        raise _first_failure(race)
    shortlist = [by_price[cost] for cost in sorted(by_price)[:_SHORTLIST]]
    costs = [target.least_cost(race.job(each)) for each in shortlist]
    cheapest = shortlist[costs.index(min(costs))]
    if min(costs) > race.aim.max_cost:
        raise over_cost(race.aim.demand, cheapest, min(costs), target)
    race.realise(replace(cheapest, failure=None))
    if (failure := race.entries[cheapest.recipe].failure) is not None:
        raise failure.for_demand(race.aim.demand)
