"""One search for every family of formulas.

Each recipe gets a look. The most promising is then proved, and that proof shows how far the guesses
are off. The others challenge it in turn, for as long as any could win and the budget lasts.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.steps import Unreachable, fewest_steps
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._planning.looks import Standing, looked_at
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._progress import progress
from qiskit_bch._targets.costs import pricing_work
from qiskit_bch._workspace import Workspace

Rank = tuple[float, ...]

_HEAT_WORK = 2 * SECOND  # For looking at many variants of one formula.
# How many times too high a guessed error may be. It is corrected by a proof of the same formula on
# another arrangement; or of another formula; or it is not even by the prover that wins.
_SAME_FORMULA, _SAME_PROVER, _BY_PROXY = 1.25, 1.5, 4.0
_MISQUOTED = 1.25  # Likewise for a device's price.
_FEW_STEPS = 6  # Past these, cost follows the price's straight line.
_WORTHWHILE = 0.02  # The share of the cost that a challenger must hope to save.


class Race:
    def __init__(self, problem: Problem, workspace: Workspace) -> None:
        self.problem, self.workspace = problem, workspace
        self.entries: dict[FormulaRecipe, Entry] = {}
        self.leader: Entry | None = None
        # The true error over the guessed one, by the judge and the formula.
        self._corrections: dict[tuple[str, str], float] = {}
        self._beaten_provers: set[str] = set()
        self._proof_work = 0.0

    def look(self, entries: Sequence[Entry]) -> list[Entry]:
        """Look at some entries, and return them with the most promising first.

        The jobs of one heat depend only on the heats before, so any executor gives the same.
        """
        new = [each for each in entries if each.recipe not in self.entries]
        new = list({each.recipe: each for each in new}.values())
        if new and not self.entries:  # It starts the exact evolution, which the others share.
            self._record(looked_at(new.pop(0), self.problem, self.standing(), self.workspace))
        for entry in self._in_parallel(new):
            self.workspace.charge(_work_of(entry))
            self._record(entry)
        return self.ranked([self.entries[each.recipe] for each in entries])

    def enter(self, entry: Entry) -> None:
        """Take an entry whose price and guess its family has found."""
        if entry.price is not None:
            self.workspace.charge(entry.price.work)
        self._record(entry)

    @property
    def is_crowded(self) -> bool:
        """Whether H has so many terms that the budget would go on prices alone."""
        return pricing_work(self.problem.hamiltonian) > self.workspace.effort.work / 8

    def affordable(self, like: Entry) -> int:
        """Return how many more looks of this kind make a heat."""
        work = min(self.workspace.allowance(_HEAT_WORK), self.workspace.left / 16)
        return int(work / max(_work_of(like), 1))

    def standing(self) -> Standing:
        limit = self.problem.max_cost
        if not self.entries:
            return Standing(math.inf if limit is None else limit)
        return Standing(self.rank(self.best())[0] if limit is None else limit, self.best().judge)

    def best(self) -> Entry:
        return min(self.entries.values(), key=self.rank)

    def ranked(self, entries: Sequence[Entry]) -> list[Entry]:
        return sorted(entries, key=self.rank)

    def rank(self, entry: Entry, hope: float = 1.0) -> Rank:
        """Return the cost, or the error and the cost, were the guess ``hope`` times too high."""
        if entry.certificate is not None:
            return self._proved_rank(entry)
        if entry.guess is None or entry.price is None:
            return (math.inf,)
        guess = entry.guess.scaled(self._correction(entry) / hope)
        if (limit := self.problem.max_cost) is None:
            return entry.price.at(guess.steps(self.problem.tolerance))
        if (steps := min(entry.price.steps_within(limit), guess.steps(NEGLIGIBLE))) < 1:
            return math.inf, *entry.price.at(1)
        return max(guess.error(steps), NEGLIGIBLE), *entry.price.at(int(steps))

    def could_beat(self, entry: Entry, other: Entry, hope: float = _SAME_PROVER) -> bool:
        first, *rest = self.rank(entry, hope)
        if self.problem.max_cost is None:
            first /= _MISQUOTED if self.problem.compiler else 1 - _WORTHWHILE
        return (first, *rest) < self.rank(other)

    def decide(self) -> None:
        """Prove the entries that could win."""
        while (entry := self._next_to_prove()) is not None:
            before = self.workspace.spent
            self.prove(entry)
            if self.leader is None or self.leader.recipe == entry.recipe:
                self._proof_work = self.workspace.spent - before

    def prove(self, entry: Entry) -> None:
        formula = self.problem.formula(entry.recipe)
        certifier = Certifier(formula, self.problem.claim, self.workspace)
        at_most = self._most_steps(entry, certifier)
        try:
            if self.leader is not None and self.problem.max_cost is None:
                self._challenge(entry, certifier, at_most)
            entry = self.problem.proved(self.estimated(entry), certifier, at_most)
        except Unreachable as error:
            self._record(replace(entry, failure=str(error)))
            return
        self._record(entry)
        self._learn(entry, certifier)
        if self.leader is None or self.rank(entry) < self.rank(self.leader):
            self.leader = entry

    def estimated(self, entry: Entry) -> Entry:
        """Return an entry with its likely steps and cost, unless they are proved."""
        if entry.certificate is not None or entry.guess is None or entry.price is None:
            return entry
        guess, limit = entry.guess.scaled(self._correction(entry)), self.problem.max_cost
        if limit is None:
            steps = guess.steps(self.problem.tolerance)
        else:
            steps = int(max(min(entry.price.steps_within(limit), guess.steps(NEGLIGIBLE)), 1))
        return replace(entry, steps=steps, cost=entry.price.at(steps))

    def _next_to_prove(self) -> Entry | None:
        waiting = [x for x in self.entries.values() if not (x.certificate or x.failure)]
        if favourites := [each for each in waiting if each.is_favourite]:
            is_affordable = self.leader is None or self.workspace.left > self._proof_work
            return favourites[0] if is_affordable else None
        waiting = self.ranked([each for each in waiting if each.price is not None])
        if self.leader is None:
            failures = sum(bool(each.failure and each.price) for each in self.entries.values())
            # If a few of the best cannot be proved, none can.
            return waiting[0] if waiting and failures < 3 else None
        if self.workspace.left < max(self._proof_work, self.workspace.effort.work / 8):
            return None
        hopeful = (each for each in waiting if self.could_beat(each, self.leader, self._hope(each)))
        return next(hopeful, None)

    def _most_steps(self, entry: Entry, certifier: Certifier) -> int:
        """Return the most steps with which an entry fits the cost, or could beat the leader."""
        problem, formula = self.problem, certifier.formula
        if problem.max_cost is not None:
            return problem.affordable_steps(formula, entry.fountain, problem.max_cost)
        # With more steps, an observable lets a device leave out more gates.
        if self.leader is None or (problem.compiler and problem.claim.observables):
            return problem.step_limit(formula)
        assert self.leader.cost is not None
        if problem.compiler is None:
            limit = max(self.leader.cost.amount - 1, 0)  # At no cost, rotations decide.
            if entry.price and _FEW_STEPS < entry.price.steps_within(limit) < math.inf:
                return min(int(entry.price.steps_within(limit)), problem.step_limit(formula))
            return problem.affordable_steps(formula, entry.fountain, limit)
        quoted = _MISQUOTED * self.leader.cost.amount
        return 1 + problem.affordable_steps(formula, entry.fountain, quoted)

    def _challenge(self, entry: Entry, certifier: Certifier, at_most: int) -> None:
        """Raise Unreachable, with little work, if an entry needs more steps than that."""
        if not at_most:
            raise Unreachable(f"{certifier.formula.name} costs more than another formula")
        likely = at_most if at_most < self.problem.step_limit(certifier.formula) else None
        is_measured = entry.guess is not None and entry.guess.is_measured
        contenders = certifier.without(self._beaten_provers - {entry.judge if is_measured else ""})
        try:
            fewest_steps(contenders, self.problem.tolerance, at_most, likely)
        except Unreachable:
            if entry.guess is not None and (error := entry.guess.error(at_most)):
                least = max(self._correction(entry), self.problem.tolerance / error)
                self._corrections[entry.judge, entry.recipe.method] = least
            raise

    def _learn(self, entry: Entry, certifier: Certifier) -> None:
        certificate = entry.certificate
        assert certificate is not None
        if not NEGLIGIBLE < certificate.bound < self.problem.claim.ceiling:
            return
        if self.leader is None:
            asked = {each.method.name for each in certifier.attempts if each.was_asked}
            self._beaten_provers = asked - {certificate.prover}
        if entry.guess is not None and not entry.guess.is_measured:
            error = entry.guess.error(certificate.steps)
            if 0 < error < math.inf:
                self._corrections[entry.judge, entry.recipe.method] = certificate.bound / error

    def _correction(self, entry: Entry) -> float:
        """Take that of the same formula. What is known of others only ever lowers a guess."""
        if (key := (entry.judge, entry.recipe.method)) in self._corrections:
            return self._corrections[key]
        return min([1.0, *(x for key, x in self._corrections.items() if key[0] == entry.judge)])

    def _hope(self, entry: Entry) -> float:
        assert self.leader is not None
        assert self.leader.certificate is not None
        if (entry.judge, entry.recipe.method) in self._corrections:
            return _SAME_FORMULA
        return _SAME_PROVER if entry.judge == self.leader.certificate.prover else _BY_PROXY

    def _proved_rank(self, entry: Entry) -> Rank:
        assert entry.certificate is not None
        assert entry.cost is not None
        if self.problem.max_cost is None:
            return entry.cost
        error = entry.certificate.bound
        if error >= self.problem.claim.ceiling > 0:  # Guesses tell trivial bounds apart.
            error = max(error, entry.guess.error(entry.certificate.steps) if entry.guess else 1e300)
        return max(error, NEGLIGIBLE), *entry.cost

    def _in_parallel(self, entries: list[Entry]) -> list[Entry]:
        arguments, title = (self.problem, self.standing()), "Comparing formulas"
        if self.workspace.executor is None:
            jobs = progress(entries, title)
            return [looked_at(each, *arguments, self.workspace.branch()) for each in jobs]
        effort = self.workspace.effort_name
        return self.workspace.spread(looked_at, [(x, *arguments, effort) for x in entries], title)

    def _record(self, entry: Entry) -> None:
        self.entries[entry.recipe] = entry


def _work_of(entry: Entry) -> float:
    """A look that found no guess has used up its allowance."""
    pricing = entry.price.work if entry.price else 0.0
    return pricing + (entry.guess.work if entry.guess else SECOND)
