"""A short slice of the hunt, and a check that it can find something."""

from qiskit_bch._certificates.expansion import ExpansionProver
from tests.hunt import search
from tests.hunt.cases import Case, Goal, Problem, Question
from tests.hunt.checking import check
from tests.hunt.limits import LIMITS, lowered
from tests.hunt.shrinking import shrunk

CASES_PER_PROVER = 5
CHAIN = (("ZZ", (0, 1), 1.0), ("ZZ", (1, 2), 0.7), *(("X", (k,), 0.9) for k in range(3)))


def test_no_prover_alone_is_below_the_truth():
    tally = search.Tally()
    for number in range(300):
        wanted = search.of_provers(0, number, lambda name: tally.sources[name] < CASES_PER_PROVER)
        for outcome in wanted:
            assert not outcome.fault, search.example(outcome)
            tally.add([outcome])
        if not tally.idle_provers():
            break
    assert not tally.idle_provers()


def test_nor_is_a_plan_on_a_device():
    goal = Goal("plan_evolution", 0.05, device=("star", 1, "cz rz sx x"))
    question = Question(observables=((("Z", (0,), 1.0),),), state="010")
    outcome = check(Case(Problem(3, CHAIN, 0.8), question, goal))
    assert not outcome.fault, search.example(outcome)
    assert 0 < outcome.truth <= outcome.bound <= 0.05


def test_every_limit_that_is_lowered_exists():
    with lowered(LIMITS):
        assert check(Case(Problem(3, CHAIN, 0.1), Question(), "ExpansionProver")).bound < 0.01


def test_a_planted_fault_is_found_shrunk_and_printed(monkeypatch, capsys):
    honest = ExpansionProver.prove

    def halved(prover, reps):
        proof = honest(prover, reps)
        return proof._replace(parts={name: size / 2 for name, size in proof.parts.items()})

    monkeypatch.setattr(ExpansionProver, "prove", halved)
    found = check(Case(Problem(3, CHAIN, 0.1, stride=2), Question(), "ExpansionProver", 3))
    tally = search.Tally()
    assert tally.add([found, found]) == [found]
    assert "1 faults" in tally.table()
    small = shrunk(found)
    assert (len(small.case.problem.terms), small.case.problem.stride, small.case.steps) == (2, 1, 1)
    exec(search.example(small), {})
    assert capsys.readouterr().out == f"{(small.bound, small.truth)}\n"
