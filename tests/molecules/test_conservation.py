import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, certify
from qiskit_bch._certificates.sectors.charges import conserves
from qiskit_bch._formulas.saba import SabaRecipe
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.models import heisenberg, ising
from tests.molecules.fermions import (
    by_flips,
    encoded,
    hermitian,
    hop,
    leakage,
    molecule,
    shuffled,
    spinless,
    unitary_of,
)
from tests.oracles import evolution

MOLECULE = molecule(3)
BOTH = "the electron number and the spin projection"


def notes(hamiltonian, synthesis):
    found = certify(evolution(hamiltonian, 1.0, synthesis), effort="fast").notes
    return " ".join(note for note in found if "conserves" in note)


@pytest.mark.parametrize(
    "hamiltonian", [MOLECULE, shuffled(MOLECULE), spinless(4), heisenberg(5, None)]
)
@pytest.mark.parametrize(
    "synthesis",
    [
        LieTrotter(),
        SuzukiTrotter(2),
        ZassenhausSynthesis(2),
        RecipeSynthesis(SabaRecipe(dropped=1)),
    ],
)
def test_a_circuit_said_to_conserve_does(hamiltonian, synthesis):
    leaks = leakage(unitary_of(hamiltonian, 1.0, synthesis)) > 1e-12
    assert conserves(formula_of(synthesis, hamiltonian)) != leaks
    assert ("can leak" in notes(hamiltonian, synthesis)) == leaks


def test_a_frame_can_leak():
    hamiltonian, synthesis = spinless(4), ZassenhausSynthesis(4, symmetric=True)
    assert leakage(unitary_of(hamiltonian, 1.0, synthesis)) > 1e-4
    assert "can leak out of the electron number" in notes(hamiltonian, synthesis)


@pytest.mark.parametrize(
    "hamiltonian",
    [
        MOLECULE,
        MOLECULE.apply_layout([0, 3, 1, 4, 2, 5]),
        MOLECULE.apply_layout([0, 1, 3, 2, 4, 5]),
        encoded(MOLECULE, [(j, j + 1) for j in range(5)]),
        encoded(MOLECULE, [(0, 1), (2, 3), (1, 3), (4, 5)]),
        SparsePauliOp(MOLECULE.paulis, MOLECULE.coeffs.round(12)),
    ],
    ids=["alternating", "halves", "snake", "parity", "Bravyi-Kitaev", "rounded"],
)
def test_both_charges_are_found(hamiltonian):
    assert f"conserves {BOTH} exactly" in notes(by_flips(hamiltonian), SuzukiTrotter(2))
    assert f"can leak out of {BOTH}" in notes(shuffled(hamiltonian), SuzukiTrotter(2))


def test_only_what_the_hamiltonian_conserves_is_named():
    spin_flip = by_flips(hermitian([MOLECULE, 1e-6 * hop(0, 1, 6)]))
    assert "conserves the electron number exactly" in notes(spin_flip, LieTrotter())
    field = by_flips(MOLECULE + SparsePauliOp("IIIIIX", 1e-6))
    assert notes(field, LieTrotter()) == notes(ising(4), LieTrotter()) == ""


def test_a_controlled_circuit_conserves_too():
    gate = evolution(MOLECULE, 1.0, RecipeSynthesis(SabaRecipe())).control()
    assert any(BOTH in note for note in certify(gate, effort="fast").notes)
