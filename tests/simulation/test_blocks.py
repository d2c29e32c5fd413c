"""The simulators on conserved blocks, each alone, against dense matrices."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis
from qiskit_bch._certificates.simulated.prover import LOSSES, SIMULATED
from qiskit_bch._formulas.saba import SabaRecipe
from qiskit_bch._simulation import BlockEnergies, BlockMatrices, SectorVectors, energies, limits
from qiskit_bch._simulation.bases import reach
from qiskit_bch._syntheses.probing import with_reps
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.driven.oracles import t
from tests.driven.proving import Case
from tests.models import X_PLUS_Z, embedded, operators
from tests.molecules.fermions import (
    energy_error,
    molecule,
    paired_energy_error,
    sector_of,
    shuffled,
    spinless,
    unitary_of,
)
from tests.molecules.proving import certificate, difference
from tests.oracles import claimed_error, dense

MOLECULE = molecule(3)
CASES = {
    "conserving": (MOLECULE, SuzukiTrotter(2), 3),
    "complex": (molecule(3, is_complex=True), LieTrotter(), 9),
    "leaking": (shuffled(MOLECULE), SuzukiTrotter(2), 4),
    "dropped and rare": (MOLECULE, RecipeSynthesis(SabaRecipe(4, dropped=1, rare=3)), 1),
    "framed, odd": (spinless(6, -0.3, 0.5), ZassenhausSynthesis(4, symmetric=True), 3),
    "corrected": (spinless(6, -0.3, 0.5), ZassenhausSynthesis(3), 2),
}


@pytest.mark.parametrize("case", CASES)
def test_bounds_on_the_operator_and_a_state_are_the_true_errors(case):
    time = -0.8
    error = difference(*CASES[case], time)
    for prover, claim, truth in [
        (BlockMatrices, {}, np.linalg.norm(error, 2)),
        (BlockMatrices, {"norm": "frobenius"}, np.linalg.norm(error) / 8),
        (SectorVectors, {"initial_state": "000111"}, np.linalg.norm(error[:, 7])),
    ]:
        assert 1e-7 < truth <= certificate(prover, *CASES[case], time, **claim).bound < truth + 1e-8


@pytest.mark.parametrize("label", [None, "000011"])
@pytest.mark.parametrize("case", CASES)
def test_every_energy_is_within_the_bound(case, label):
    hamiltonian, synthesis, reps = CASES[case]
    states = None
    if label:
        is_spinless = len(hamiltonian) < 30
        states = (
            np.flatnonzero(np.bitwise_count(np.arange(64)) == 2)
            if is_spinless
            else sector_of(label)
        )
    circuit = unitary_of(hamiltonian, -0.7, with_reps(synthesis, reps))
    truth = energy_error(circuit, hamiltonian, -0.7, states)
    found = certificate(BlockEnergies, *CASES[case], -0.7, norm="energy", initial_state=label)
    assert 1e-8 < truth <= found.bound
    assert found.bound == pytest.approx(
        paired_energy_error(circuit, hamiltonian, -0.7, states), 1e-4
    )


def test_poor_eigenvectors_are_paid_for(monkeypatch):
    arguments = X_PLUS_Z, LieTrotter(), 3, 2.0
    true = certificate(BlockEnergies, *arguments, norm="energy").bound
    mixed = np.linalg.eigh(dense(X_PLUS_Z))[1] @ np.array([[0.995, 0.1], [-0.1, 0.995]])
    for vectors in (mixed, np.eye(2)):
        monkeypatch.setattr(energies, "_eigenvectors", lambda matrix, v=vectors: v.astype(complex))
        found = certificate(BlockEnergies, *arguments, norm="energy")
        assert found.parts[LOSSES] >= abs(found.parts[SIMULATED] - true) > 1e-3


def test_rounding_grows_with_the_steps():
    hamiltonian = SparsePauliOp(["XI", "IZ"], [1, 0.5])
    for prover, claim in [(BlockMatrices, {}), (BlockEnergies, {"norm": "energy"})]:
        found = certificate(prover, hamiltonian, LieTrotter(), 10**10, 1.0, **claim)
        assert found.parts[LOSSES] > max(1e-5, found.parts.get(SIMULATED, 0))


def test_a_crowded_circle_of_eigenvalues_does_not_pass_for_accuracy():
    """After one huge step an eigenvalue lies near every energy, but belongs to another state."""
    found = certificate(BlockEnergies, MOLECULE, LieTrotter(), 1, 300.0, norm="energy")
    assert found.bound > 2.5 / 300


@settings(max_examples=15)
@given(operators(max_qubits=4), st.integers(1, 2), st.integers(1, 5), st.data())
def test_any_operator(hamiltonian, order, reps, data):
    synthesis = SuzukiTrotter(2) if order == 2 else LieTrotter()
    label = data.draw(
        st.text("01", min_size=hamiltonian.num_qubits, max_size=hamiltonian.num_qubits)
    )
    arguments = hamiltonian, synthesis, reps, 0.6
    error = difference(*arguments)
    assert np.linalg.norm(error, 2) <= certificate(BlockMatrices, *arguments).bound + 1e-13
    bound = certificate(SectorVectors, *arguments, initial_state=label).bound
    assert np.linalg.norm(error[:, int(label, 2)]) <= bound + 1e-13
    truth = energy_error(unitary_of(hamiltonian, 0.6, with_reps(synthesis, reps)), hamiltonian, 0.6)
    assert truth <= certificate(BlockEnergies, *arguments, norm="energy").bound + 1e-13


@pytest.mark.parametrize("kept_by_the_circuit", [False, True])
def test_entries_too_weak_to_join_two_blocks_are_counted(kept_by_the_circuit):
    """The weak field is the whole error: dropped, or ordered against a Z that turns it by π."""
    hamiltonian = SparsePauliOp(["XI", "IX", "IZ"], [1, 5e-8, np.pi * kept_by_the_circuit])
    synthesis = LieTrotter() if kept_by_the_circuit else RecipeSynthesis(SabaRecipe(dropped=1))
    arguments = hamiltonian, synthesis, 1, 1.0
    truth = np.linalg.norm(difference(*arguments), 2)
    assert truth == pytest.approx(5e-8)
    for prover, claim in [(BlockMatrices, {}), (SectorVectors, {"initial_state": "00"})]:
        found = certificate(prover, *arguments, **claim)
        assert found.parts.get(SIMULATED, 0) < 1e-12
        assert truth <= found.bound < 3 * truth


def test_a_weak_entry_that_only_the_circuit_has_is_counted(monkeypatch):
    monkeypatch.setattr(reach, "_WEAK", 0.01)
    hamiltonian = SparsePauliOp(["XII", "IXX", "IIZ", "IYY"], [1, 0.02, np.pi / 2, 0.02])
    hamiltonian += SparsePauliOp(["IXX", "IYY"], [-0.019, -0.019])[::-1]
    arguments = hamiltonian, LieTrotter(), 1, 1.0
    truth = np.linalg.norm(difference(*arguments)[:, 0])
    assert 1e-3 < truth <= certificate(SectorVectors, *arguments, initial_state="000").bound


def test_a_small_sector_of_many_qubits():
    qubits, small = [3, 31, 32, 64, 70, 99], spinless(6)
    label = "".join("1" if qubit in (31, 64) else "0" for qubit in reversed(range(100)))
    for prover, norm in [(SectorVectors, "spectral"), (BlockEnergies, "energy")]:
        wide, narrow = (
            certificate(prover, each, SuzukiTrotter(2), 5, 1.0, norm=norm, initial_state=state)
            for each, state in [(embedded(small, qubits, 100), label), (small, "001010")]
        )
        assert "15 basis states" in wide.methods[0]
        assert wide.bound == pytest.approx(narrow.bound, rel=1e-7)


@pytest.mark.parametrize("reps", [3, 3000])
def test_series_and_eigensolver_agree(monkeypatch, reps):
    arguments = molecule(3, is_complex=reps == 3), SuzukiTrotter(2), reps, -4.0
    monkeypatch.setattr(limits, "SPECTRUM_WORK", 0)
    solved = certificate(SectorVectors, *arguments, initial_state="001101").bound
    monkeypatch.setattr(limits, "SPECTRUM_WORK", 1e12)
    summed = certificate(SectorVectors, *arguments, initial_state="001101").bound
    assert summed == pytest.approx(solved, abs=1e-9)


def test_a_large_sector_is_declined():
    found = certificate(SectorVectors, spinless(40), LieTrotter(), 5, 1.0, initial_state="01" * 20)
    assert found.prover == "none"


@pytest.mark.parametrize(("angle", "accuracy"), [(1e-3, 1e-11), (-7.0, 1e-10), (900.0, 1e-8)])
def test_the_series_is_accurate_at_any_angle(angle, accuracy, monkeypatch):
    """One term's circuit is exact, so all of the bound is what the exact side loses."""
    monkeypatch.setattr(limits, "SPECTRUM_WORK", 1e12)
    arguments = SparsePauliOp("XY"), LieTrotter(), 1, angle
    found = certificate(SectorVectors, *arguments, initial_state="01")
    assert found.parts.get(SIMULATED, 0) <= found.parts[LOSSES] < accuracy


