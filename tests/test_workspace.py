"""One budget for each call, and no result that goes stale."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import certify, estimate_steps, plan_evolution, verify
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._simulation import PauliPropagation, StateVectors, TensorNetworks
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import EFFORTS, Workspace
from tests.driven.oracles import chain, t
from tests.driven.proving import Case
from tests.models import heisenberg, local, random_operator
from tests.oracles import distance, evolution, true_error
from tests.proving import method_of, truth


def with_budget(work, monkeypatch):
    monkeypatch.setitem(EFFORTS, "tight", replace(EFFORTS["tight"], work=work))


@pytest.mark.parametrize("work", [0, 1e5])
@pytest.mark.parametrize("observable", [None, SparsePauliOp("IZI")])
@pytest.mark.parametrize("state", [None, "010", ["010", "0+r"]], ids=["any", "one", "several"])
def test_a_starved_call_gives_a_true_bound_and_says_so(work, observable, state, monkeypatch):
    gate = evolution(heisenberg(3), 0.5, SuzukiTrotter(2, 40))
    fed = certify(gate, observable=observable, initial_state=state)
    with_budget(work, monkeypatch)
    starved = certify(gate, observable=observable, initial_state=state)
    error = max(truth(gate, observable, x) for x in (state if isinstance(state, list) else [state]))
    assert error <= fed.bound < starved.bound < 0.1
    assert starved.budget_exhausted
    assert not fed.budget_exhausted


@pytest.mark.parametrize("work", [0, 1e5])
def test_a_starved_drive_gives_a_true_bound_and_says_so(work, monkeypatch):
    case = Case(chain(3, 1 + t, 1), 1.0, "Strang", StateVectors)
    with_budget(work, monkeypatch)
    starved = Certifier(case.formula, case.claim, Workspace()).certificate(20)
    assert case.true_error(20) <= starved.bound
    assert starved.budget_exhausted


def test_a_starved_search_still_meets_its_tolerance(monkeypatch):
    with_budget(0, monkeypatch)
    estimate = estimate_steps(heisenberg(3), 0.5, 0.01)
    assert distance(estimate.circuit(), heisenberg(3), 0.5) <= estimate.bound <= 0.01
    assert estimate.certificate.budget_exhausted


@pytest.mark.parametrize(
    ("hamiltonian", "keywords"),
    [
        (heisenberg(30), {}),
        (heisenberg(30), {"observable": local(30, ("Z", [15])), "initial_state": "01" * 15}),
        (random_operator(14, 300, seed=0) / 30, {"initial_state": "0" * 14}),
    ],
)
def test_a_search_keeps_to_its_budget(hamiltonian, keywords, monkeypatch):
    with_budget(0.3 * SECOND, monkeypatch)
    formula, workspace = formula_of(SuzukiTrotter(2), hamiltonian), Workspace()
    certifier = Certifier(formula, claim_of(hamiltonian, 1, **keywords), workspace)
    assert fewest_steps(certifier, 1e-3).budget_exhausted
    assert 0.05 * SECOND < workspace.spent <= 0.33 * SECOND


def test_work_that_is_held_back_is_there_afterwards():
    workspace = Workspace("fast")
    with workspace.holding_back(workspace.left - 5):
        workspace.budget().spend(5)
        assert workspace.allowance(SECOND) == 0
    assert workspace.left == EFFORTS["fast"].work - 5


def test_thorough_is_no_worse():
    hamiltonian, efforts = heisenberg(3), ("fast", "tight", "thorough")
    gate = evolution(hamiltonian, 1, SuzukiTrotter(2, 9))
    fast, tight, thorough = (certify(gate, effort=effort) for effort in efforts)
    assert true_error(gate) <= thorough.bound <= tight.bound < fast.bound
    assert thorough.effort == "thorough"
    for function, size in (estimate_steps, "steps"), (plan_evolution, "cost"):
        fast, tight, thorough = (function(hamiltonian, 1, 0.05, effort=each) for each in efforts)
        assert getattr(thorough, size) <= getattr(tight, size) <= getattr(fast, size)
        assert distance(thorough.circuit(), hamiltonian, 1) <= thorough.bound <= 0.05
        assert thorough.certificate.effort == "thorough"


def test_thorough_affords_what_tight_gives_up(monkeypatch, only_provers):
    only_provers(PauliPropagation)
    monkeypatch.setattr(PauliPropagation, "exact_side_work", 1e6)
    gate, observable = evolution(heisenberg(3), 0.2, LieTrotter(2)), SparsePauliOp("IZI")
    assert certify(gate, observable=observable).prover == "none"
    bound = certify(gate, observable=observable, effort="thorough").bound
    assert truth(gate, observable) <= bound < 0.5


@pytest.mark.parametrize("kind", [TensorNetworks, PauliPropagation, StateVectors])
def test_no_bound_depends_on_an_earlier_hamiltonian(kind):
    """Both patches hold the same terms, on other qubits and so from another state."""
    state, observable = QuantumCircuit(3), SparsePauliOp("IZI")
    for qubit, angle in enumerate([1, 1.5, 0.80385446]):
        state.ry(angle, qubit)
    hamiltonians = SparsePauliOp(["ZZI", "IXI", "XII"]), SparsePauliOp(["IZZ", "IIX", "IXI"])
    claim, shared = claim_of(hamiltonians[0], 0.5, "spectral", observable, state), Workspace()
    for hamiltonian in hamiltonians:
        formula = formula_of(LieTrotter(), hamiltonian)
        reused, fresh = (
            Certifier(formula, claim, workspace, [method_of(kind)]).certificate(1).bound
            for workspace in (shared, Workspace())
        )
        error = truth(evolution(hamiltonian, 0.5, LieTrotter()), observable, state)
        assert error <= reused == fresh
    assert error == pytest.approx(0.1712, abs=1e-4)


def test_a_result_is_shared_for_equal_data_only():
    workspace, data = Workspace(), np.arange(4.0)
    first = workspace.shared(np.cumsum, data)
    assert workspace.shared(np.cumsum, data.copy()) is first
    data[0] = 10
    assert workspace.shared(np.cumsum, data)[-1] == 16
    assert workspace.shared(np.cumsum, data.view(np.int64)).dtype == np.int64
    assert Workspace().shared(np.cumsum, np.arange(4.0)) is not first


def test_a_function_that_can_read_more_than_its_arguments_is_not_shared():
    hidden = [1.0]
    for function in (lambda x: x * hidden[0]), hidden.count:
        with pytest.raises(TypeError, match="more than its arguments"):
            Workspace().shared(function, 1.0)


def test_verify_takes_an_effort_for_the_certificate_that_it_makes():
    gate = evolution(heisenberg(3), 0.5, SuzukiTrotter(2, 4))
    assert verify(gate, effort="fast").bound == certify(gate, effort="fast").bound
    assert verify(gate, effort="fast").bound > verify(gate).bound
