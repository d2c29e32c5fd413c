"""The expansion in a sector, for energies, for dropped terms and for substeps: each alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.reductions import composition
from qiskit_bch._certificates.reductions.composition import CompositionProver
from qiskit_bch._certificates.reductions.dropped import DroppedTermsProver
from qiskit_bch._certificates.sectors import expanded, norms
from qiskit_bch._certificates.sectors.expanded import EnergyExpansion, SectorExpansion
from qiskit_bch._certificates.sectors.norms import DiluteSector, ListedSector
from qiskit_bch._formulas.saba import SabaRecipe
from qiskit_bch._simulation.bases import reach
from qiskit_bch._syntheses.probing import with_reps
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.models import X_PLUS_Z, heisenberg, ising, operators
from tests.molecules.fermions import (
    energy_error,
    hermitian,
    hop,
    molecule,
    sector_of,
    shuffled,
    spinless,
    unitary_of,
)
from tests.molecules.proving import certificate, difference
from tests.oracles import dense

MOLECULE = molecule(3)
CASES = {
    "conserving": (MOLECULE, SuzukiTrotter(2), 12),
    "leaking": (shuffled(MOLECULE), SuzukiTrotter(2), 12),
    "leaking, first order": (shuffled(MOLECULE), LieTrotter(), 40),
    "dropped": (MOLECULE, RecipeSynthesis(SabaRecipe(dropped=1)), 6),
}


@pytest.fixture(autouse=True)
def _shallow(monkeypatch):
    monkeypatch.setattr(limits, "DEPTHS_PAST_LEADING", (1,))
    monkeypatch.setattr(limits, "LATTICE_DEPTHS_PAST_LEADING", (1,))
    monkeypatch.setattr(limits, "LEADING_NORM_WORK", 1e8)


def packed(operator):
    return Hamiltonian.of(operator).generator()


@settings(max_examples=30)
@given(
    operators(min_qubits=3, max_qubits=5, max_terms=12),
    st.integers(0, 2),
    st.booleans(),
    st.sampled_from([0, 5e3, 1e9]),
)
def test_norms_on_a_sector_are_upper_bounds(operator, particles, vacuum, work):
    width = operator.num_qubits
    ones = width - particles if vacuum else particles
    states = np.flatnonzero(np.bitwise_count(np.arange(2**width)) == ones)
    truth = np.linalg.norm(dense(operator)[:, states], 2)
    number = packed(SparsePauliOp.from_sparse_list([("Z", [q], 1) for q in range(width)], width))
    for sector in (ListedSector(states), DiluteSector(particles, int(vacuum), number)):
        assert truth <= sector.norm_bound(packed(operator), work) + 1e-13


def test_norms_of_hopping_and_of_a_field_are_nearly_exact(monkeypatch):
    number = packed(SparsePauliOp.from_sparse_list([("Z", [q], 1) for q in range(9)], 9))
    ring = hermitian([hop(0, 1, 9).apply_layout(np.roll(range(9), k)) for k in range(9)])
    field = SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(9)], 9)
    for operator, particles, truth in [(ring, 1, 2), (field, 0, 3)]:
        states = np.flatnonzero(np.bitwise_count(np.arange(512)) == particles)
        assert ListedSector(states).norm_bound(packed(operator), 1e9) == pytest.approx(truth)
    assert DiluteSector(1, 0, number).norm_bound(packed(ring), 1e9) == pytest.approx(2)
    monkeypatch.setattr(norms, "_MAX_ROW_BITS", 1)
    assert ListedSector(np.array([0])).norm_bound(packed(field), 1e9) >= 3


@pytest.mark.parametrize("case", CASES)
def test_a_sector_tightens_the_bound_and_keeps_it_true(case):
    states = sector_of("000001")
    truth = np.linalg.norm(difference(*CASES[case], -0.9)[:, states], 2)
    bound = certificate(SectorExpansion, *CASES[case], -0.9, initial_state="000001").bound
    assert truth <= bound < certificate(ExpansionProver, *CASES[case], -0.9).bound
    assert case == "dropped" or bound < 6 * truth


@pytest.mark.parametrize("label", [None, "000111"])
@pytest.mark.parametrize("case", CASES)
def test_energies_need_no_ends(case, label):
    hamiltonian, synthesis, reps = CASES[case]
    circuit = unitary_of(hamiltonian, 0.9, with_reps(synthesis, reps))
    truth = energy_error(circuit, hamiltonian, 0.9, sector_of(label) if label else None)
    found = certificate(EnergyExpansion, *CASES[case], 0.9, norm="energy", initial_state=label)
    assert truth <= found.bound < 0.1
    assert not any("cancels" in part for part in found.parts)


@pytest.mark.parametrize("time", [0.25, -4.0])
def test_the_energy_of_a_qubit_is_nearly_exact(time):
    """Lie's formula is Strang's in another basis, so its energies are of second order."""
    arguments = X_PLUS_Z, SuzukiTrotter(2), 100, time
    truth = energy_error(unitary_of(X_PLUS_Z, time, SuzukiTrotter(2, 100)), X_PLUS_Z, time)
    assert truth <= certificate(EnergyExpansion, *arguments, norm="energy").bound < 1.15 * truth


def test_a_leftover_step_is_declined():
    arguments = ising(3), ZassenhausSynthesis(4, symmetric=True)
    assert certificate(EnergyExpansion, *arguments, 5, 1.0, norm="energy").prover == "none"
    assert certificate(EnergyExpansion, *arguments, 6, 1.0, norm="energy").bound < 3e-3


@pytest.mark.parametrize("synthesis", [SuzukiTrotter(2), LieTrotter()])
def test_few_particles_on_many_qubits(monkeypatch, synthesis):
    label, arguments = "0" * 17 + "1" + "0" * 16, (heisenberg(34, None), synthesis, 60, 1.0)
    found = certificate(SectorExpansion, *arguments, initial_state=label)
    assert "1 particle" in " ".join(found.methods)
    assert found.bound < 0.7 * certificate(ExpansionProver, *arguments).bound
    monkeypatch.setattr(expanded, "_MAX_LISTED_STATES", 1)
    arguments = heisenberg(7, None), synthesis, 30, 0.5
    for label in ("0001000", "1110111"):
        truth = np.linalg.norm(difference(*arguments)[:, int(label, 2)])
        assert truth <= certificate(SectorExpansion, *arguments, initial_state=label).bound < 0.2


def test_the_ends_count_for_a_state():
    """Lie's error on a qubit all cancels across steps but for the ends."""
    hamiltonian = hermitian([hop(0, 1, 2), hop(0, 0, 2)])
    arguments = hamiltonian, LieTrotter(), 2000, np.pi / 2**1.5 * 5
    truth = np.linalg.norm(difference(*arguments)[:, [1, 2]], 2)
    assert truth <= certificate(SectorExpansion, *arguments, initial_state="01").bound < 1.6 * truth


