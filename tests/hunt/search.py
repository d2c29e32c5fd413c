"""Rounds of cases that share a problem, and the steering that chooses them."""

import random
from collections import Counter
from itertools import count, islice
from typing import NamedTuple

from tests.hunt import aiming, drawing, own_circuits, saved_circuits
from tests.hunt.cases import Case
from tests.hunt.checking import Bench, check
from tests.hunt.interleaving import interleaved
from tests.hunt.limits import SMALL_EFFORTS, lowered
from tests.hunt.sources import EACH_STEP, INTERACTING, INTERLEAVED, RANGE, SOURCES, T_GATES, Row

# How many of a free round's step counts go to the provers that take long for each.
_FEWER_COUNTS = {
    "DenseMatrices": 6,
    "StateVectors": 8,
    "TensorNetworks": 1,
    "PauliPropagation": 1,
    "DrivenConeProver": 1,
    "EachState": 2,
}
_FEWER_COUNTS_IN_TIME = 2  # For any simulator, if there is more than one time.
_IMPLIED_SHARE = 0.1  # Of the provers that get a stronger claim, and so repeat another case's work.
_SEARCH_SHARE = 0.6
_SEARCHED_QUBITS = 5
_AIMED_QUESTIONS, _AIMED_COUNTS = 6, 5
_OWN_QUESTIONS, _ALONE_SHARE = 5, 0.4
_T_QUESTIONS = 3
_FREE_ROUNDS_PER_BATCH = 2
_SPARE_ROUNDS = 30  # A row is given up after so many more rounds than it needs cases.


class Round(NamedTuple):
    """Its outcomes depend on nothing but these fields. Without an ``aim`` it is free."""

    seed: int
    number: int
    aim: Row | None = None

    def rng(self):
        return random.Random(" ".join(map(str, self)))


def batches(seed, tally, quotas, cases):
    """Yield lists of rounds: one for each row that lacks cases, and some free ones.

    Each list must be in the ``tally`` before the next is chosen, so no order of work matters.
    """
    free, aimed = count(), Counter()
    while True:
        aims = [row for row in tally.lacking(quotas) if aimed[row] < quotas[row] + _SPARE_ROUNDS]
        batch = [Round(seed, aimed[row], row) for row in aims]
        aimed.update(aims)
        if tally.cases < cases:
            batch += [Round(seed, number) for number in islice(free, _FREE_ROUNDS_PER_BATCH)]
        if not batch:
            return
        yield batch


def outcomes(round_):
    if round_.aim is None:
        return [*of_provers(round_), *of_search(round_)]
    return list(of_aim(round_))


def of_own_circuits(round_):
    """Yield the outcomes of a few circuits for one problem, with all provers or with one."""
    rng = round_.rng()
    problem = aiming.problem_for_a_circuit(rng)
    questions = drawing.questions(rng, problem)
    with lowered(problem.limits):
        bench = Bench(problem)
        for question in rng.sample(questions, _OWN_QUESTIONS):
            own = own_circuits.drawn(rng, round_.aim.source, problem.times != problem.time)
            if rng.random() < _ALONE_SHARE:
                own = own._replace(prover=rng.choice(sorted(bench.provers(question))))
            steps = rng.choice([1, 2, 3, 4, 7] if own.order < 4 else [1, 2])
            yield bench.check(Case(problem, question, own, steps))


def of_saved_circuits(round_):
    """Yield the outcomes of a few circuits of one of the kinds that people hand over."""
    rng, row = round_.rng(), round_.aim.source
    problem = aiming.problem_for_a_saved_circuit(rng, is_driven=row == saved_circuits.DRIVEN)
    questions = [each for each in drawing.questions(rng, problem) if not each.stepwise]
    if row == saved_circuits.PREPARED:
        questions = [each for each in questions if len(each.states) == 1 and each.norm != "energy"]
    with lowered(problem.limits):
        bench = Bench(problem)
        for question in rng.choices(questions, k=_OWN_QUESTIONS):
            saved = saved_circuits.Saved(row, rng.randrange(10**6), rng.choice([1, 2, 2, 2, 4]))
            if rng.random() < _ALONE_SHARE and row != saved_circuits.PREPARED:
                saved = saved._replace(prover=rng.choice(sorted(bench.provers(question))))
            steps = rng.choice([1, 2, 3, 4, 7] if saved.order < 4 else [1, 2])
            yield bench.check(
                Case(problem, question, saved, steps * (3 if problem.is_driven else 1))
            )


