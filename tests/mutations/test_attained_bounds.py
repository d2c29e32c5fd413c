"""Cases in which one contribution is most of a bound, and the true error needs nearly all of it."""

from fractions import Fraction

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter

from qiskit_bch import certify
from qiskit_bch._certificates.light_cone import limits as cone_limits
from qiskit_bch._certificates.light_cone import prover as cone_prover
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.sectors.expanded import SectorExpansion
from qiskit_bch._certificates.simulated import exact_side
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation import PauliPropagation, TensorNetworks, energies, limits, pauli_sums
from qiskit_bch._syntheses.probing import pattern_of
from tests.hunt.cases import Case, Problem, Question
from tests.hunt.checking import check
from tests.oracles import claimed_error, evolution

X_AND_Z = ("X", (0,), 1.0), ("Z", (0,), 1.0)
# The circuit runs H backwards. What each side loses then adds up, and neither hides the other.
BACKWARDS = "sweeps", -1.0


def measuring(letters, **claim):
    return Question(observables=(((letters, tuple(range(len(letters))), 1.0),),), **claim)


def assert_attained(slack, *case):
    outcome = check(Case(*case))
    assert not outcome.crash, outcome.crash
    assert outcome.truth <= outcome.bound <= slack * outcome.truth


def test_a_wrong_angle_is_all_of_an_energys_error():
    problem = Problem(1, X_AND_Z[1:], 2.0, ("sweeps", 0.999))
    assert_attained(1.1, problem, Question("energy"), "ExpansionProver")


def test_a_large_angle_is_rounded(only_provers):
    class Ideal(Prover):
        """One term's ideal circuit is exact."""

        name = "ideal"

        def prove(self, reps):
            return Proof({})

    only_provers(Ideal)
    size, time = 1e9 / 3, 0.7
    gate = evolution(SparsePauliOp("Z", size), time, LieTrotter())
    ((_, _, angle),) = gate.synthesis.expand(gate)
    error = abs(Fraction(angle) / 2 - Fraction(size) * Fraction(time))
    certificate = certify(gate, effort="fast")
    assert 1e-9 < error <= certificate.bound


@pytest.mark.parametrize("prover", ["LightConeProver", "TensorNetworks", "PauliPropagation"])
def test_both_sides_of_a_cut_are_needed(prover, monkeypatch):
    for module in cone_prover, exact_side:
        monkeypatch.setattr(module, "felt_qubits", lambda *_: np.array([0]))
    monkeypatch.setattr(exact_side, "_DEAREST_CUT", 1e9)
    problem = Problem(2, (("ZZ", (0, 1), 1.0), ("Z", (0,), 1e-3)), 0.05, BACKWARDS)
    assert_attained(1.1, problem, measuring("X", state="0r"), prover)


def test_a_light_cone_that_is_all_remainder(monkeypatch):
    monkeypatch.setattr(cone_limits, "FAST_DEPTHS_PAST_LEADING", (0,))
    problem = Problem(1, X_AND_Z, 0.01, ("lie",))
    assert_attained(1.1, problem, measuring("X", effort="fast"), "LightConeProver")


@pytest.mark.parametrize("question", [measuring("Z"), measuring("Z", state="r")])
def test_propagation_that_drops_all_the_motion(question, monkeypatch):
    monkeypatch.setattr(PauliPropagation, "accuracies", (1e-3,))
    monkeypatch.setattr(pauli_sums, "_CUT", 2100)
    problem = Problem(1, (("X", (0,), 0.02),), 1.0, BACKWARDS)
    assert_attained(1.1, problem, question, "PauliPropagation")


@pytest.mark.parametrize("question", [Question(state="00"), measuring("XY", state="00")])
def test_a_network_that_discards_all_the_motion(question, monkeypatch):
    monkeypatch.setattr(TensorNetworks, "accuracies", (3.0,))
    problem = Problem(2, (("XX", (0, 1), 0.02), ("Z", (0,), 1e-3)), 1.0, BACKWARDS)
    assert_attained(1.1, problem, question, "TensorNetworks", 6)


def test_poor_eigenvectors_pay_for_their_residual(monkeypatch):
    monkeypatch.setattr(energies, "_eigenvectors", lambda matrix: np.eye(len(matrix)))
    terms = *X_AND_Z, ("X", (0,), -0.9999), ("Z", (0,), -1.0)
    assert_attained(1.2, Problem(1, terms, 0.05, ("lie",)), Question("energy"), "BlockEnergies")


@pytest.mark.parametrize("spectrum_work", [0, 1e12], ids=["eigenvectors", "series"])
def test_both_sides_leak_from_a_sparse_block(spectrum_work, monkeypatch):
    monkeypatch.setattr(limits, "SPECTRUM_WORK", spectrum_work)
    terms = ("XX", (1, 2), 1.0), ("YY", (1, 2), 1.0), ("X", (0,), 0.02)
    problem = Problem(3, terms, 1.0, BACKWARDS, limits=("leaks",))
    assert_attained(1.1, problem, Question(state="000"), "SectorVectors")


def test_a_drive_that_no_polynomial_follows():
    terms = ("X", (0,), 0.5, "fast cosine"), ("Z", (0,), 0.5, "fast sine")
    question = Question(effort="fast")
    assert_attained(np.inf, Problem(1, terms, 1.0), question, "DrivenExpansionProver")


def test_a_long_run_in_a_sector_errs_at_its_ends():
    """Lie's formula on two groups is Strang's between two half steps, which are all its error."""
    hamiltonian = SparsePauliOp(["IZ", "ZI", "XX", "YY"], [0.5, -0.5, 0.5, 0.5])
    gate, state = evolution(hamiltonian, 10, LieTrotter(2000)), "01"
    claim = claim_of(hamiltonian, 10, initial_state=state)
    formula = pattern_of(gate.synthesis, hamiltonian).formula
    bound = Certifier(formula, claim, provers=[SectorExpansion]).certificate(2000).bound
    error = claimed_error(gate.definition, hamiltonian, 10, None, state)
    assert error <= bound <= 2 * error
