"""Problems that are nearly alike, asked in turn with the same objects, to show a stale result."""

import math

from tests.hunt.cases import Case
from tests.hunt.checking import Bench, Commons
from tests.hunt.limits import SMALL_EFFORTS, lowered


def interleaved(rng, source, problem, question):
    """Yield the outcomes of a question and of its shifted twin, on each variant of a problem."""
    # What a small budget allows does depend on what is known already.
    limits = tuple(name for name in problem.limits if name not in SMALL_EFFORTS)
    problem, commons = problem._replace(limits=limits), Commons()
    benches = {each: Bench(each, commons) for each in _variants(rng, problem)}
    steps = rng.randint(1, 4)
    questions = dict.fromkeys([question, _shifted(question, problem.qubits)])
    cases = [Case(each, asked, source, steps) for each in benches for asked in questions]
    with lowered(limits):
        for case in rng.sample(cases, len(cases)):
            outcome = benches[case.problem].check(case)._replace(is_interleaved=True)
            if outcome.bound is not None:
                afresh = benches[case.problem].bound_afresh(case)
                if not math.isclose(outcome.bound, afresh, rel_tol=1e-6, abs_tol=outcome.doubt):
                    why = f"bound {outcome.bound}, afresh {afresh}\nthe bound depends on the past"
                    outcome = outcome._replace(crash=why)
            yield outcome


def _variants(rng, problem):
    yield problem
    yield problem._replace(formula=("suzuki", 2) if problem.formula == ("lie",) else ("lie",))
    yield problem._replace(time=problem.time * rng.choice([0.7, 1.01, 1.5]))
    yield problem._replace(terms=tuple(_scaled(term, 2) for term in problem.terms))
    for factor in -1, rng.choice([0.5, 3]):  # The term may be in a patch, on its edge or outside.
        terms, place = list(problem.terms), rng.randrange(len(problem.terms))
        terms[place] = _scaled(terms[place], factor)
        yield problem._replace(terms=tuple(terms))


def _scaled(term, factor):
    letters, places, size, *schedule = term
    return letters, places, factor * size, *schedule


def _shifted(question, qubits):
    """Move the observables along by two qubits, which takes a chain's layers to themselves."""

    def moved(letters, places, size):
        return letters, tuple((place + 2) % qubits for place in places), size

    observables = tuple(tuple(moved(*term) for term in terms) for terms in question.observables)
    return question._replace(observables=observables)
