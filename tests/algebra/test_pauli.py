import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qiskit_bch import commutator, lie_generators
from qiskit_bch._algebra.pauli import sums
from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import from_skew_hermitian
from tests.models import hamiltonians, heisenberg, ising, random_operator
from tests.oracles import dense


def largest_coefficient(operator):
    return np.abs(operator.simplify(atol=0, rtol=0).coeffs).max()


@given(
    num_qubits=st.sampled_from([1, 2, 5, 31, 32, 33, 64, 65, 200]),
    terms=st.integers(1, 90),
    weight=st.sampled_from([3, None]),
    is_complex=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_commutator_equals_qiskits_products(num_qubits, terms, weight, is_complex, seed):
    a = random_operator(num_qubits, terms, seed, weight, is_complex)
    b = random_operator(num_qubits, 20, seed + 1, weight, is_complex)
    originals = a.copy(), b.copy()
    result = commutator(a, b)
    assert largest_coefficient(result - (a @ b - b @ a)) < 1e-12
    assert len(set(result.paulis.to_labels())) == len(result)
    assert (a, b) == originals


@pytest.mark.parametrize(("num_qubits", "weight"), [(7, None), (40, 3)])
def test_large_commutator_is_the_sum_of_its_small_parts(num_qubits, weight):
    a, b = (random_operator(num_qubits, 4000, seed, weight) for seed in (1, 2))
    parts = [commutator(a[first : first + 200], b) for first in range(0, len(a), 200)]
    whole = commutator(a, b)
    assert largest_coefficient(whole) > 1
    assert largest_coefficient(whole - SparsePauliOp.sum(parts)) < 1e-10


def test_results_do_not_depend_on_the_thread_count():
    script = (
        "import hashlib; from qiskit_bch import commutator, estimate_steps;"
        "from tests.models import ising, random_operator as r;"
        "c = commutator(r(7, 4000, 1), r(7, 4000, 2));"
        "print(hashlib.sha256(c.coeffs.tobytes() + c.paulis.x.tobytes()).hexdigest());"
        "print(estimate_steps(ising(12, seed=1), 1, 1e-3).bound.hex())"
    )
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ
            | {"NUMBA_NUM_THREADS": threads, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        for threads in ("1", "3")
    ]
    assert outputs[0] == outputs[1]


def test_commutator_keeps_tiny_terms_and_gives_zero_for_commuting_operators():
    assert commutator(SparsePauliOp("X", 1e-150), SparsePauliOp("Y", 1e-100)).to_list() == [
        ("Z", pytest.approx(2e-250j, rel=1e-15, abs=0))
    ]
    assert commutator(SparsePauliOp("XX"), SparsePauliOp("ZZ")).to_list() == [("II", 0)]


@pytest.mark.parametrize(
    ("b", "message"),
    [
        (SparsePauliOp("XX"), "one width, got 1 and 2"),
        (SparsePauliOp("Z", np.inf), "b must have finite"),
        (SparsePauliOp("Z", np.array([Parameter("c")])), "b must have numeric"),
        (SparsePauliOp("Z", 1e308), "overflows"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_commutator_refuses(b, message):
    with pytest.raises(ValueError, match=message):
        commutator(SparsePauliOp("X", 10), b)


def test_a_sum_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(sums, "MAX_WORDS", 200)
    with pytest.raises(ValueError, match="limit of 200"):
        commutator(random_operator(10, 50, 0), random_operator(10, 50, 1))


@given(num_qubits=st.sampled_from([4, 70]), seed=st.integers(0, 1000))
def test_weighing_a_bracket_bounds_its_norms(num_qubits, seed):
    x = lie_generators(random_operator(num_qubits, 30, seed, 3))[0]
    y = -1j * random_operator(num_qubits, 150, seed + 1, 3)
    one_norm, two_norm = PauliAlgebra(num_qubits).weigh_bracket(*map(from_skew_hermitian, (x, y)))
    coeffs = (x @ y - y @ x).simplify(atol=0, rtol=0).coeffs
    assert np.abs(coeffs).sum() <= one_norm + 1e-12
    assert np.linalg.norm(coeffs) <= two_norm + 1e-12


@given(hamiltonians())
def test_generators_add_up_and_each_group_commutes(hamiltonian):
    generators = lie_generators(hamiltonian)
    assert np.allclose(dense(generators), -1j * dense(hamiltonian), rtol=0, atol=1e-13)
    for generator in generators:
        assert all(generator.paulis.commutes(pauli).all() for pauli in generator.paulis)


def test_lattices_have_few_generators_at_any_size():
    assert [len(g) for g in lie_generators(ising(100))] == [99, 100]
    assert len(lie_generators(SparseObservable(heisenberg(100)))) == 3


def test_generators_of_a_pauli_and_of_projectors():
    assert lie_generators(Pauli("-XY"))[0].to_list() == [("XY", 1j)]
    observable = SparseObservable.from_list([("Z+1", 2.0), ("rI0", 0.5)])
    assert np.allclose(dense(lie_generators(observable)), -1j * dense(observable))
    with pytest.raises(ValueError, match="40 projectors"):
        lie_generators(SparseObservable("1" * 40))
