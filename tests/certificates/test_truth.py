"""No bound from the expansion may be below the true error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit_omelyan import Omelyan2, Omelyan4

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from tests.models import embedded, hamiltonians, heisenberg, ising, operators
from tests.oracles import evolution, free_fermion_error, true_error

reps = st.integers(1, 7)
syntheses = st.one_of(
    st.builds(LieTrotter, reps, preserve_order=st.booleans()),
    st.builds(SuzukiTrotter, st.sampled_from([2, 4]), reps, preserve_order=st.booleans()),
    st.builds(ZassenhausSynthesis, st.integers(2, 5), reps),
    st.builds(ZassenhausSynthesis, st.sampled_from([2, 4]), reps, symmetric=st.just(True)),
    st.builds(Omelyan2, reps=reps, merge_single=st.booleans(), merge_steps=st.booleans()),
    st.builds(Omelyan4, reps=reps),
)
times = st.sampled_from([0.01, -0.05, 0.2, -0.5, 1.0, 3.0])
norms = st.sampled_from(["spectral", "frobenius"])
ORACLE_ROUNDING = 1e-13


@pytest.fixture(autouse=True)
def _expansion_alone(only_provers):
    only_provers(ExpansionProver)


@settings(max_examples=200)
@given(hamiltonians(), syntheses, times, norms)
def test_bounds_hold_and_tight_is_never_worse(hamiltonian, synthesis, time, norm):
    gate = evolution(hamiltonian, time, synthesis)
    tight, fast = (certify(gate, norm=norm, effort=effort).bound for effort in ("tight", "fast"))
    assert true_error(gate, norm) - ORACLE_ROUNDING <= tight <= fast <= 2


@settings(max_examples=25)
@given(operators(), st.sampled_from([1, 2]), st.sampled_from([5.0, -12.0]), norms)
def test_bounds_hold_over_long_times_where_errors_cancel(hamiltonian, order, time, norm):
    hamiltonian = hamiltonian / max(1, np.abs(hamiltonian.coeffs).sum())
    gate = evolution(hamiltonian, time, SuzukiTrotter(order, 150))
    assert true_error(gate, norm) - ORACLE_ROUNDING <= certify(gate, norm=norm).bound


@settings(max_examples=20)
@given(operators(min_qubits=3), st.sampled_from([1, 2]), times)
def test_bounds_hold_across_the_words_of_a_wide_register(operator, order, time):
    synthesis = SuzukiTrotter(order, 5)
    wide = evolution(embedded(operator, [70, 3, 32], 71), time, synthesis)
    assert true_error(evolution(operator, time, synthesis)) - ORACLE_ROUNDING <= certify(wide).bound


@pytest.mark.parametrize("synthesis", [SuzukiTrotter(6, 2), ZassenhausSynthesis(6, 3)])
def test_order_six(synthesis):
    gate = evolution(ising(3, seed=0), 0.5, synthesis)
    assert true_error(gate) <= certify(gate).bound <= 3 * true_error(gate)


@pytest.mark.parametrize("synthesis", [SuzukiTrotter(2, 9), ZassenhausSynthesis(3, 9)])
def test_projectors(synthesis):
    hamiltonian = SparseObservable.from_list([("Z+1", 1.0), ("XIr", 0.7), ("0YI", -0.4)])
    gate = evolution(hamiltonian, 1, synthesis)
    assert true_error(gate) <= certify(gate).bound <= 3 * true_error(gate)


def test_the_free_fermion_oracle_agrees_with_matrices():
    for synthesis in (
        LieTrotter(50),
        ZassenhausSynthesis(4, 2),
        ZassenhausSynthesis(4, 3, symmetric=True),
    ):
        gate = evolution(ising(5, seed=3), 0.5, synthesis)
        assert free_fermion_error(gate) == pytest.approx(true_error(gate), rel=1e-6)


@pytest.mark.parametrize(
    ("num_qubits", "formula", "time", "tolerance", "error_ratio"),
    [
        (50, LieTrotter(), 2, 0.2, 2),
        (100, SuzukiTrotter(2), 1, 1e-2, 2),
        (50, SuzukiTrotter(4), 10, 1e-2, 1.6),
        (50, ZassenhausSynthesis(3), 1, 1e-2, 3),
        (64, ZassenhausSynthesis(4, symmetric=True), 10, 1e-3, 2),
    ],
)
def test_large_disordered_chains_are_true_and_near_the_truth(
    num_qubits, formula, time, tolerance, error_ratio
):
    hamiltonian = ising(num_qubits, seed=7)
    estimate = estimate_steps(hamiltonian, time, tolerance, formula=formula)
    error = free_fermion_error(evolution(hamiltonian, time, estimate.synthesis))
    assert error <= estimate.bound <= min(tolerance, error_ratio * error)


@pytest.mark.parametrize("limit", ["OWN_ORDER_WORK", "LEADING_TERM_WORK", "LADDER_WORK"])
def test_running_out_of_work_gives_a_looser_true_bound_and_says_so(limit, monkeypatch):
    gate = evolution(heisenberg(4), 1, SuzukiTrotter(4, 5))
    unhurried = certify(gate)
    monkeypatch.setattr(limits, limit, 1e4)
    hurried = certify(gate)
    assert true_error(gate) <= unhurried.bound < hurried.bound <= certify(gate, effort="fast").bound
    assert hurried.budget_exhausted
    assert not unhurried.budget_exhausted
    assert "budget ran out" in str(hurried)


def test_rounding_of_the_global_phase_is_counted():
    hamiltonian = SparsePauliOp("I", 1234.567)
    gate = evolution(hamiltonian, 1, LieTrotter(20_000))
    assert 1e-11 < true_error(gate) <= certify(gate).bound