@pytest.mark.parametrize("case", CASES)
def test_observables_in_a_sector_get_their_true_errors(case):
    """The X leaves the sector, where only a circuit that leaks can give it a value."""
    hamiltonian, synthesis, reps = CASES[case]
    circuit = unitary_of(hamiltonian, 0.8, with_reps(synthesis, reps))
    density = SparsePauliOp(["IIIZII", "IIIIII"], [-3, 3])
    mixed = SparsePauliOp(["IIXZYI", "IIXYII", "IIIIIX", "IXXIII"], [1, 0.7, 2, -0.5])
    for observable in density, mixed, [mixed, density]:
        truth = claimed_error(circuit, hamiltonian, 0.8, observable, "000111")
        claim = {"observable": observable, "initial_state": "000111"}
        found = certificate(SectorVectors, *CASES[case], 0.8, **claim)
        assert 1e-8 < truth <= found.bound < truth + 1e-8


def test_an_observable_in_a_small_sector_of_many_qubits():
    qubits, small, observable = [3, 31, 32, 64, 70, 99], spinless(6), SparsePauliOp("IIIXYI")
    label = "".join("1" if qubit in (31, 64) else "0" for qubit in reversed(range(100)))
    claim = {"observable": embedded(observable, qubits, 100), "initial_state": label}
    wide = embedded(small, qubits, 100)
    found = certificate(SectorVectors, wide, SuzukiTrotter(2), 5, 1.0, **claim)
    circuit = unitary_of(small, 1.0, SuzukiTrotter(2, 5))
    assert found.bound == pytest.approx(claimed_error(circuit, small, 1.0, observable, "001010"))


