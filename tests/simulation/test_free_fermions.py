"""Free fermions alone, against matrices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.optimize import brentq

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._simulation import FreeFermions
from qiskit_bch._simulation.dense import Spectrum
from qiskit_bch._syntheses.probing import formula_of
from tests.driven.oracles import chain, chain_error, error_of, field_error, t
from tests.driven.proving import Case
from tests.models import embedded, heisenberg, ising, local
from tests.oracles import evolution, free_fermion_observable_error, true_error
from tests.proving import alone, certifier_of, mistimed, truth


def certifier(hamiltonian, synthesis, time, norm="spectral"):
    formula = formula_of(synthesis, hamiltonian)
    return certifier_of(FreeFermions, formula, Claim(time, norm))


@st.composite
def quadratic(draw):
    """Fields, hoppings and pairings of any range, either way round a ring, about any axis."""
    width, (a, b, axis) = draw(st.integers(2, 5)), draw(st.permutations("XYZ"))
    is_ring, terms = draw(st.booleans()), [("", [], 0.3)]
    for _ in range(draw(st.integers(2, 7))):
        first = draw(st.integers(0, width - 1))
        span = draw(st.integers(0, width - 1 - first * (not is_ring)))
        ends = draw(st.text(a + b, min_size=2, max_size=2))
        letters = ends[0] + axis * (span - 1) + ends[1] if span else axis
        qubits = [(first + k) % width for k in range(span + 1)]
        terms.append((letters, qubits, draw(st.sampled_from([1, -0.7, 0.2]))))
    return SparsePauliOp.from_sparse_list(terms, width), is_ring


reps = st.integers(1, 9)
syntheses = st.one_of(
    st.builds(LieTrotter, reps),
    st.builds(SuzukiTrotter, st.sampled_from([2, 4]), reps),
    st.builds(ZassenhausSynthesis, st.just(4), reps, symmetric=st.booleans()),
)


@settings(max_examples=40)
@given(
    quadratic(),
    syntheses,
    st.sampled_from([0.1, -0.8, 4.0]),
    st.sampled_from(["spectral", "frobenius"]),
)
def test_the_bound_is_the_true_error(model, synthesis, time, norm):
    hamiltonian, is_ring = model
    bound = certifier(hamiltonian, synthesis, time, norm).certificate(synthesis.reps).bound
    error = true_error(evolution(hamiltonian, time, synthesis), norm)
    assert error - 1e-13 <= bound
    if not is_ring and error < 0.02 and abs(time) < 1:
        assert bound <= 1.001 * error + 1e-9


def test_a_circuit_that_is_minus_the_evolution_is_not_taken_for_it():
    """Both sides turn every Majorana operator alike here."""
    hamiltonian = SparsePauliOp(["XX", "IZ", "XX", "IZ"], [1 / 2, 1 / 2, 5 / 2, 7 / 2])
    assert true_error(evolution(hamiltonian, np.pi, LieTrotter())) == pytest.approx(2)
    assert certifier(hamiltonian, LieTrotter(), np.pi).certificate(1).bound >= 2


@pytest.mark.parametrize(
    "hamiltonian",
    [heisenberg(4), ising(4, longitudinal=0.1), SparsePauliOp(["ZIIZ", "IZIZ", "IIZZ", "IIIX"])],
)
def test_interacting_models_are_declined(hamiltonian):
    assert not certifier(hamiltonian, SuzukiTrotter(2), 1).attempts


@pytest.mark.parametrize("closing", [[], [("ZZ", [3, 0], 0.8)]])
def test_qubits_may_be_numbered_in_any_way(closing):
    chain = ising(4, seed=0) + SparsePauliOp.from_sparse_list([*closing, ("X", [0], 1)], 4)
    error = true_error(evolution(chain, 1, SuzukiTrotter(2, 20)))
    scattered = certifier(embedded(chain, [7, 2, 40, 5], 41), SuzukiTrotter(2), 1)
    assert error <= scattered.certificate(20).bound <= (1.5 if closing else 1.0001) * error


@pytest.mark.parametrize("closing", [1, -1])
def test_a_ring_is_bounded_in_both_parities(closing):
    """The two ways round the ring cancel in one parity."""
    ring = SparsePauliOp(["IIX", "ZIZ", "YXY"], [1, 1, closing])
    error = true_error(evolution(ring, 1, SuzukiTrotter(2, 20)))
    assert error <= certifier(ring, SuzukiTrotter(2), 1).certificate(20).bound <= 1.5 * error


def test_rounding_is_counted():
    """One angle, turned through for a long time."""
    generator = np.array([[0, 1e6], [-1e6, 0]])
    rotation = Spectrum.of(1j * generator, 1e6, 0.0).evolution(1.0)
    exact = np.cos(1e6) * np.eye(2) + np.sin(1e6) * generator / 1e6
    assert 1e-17 < np.linalg.norm(rotation.matrix - exact) <= rotation.error < 1e-6
    hamiltonian = SparsePauliOp(["ZZI", "IZZ"], [1, 0.3])
    assert 1e-9 < certifier(hamiltonian, LieTrotter(), 1e5).certificate(10**6).bound < 1e-6


def test_a_long_chain_gets_its_true_minimum():
    assert fewest_steps(certifier(ising(100), SuzukiTrotter(2), 1), 1e-3).steps == 186


def tilted(num_qubits, seed):
    """A product state along no axis."""
    circuit = QuantumCircuit(num_qubits)
    for qubit, angles in enumerate(np.random.default_rng(seed).uniform(0, 3, (num_qubits, 3))):
        circuit.u(*angles, qubit)
    return circuit


@settings(max_examples=40)
@given(
    quadratic(),
    syntheses,
    st.sampled_from([0.1, -0.8, 4.0]),
    st.sampled_from(["spectral", "frobenius", "product state"]),
    st.integers(0, 1000),
)
def test_observables_get_their_true_errors(model, synthesis, time, kind, seed):
    hamiltonian, is_ring = model
    # H's own strings are quadratic, under any weights.
    weights = np.random.default_rng(seed).normal(size=len(hamiltonian))
    observables = [SparsePauliOp(hamiltonian.paulis, weights), hamiltonian[1], hamiltonian[0]]
    claim = (tilted(hamiltonian.num_qubits, seed),) if kind == "product state" else (None, kind)
    gate = evolution(hamiltonian, time, synthesis)
    bound = alone(FreeFermions, gate, observables, *claim).bound
    error = truth(gate, observables, *claim)
    assert error - 1e-12 <= bound
    assert is_ring or bound <= error + 1e-8


@pytest.mark.parametrize("closing", [1, -1])
def test_an_observable_on_a_ring_is_bounded_in_both_parities(closing):
    gate = evolution(SparsePauliOp(["IIX", "ZIZ", "YXY"], [1, 1, closing]), 1, LieTrotter(5))
    observable = SparsePauliOp("IIX")
    error = truth(gate, observable)
    assert 0.01 < error <= alone(FreeFermions, gate, observable).bound <= 1.5 * error


def test_a_state_that_is_not_a_product_or_an_interacting_observable_is_not_simulated():
    gate, bell = evolution(ising(3), 0.5, LieTrotter(5)), QuantumCircuit(3)
    bell.h(0)
    bell.cx(0, 1)
    field, both = SparsePauliOp("IXI"), SparsePauliOp("IXX")
    assert alone(FreeFermions, gate, field, bell).bound == pytest.approx(truth(gate, field))
    assert alone(FreeFermions, gate, both).bound == pytest.approx(2 * truth(gate))


@pytest.mark.parametrize("state", [None, "0", "+"])
def test_an_observable_on_a_long_chain(state):
    gate = evolution(ising(60, seed=1), 3, SuzukiTrotter(2, 12))
    observable = local(60, ("X", [30]), ("ZZ", [58, 59]))
    error = free_fermion_observable_error(gate, observable, state)
    assert error <= alone(FreeFermions, gate, observable, state and state * 60).bound < error + 1e-7


FIELD = 1 + (5 * t).cos() / 2
DRIVEN_CHAIN = chain(3, FIELD, 1 - t / 3) + SparsePauliOp("III") * t
DRIVEN_RING = DRIVEN_CHAIN + SparsePauliOp("ZIZ") * t.sin()
BOND_AND_FIELD = SparsePauliOp(["IYZ", "XII"], [2, -1])


@pytest.mark.parametrize("stepwise", [False, True])
@pytest.mark.parametrize(
    ("hamiltonian", "claim", "slack"),
    [
        (DRIVEN_CHAIN, {}, 1.0001),
        (DRIVEN_CHAIN, {"norm": "frobenius"}, 1.001),
        (DRIVEN_CHAIN, {"observable": BOND_AND_FIELD}, 1.0001),
        (DRIVEN_CHAIN, {"observable": BOND_AND_FIELD, "norm": "frobenius"}, 1.0001),
        (DRIVEN_CHAIN, {"observable": BOND_AND_FIELD, "initial_state": "+r0"}, 1.0001),
        (DRIVEN_RING, {}, 1.5),
    ],
)
def test_a_drive_is_followed(hamiltonian, claim, slack, stepwise):
    case = Case(hamiltonian, -1.5, "Strang", FreeFermions, stepwise=stepwise, **claim)
    error = case.true_error(8)
    assert 1e-3 < error <= case.certificate(8).bound <= slack * error


def test_a_long_driven_chain_gets_its_true_errors(only_provers):
    only_provers(FreeFermions)
    hamiltonian, options = chain(24, FIELD, 1), {"time_parameter": t}
    whole = estimate_steps(hamiltonian, 1.0, 0.05, **options)
    assert whole.bound == pytest.approx(chain_error(whole, 24, FIELD, 1), rel=1e-5)
    field = estimate_steps(hamiltonian, 1.0, 0.01, observable=local(24, ("X", [9])), **options)
    assert field.bound == pytest.approx(field_error(field, 24, FIELD, 1, 9, False), rel=1e-5)


def test_a_driven_circuit_that_is_minus_the_evolution_is_not_taken_for_it():
    """H has the norm π, so U(3) = -1. Each of three steps has the phases ±2π/3, so V = 1."""

    def sizes(angle):
        return np.pi * np.array([np.cos(angle), np.sin(angle)])

    angle = brentq(lambda x: np.cos(sizes(x)).prod() + 1 / 2, 0, np.pi / 4)
    hamiltonian = SparsePauliOp(["XX", "IZ"], sizes(angle)) * (1 + t / 1e6)
    case = Case(hamiltonian, 3.0, "Lie", FreeFermions)
    assert error_of(case.circuit(3), np.eye(4)) < 1e-3
    assert case.true_error(3) == pytest.approx(2)
    assert case.certificate(3).bound >= 2


@pytest.mark.parametrize("is_driven", [False, True])
@pytest.mark.parametrize(
    ("weight", "gap", "reps"),
    [(2, np.pi, 100), (1001, np.pi, 1), (0.001, np.pi, 1), (1001, 2.85, 1), (1001, 1.0, 1)],
    ids=["over many steps", "by the circuit", "by H", "nearly", "past the linear range"],
)
def test_a_whole_turn_apart_is_not_taken_for_none(weight, gap, reps, is_driven):
    """V and U are phases ``gap`` apart, so their rotations are twice that apart."""
    field, time = SparsePauliOp("Z"), gap / abs(weight - 1)
    formula, claim = mistimed(field, weight), Claim(time, driven=is_driven)
    if is_driven:
        steady = Case(field * (1 + 1e-9 * t), time, "Lie", FreeFermions).formula
        step = Step((Layer.of(steady.generator, weight),))
        formula = DrivenFormula.of(replace(steady.static, kernel=step), steady.drive)
    bound = certifier_of(FreeFermions, formula, claim).certificate(reps).bound
    assert bound >= 2 * np.sin(gap / 2) - 1e-6


@pytest.mark.parametrize(("observable", "state"), [(None, None), ("IXI", None), ("IXI", "0+r")])
def test_a_range_is_followed(observable, state, only_provers):
    only_provers(FreeFermions)
    hamiltonian, observable = ising(3, seed=0), observable and SparsePauliOp(observable)
    gate = evolution(hamiltonian, t, LieTrotter(20))
    bound = certify(gate, time=(-0.5, 1.5), observable=observable, initial_state=state).bound
    gates = (evolution(hamiltonian, time, LieTrotter(20)) for time in np.linspace(-0.5, 1.5, 21))
    worst = max(truth(each, observable, state) for each in gates)
    assert worst <= bound <= 1.08 * worst
