"""Plans agree with each other, whatever the goal and the target."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from qiskit_bch import _workspace, certify, estimate_steps, exact_pass_manager, plan_evolution
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._display import upward
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._judges.by_proof import ByProof
from qiskit_bch._judges.failures import OutOfSteps, Unreachable
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._planning import goals
from qiskit_bch._planning.families.molecular import proposing
from qiskit_bch._targets.clifford_t.program import Program
from qiskit_bch._targets.device.compiler import Compiler
from qiskit_bch._targets.hardware import Hardware
from qiskit_bch._targets.target import Job
from tests.clifford_t.test_parts import needs_gridsynth
from tests.devices.laid_out import line, target
from tests.models import heisenberg, ising, local
from tests.molecules.fermions import molecule
from tests.oracles import distance

TRIANGLE = SparsePauliOp(["ZZI", "IZZ", "ZIZ", "XII", "IXI", "IIX"])
MIDDLE = {"observable": SparsePauliOp("IZI"), "initial_state": "010"}


def backend_on_a_line(size):
    line_map = CouplingMap.from_line(size)
    return GenericBackendV2(size, ["cz", "rz", "sx", "x"], coupling_map=line_map, seed=0)


@pytest.fixture
def few_schemes(monkeypatch):
    monkeypatch.setattr(proposing, "_SPLITTINGS", ("Strang",))
    monkeypatch.setattr(proposing, "_RARE_SHARES", ())
    monkeypatch.setattr(proposing, "_LISTED", 2)
    monkeypatch.setattr(proposing, "_DENSE_TERMS_PER_QUBIT", 1)


@pytest.mark.usefixtures("few_schemes")
def test_a_cost_below_one_whole_step_buys_a_molecule_without_its_weak_terms():
    hamiltonian = molecule(2)
    loose = plan_evolution(hamiltonian, 1, 0.1)
    assert "dropped" in loose.candidates[0].arrangement
    plan = plan_evolution(hamiltonian, 1, max_cost=loose.cost)
    assert plan.circuit().count_ops()["cx"] == plan.cost <= loose.cost
    assert distance(plan.circuit(), hamiltonian, 1) <= plan.bound <= 1.02 * loose.bound


@pytest.mark.usefixtures("few_schemes")
def test_a_device_gets_a_molecule_without_its_weak_terms():
    hamiltonian = molecule(2)
    plain = plan_evolution(hamiltonian, 1, 0.1)
    plan = plan_evolution(hamiltonian, 1, 0.1, backend=line(4))
    assert plan.cost <= exact_pass_manager(line(4)).run(plain.circuit()).num_nonlocal_gates()
    assert "dropped" in plan.candidates[0].arrangement


def test_a_larger_budget_keeps_a_value_that_is_right_by_chance(monkeypatch):
    monkeypatch.setattr(goals, "_LONG_SHOT_WORK", SECOND)
    ladder = [(0, 1), (1, 2), (2, 3), (4, 5), (5, 6), (6, 7), (0, 4), (1, 5), (2, 6), (3, 7)]
    hamiltonian = 18 * local(8, *(("ZZ", pair) for pair in ladder), *(("X", [q]) for q in range(8)))
    mean = local(8, *(("Z", [q]) for q in range(8)))
    claim = {"observable": mean, "initial_state": "0" * 8}
    small, large = (plan_evolution(hamiltonian, 2, max_cost=cost, **claim) for cost in (20, 60))
    assert large.bound <= small.bound
    exact = Statevector(expm(-2j * hamiltonian.to_matrix())[:, 0].copy())
    values = [state.expectation_value(mean) for state in (exact, Statevector(large.circuit()))]
    assert abs(values[0] - values[1]) <= large.bound


def test_a_tie_goes_to_the_lower_error():
    plan = plan_evolution(TRIANGLE, 0.5, 1e-2, backend=backend_on_a_line(6), **MIDDLE)
    assert plan.cost == 12
    assert plan.bound < 1.8e-3


def test_free_steps_are_no_reason_for_a_long_circuit():
    plan = plan_evolution(SparsePauliOp(["ZZ", "XI", "IX"]), 1, 0.1, backend=line(2))
    assert plan.steps <= 4 * goals._FEW_STEPS


@pytest.mark.parametrize("labels", [[0, 1, 2, 3, 4], [3, 0, 4, 1, 2]])
def test_dead_couplers_that_cost_swaps_are_named(labels):
    ring = [(q, (q + 1) % 5) for q in range(5)]
    coupling = CouplingMap([*ring, *(pair[::-1] for pair in ring)])
    device = GenericBackendV2(5, ["cz", "rz", "sx", "x"], coupling_map=coupling, seed=0).target
    terms = [("ZZ", [labels[a], labels[b]]) for a, b in ring]
    hamiltonian = local(5, *terms, ("X", [0]))
    alive = plan_evolution(hamiltonian, 0.1, 0.1, backend=device, effort="fast")
    assert "dead" not in str(alive)
    for pair in (2, 3), (3, 2):
        device["cz"][pair].error = 1.0
    plan = plan_evolution(hamiltonian, 0.1, 0.1, backend=device, effort="fast")
    assert any("couplers (2, 3) are dead" in note for note in plan.certificate.notes)
    assert "dead" not in str(plan_evolution(ising(5), 0.1, 0.1, backend=device, effort="fast"))


@needs_gridsynth
def test_a_backend_gives_the_ancillas_that_it_has():
    machine = target(CouplingMap.from_line(9), ["cx", "h", "s", "t"])
    options = {"cost": "t_gates", "backend": machine, "effort": "fast"}
    plans = [plan_evolution(ising(7), 0.3, 0.03, ancillas=k, **options) for k in (0, 2, 50)]
    assert plans[0].cost > plans[1].cost == plans[2].cost
    assert plans[2].circuit().num_qubits == 9


@needs_gridsynth
def test_a_budget_is_not_spent_on_rotations_that_are_left_out():
    """Without adders the budget buys so rough a precision that every rotation would be dropped."""
    hamiltonian = Hamiltonian.of(ising(120))
    claim = Claim(0.2)
    workspace = _workspace.Workspace("fast")
    assessment = ByProof(claim).assess(Recipe("Strang").build(hamiltonian), workspace)
    machine = Hardware("t_gates", ancillas=120).target(hamiltonian, claim, {})
    draft = machine.within_cost(Job(assessment, False, workspace), 100_000, 10**6)
    assert draft.finished().certificate.bound < 0.01


@pytest.fixture
def workspaces(monkeypatch):
    """The workspaces of public calls, which get a fifth of a second's work at "fast"."""
    made = []
    effort = replace(_workspace.EFFORTS["fast"], work=0.2 * SECOND)
    monkeypatch.setitem(_workspace.EFFORTS, "fast", effort)

    def checked(*arguments):
        made.append(_workspace.checked_workspace(*arguments))
        return made[-1]

    monkeypatch.setattr("qiskit_bch._qiskit.plan.checked_workspace", checked)
    return made