def driven_hopping(imbalance):
    """It conserves the number of ones, unless XX and YY follow different schedules."""
    hop, other = 1 + t / 2, 1 + t / 2 + imbalance * (3 * t).sin()
    labels = ["IXX", "IYY", "XXI", "YYI", "ZZI", "IIZ", "III"]
    return SparsePauliOp(labels, [hop, other, t.cos(), t.cos(), 0.7, t**2, t])


@pytest.mark.parametrize("stepwise", [False, True])
@pytest.mark.parametrize(
    ("prover", "claim"),
    [
        (BlockMatrices, {}),
        (BlockMatrices, {"norm": "frobenius"}),
        (SectorVectors, {"initial_state": "010"}),
        (SectorVectors, {"initial_state": "011", "observable": SparsePauliOp(["IXY", "ZII"])}),
    ],
)
def test_blocks_follow_a_drive(prover, claim, stepwise):
    case = Case(driven_hopping(0), 1.2, "Strang", prover, stepwise=stepwise, **claim)
    found, truth = case.certificate(4), case.true_error(4)
    assert 1e-3 < truth - 1e-11 <= found.bound <= truth + 1e-8
    assert re.search(r"\b3 (basis )?states", found.methods[0])


@pytest.mark.parametrize("imbalance", [1e-9, 0.3])
def test_a_drive_that_breaks_the_blocks_is_still_bounded(imbalance):
    for prover, claim in (BlockMatrices, {}), (SectorVectors, {"initial_state": "000"}):
        case = Case(driven_hopping(imbalance), 1.2, "Lie", prover, **claim)
        assert case.true_error(3) - 1e-11 <= case.certificate(3).bound < 2
