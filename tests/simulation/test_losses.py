"""What each simulator loses, against the sides that it stands for."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._certificates.simulated.prover import subject_of
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import (
    BlockEnergies,
    BlockMatrices,
    DenseMatrices,
    FreeFermions,
    PauliPropagation,
    StateVectors,
    limits,
    taylor,
)
from qiskit_bch._simulation.bases import reach
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.columns import Blockwise
from qiskit_bch._simulation.dense import Columns, Spectrum, norm_bound
from qiskit_bch._simulation.pauli_sums import Evolved, conjugate
from qiskit_bch._simulation.simulator import Dynamics, Subject
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.driven.oracles import t, time_ordered
from tests.driven.proving import Case
from tests.models import X_PLUS_Z, ising
from tests.observables.test_light_cone import packed
from tests.oracles import claimed_error, majorana_matrix
from tests.proving import mistimed

X, Y, Z = map(SparsePauliOp, "XYZ")
ANGLE = 0.01


def opened(kind, hamiltonian, **keywords):
    formula, claim = formula_of(LieTrotter(), hamiltonian), claim_of(hamiltonian, 1, **keywords)
    return kind.open(formula, subject_of(claim), Workspace())


def norm(matrix):
    return np.linalg.norm(matrix, 2)


def fields(qubits):
    return SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(qubits)], qubits)


def sides_of_a_turn(simulator):
    """Return the start, and the start as it stands for the evolution until ``ANGLE``."""
    start, turned = simulator.evolve(np.array([0, ANGLE]), Budget())
    pairs = zip(start.blocks, turned.blocks, strict=True)
    order = "fro" if isinstance(simulator, FreeFermions) else 2
    blurred = [Columns(a.matrix, np.linalg.norm(a.matrix - b.matrix, order)) for a, b in pairs]
    return start, Blockwise(blurred)


@pytest.mark.parametrize("is_ours", [True, False])
@pytest.mark.parametrize(
    ("kind", "observable", "state", "norm_name"),
    [
        (StateVectors, None, "+", "spectral"),
        (DenseMatrices, None, None, "spectral"),
        (DenseMatrices, X, None, "spectral"),
        (FreeFermions, None, None, "spectral"),
        (FreeFermions, None, None, "frobenius"),
    ],
)
def test_the_error_of_either_side_counts_in_a_distance(kind, observable, state, norm_name, is_ours):
    simulator = opened(kind, Z, norm=norm_name, observable=observable, initial_state=state)
    sides = sides_of_a_turn(simulator)
    ours, exact = sides[::-1] if is_ours else sides
    circuit = Circuit(formula_of(LieTrotter(), Z), 0.0, 1)
    reading = simulator.distances(ours._replace(circuit=circuit), exact, Budget())
    true = claimed_error(np.eye(2), Z, ANGLE, observable, state, norm_name)
    assert reading.values[0] < 1e-12
    assert true <= reading.losses[0] <= 1.2 * true


def test_a_rotations_error_moves_an_observable():
    simulator = opened(FreeFermions, SparsePauliOp("XX"), observable=SparsePauliOp("IZ"))
    reading = simulator.distances(*sides_of_a_turn(simulator), Budget())
    true = claimed_error(np.eye(4), SparsePauliOp("XX"), ANGLE, SparsePauliOp("IZ"))
    assert reading.values[0] < 1e-12 < true <= reading.losses[0]


@pytest.mark.parametrize("kind", [StateVectors, FreeFermions])
def test_a_states_error_moves_an_observable(kind):
    hamiltonian, observable = SparsePauliOp("XX"), SparsePauliOp("IZ")
    simulator = opened(kind, hamiltonian, observable=observable, initial_state="+r")
    reading = simulator.values(sides_of_a_turn(simulator)[1])
    true = claimed_error(np.eye(4), hamiltonian, ANGLE, observable, "+r")
    assert abs(reading.values[0]) < 1e-12 < true <= reading.losses[0]


def test_the_block_that_loses_most_counts():
    simulator = opened(DenseMatrices, Z)
    start, blurred = sides_of_a_turn(simulator)
    half_blurred = Blockwise([start.blocks[0], blurred.blocks[1]])
    assert simulator.distances(half_blurred, start, Budget()).losses[0] >= 2 * np.sin(ANGLE / 2)


def test_errors_add_up_in_products():
    """Each identity stands for a small phase."""
    error = abs(np.exp(1j * ANGLE) - 1)
    one = Columns(np.eye(2), error)
    assert one.after(one).error >= abs(np.exp(2j * ANGLE) - 1)
    assert one.moved_to(one.matrix, error).error >= abs(np.exp(2j * ANGLE) - 1)
    assert one.power(11).error >= abs(np.exp(11j * ANGLE) - 1)


def test_what_a_step_loses_is_lost_at_every_step(monkeypatch):
    monkeypatch.setattr(reach, "_WEAK", 0.1)
    monkeypatch.setattr(limits, "PRODUCT_WORK", 1e9)  # Step by step, and not by powers.
    hamiltonian = SparsePauliOp(["XI", "IX", "ZI"], [1, ANGLE, 1])
    circuit = Circuit(formula_of(LieTrotter(), hamiltonian), 1.0, 20)
    (side,) = opened(BlockMatrices, hamiltonian).run([circuit], Budget())
    assert len(side.blocks) == 2
    assert side.blocks[0].error >= 2 * np.sin(ANGLE / 2)


@pytest.mark.parametrize("fault", ["matrix", "energies", "vectors"])
def test_no_eigensolver_is_trusted(fault, monkeypatch):
    true = X_PLUS_Z.to_matrix()
    matrix, error = (true + ANGLE * np.eye(2), ANGLE) if fault == "matrix" else (true, 0.0)
    energies, vectors = np.linalg.eigh(matrix)
    solution = (
        energies + ANGLE * (fault == "energies"),
        vectors * (1 + ANGLE * (fault == "vectors")),
    )
    monkeypatch.setattr(np.linalg, "eigh", lambda _: solution)
    spectrum = Spectrum.of(matrix, 2.0, error)
    evolution = spectrum.evolution(3.0)
    assert ANGLE < norm(evolution.matrix - expm(-3j * true)) <= evolution.error
    assert np.abs(spectrum.energies - [-(2**0.5), 2**0.5]).max() <= spectrum.energy_error


def test_a_norm_does_not_trust_its_eigensolver(monkeypatch):
    matrix = np.random.default_rng(0).normal(size=(5, 5))
    assert norm(matrix) <= norm_bound(matrix, "spectral") <= (1 + 1e-12) * norm(matrix)
    solve = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda gram: 0.99 * solve(gram))
    assert norm(matrix) <= norm_bound(matrix, "spectral")


def test_both_sides_of_an_energy_lose_their_weak_entries(monkeypatch):
    """The circuit runs H backwards, so each side's weak field is half of the lowest shift."""
    monkeypatch.setattr(reach, "_WEAK", 0.1)
    hamiltonian = SparsePauliOp(["XI", "IX"], [1, ANGLE])
    formula = mistimed(hamiltonian, np.array([1, -1]))
    simulator = BlockEnergies.open(formula, Subject(norm="energy"), Workspace())
    (ours,) = simulator.run([Circuit(formula, 1.0, 1)], Budget())
    reading = simulator.distances(ours, Blockwise([]), Budget())
    assert reading.values[0] < 1e-12
    assert 2 * ANGLE <= reading.losses[0] < 2.1 * ANGLE


