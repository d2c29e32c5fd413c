import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_bch import certify, plan_evolution
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.sectors.expanded import EnergyExpansion
from qiskit_bch._formulas.recipes import SYMMETRIC_RECIPE
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._formulas.unframed import Unframed
from qiskit_bch._planning.aims import Cheapest, MostAccurate
from qiskit_bch._planning.families import molecular, unframed
from qiskit_bch._planning.families.molecular import proposing
from qiskit_bch._planning.families.molecular.block_trials import BlockTrials
from qiskit_bch._planning.problem import Entry
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.models import hydrogen, ising
from tests.molecules.fermions import (
    energy_error,
    hermitian,
    hop,
    leakage,
    molecule,
    sector_of,
    spinless,
    unitary_of,
)
from tests.molecules.proving import certificate, difference
from tests.oracles import distance, evolution
from tests.racing import proposed, race_on

MOLECULE = molecule(2, gap=2.0)


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(proposing, "_LISTED", 2)
    monkeypatch.setattr(proposing, "_RARE_SHARES", (0.5,))
    monkeypatch.setattr(proposing, "_MULTIRATE", proposing._MULTIRATE[:1])


@pytest.mark.parametrize(
    ("nodes", "equally_spaced", "order"), [(2, True, 2), (2, False, 4), (4, True, 2)]
)
def test_the_error_that_is_linear_in_the_rest_has_the_order_of_the_quadrature(
    nodes, equally_spaced, order
):
    hamiltonian, synthesis = (
        SparsePauliOp(["Z", "X"], [1, 1e-6]),
        RecipeSynthesis(SabaRecipe(nodes, equally_spaced)),
    )
    time = 1.2
    errors = [np.linalg.norm(difference(hamiltonian, synthesis, reps, time), 2) for reps in (2, 4)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_four_nodes_beat_two_steps_of_two():
    hamiltonian = SparsePauliOp(["Z", "X"], [1, 1e-5])
    four, two = (
        np.linalg.norm(difference(hamiltonian, RecipeSynthesis(SabaRecipe(n)), 4 // n, 1.0), 2)
        for n in (4, 2)
    )
    assert four < two / 500


def test_rare_terms_keep_the_second_order():
    synthesis = RecipeSynthesis(SabaRecipe(6, True, rare=2))
    errors = [np.linalg.norm(difference(MOLECULE, synthesis, reps, 0.5), 2) for reps in (2, 4)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_an_energy_plan_holds_and_conserves_with_and_without_a_control(monkeypatch):
    monkeypatch.setattr(proposing, "_DENSE_TERMS_PER_QUBIT", 1)
    claim = {"norm": "energy", "initial_state": "0011"}
    plan = plan_evolution(MOLECULE, 1.0, 1.6e-3, **claim)
    circuit = Operator(plan.circuit()).data
    assert energy_error(circuit, MOLECULE, 1.0, sector_of("0011")) <= plan.bound <= 1.6e-3
    assert plan.circuit().count_ops()["cx"] == plan.cost
    assert leakage(circuit) < 1e-13
    assert "conserves the electron number and the spin projection exactly" in str(plan)

    gate = evolution(MOLECULE, 1.0, plan.synthesis).control()
    found = certify(gate, norm="energy", initial_state="00111")
    assert found.bound == pytest.approx(plan.bound)
    when_on = Operator(gate.definition).data[1::2, 1::2]
    assert energy_error(when_on, MOLECULE, 1.0, sector_of("0011")) <= found.bound


def test_a_plan_for_a_lattice_never_leaks():
    plan = plan_evolution(spinless(4), 1.0, 0.1)
    assert leakage(Operator(plan.circuit()).data) < 1e-13
    assert "conserves the electron number exactly" in str(plan)


@pytest.mark.parametrize("has_blocks", [True, False])
def test_weak_terms_are_dropped_within_the_tolerance(monkeypatch, has_blocks):
    if not has_blocks:
        monkeypatch.setattr(BlockTrials, "of", lambda *_: None)
    strong = molecule(2, gap=2.0).apply_layout(None, 6)
    hamiltonian = hermitian([strong, 2e-5 * hop(0, 4, 6), 3e-5 * hop(1, 5, 6)])
    best = proposed(molecular, race_on(hamiltonian, Claim(1.0), Cheapest(1e-3)))
    assert best.recipe.dropped == 2
    circuit = unitary_of(hamiltonian, 1.0, RecipeSynthesis(best.recipe, best.realised.ideal.steps))
    assert 5e-5 <= distance(circuit, hamiltonian, 1.0) <= best.realised.certificate.bound <= 1e-3


def test_a_small_tolerance_takes_a_higher_order():
    best = proposed(molecular, race_on(molecule(2), Claim(3.0), Cheapest(1e-8)))
    assert isinstance(best.recipe, SplittingRecipe)
    assert best.recipe.order >= 4


def test_a_cost_is_spent_on_accuracy():
    small, large = (
        proposed(molecular, race_on(molecule(2), Claim(2.0), MostAccurate(c))) for c in (150, 900)
    )
    assert small.realised.cost.amount <= 150 < large.realised.cost.amount <= 900
    assert large.realised.certificate.bound < small.realised.certificate.bound / 30


def test_energies_need_no_frame():
    race = race_on(ising(4), Claim(1.0, "energy"), Cheapest(1e-3))
    race.realise(Entry(SYMMETRIC_RECIPE))
    framed = race.leader
    best = proposed(unframed, race)
    assert best.realised.ideal.steps == framed.realised.ideal.steps
    assert best.realised.cost < framed.realised.cost

    synthesis = RecipeSynthesis(Unframed(SYMMETRIC_RECIPE), 8)
    circuit = unitary_of(ising(4), 1.0, synthesis)
    bound = certificate(EnergyExpansion, ising(4), synthesis, 8, 1.0, norm="energy").bound
    assert energy_error(circuit, ising(4), 1.0) <= bound < distance(circuit, ising(4), 1.0) / 10


def test_long_steps_keep_the_state_near_the_eigenvector_of_its_energy():
    time, state = 20 * np.pi, 0b0011
    plan = plan_evolution(hydrogen(), time, 1.6e-3, norm="energy", initial_state="0011")
    block = np.ix_([state, 0b1100], [state, 0b1100])
    eigenvalues, eigenvectors = np.linalg.eig(Operator(plan.circuit()).data[block])
    weights, ground = (
        abs(eigenvectors[0]) ** 2,
        np.linalg.eigvalsh(hydrogen().to_matrix()[block])[0],
    )
    assert weights.max() > 0.8
    assert (
        abs(np.angle(eigenvalues[weights.argmax()] * np.exp(1j * ground * time))) <= time * 1.6e-3
    )
