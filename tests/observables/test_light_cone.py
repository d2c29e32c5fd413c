"""The light cone's parts, each against the quantity that it bounds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.convert import to_skew_hermitian
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.letters import letter_matrix, terms_of
from qiskit_bch._certificates.light_cone import lieb_robinson, limits
from qiskit_bch._certificates.light_cone.lieb_robinson import Factor, Probes, _Span
from qiskit_bch._certificates.light_cone.telescoping import Cone
from qiskit_bch._certificates.light_cone.weights import WeighedSum
from qiskit_bch._numerics.work import Budget, OverBudget
from tests.models import heisenberg, ising, local, on_graph, random_operator

RING = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]
models = st.sampled_from(
    [
        lambda seed: ising(5, seed),
        lambda seed: heisenberg(5, seed),
        lambda seed: on_graph(RING, ["XZ", "YY"], "XZ", seed),
        lambda seed: random_operator(5, 8, seed, max_weight=3),
    ]
)


def packed(operator):
    return Hamiltonian.of(operator).without_identity()[0].generator()


def letters(operator):
    return letter_matrix(packed(operator).terms, operator.num_qubits)


def half_commutators(probes, matrix):
    strings = terms_of(probes.letters, np.ones(probes.letters.shape[0]))
    paulis = to_skew_hermitian(type(probes.generator)(probes.generator.num_qubits, strings)).paulis
    return np.array([np.linalg.norm(p @ matrix - matrix @ p, 2) / 2 for p in paulis.to_matrix()])


def evolved(observable, hamiltonian, time):
    unitary = expm(-1j * time * hamiltonian.to_matrix())
    return unitary.conj().T @ observable.to_matrix() @ unitary


@pytest.mark.parametrize("bound", ["_along_terms", "_along_supports", "turning back"])
@settings(max_examples=12)
@given(models, st.integers(0, 99), st.sampled_from([0.02, 0.15, -0.4]), st.sampled_from("XYZ"))
def test_each_bound_on_the_angles(bound, model, seed, time, letter):
    hamiltonian, source = model(seed), local(5, (letter, [seed % 5]))
    probes = Probes(packed(hamiltonian))
    with pytest.MonkeyPatch.context() as patch:
        if bound == "turning back":
            patch.setattr("qiskit_bch._certificates.light_cone.lieb_robinson._along_paths", _none)
        method = getattr(probes, "_along_terms" if bound == "turning back" else bound)
        angles = method(letters(source), _Span(abs(time), 2, Budget()))[:, -1, 0]
    true = half_commutators(probes, evolved(source, hamiltonian, time))
    assert (true <= np.sin(angles) + 1e-12).all()


def _none(*_):
    return None


@pytest.mark.parametrize("bound", ["_along_terms", "_along_supports"])
def test_one_coupling_attains_its_angle(bound):
    hamiltonian, source = SparsePauliOp("ZZ", 0.7), SparsePauliOp("IX")
    probes = Probes(packed(hamiltonian))
    angles = getattr(probes, bound)(letters(source), _Span(0.4, 2, Budget()))[:, -1, 0]
    true = half_commutators(probes, evolved(source, hamiltonian, 0.4))
    assert np.sin(angles[-2]) == pytest.approx(true[-2])  # X on the other qubit.


def test_a_graph_too_dense_for_paths_gets_true_trivial_angles(monkeypatch):
    monkeypatch.setattr(limits, "GRAPH_ENTRIES", 1)
    table = Probes(packed(ising(4))).arrivals(letters(local(4, ("Z", [0]))), 0.1, 2)
    assert (np.sin(table[:, 1:]) == 1).all()


@pytest.mark.parametrize("commuting", [True, False])
def test_a_factor_widens_the_angles_enough(commuting):
    hamiltonian, source = ising(4, seed=1), local(4, ("X", [0]))
    probes, exponent = Probes(packed(hamiltonian)), hamiltonian[:3] if commuting else hamiltonian
    factor, sizes = Factor(probes, letters(exponent)), 0.1 * np.abs(exponent.coeffs)
    after = factor.after_commuting if commuting else factor.after_any
    bounds = np.sin(after(probes.at_start(letters(source)), sizes)[:, 0])
    true = half_commutators(probes, evolved(source, exponent, 0.1))
    assert (true <= bounds + 1e-12).all()
    assert bounds.sum() <= 1.1 * true.sum()


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from([0.05, 0.3, 1.0]))
def test_a_weighed_sum_bounds_the_commutator(norm, seed, time):
    hamiltonian, source = heisenberg(6, seed), local(6, ("X", [2]))
    x, probes = random_operator(6, 20, seed, max_weight=3), Probes(packed(hamiltonian))
    table = probes.arrivals(letters(source), time, 1)[:, -1]
    weighed = WeighedSum(packed(x), probes, norm)
    weighed.add_windows(table, [4], 1e9)
    matrix = evolved(source, hamiltonian, time)
    commutator = x.to_matrix() @ matrix - matrix @ x.to_matrix()
    true = np.linalg.norm(commutator, 2) if norm == "spectral" else np.linalg.norm(commutator) / 8
    assert true <= weighed.commutators(table)[0]


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
def test_anticommuting_terms_attain_the_bound_of_their_window(norm):
    x, probes = SparsePauliOp(["X", "Y"], [0.3, 0.4]), Probes(packed(SparsePauliOp("Z")))
    table = probes.at_start(letters(SparsePauliOp("Z")))
    weighed = WeighedSum(packed(x), probes, norm)
    weighed.add_windows(table, [4], 1e9)
    assert weighed.commutators(table)[0] == pytest.approx(1.0)


def test_a_table_that_would_take_gigabytes_is_not_made():
    pairs = [("ZZ", [a, b], 1) for a in range(60) for b in range(a)]
    operator = SparsePauliOp.from_sparse_list(pairs, 60)
    with pytest.raises(OverBudget):
        Cone(packed(operator), np.arange(60), letters(operator), 1.0)


def test_the_series_for_many_angles_is_the_sine(monkeypatch):
    angles = np.append(np.linspace(0, 2, 999), np.inf).reshape(10, 100).T
    few = lieb_robinson.sine(angles)
    monkeypatch.setattr(lieb_robinson, "_MANY_ANGLES", 0)
    assert lieb_robinson.sine(angles) == pytest.approx(few, rel=1e-15, abs=0)
