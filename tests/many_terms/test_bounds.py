"""The bounds for many terms, each alone, with their thresholds lowered."""

import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.convert import pack, unpack
from qiskit_bch._algebra.pauli.spelling import MODES, shortest_spelling
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion.heavy_cut import LIGHT
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.letter_sums import LetterSumsProver
from qiskit_bch._certificates.many_terms import limits
from qiskit_bch._certificates.many_terms.heavy import HeavyTermsProver
from qiskit_bch._certificates.many_terms.light import Grading
from qiskit_bch._certificates.many_terms.spelled import SpelledStep
from qiskit_bch._certificates.many_terms.stars import Stars
from qiskit_bch._certificates.one_norm import OneNormProver
from qiskit_bch._certificates.sectors.expanded import BROKEN, EnergyExpansion, SectorExpansion
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._formulas.splittings import Splitting
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.certificates.test_truth import norms, syntheses, times
from tests.hunt.limits import lowered
from tests.many_terms.models import molecule, suzuki
from tests.models import hamiltonians
from tests.oracles import distance, evolution, rotations_unitary, true_error
from tests.proving import alone, certifier_of, gate_certifier, mistimed, truth

PROVERS = LetterSumsProver, HeavyTermsProver
Z_AND_WEAK_X = SparsePauliOp(["Z", "X"], [1, 1e-3])


@pytest.fixture(autouse=True)
def _low_thresholds():
    with lowered(["many terms", "light terms", "hopeless", "substeps", "small budgets"]):
        yield


@pytest.mark.parametrize("prover", PROVERS)
@settings(max_examples=30)
@given(hamiltonians(), syntheses, times, norms)
def test_no_bound_for_many_terms_is_below_the_truth(prover, hamiltonian, synthesis, time, norm):
    gate = evolution(hamiltonian, time / 10, synthesis)
    assert true_error(gate, norm) - 1e-13 <= alone(prover, gate, norm=norm).bound


@pytest.mark.parametrize("prover", [*PROVERS, OneNormProver])
@pytest.mark.parametrize("order", [1, 2, 4, 6])
def test_each_keeps_the_order_on_a_molecule(prover, order):
    hamiltonian = molecule(4, order, doubles=2)
    gate = evolution(hamiltonian, 0.1, suzuki(order, 2))
    certifier = gate_certifier(prover, gate, effort="fast")
    coarse, fine = (certifier.certificate(reps).bound for reps in (2, 4))
    assert true_error(gate) <= coarse < 0.2
    assert coarse / fine >= 0.95 * 2**order


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_last_resort_is_never_above_the_textbook(order):
    hamiltonian = molecule(4, 0) + SparsePauliOp("IIII", 50)
    acts = (hamiltonian.paulis.x | hamiltonian.paulis.z).any(axis=1)
    turn = (5 if order == 4 else 1) * np.abs(hamiltonian.coeffs[acts]).sum() / 100
    textbook = 100 * 2 * turn ** (order + 1) / math.factorial(order + 1)
    gate = evolution(hamiltonian, 1, suzuki(order, 100))
    assert alone(OneNormProver, gate).bound <= textbook + 1e-11


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("weights", [(1, 1e-3), (1e-3, 1)])
def test_two_terms_nearly_attain_the_leading_term(order, weights):
    gate = evolution(SparsePauliOp(["Z", "X"], weights), 0.01, suzuki(order, 2))
    assert true_error(gate) <= alone(LetterSumsProver, gate).bound <= 1.03 * true_error(gate)


def test_a_bracket_on_another_qubit_is_counted():
    hamiltonian = SparsePauliOp(["ZZ", "IX", "XI"], [1e-3, 1, 1])
    gate = evolution(hamiltonian, 0.01, suzuki(2))
    assert true_error(gate) <= alone(LetterSumsProver, gate).bound <= 1.02 * true_error(gate)


def test_the_ends_are_attained():
    """Z turns the first end by π, so that the second adds to it."""
    gate = evolution(Z_AND_WEAK_X, 3 * np.pi / 2, suzuki(2, 200))
    assert true_error(gate) <= alone(LetterSumsProver, gate).bound <= 1.05 * true_error(gate)


