"""A whole plan: a goal, pursued for a target, as a judge sees the errors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._judges.judge import Judge
from qiskit_bch._planning.candidates import Candidate, Candidates, row_of
from qiskit_bch._planning.goals import Goal, Pick
from qiskit_bch._planning.looks import Leaking
from qiskit_bch._planning.planner import Planner
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._targets.target import Realised
from qiskit_bch._workspace import Workspace


@dataclass(frozen=True, eq=False)
class Winner(Realised):
    recipe: FormulaRecipe
    fountain: bool
    rivals: tuple[Candidate, ...]

    @property
    def candidates(self) -> Candidates:
        return Candidates([row_of(self.recipe, self), *self.rivals])


def best_plan(problem: Problem, goal: Goal, workspace: Workspace) -> Winner:
    """Raises Unreachable."""
    return problem.judge.choose(_Search(problem, goal), workspace)


class _Search(NamedTuple):
    problem: Problem
    goal: Goal

    def run(self, judge: Judge, workspace: Workspace) -> Winner:
        planner = Planner(self.problem._replace(judge=judge), workspace)
        pick = self.goal.pursue(planner)
        entry = pick.entry
        return Winner(
            **vars(entry.realised),
            recipe=entry.recipe,
            fountain=entry.fountain,
            rivals=_rivals(pick),
        )

    def below(self, found: Winner) -> "_Search | None":
        goal = self.goal.below(found.cost.amount, found.certificate.bound)
        return None if goal is None else self._replace(goal=goal)


def _rivals(pick: Pick) -> tuple[Candidate, ...]:
    """List those that were realised first. Drafts are scaled as the leader's turned out to be."""
    race = pick.race
    others = [each for each in race.entries.values() if each.recipe != pick.entry.recipe]
    others = [each for each in others if not isinstance(each.failure, Leaking)]
    others.sort(key=lambda each: (each.realised is None, race.rank(each)))
    assert race.leader is not None
    drafted = race.entries[race.leader.recipe].realised
    scale = 1.0
    if drafted and drafted.cost.amount and race.leader.realised:
        scale = race.leader.realised.cost.amount / drafted.cost.amount
    return tuple(_row(race, each, scale) for each in others)


def _row(race: Race, entry: Entry, scale: float) -> Candidate:
    if entry.realised is not None and not entry.realised.is_draft:
        return row_of(entry.recipe, entry.realised)
    unknown = row_of(entry.recipe, None)
    if (outlook := race.outlook(entry)) is None:
        return unknown
    cost = round(scale * outlook.cost.amount)
    if outlook.cost.amount <= race.aim.max_cost:
        cost = int(min(cost, race.aim.max_cost))
    return replace(unknown, steps=outlook.steps, cost=cost)