def counted(monkeypatch, owner, name):
    calls = []
    original = getattr(owner, name)

    def spy(*arguments):
        calls.append(name)
        return original(*arguments)

    monkeypatch.setattr(owner, name, spy)
    return calls


@needs_gridsynth
@pytest.mark.parametrize("goal", [{"tolerance": 1e-2}, {"max_cost": 10**6}])
def test_pricing_and_synthesis_draw_on_the_budget(goal, workspaces, monkeypatch):
    programs = counted(monkeypatch, Program, "of")
    plan_evolution(ising(200), 1, cost="t_gates", ancillas=100, effort="fast", **goal)
    assert not workspaces[0].left
    assert len(programs) <= 20


@pytest.mark.parametrize("goal", [{"tolerance": 0.1}, {"max_cost": 1000}])
def test_routing_draws_on_the_budget(goal, workspaces, monkeypatch):
    compiled = counted(monkeypatch, Compiler, "_compiled")
    plan_evolution(heisenberg(20), 1, backend=line(20), effort="fast", **goal)
    assert not workspaces[0].left
    assert len(compiled) <= 16


def test_a_part_of_the_budget_is_charged_to_the_call():
    workspace = _workspace.Workspace("fast")
    workspace.part(0.5).charge(workspace.left - 7)
    assert workspace.left == workspace.part(0.5).left == 7


def first_rows(result, count):
    return [row[0] for row in result._rows()[:count]]


def test_a_result_leads_with_what_was_asked():
    assert first_rows(plan_evolution(TRIANGLE, 0.5, 0.1), 1) == ["two qubit gates"]
    assert first_rows(plan_evolution(TRIANGLE, 0.5, max_cost=12), 1) == ["bound"]
    estimate = estimate_steps(TRIANGLE, 0.5, 0.1)
    assert first_rows(estimate, 1) == ["steps"]
    assert first_rows(certify(estimate._gate()), 1) == ["bound"]


def test_a_forecast_comes_before_a_bound_that_says_nothing(only_provers):
    only_provers()
    estimate = estimate_steps(TRIANGLE, 0.5, 0.01, evidence="forecast", **MIDDLE)
    assert first_rows(estimate, 2) == ["steps", "forecast"]
    assert first_rows(estimate.certificate, 1) == ["forecast"]
    assert "prover" not in dict(estimate._rows())


@pytest.mark.parametrize("observable", [None, SparsePauliOp("IZI")])
def test_a_claim_from_one_state_speaks_of_no_other(observable):
    estimate = estimate_steps(TRIANGLE, 0.5, 0.1, observable=observable, initial_state="010")
    assert "worst input state" not in str(estimate)
    assert "worst input state" in str(estimate_steps(TRIANGLE, 0.5, 0.1, observable=observable))


def test_a_failure_keeps_its_fields_between_processes():
    failure = OutOfSteps("is out of reach", "tolerance=0.9").for_demand("tolerance=1")
    copied = pickle.loads(pickle.dumps(failure))
    assert isinstance(copied, Unreachable)
    assert (type(copied), copied.demand) == (OutOfSteps, "tolerance=1")
    assert str(copied) == "tolerance=1 is out of reach"


def test_a_numpy_number_prints_as_a_bound():
    assert upward(np.float64(0.00123401)) == "1.235e-03"