def test_a_circuits_large_angle_is_rounded():
    size, time = 1e9 / 3, 0.7
    circuit = Circuit(formula_of(LieTrotter(), Z * size), time, 1)
    assert 1e-9 < abs(Fraction(circuit.tau) - Fraction(size) * Fraction(time)) <= circuit.error


def test_what_the_polynomials_of_a_series_miss_is_counted(monkeypatch):
    monkeypatch.setattr(taylor, "_DEGREE", 0)
    monkeypatch.setattr(taylor, "_SHIFT", np.ones((1, 1)))
    hamiltonian = X * t + Z
    case = Case(hamiltonian, 1.0, "Lie", DenseMatrices)
    simulator = DenseMatrices.open(case.formula, Subject(), Workspace())
    (side,) = simulator.evolve(np.ones(1), Budget())
    ((matrix, error),) = side.blocks
    assert 0.01 < norm(matrix - time_ordered(hamiltonian, [1.0])[0]) <= error < 1


def test_the_error_of_a_drives_phase_is_counted():
    formula = Case(X * t + Z, 2.0, "Lie", DenseMatrices).formula
    formula = replace(formula, drive=replace(formula.drive, offset_error=ANGLE))
    (side,) = DenseMatrices.open(formula, Subject(), Workspace()).evolve(np.ones(1), Budget())
    assert side.blocks[0].error >= abs(np.exp(2j * ANGLE) - 1)