def test_a_leaking_symmetric_step_pays_for_its_drift():
    found = certificate(SectorExpansion, *CASES["leaking"], 0.9, initial_state="000001")
    assert found.parts["higher error terms"] == pytest.approx(7.2e-7, rel=0.2)


def test_what_leaves_the_sector_is_counted(monkeypatch):
    """All the error is made outside the sector of the empty state, which a weak field leaves."""
    monkeypatch.setattr(reach, "_WEAK", 0.2)
    monkeypatch.setattr(expanded, "charges_of", lambda formula: True)
    hamiltonian = spinless(3, repulsion=0) + SparsePauliOp("IIX", 0.05)
    arguments = hamiltonian, LieTrotter(), 50, 2.0
    found = certificate(SectorExpansion, *arguments, initial_state="000")
    assert found.parts[expanded.BROKEN] >= 3 * 2.0 * 0.05
    assert np.linalg.norm(difference(*arguments)[:, 0]) <= found.bound


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
def test_dropped_terms_cost_their_norm(norm):
    hamiltonian = SparsePauliOp(["IZ", "IX", "XI"], [1, 1, 1e-3])
    arguments = hamiltonian, RecipeSynthesis(SabaRecipe(dropped=1)), 40, 2.0
    truth = np.linalg.norm(difference(*arguments), 2 if norm == "spectral" else "fro")
    truth /= 1 if norm == "spectral" else 2
    found = certificate(DroppedTermsProver, *arguments, norm=norm)
    assert found.parts["dropped terms"] == pytest.approx(2e-3)
    assert truth <= found.bound < 1.2 * truth


class TestSubsteps:
    @pytest.fixture(autouse=True)
    def _any_size(self, monkeypatch):
        monkeypatch.setattr(composition, "_TERMS_PER_QUBIT", 0)

    @settings(max_examples=15)
    @given(
        operators(), st.sampled_from([4, 6]), st.integers(1, 4), st.sampled_from([0.05, -0.4, 2])
    )
    def test_the_bound_is_true(self, hamiltonian, order, reps, time):
        arguments = hamiltonian, SuzukiTrotter(order), reps, time
        error = difference(*arguments)
        assert np.linalg.norm(error, 2) <= certificate(CompositionProver, *arguments).bound + 1e-13
        bound = certificate(CompositionProver, *arguments, norm="frobenius").bound
        assert np.linalg.norm(error) / np.sqrt(len(error)) <= bound + 1e-13

    def test_order_four_beats_order_two_at_the_same_depth(self):
        second = certificate(ExpansionProver, MOLECULE, SuzukiTrotter(2), 30, 1.0).bound
        assert (
            certificate(CompositionProver, MOLECULE, SuzukiTrotter(4), 30, 1.0).bound < second / 5
        )

    @pytest.mark.parametrize(
        "weights", [(0.5, 0.5), (0.3, 0.9, -0.2), (1, -(0.9 ** (1 / 3)), 0.9 ** (1 / 3))]
    )
    def test_weights_that_do_not_cancel_are_counted(self, weights):
        class Composed(SuzukiTrotter):
            def expand(self, evolution):
                strang = SuzukiTrotter(2).expand(evolution)
                return [
                    (p, q, a * w / self.reps) for w in weights for p, q, a in strang
                ] * self.reps

        synthesis = Composed(order=4)
        arguments = X_PLUS_Z, synthesis, 2, 0.02
        truth = np.linalg.norm(difference(*arguments), 2)
        assert truth <= certificate(CompositionProver, *arguments).bound < 1.2 * truth

    def test_what_is_left_of_the_leading_terms(self):
        """For Z + εX, E is ε/3 of a Pauli that G turns at the rate 2."""
        hamiltonian, tau = SparsePauliOp(["X", "Z"], [1e-3, 1]), 0.1
        p = 1 / (4 - 4 ** (1 / 3))
        weights = np.array([p, p, 1 - 4 * p, p, p])
        left = abs(weights**3 @ np.exp(2j * tau * (np.cumsum(weights) - weights / 2)))
        parts = certificate(CompositionProver, hamiltonian, SuzukiTrotter(4), 1, tau).parts
        assert parts["leading error term"] == pytest.approx(
            left * tau**3 * 1e-3 / 3, rel=0.01, abs=0
        )
        assert parts["higher error terms"] == pytest.approx(3.17e-13, rel=0.02, abs=0)
