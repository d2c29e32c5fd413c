"""The free-fermion prover alone, against matrices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.free_fermions import FreeFermionProver
from qiskit_bch._certificates.free_fermions.orthogonal import exponential
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._choosing.steps import fewest_steps
from qiskit_bch._qiskit.probing import formula_of
from tests.models import embedded, heisenberg, ising
from tests.oracles import evolution, true_error


def certifier(hamiltonian, synthesis, time, norm="spectral"):
    formula = formula_of(synthesis, hamiltonian)
    return Certifier(formula, Claim(time, norm), provers=[FreeFermionProver])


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
    rotation = exponential(generator, 1e6)
    exact = np.cos(1e6) * np.eye(2) + np.sin(1e6) * generator / 1e6
    assert 1e-12 < np.linalg.norm(rotation.matrix - exact) <= rotation.error < 1e-6
    hamiltonian = SparsePauliOp(["ZZI", "IZZ"], [1, 0.3])
    assert 1e-9 < certifier(hamiltonian, LieTrotter(), 1e5).certificate(10**6).bound < 1e-6


def test_a_phase_that_the_circuit_lacks_is_counted():
    formula = formula_of(SuzukiTrotter(2), ising(3))
    shifted = formula_of(SuzukiTrotter(2), ising(3) + SparsePauliOp("III", 0.01))
    mismatched = replace(formula, generator=shifted.generator)
    certificate = Certifier(mismatched, Claim(1), provers=[FreeFermionProver]).certificate(1000)
    assert certificate.bound == pytest.approx(0.01, rel=1e-3)


def test_a_long_chain_gets_its_true_minimum():
    assert fewest_steps(certifier(ising(100), SuzukiTrotter(2), 1), 1e-3).steps == 186
