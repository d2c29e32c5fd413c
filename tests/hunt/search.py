"""Rounds of cases that share a problem, and their tally."""

import math
import random
from collections import Counter, defaultdict
from pprint import pformat

from qiskit_bch._certificates import prove
from tests.hunt import drawing
from tests.hunt.cases import Case, Goal
from tests.hunt.checking import Bench, check
from tests.hunt.limits import lowered

# How many of a problem's step counts go to the provers that take long for each.
_FEWER_COUNTS = {
    "MatrixProver": 6,
    "VectorProver": 8,
    "NetworkProver": 1,
    "PropagationProver": 2,
    "DrivenConeProver": 2,
    "DrivenNetworkProver": 1,
    "RangeMatrixProver": 1,
    "RangeVectorProver": 2,
    "RangeNetworkProver": 1,
    "RangeFreeFermionProver": 2,
}
_IMPLIED_SHARE = 0.1  # Of the provers that get a stronger claim, and so repeat another case's work.
_SEARCH_SHARE = 0.3
_SEARCHED_QUBITS = 5
_RESOLVED = 1e5  # A ratio counts if the true error is this many times the oracle's own.


def outcomes(seed, number):
    """Return a round's outcomes. They depend on nothing but the two numbers."""
    return [*of_provers(seed, number), *of_search(seed, number)]


def of_provers(seed, number, is_wanted=lambda name: True):
    """Yield the outcomes of each prover alone, on each claim, at many step counts."""
    rng, problem, questions = _round(seed, number)
    counts = drawing.step_counts(rng, problem)
    with lowered(problem.limits):
        bench = Bench(problem)
        for question in questions:
            for name, is_direct in bench.provers(question).items():
                fewer = _FEWER_COUNTS.get(name, 0)
                chosen = rng.sample(counts[: fewer + 4], min(fewer, len(counts))) or counts
                for steps in chosen if is_direct or rng.random() < _IMPLIED_SHARE else ():
                    if not is_wanted(name):
                        break
                    yield (outcome := bench.check(Case(problem, question, name, steps)))
                    if outcome.refusal or outcome.fault:
                        break


def of_search(seed, number):
    """Yield the outcome of a public function's whole search, in some rounds."""
    rng, problem, questions = _round(seed, number)
    if problem.qubits <= _SEARCHED_QUBITS and rng.random() < _SEARCH_SHARE:
        question = rng.choices(questions, [1 + bool(each.observables) for each in questions])[0]
        problem = problem._replace(limits=("small budgets", *["no simulation"] * rng.randint(0, 1)))
        goal = drawing.goal(rng, problem, question)
        yield check(Case(problem, question._replace(stepwise=False), goal))


def _round(seed, number):
    rng = random.Random(f"{seed} {number}")
    problem = drawing.problem(rng)
    return rng, problem, drawing.questions(rng, problem)


class Tally:
    """Only bounds that are not trivial count as cases."""

    def __init__(self):
        self.rounds, self.faults, self.refusals = 0, {}, Counter()
        self.sources, self.claims = Counter(), Counter()
        self._ratios = defaultdict(lambda: math.inf)

    @property
    def cases(self):
        return self.sources.total()

    def add(self, outcomes):
        """Return the faults of a kind that was not yet seen."""
        self.rounds, known = self.rounds + 1, len(self.faults)
        for outcome in outcomes:
            rows = _source(outcome.case), _claim(outcome.case)
            if outcome.fault:
                self.faults.setdefault((rows[0], outcome.fault), outcome)
            if outcome.refusal:
                self.refusals[outcome.refusal] += 1
            if outcome.bound is not None:
                self.sources[rows[0]] += 1
                self.claims[rows[1]] += 1
                for row in rows if outcome.truth > _RESOLVED * outcome.doubt else ():
                    self._ratios[row] = min(self._ratios[row], outcome.bound / outcome.truth)
        return list(self.faults.values())[known:]

    def idle_provers(self):
        return [kind.__name__ for kind in prove.PROVERS if not self.sources[kind.__name__]]

    def table(self):
        lines = []
        for title, counts in ("Source of the bound", self.sources), ("Claim", self.claims):
            lines += [f"| {title} | Cases | Least bound / truth |", "|---|--:|--:|"]
            lines += [
                f"| {row} | {count:,} | {_ratio(self._ratios[row])} |"
                for row, count in sorted(counts.items())
            ]
            lines.append("")
        least = _ratio(min(self._ratios.values(), default=math.inf))
        return "\n".join(lines) + (
            f"\n{self.cases:,} cases on {self.rounds:,} problems; least ratio {least}; "
            f"{self.refusals.total():,} refusals; {len(self.faults)} faults"
        )


def example(outcome):
    """Return a program that shows a fault."""
    what = outcome.crash or f"bound {outcome.bound!r}, true error {outcome.truth!r}"
    fields = "".join(f"    {pformat(field, width=10**6)},\n" for field in outcome.case)
    return (
        "".join(f"# {line}\n" for line in [outcome.fault, *what.splitlines()])
        + "from tests.hunt.cases import Case, Goal, Problem, Question\n"
        + "from tests.hunt.checking import check\n\n"
        + f"outcome = check(Case(\n{fields}))\n"
        + "print(outcome.crash or (outcome.bound, outcome.truth))\n"
    )


def _ratio(ratio):
    if ratio == math.inf:
        return "–"
    return f"1 + {ratio - 1:.0e}" if 1 <= ratio < 1.001 else f"{math.floor(ratio * 1e3) / 1e3:.3f}"


def _source(case):
    if not isinstance(goal := case.source, Goal):
        return goal
    options = {"backend": goal.device, "max_cost": goal.max_cost}
    return ", ".join([goal.function, *(name for name, value in options.items() if value)])


def _claim(case):
    problem, question = case[:2]
    words = {
        "observable": question.observables,
        "state": question.state is not None,
        question.norm: question.norm != "spectral",
        "range": problem.start is not None,
        "driven": problem.is_driven,
        "after each step": question.stepwise,
    }
    return ", ".join(word for word, holds in words.items() if holds) or "whole operator"