def of_t_gates(round_):
    """Yield the outcomes of a few plans in Clifford and T gates for one problem."""
    rng = round_.rng()
    problem = aiming.problem_for_t_gates(rng)
    questions = [each for each in drawing.questions(rng, problem) if not each.stepwise]
    for question in rng.sample(questions, _T_QUESTIONS):
        yield check(Case(problem, question, drawing.t_goal(rng, problem, question)))


def of_aim(round_):
    """Yield the outcomes of one source, on a problem and on claims that suit its row."""
    rng, row = round_.rng(), round_.aim
    if row.source in own_circuits.ROWS:
        yield from of_own_circuits(round_)
        return
    if row.source in saved_circuits.ROWS:
        yield from of_saved_circuits(round_)
        return
    if row.source == T_GATES:
        yield from of_t_gates(round_)
        return
    problem = aiming.problem_for(rng, row)
    questions = aiming.questions_for(rng, row, problem)
    counts = _aimed_counts(rng, row)
    with lowered(problem.limits):
        bench = Bench(problem)
        questions = _taken_by(row.source, bench, questions)
        if row.kind != INTERLEAVED:
            for question in questions:
                yield from _at_counts(bench, Case(problem, question, row.source), counts)
    if row.kind == INTERLEAVED and questions:
        yield from interleaved(rng, row.source, problem, questions[0])


def of_provers(round_):
    """Yield the outcomes of each prover alone, on each claim, at many step counts."""
    rng, problem, questions = _drawn(round_)
    counts = drawing.step_counts(rng, problem)
    with lowered(problem.limits):
        bench = Bench(problem)
        for question in questions:
            for name, is_direct in bench.provers(question).items():
                if is_direct or rng.random() < _IMPLIED_SHARE:
                    chosen = _some_counts(rng, counts, name, problem)
                    yield from _at_counts(bench, Case(problem, question, name), chosen)


def of_search(round_):
    """Yield the outcome of a public function's whole search, in some rounds."""
    rng, problem, questions = _drawn(round_)
    if problem.qubits <= _SEARCHED_QUBITS and rng.random() < _SEARCH_SHARE:
        question = rng.choice([each for each in questions if not each.stepwise])
        limits = ["small budgets", *(name for name in problem.limits if name in SMALL_EFFORTS)]
        if rng.random() < 0.5:
            limits.append("no simulation")
        problem = problem._replace(limits=tuple(limits))
        yield check(Case(problem, question, drawing.goal(rng, problem, question)))


def _drawn(round_):
    rng = round_.rng()
    problem = drawing.any_problem(rng)
    return rng, problem, drawing.questions(rng, problem)


def _taken_by(source, bench, questions):
    """Return a few claims that a source takes as they are, or else some that it implies."""
    direct = (each for each in questions if bench.provers(each).get(source))
    implied = (each for each in questions if source in bench.provers(each))
    return list(islice(direct, _AIMED_QUESTIONS)) or list(islice(implied, _AIMED_QUESTIONS))


def _aimed_counts(rng, row):
    if row.kind == INTERACTING:
        return sorted(rng.sample(range(1, 4), 2))
    if row.kind in (RANGE, EACH_STEP):
        return range(1, _AIMED_COUNTS)
    return sorted(rng.sample(range(1, 9), _AIMED_COUNTS))


def _some_counts(rng, counts, name, problem):
    fewer = _FEWER_COUNTS.get(name, len(counts))
    if SOURCES[name].simulates and (problem.is_driven or problem.times != problem.time):
        fewer = min(fewer, _FEWER_COUNTS_IN_TIME)
    if fewer >= len(counts):
        return counts
    return rng.sample(counts[: fewer + 4], fewer)


def _at_counts(bench, case, counts):
    for steps in counts:
        yield (outcome := bench.check(case._replace(steps=steps)))
        if outcome.refusal or outcome.fault:
            return