def test_resonant_steps_are_covered():
    gate = evolution(SparsePauliOp(["Z", "X"], [1, 1e-6]), 50 * np.pi, suzuki(2, 50))
    assert 1e-4 < true_error(gate) <= alone(LetterSumsProver, gate).bound < 1


@pytest.mark.parametrize(
    "hamiltonian", [Z_AND_WEAK_X, SparsePauliOp(["X", "Z"], [1e-3, 1]), molecule(4, 1, doubles=2)]
)
def test_a_majorant_is_above_each_taylor_coefficient(hamiltonian):
    """M is summed on a circle in the complex plane, which gives its coefficients."""
    formula = formula_of(LieTrotter(), hamiltonian)
    step = SpelledStep(formula, Workspace())
    terms = step.factors.terms
    factors = [-1j * x.to_matrix() for x in unpack(terms, terms.coeffs, formula.num_qubits)]
    points, values = 0.05 * np.exp(2j * np.pi * np.arange(16) / 16), []
    for s in points:
        m = -sum(factors)
        for x in factors:
            m = x + expm(s * x) @ m @ expm(-s * x)
        values.append(m)
    for degree in range(1, 5):
        coefficient = np.tensordot(points**-degree, values, 1) / len(points)
        assert np.linalg.norm(coefficient, 2) <= step.series[degree] + 1e-9


@pytest.mark.parametrize("prover", [*PROVERS, OneNormProver])
def test_an_order_that_is_only_claimed_is_not_believed(prover):
    hamiltonian = SparsePauliOp(["Z", "X"], [1, 0.2])
    formula = formula_of(LieTrotter(), hamiltonian)
    strang = Splitting(4, (0.5,)).step(formula.strings())
    certifier = certifier_of(prover, replace(formula, kernel=strang, order=4), Claim(0.01))
    assert true_error(evolution(hamiltonian, 0.01, suzuki(2))) <= certifier.certificate(1).bound < 1


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_light_term_that_makes_all_the_error_is_counted(order):
    gate = evolution(Z_AND_WEAK_X, 0.3, suzuki(order))
    certificate = alone(HeavyTermsProver, gate)
    assert true_error(gate) <= certificate.parts[LIGHT]
    assert certificate.parts[LIGHT] == pytest.approx(certificate.bound)


def test_angles_that_fall_short_are_counted():
    z = SparsePauliOp("Z")
    error = distance(rotations_unitary([("Z", [0], 1.8e-3)], 1), z, 1e-3)
    bound = certifier_of(LetterSumsProver, mistimed(z, 0.9), Claim(1e-3)).certificate(3).bound
    assert error <= bound <= 1.01 * error
    # Here only the light term falls short.
    hamiltonian = SparsePauliOp(["IZ", "ZI"], [1, 0.01])
    formula = formula_of(LieTrotter(), hamiltonian)
    step = Step((Layer(formula.generator, {1: np.array([1, 0.005])}),))
    certifier = certifier_of(HeavyTermsProver, replace(formula, kernel=step), Claim(1.0))
    assert 2 * math.sin(0.005 / 2) <= certifier.certificate(3).bound < 0.02


def test_a_conjugator_meets_the_light_terms():
    """With no heavy error, what is left is how U and U_h differ in turning V."""
    hamiltonian = SparsePauliOp(["IZ", "ZI"], [1, 0.01])
    cut = Grading(formula_of(LieTrotter(), hamiltonian), Workspace()).cut(0)
    tau, k = 0.1, -1j * SparsePauliOp("XI").to_matrix()
    whole, heavy = (expm(-1j * tau * h.to_matrix()) for h in (hamiltonian, hamiltonian[0]))
    ours, theirs = (u @ expm(-(tau**2) * k) @ u.conj().T for u in (whole, heavy))
    added = cut.restored(RunBound({}, {2: 2.0}, ())).parts(tau, 1)[LIGHT]
    assert added == pytest.approx(np.linalg.norm(ours - theirs, 2), rel=1e-3)
    assert added >= np.linalg.norm(ours - theirs, 2)