def test_a_dropped_field_turns_every_majorana_operator(monkeypatch):
    monkeypatch.setattr(taylor, "_NEGLIGIBLE", 1.0)
    formula = Case(fields(4) * (ANGLE * t), 1.0, "Lie", FreeFermions).formula
    (side,) = FreeFermions.open(formula, Subject(), Workspace()).evolve(np.ones(1), Budget())
    ((matrix, error),) = side.blocks
    true = expm(ANGLE * majorana_matrix(fields(4)))
    assert np.array_equal(matrix, np.eye(8))
    assert np.linalg.norm(matrix - true) <= error


def test_a_term_that_propagation_drops_from_the_sum():
    result = conjugate(PauliAlgebra(1), Evolved(packed(Z * 0.01), 0.0), packed(Z), 0.1)
    assert result.terms.size == 0
    assert result.error >= 0.01


def test_terms_dropped_earlier_still_count():
    result = conjugate(PauliAlgebra(1), Evolved(packed(Z * 0.75), 0.25), packed(Z), 0.1)
    assert result.terms.one_norm() + result.error >= 1


def test_what_propagation_dropped_counts_in_a_value():
    subject = subject_of(claim_of(X, 1, observable=Z, initial_state="0"))
    simulator = PauliPropagation(Dynamics.of(formula_of(LieTrotter(), X)), subject, 1e-3)
    reading = simulator.values([Evolved(packed(Z * 0.75), 0.25)])
    assert reading.values[0] + reading.losses[0] >= 1


def test_no_two_sides_are_further_apart_than_the_extent():
    """Half a turn changes the sign of a state, and a quarter that of X and of each γ."""
    for observable, time in (None, np.pi), (SparsePauliOp(["X", "Y"], [1, 0.5]), np.pi / 2):
        true = claimed_error(np.eye(2), Z, time, observable)
        assert 2 - 1e-9 < true <= opened(DenseMatrices, Z, observable=observable).extents()[0]
    difference = expm(np.pi * majorana_matrix(fields(3))) - np.eye(6)
    (extent,) = opened(FreeFermions, fields(3)).extents()
    assert np.linalg.norm(difference, "nuc") / 4 <= extent + 1e-9


def test_no_state_turns_faster_than_the_speed():
    strings = packed(fields(3))
    speed = opened(DenseMatrices, fields(3)).speed(strings, -strings.coeffs)
    assert speed == pytest.approx(norm(fields(3).to_matrix()))


def test_no_majorana_operator_turns_faster_than_the_speed():
    hamiltonian = ising(12)
    strings, true = packed(hamiltonian), norm(2 * majorana_matrix(hamiltonian))
    assert true <= opened(FreeFermions, hamiltonian).speed(strings, strings.coeffs) < 1.05 * true


@pytest.mark.parametrize(("qubits", "time"), [(1, 0.6), (6, 0.1)])
def test_a_distance_and_the_norm_of_the_rotations_bound_each_other(qubits, time):
    """One mode makes the distance the larger, and many modes the norm."""
    stretched = opened(FreeFermions, fields(qubits)).stretched
    distance = claimed_error(np.eye(2**qubits), fields(qubits), time)
    difference = expm(2 * time * majorana_matrix(fields(qubits))) - np.eye(2 * qubits)
    size = np.linalg.norm(difference, "nuc") / 4
    assert size <= stretched(distance)
    assert distance <= stretched(size)
