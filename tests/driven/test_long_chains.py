"""Observables on chains that are cut to a light cone, against free fermions."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import estimate_steps
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.driven import light_cone
from qiskit_bch._certificates.driven.light_cone import DrivenConeProver
from qiskit_bch._certificates.light_cone.cuts import Cut
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.simulated import exact_side
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._simulation import DenseMatrices, PauliPropagation, StateVectors, TensorNetworks
from qiskit_bch._simulation.simulator import Dynamics
from tests.driven.oracles import chain, error_of, field_error, t, time_ordered
from tests.driven.proving import Case
from tests.proving import certifier_of

FIELD = 1 + (5 * t).cos() / 2


def field_on(qubit, size):
    return SparsePauliOp.from_sparse_list([("X", [qubit], 1)], size)


def bounds_of(provers, hamiltonian, time, reps, method="Strang", stepwise=False, **options):
    evolution = evolution_of(hamiltonian, time, **options, time_parameter=t)
    claim, drive = replace(evolution.claim, stepwise=stepwise), evolution.drive
    recipe = Recipe(method) if drive is None else DrivenRecipe(Recipe(method), drive, stepwise)
    formula = recipe.build(drive or Hamiltonian.of(hamiltonian))
    return [certifier_of(each, formula, claim).certificate(reps).bound for each in provers]


def test_a_local_observable_needs_only_its_cone():
    options = {"time_parameter": t, "observable": field_on(20, 40), "effort": "fast"}
    result = estimate_steps(chain(40, FIELD, 1), 0.7, 1e-2, **options)
    assert result.certificate.prover == DrivenConeProver.name
    assert field_error(result, 40, FIELD, 1, 20, False) <= result.bound <= 1e-2
    options["observable"] = field_on(200, 400)
    assert estimate_steps(chain(400, FIELD, 1), 0.7, 1e-2, **options).steps == result.steps


def test_a_cone_that_is_all_there_is_loses_a_factor_of_two_at_most():
    # Only qubit 0 evolves with the observable, and its error is a turn about Y.
    hamiltonian = SparsePauliOp(["IIX", "IIZ", "ZZI"], [1 + t, 1, t])
    observable = SparsePauliOp(["IIZ", "III"], [3, 1])
    provers = DrivenConeProver, DenseMatrices
    bound, true = bounds_of(provers, hamiltonian, 0.1, 3, "Lie", observable=observable)
    assert true <= bound <= 1.15 * true


def test_the_cuts_are_nearly_sharp_and_both_are_counted(monkeypatch):
    # Qubit 1 is cut off, and turns qubit 0 by the whole angle of the coupling.
    hamiltonian, observable = SparsePauliOp(["ZZ", "IZ"], [t**2, 0.5]), field_on(0, 2)
    evolution = evolution_of(hamiltonian, 0.5, observable=observable, time_parameter=t)
    formula = DrivenRecipe(Recipe("Strang"), evolution.drive).build(evolution.drive)
    sources = Sources(evolution.claim.observables, 2).letters
    cone = Cut(Dynamics.of(formula), np.array([0]), sources, formula.scaled_time(0.5))
    exact, cut = (time_ordered(each, [0.5])[0] for each in (hamiltonian, hamiltonian[1]))
    change = error_of(cut, exact, observable=observable)
    assert change <= cone.of_evolution()[0] <= 1.05 * change
    assert change <= cone.of_circuit(formula, 3) <= 1.05 * change

    monkeypatch.setattr(exact_side, "_DEAREST_CUT", np.inf)
    for module in light_cone, exact_side:
        monkeypatch.setattr(module, "felt_qubits", lambda *_: np.array([0]))
    provers, options = (DrivenConeProver, TensorNetworks), {"initial_state": "0r"}
    for bound in bounds_of(provers, hamiltonian, 0.5, 3, observable=observable, **options):
        assert 2 * change <= bound <= 2.1 * change


@pytest.mark.parametrize(
    ("observed", "stepwise", "accuracy"),
    [(True, True, 1e-3), (False, False, 1e-3), (False, False, 0.05), (True, False, 0.05)],
)
def test_networks_agree_with_state_vectors(observed, stepwise, accuracy, monkeypatch):
    monkeypatch.setattr(TensorNetworks, "accuracies", (accuracy,))
    state = QuantumCircuit(3)
    state.h(range(3))
    state.cry(1.0, 1, 2)
    observable = [field_on(2, 3), SparsePauliOp("IZY", 0.5)] if observed else None
    hamiltonian = chain(3, 1 + t, 1) + SparsePauliOp("III") * t
    options = {"observable": observable, "initial_state": state, "stepwise": stepwise}
    bound, true = bounds_of((TensorNetworks, StateVectors), hamiltonian, 1.0, 3, **options)
    assert true + accuracy / 50 <= bound <= true + 8 * accuracy


def test_networks_cover_a_range(monkeypatch):
    monkeypatch.setattr(TensorNetworks, "accuracies", (4e-3,))
    options = {"observable": field_on(1, 3), "initial_state": "0r0"}
    provers = TensorNetworks, StateVectors
    bound, true = bounds_of(provers, chain(3, 1.0, 0.6), (0.2, 1.5), 3, **options)
    assert 0.01 < true <= bound <= true + 1e-3

    # One qubit alone has no error, so the cuts must be all of the bound.
    monkeypatch.setattr(exact_side, "felt_qubits", lambda *_: np.array([1]))
    monkeypatch.setattr(exact_side, "_DEAREST_CUT", np.inf)
    assert bounds_of(provers[:1], chain(3, 1.0, 0.6), (0.2, 1.5), 3, **options)[0] > true


@pytest.mark.parametrize("stepwise", [False, True])
def test_propagation_follows_a_drive(stepwise, monkeypatch):
    monkeypatch.setattr(PauliPropagation, "accuracies", (1e-3,))
    claim = {"observable": field_on(1, 2), "stepwise": stepwise}
    case = Case(chain(2, 1 + t, 1), 1.0, "Strang", PauliPropagation, **claim)
    error = case.true_error(3)
    assert 0.01 < error <= case.certificate(3).bound <= error + 5e-3
