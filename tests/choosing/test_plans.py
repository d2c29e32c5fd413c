import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit import transpile
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_bch import certify, plan_evolution
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._planning.aims import Cheapest
from qiskit_bch._planning.families import general
from tests.models import X_PLUS_Z, heisenberg, hydrogen, ising
from tests.oracles import distance, evolution, true_error
from tests.racing import proposed, race_on

COUNTERS = {
    "two_qubit_gates": lambda circuit: circuit.num_nonlocal_gates(),
    "two_qubit_depth": lambda circuit: circuit.depth(lambda gate: len(gate.qubits) == 2),
    "rotations": lambda circuit: sum(len(gate.params) for gate in circuit.data),
}


@pytest.mark.parametrize(
    ("hamiltonian", "cost"),
    [
        (ising(5, seed=1, longitudinal=0.5), "two_qubit_gates"),
        (heisenberg(4), "two_qubit_depth"),
        (hydrogen(), "two_qubit_gates"),
        ([X_PLUS_Z, SparsePauliOp("Y")], "rotations"),
        (SparseObservable.from_list([("XI1", 1), ("ZZ1", 0.5)]), "two_qubit_gates"),
    ],
)
def test_a_plan_is_true_and_costs_what_it_says(hamiltonian, cost):
    plan = plan_evolution(hamiltonian, -1.5, 1e-3, cost=cost)
    circuit = plan.circuit()
    assert distance(circuit, hamiltonian, -1.5) <= plan.bound <= 1e-3
    assert COUNTERS[cost](circuit) == plan.cost == plan.candidates[0].cost
    assert plan.cost == min(row.cost for row in plan.candidates if row.proved)
    gate = evolution(hamiltonian, -1.5, pickle.loads(pickle.dumps(plan)).synthesis)
    assert true_error(gate) <= certify(gate).bound == plan.bound


def test_the_table_has_every_family_and_marks_what_is_proved():
    candidates = plan_evolution(ising(4), 2, 1e-3).candidates
    families = {row.formula.rstrip(" 23456") for row in candidates}
    assert families == {
        "Lie", "Strang", "Suzuki", "Omelyan", "Blanes-Moan", "Malezic-Ostmeyer", "Zassenhaus",
        "symmetric Zassenhaus",
    }  # fmt: skip
    assert len({row.arrangement for row in candidates}) > 1
    lines = str(candidates).splitlines()[1:]
    assert ["proved" in line for line in lines] == [row.proved for row in candidates]
    assert candidates[0].proved
    assert not candidates[-1].proved


def test_corrections_beat_stock_formulas_at_their_true_minimum():
    """On the eight-site Ising chain at t = 10, Qiskit's best formula needs 4,978 CX."""
    circuit = plan_evolution(ising(8), 10, 1e-3).circuit()
    compiled = transpile(circuit, basis_gates=["cx", "rz", "sx", "x"], optimization_level=1)
    assert compiled.count_ops()["cx"] <= 0.5 * 4978


def test_commuting_terms_take_one_step():
    plan = plan_evolution(SparsePauliOp(["ZZI", "IZZ", "III"]), 100, 1e-9)
    assert (plan.steps, plan.cost) == (1, 4)


def test_frobenius_plans_are_cheaper():
    spectral, frobenius = (
        plan_evolution(ising(5), 3, 1e-4, norm=n) for n in ("spectral", "frobenius")
    )
    assert distance(frobenius.circuit(), ising(5), 3, "frobenius") <= frobenius.bound <= 1e-4
    assert frobenius.cost < spectral.cost


def test_a_plan_outlives_changes_to_its_input():
    hamiltonian = ising(2)
    plan = plan_evolution(hamiltonian, 1, 1e-3)
    hamiltonian.coeffs[:] = 5
    assert distance(plan.circuit(), ising(2), 1) <= 1e-3


def test_executors_give_the_same_plan(dask_client):
    problem = ising(4, seed=0), 2, 1e-3
    expected = plan_evolution(*problem)
    with ThreadPoolExecutor(2) as threads:
        for executor in threads, dask_client.get_executor():
            plan = plan_evolution(*problem, executor=executor)
            assert (plan.bound, plan.candidates) == (expected.bound, expected.candidates)
    tasks = dask_client.cluster.scheduler.n_tasks
    assert tasks >= len(expected.candidates) - 1  # The first runs here.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": "time"}, "cost must be one of"),
        ({"effort": "most"}, "effort must be one of"),
        ({"executor": 4}, "executor must be"),
        ({"tolerance": 1e-18}, "double precision"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plan_evolution(X_PLUS_Z, 1, **{"tolerance": 1e-3} | options)


@pytest.mark.parametrize("scale", [1e78, 1e-78])
@pytest.mark.parametrize("hamiltonian", [X_PLUS_Z, ising(6)])
def test_guesses_do_not_depend_on_the_units(hamiltonian, scale):
    plain, scaled = (plan_evolution(hamiltonian * s, 1 / s, 1e-3) for s in (1, scale))
    assert (scaled.steps, scaled.cost) == (plain.steps, plain.cost)


def test_a_heisenberg_chain_gets_order_six_with_its_fields_folded():
    plan = plan_evolution(heisenberg(5, seed=3) + SparsePauliOp(["IZIII", "IIIZI"], -1), 10, 1e-5)
    assert plan.candidates[0].formula == "Malezic-Ostmeyer 6"
    assert any(row.proved and "folded" in row.arrangement for row in plan.candidates)


def test_every_effort_gives_a_true_plan_and_more_effort_a_cheaper_one():
    hamiltonian = ising(4, longitudinal=0.5)
    plans = {
        x: plan_evolution(hamiltonian, 2, 1e-3, effort=x) for x in ("fast", "tight", "thorough")
    }
    for effort, plan in plans.items():
        assert plan.certificate.effort == effort
        assert distance(plan.circuit(), hamiltonian, 2) <= plan.bound <= 1e-3
    assert plans["thorough"].cost <= plans["tight"].cost < plans["fast"].cost


@pytest.mark.parametrize("seed", range(2))
def test_no_candidate_would_have_proved_much_cheaper(seed):
    race = race_on(heisenberg(4, seed=seed), Claim(3.0), Cheapest(1e-4))
    cost = proposed(general, race).realised.cost.amount
    for entry in race.entries.values():
        realised = race.problem.target.within_tolerance(race.job(entry), 1e-4, 2**53)
        assert cost <= 1.03 * realised.cost.amount
