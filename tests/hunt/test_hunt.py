"""A short slice of the hunt, and a check that it can find something."""

from itertools import islice

import pytest

from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._workspace import Workspace
from tests.hunt import __main__ as command
from tests.hunt import search
from tests.hunt.cases import Case, Goal, Problem, Question
from tests.hunt.checking import check
from tests.hunt.limits import LIMITS, lowered
from tests.hunt.shrinking import shrunk
from tests.hunt.sources import CIRCUITS, INTERACTING, INTERLEAVED, PAIRINGS, T_GATES, THEOREMS, Row
from tests.hunt.tally import Tally, example

CHAIN = (("ZZ", (0, 1), 1.0), ("ZZ", (1, 2), 0.7), *(("X", (k,), 0.9) for k in range(3)))
ROWS = [
    *PAIRINGS,
    *map(Row, THEOREMS),
    *CIRCUITS,
    Row(T_GATES),
    Row("TensorNetworks", INTERLEAVED),
    Row("PauliPropagation", INTERACTING),
]


def first_cases(row, count):
    """Tally the first few outcomes of each round for a row, until one of them counts."""
    tally = Tally()
    for number in range(20):
        tally.add(list(islice(search.of_aim(search.Round(0, number, row)), count)))
        if tally.counts[row] or tally.faults:
            break
    return tally


@pytest.mark.parametrize("row", ROWS, ids=", ".join)
def test_no_source_alone_is_below_the_truth(row):
    if row.source == T_GATES:
        pytest.importorskip("qiskit", minversion="2.3")
    tally = first_cases(row, 3)
    assert not tally.faults, [*map(example, tally.faults.values())]
    assert tally.counts[row]


def test_a_stale_result_is_found(monkeypatch):
    first_results = {}

    def forgetting_the_arguments(workspace, function, *arguments):
        if (workspace, function) not in first_results:
            first_results[workspace, function] = function(*arguments)
        return first_results[workspace, function]

    monkeypatch.setattr(Workspace, "shared", forgetting_the_arguments)
    faults = first_cases(Row("StateVectors", INTERLEAVED), 12).faults
    assert ("StateVectors", "the bound depends on the past") in faults


def test_the_hunt_fails_if_a_row_stays_short(monkeypatch, capsys):
    monkeypatch.setattr(command, "quotas", lambda each: {Row("ExpansionProver"): each})
    monkeypatch.setattr(search, "of_provers", lambda _: [])
    monkeypatch.setattr(search, "of_search", lambda _: [])
    assert command.main(["--cases", "1", "--each", "1"]) == 0
    monkeypatch.setattr(search, "_SPARE_ROUNDS", -999)
    assert command.main(["--cases", "1", "--each", "1000"]) == 1
    assert "Too few cases: ExpansionProver" in capsys.readouterr().out


def test_nor_is_a_plan_on_a_device():
    goal = Goal("plan_evolution", 0.05, device=("star", 1, "cz rzz(0..π/2) rz sx x rx"))
    question = Question(observables=((("Z", (0,), 1.0),),), state="010")
    outcome = check(Case(Problem(3, CHAIN, 0.8), question, goal))
    assert not outcome.fault, example(outcome)
    assert 0 < outcome.truth <= outcome.bound <= 0.05


def test_every_limit_that_is_lowered_exists():
    with lowered(LIMITS):
        pass
    with lowered(LIMITS.keys() - {"hopeless"}):
        assert check(Case(Problem(3, CHAIN, 0.1), Question(), "ExpansionProver")).bound < 0.01


def test_a_planted_fault_is_found_shrunk_and_printed(monkeypatch, capsys):
    honest = ExpansionProver.prove

    def halved(prover, reps):
        proof = honest(prover, reps)
        return proof._replace(parts={name: size / 2 for name, size in proof.parts.items()})

    monkeypatch.setattr(ExpansionProver, "prove", halved)
    found = check(Case(Problem(3, CHAIN, 0.1, stride=2), Question(), "ExpansionProver", 3))
    tally = Tally()
    assert tally.add([found, found]) == [found]
    assert "1 faults" in tally.table()
    small = shrunk(found)
    assert (len(small.case.problem.terms), small.case.problem.stride, small.case.steps) == (2, 1, 1)
    exec(example(small), {})
    assert capsys.readouterr().out == f"{(small.bound, small.truth)}\n"
