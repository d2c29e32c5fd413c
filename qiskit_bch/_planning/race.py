"""One search for every family of formulas, every target and every judge.

Each recipe gets a look. The most promising is then realised, and that shows how far the guesses are
off. The others challenge it in turn, for as long as any could win and the budget lasts.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._planning.aims import Aim, Challenge, Rank
from qiskit_bch._planning.looks import Standing, guessing_work, looked_at
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.record import PriceKey, Record
from qiskit_bch._progress import progress
from qiskit_bch._targets.costs import Outlook, Price, pricing_work
from qiskit_bch._targets.target import Job
from qiskit_bch._workspace import Workspace

_HEAT_WORK = 2 * SECOND  # For looking at many variants of one formula.
_HEAT_SHARE = 1 / 16  # Likewise, of what is left.
# Shares of the effort's budget.
_CROWDED = 1 / 8  # For a single price.
_FIRST_JUDGEMENT = 1 / 3  # At least, however dear the prices were.
_KEPT_FROM_LOOKS = 1 / 2
_KEPT_FROM_CHALLENGES = 1 / 8
_USUAL_HOPE = 1.5  # How many times too high one guess may be, beside another.
_MOST_FAILURES = 3  # If so many of the best cannot be realised, none can.


class Race:
    """The entries for one aim, and the best circuit among them so far, the ``leader``.

    No challenge begins that would take the race's own spending past ``work``.
    """

    def __init__(
        self,
        problem: Problem,
        aim: Aim,
        workspace: Workspace,
        record: Record | None = None,
        work: float = math.inf,
    ) -> None:
        self.problem = problem
        self.aim = aim
        self.workspace = workspace
        self.entries: dict[FormulaRecipe, Entry] = {}
        self.leader: Entry | None = None
        self._record = record or Record(problem.judge)
        self._last_call = workspace.spent + work
        self._challenges = 0

    def look(self, entries: Sequence[Entry]) -> list[Entry]:
        """Look at some entries, and return them with the most promising first.

        The jobs of one heat depend only on the heats before, so any executor gives the same.
        """
        new = {each.recipe: each for each in entries if each.recipe not in self.entries}
        unseen = []
        for recipe, entry in new.items():
            if recipe in self._record.looks:
                self.enter(self._recalled(entry))
            else:
                unseen.append(entry)
        if unseen and not self._record.looks:  # It starts the exact evolution, which all share.
            first = unseen.pop(0)
            self._remember(looked_at(first, self.problem, self.standing(), self.workspace))
        seen = unseen[: self._affordable_looks()]
        for entry in self._in_parallel(seen):
            self.workspace.charge(guessing_work(entry))
            self._remember(entry)
        for entry in unseen[len(seen) :]:
            self.enter(entry)
        return self.ranked(self.entries[each.recipe] for each in entries)

    def enter(self, entry: Entry) -> None:
        """Take an entry as it is, with whatever its family has found."""
        self.entries[entry.recipe] = entry

    def price(self, recipe: FormulaRecipe, fountain: bool) -> Price:
        key = self.problem.target, recipe, fountain
        if key not in self._record.prices:
            formula = self.problem.priced_formula(recipe)
            self._keep_price(key, self.problem.target.price(formula, fountain))
        return self._record.prices[key]

    def job(self, entry: Entry) -> Job:
        assessment = self._record.assessments.get(entry.recipe)
        if assessment is None:
            workspace = self.workspace
            if self._must_find_one and not self._count_failures():
                workspace = workspace.reserve(_FIRST_JUDGEMENT)
            assessment = self.problem.judge.assess(self.problem.formula(entry.recipe), workspace)
        return Job(assessment, entry.fountain, self.workspace, entry.price)

    @property
    def is_crowded(self) -> bool:
        """Whether H has so many terms that the budget would go on prices alone."""
        return pricing_work(self.problem.hamiltonian) > _CROWDED * self.workspace.effort.work

    @property
    def can_look(self) -> bool:
        """Whether any of the budget is left for comparing formulas, as against realising them."""
        return self._spare_for_looks() > 0

    def heat_size(self, like: Entry) -> int:
        """Return how many more looks of this kind make a heat."""
        work = min(self.workspace.allowance(_HEAT_WORK), _HEAT_SHARE * self.workspace.left)
        pricing = like.price.work if like.price else 0.0
        return int(work / max(pricing + guessing_work(like), 1))

    def standing(self) -> Standing:
        if not self.entries:
            return Standing(self.aim, self.aim.cost_to_beat(None), "", math.inf)
        best = min(self.entries.values(), key=self.rank)
        source = best.look.source if best.look else ""
        to_beat = self.aim.cost_to_beat(self.outlook(best))
        return Standing(self.aim, to_beat, source, _CROWDED * self.workspace.effort.work)

    @property
    def lead(self) -> Outlook:
        """What is known of the leader, which there must be."""
        assert self.leader is not None
        return self.problem.known(self.leader)

    def outlook(self, entry: Entry, hope: float = 1.0) -> Outlook | None:
        """Return what is known of an entry, or else expected were its guess ``hope`` times less."""
        if entry.realised is not None:
            return self.problem.known(entry)
        if entry.look is None or entry.price is None:
            return None
        guess = entry.look.guess.scaled(self._record.experience.correction(entry.look) / hope)
        return self.aim.outlook(self.problem.target, entry.price, guess)

    def rank(self, entry: Entry) -> Rank:
        outlook = self.outlook(entry)
        return (math.inf,) if outlook is None else self.aim.rank(outlook)

    def ranked(self, entries: Iterable[Entry]) -> list[Entry]:
        return sorted(entries, key=self.rank)

    def could_beat(self, entry: Entry, rival: Entry | None, hope: float = _USUAL_HOPE) -> bool:
        hoped = self.outlook(entry, hope)
        known = None if rival is None else self.outlook(rival)
        return hoped is not None and self.aim.is_promising(self.problem.target, hoped, known)

    def decide(self) -> None:
        """Realise the entries that could win."""
        while (entry := self._next_to_realise()) is not None:
            self.realise(entry)

    def realise(self, entry: Entry) -> None:
        """Find an entry's steps and circuit. It takes the lead if it is the best so far."""
        before = self.workspace.spent
        if not self._must_find_one:
            self._challenges += 1
        job = self.job(entry)
        expected = self.outlook(entry)
        likely_steps = None if expected is None else expected.steps
        to_beat = self.lead if self.leader else None
        experience = self._record.experience
        try:
            challenge = Challenge(entry, job, likely_steps, to_beat)
            realised = self.aim.realise(self.problem.target, experience, challenge)
        except Unreachable as error:
            self.enter(replace(entry, failure=error.with_traceback(None)))
            return
        entry = replace(entry, realised=realised)
        self.enter(entry)
        if not realised.is_draft:
            self._record.circuits[type(self.problem.target)].append(entry)
        leads = self._is_better(entry)
        experience.learn(job.assessment, entry.look, realised.ideal, leads)
        if leads:
            self.leader = entry
            if entry.recipe not in self._record.assessments:  # Or most of its work was done before.
                self._record.leader_work = self.workspace.spent - before
            self._record.keep(entry.recipe, job.assessment)

    @property
    def _must_find_one(self) -> bool:
        return self.leader is None and not self.aim.is_optional

    def _count_failures(self) -> int:
        return sum(bool(each.failure and each.price) for each in self.entries.values())

    def _is_better(self, entry: Entry) -> bool:
        if not self.aim.admits(self.problem.known(entry)):
            return False
        return self.leader is None or self.rank(entry) < self.rank(self.leader)

    def _next_to_realise(self) -> Entry | None:
        waiting = [each for each in self.entries.values() if each.is_waiting]
        left = min(self.workspace.left, self._last_call - self.workspace.spent)
        if not (self._must_find_one or left > self._record.leader_work):
            return None
        if self._challenges >= self.problem.judge.most_challenges:
            return None
        if favourites := [each for each in waiting if each.is_favourite]:
            return favourites[0]
        waiting = self.ranked(each for each in waiting if each.price is not None)
        if self._must_find_one:
            return waiting[0] if waiting and self._count_failures() < _MOST_FAILURES else None
        if self.workspace.left < _KEPT_FROM_CHALLENGES * self.workspace.effort.work:
            return None
        return next(filter(self._is_hopeful, waiting), None)

    def _is_hopeful(self, entry: Entry) -> bool:
        if entry.look is None:
            return False
        return self.could_beat(entry, self.leader, self._record.experience.hope(entry.look))

    def _affordable_looks(self) -> int:
        """Foresee their work from that of the looks so far."""
        usual = self._record.look_work / max(len(self._record.looks), 1)
        return int(self._spare_for_looks() / max(usual, 1))

    def _spare_for_looks(self) -> float:
        return max(self.workspace.left - _KEPT_FROM_LOOKS * self.workspace.effort.work, 0)

    def _in_parallel(self, entries: list[Entry]) -> list[Entry]:
        arguments = self.problem, self.standing()
        title = "Comparing formulas"
        if self.workspace.executor is None:
            jobs = progress(entries, title)
            return [looked_at(each, *arguments, self.workspace.branch()) for each in jobs]
        effort = self.workspace.effort_name
        return self.workspace.spread(looked_at, [(x, *arguments, effort) for x in entries], title)

    def _remember(self, entry: Entry) -> None:
        self._record.looks[entry.recipe] = entry
        self._record.look_work += guessing_work(entry)
        if entry.price is not None:
            self._record.look_work += entry.price.work
            self._keep_price((self.problem.target, entry.recipe, entry.fountain), entry.price)
        self.enter(entry)

    def _recalled(self, entry: Entry) -> Entry:
        """Give an entry the look that an earlier race took, whose target may have been another."""
        known = self._record.looks[entry.recipe]
        if known.price is None:
            return replace(entry, failure=known.failure)
        price = entry.price or self.price(entry.recipe, entry.fountain)
        return replace(entry, price=price, look=known.look)

    def _keep_price(self, key: PriceKey, price: Price) -> None:
        if key not in self._record.prices:
            self.workspace.charge(price.work)
            self._record.prices[key] = price
