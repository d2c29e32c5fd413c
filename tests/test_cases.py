"""Small inputs of the kinds that other tools got wrong."""

import pytest
import qiskit
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import PassManager, passes

from qiskit_bch import (
    CertifiedEvolution,
    ZassenhausSynthesis,
    certify,
    estimate_steps,
    plan_evolution,
    verify,
)
from tests.models import X_PLUS_Z
from tests.oracles import distance, evolution, true_error

efforts = pytest.mark.parametrize("effort", ["fast", "tight"])
formulas = pytest.mark.parametrize(
    "formula",
    [
        LieTrotter(),
        SuzukiTrotter(2),
        ZassenhausSynthesis(3),
        ZassenhausSynthesis(4, symmetric=True),
    ],
)


def test_the_gates_matrix_hides_its_formula():
    result = verify(evolution(X_PLUS_Z, 1, LieTrotter()))
    assert result.error == pytest.approx(0.7992, abs=1e-4)
    assert result.holds


@efforts
@pytest.mark.parametrize(
    ("terms", "error", "ceiling"),
    [([("X", 1), ("Z", 10)], 3.334e-5, 3.5e-5), ([("Z", 10), ("X", 1)], 1.699e-5, 2.0e-5)],
)
def test_both_double_commutators_have_their_weights(terms, error, ceiling, effort):
    gate = evolution(SparsePauliOp.from_list(terms), 0.01, SuzukiTrotter(2))
    assert true_error(gate) == pytest.approx(error, rel=1e-3)
    assert true_error(gate) <= certify(gate, effort=effort).bound <= ceiling * (1 + 1e-9)


@efforts
@pytest.mark.parametrize(("time", "fewest", "most"), [(1, 17, 23), (4, 89, 179), (-4, 89, 179)])
def test_the_power_and_sign_of_time(time, fewest, most, effort):
    assert fewest <= estimate_steps(X_PLUS_Z, time, 1e-3, effort=effort).steps <= most


@formulas
@pytest.mark.parametrize(("hamiltonian", "time"), [(SparsePauliOp(["XX", "ZZ"]), 5), (X_PLUS_Z, 0)])
def test_never_zero_steps(hamiltonian, time, formula):
    assert estimate_steps(hamiltonian, time, 1e-10, formula=formula).steps == 1


@pytest.mark.parametrize(("reps", "error"), [(4, 4.206e-5), (8, 2.616e-6), (16, 1.633e-7)])
def test_order_four_coefficients(reps, error):
    result = verify(evolution(X_PLUS_Z, 1, SuzukiTrotter(4, reps)))
    assert result.error == pytest.approx(error, rel=1e-3)
    assert result.error <= result.bound <= 1.5 * error


@formulas
def test_the_exponents_sign(formula):
    synthesis = estimate_steps(X_PLUS_Z, 0.5, 2e-4, formula=formula).synthesis
    state = Statevector(evolution(X_PLUS_Z, 0.5, synthesis).definition)
    assert state.expectation_value(Pauli("Y")).real == pytest.approx(-0.6985, abs=5e-4)


@formulas
def test_the_identity_terms_phase_is_kept(formula):
    gate = evolution(SparsePauliOp(["Z", "I"], [1, 2]), 0.5, formula)
    for controlled in gate.control().definition, gate.definition.control():
        state = Statevector.from_label("0+").evolve(controlled)
        assert state.expectation_value(Pauli("IX")).real == pytest.approx(0.0707, abs=1e-4)


def test_small_terms_do_not_vanish():
    hamiltonian = SparsePauliOp(["Z"] + ["X"] * 100, [1] + [5e-9] * 100)
    without_them = evolution(SparsePauliOp("Z"), 1, LieTrotter()).definition
    assert distance(without_them, hamiltonian, 1) == pytest.approx(4.2e-7, rel=0.01)
    for synthesis in (
        estimate_steps(hamiltonian, 1, 1e-8).synthesis,
        ZassenhausSynthesis(tolerance=1e-8),
        plan_evolution(hamiltonian, 1, 1e-8).synthesis,
    ):
        assert true_error(evolution(hamiltonian, 1, synthesis)) <= 1e-8


@efforts
def test_a_group_that_does_not_commute(effort):
    gate = evolution([X_PLUS_Z, SparsePauliOp("Y")], 1, SuzukiTrotter(4, 10))
    assert true_error(gate) == pytest.approx(0.042, abs=1e-3)
    assert certify(gate, effort=effort).bound >= true_error(gate)


@pytest.mark.skipif(not hasattr(passes, "CommutativeOptimization"), reason="needs a newer Qiskit")
def test_merging_gates_cannot_drop_their_formula():
    circuit = QuantumCircuit(1)
    for _ in range(2):
        circuit.append(evolution(X_PLUS_Z, 0.25, SuzukiTrotter(2, 4)), [0])
    compiled = PassManager([CertifiedEvolution(7.5e-4), passes.CommutativeOptimization()]).run(
        circuit
    )
    assert "PauliEvolution" not in compiled.count_ops()
    assert distance(compiled, X_PLUS_Z, 0.5) == pytest.approx(6.8e-4, abs=1e-5)


def test_the_optimizer_erases_weak_couplings():
    hamiltonian = SparsePauliOp(["XII", "IXI", "IIX", "ZZI", "IZZ"], [1, 1, 1, 1e-3, 1e-3])
    gate = evolution(hamiltonian, 1, SuzukiTrotter(2, 100))
    faithful = verify(gate)
    assert faithful.error == pytest.approx(4.3e-8, abs=1e-9)
    assert faithful.holds
    optimized = transpile(
        gate.definition, basis_gates=["cx", "rz", "sx", "x"], optimization_level=2
    )
    broken = verify(gate, optimized)
    # Qiskit 2.4 and older delete fewer rotations.
    is_recent = tuple(map(int, qiskit.__version__.split(".")[:2])) >= (2, 5)
    assert broken.error == pytest.approx(1.6e-3, abs=1e-4 if is_recent else 1e-3)
    assert not broken.holds
    assert "FAILS" in str(broken)