def test_dust_hardly_changes_the_bound_of_a_heavy_core():
    core, dust = molecule(4, 2), 1e-7 * molecule(4, 3)[::-1]
    with patch.object(limits, "LIGHT_SHARES", (0.1, 1e-6)):
        gate = evolution(core + dust, 1, suzuki(2, 30))
        assert true_error(gate) <= alone(HeavyTermsProver, gate).bound <= 3 * true_error(gate)


@pytest.mark.parametrize("prover", [LetterSumsProver, SectorExpansion, EnergyExpansion])
@pytest.mark.parametrize("order", [1, 2])
def test_bounds_from_a_state_hold(prover, order):
    gate = evolution(molecule(5, order), 0.5, suzuki(order, 20))
    norm = "energy" if prover is EnergyExpansion else "spectral"
    certificate = alone(prover, gate, None, "00011", norm)
    assert certificate.prover == prover.name
    if norm == "energy":
        phases = np.linalg.eigvals(rotations_unitary(gate.synthesis.expand(gate), 5))
        sector = np.flatnonzero(np.bitwise_count(np.arange(32)) == 2)
        energies = np.linalg.eigvalsh(gate.operator.to_matrix()[np.ix_(sector, sector)])
        gaps = np.abs(np.angle(np.outer(np.exp(0.5j * energies), phases))).min(axis=1)
        assert gaps.max() / 0.5 <= certificate.bound
    else:
        assert truth(gate, None, "00011") <= certificate.bound


def test_few_electrons_and_energies_take_fewer_steps():
    gate = evolution(molecule(16, 0, coulomb=0.3), 0.1, suzuki(2, 20))
    whole = alone(LetterSumsProver, gate).bound
    assert alone(LetterSumsProver, gate, None, "0" * 14 + "11").bound < 0.8 * whole
    assert 0.1 * alone(LetterSumsProver, gate, norm="energy").bound < 0.95 * whole


def test_a_mode_is_bounded_on_all_the_sectors_in_reach():
    """Mode 0 costs 1 for each other electron. One electron can turn into six on the way."""
    modes = 14
    terms = [("Z", [0], -(modes - 1) / 2), *(("ZZ", [0, q], 0.5) for q in range(1, modes))]
    terms += [(a + "Z" * (modes - 2) + a, range(modes), 0.1) for a in "XY"]
    formula = formula_of(LieTrotter(), SparsePauliOp.from_sparse_list(terms, modes))
    stars = Stars(SpelledStep(formula, Workspace()), Workspace())
    on_mode = stars.with_electrons(1).from_end[stars.letters == 0].sum()
    assert on_mode * formula.scale == pytest.approx(6)


def test_a_leak_from_the_sector_is_counted():
    leak = SparsePauliOp.from_sparse_list([("XX", [0, 1], 1e-11)], 16)
    gate = evolution(molecule(16, 0) + leak, 0.01, suzuki(2, 10))
    assert alone(LetterSumsProver, gate, None, "0" * 15 + "1").parts[BROKEN] >= 4e-13


@pytest.mark.parametrize("encoding", ["Jordan-Wigner", "parity", "Bravyi-Kitaev"])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_molecule_has_four_letters_at_most_in_each_encoding(encoding, mirrored):
    modes = 40
    circuit = QuantumCircuit(modes)
    for j in range(modes):
        parent = {"parity": j + 1, "Bravyi-Kitaev": j | (j + 1)}.get(encoding, modes)
        if parent < modes:
            circuit.cx(j, parent)
    rng, terms = np.random.default_rng(0), []
    for a, b, c, d in np.sort([rng.choice(modes, 4, replace=False) for _ in range(30)]):
        letters = "X" + "Z" * (b - a - 1) + "YY" + "Z" * (d - c - 1) + "X"
        terms.append((letters, [*range(a, b + 1), *range(c, d + 1)], 1))
    paulis = SparsePauliOp.from_sparse_list(terms, modes).paulis.evolve(circuit, frame="s")
    operator = SparsePauliOp(paulis).apply_layout(list(range(modes))[:: -1 if mirrored else 1])
    spelling = shortest_spelling(pack(operator)[0], modes)
    assert spelling.alphabet is MODES
    assert np.diff(spelling.starts).max() == 4
