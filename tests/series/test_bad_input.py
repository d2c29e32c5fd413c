import numpy as np
import pytest
import sympy
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import (
    bch_bound,
    bch_terms,
    free_generators,
    symmetric_bch_bound,
    symmetric_bch_terms,
    zassenhaus_bound,
    zassenhaus_terms,
)

A, B = free_generators("A", "B")
Z, X = -1j * np.diag([1, -1]), -1j * np.eye(2)[::-1]
PAULI_Z = SparsePauliOp("Z", -1j)
BOUNDS = [lambda a, b, order: bch_bound([a, b], order), symmetric_bch_bound, zassenhaus_bound]
SERIES = [lambda a, b, order: bch_terms([a, b], order), symmetric_bch_terms, zassenhaus_terms]
SECOND = r"(B|operands\[1\])"


@pytest.mark.parametrize("function", SERIES + BOUNDS)
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((Z, X, 0), ValueError, "order must be from 1.*got 0"),
        ((Z, X, 10**9 + 1), ValueError, "order must be from 1.*got 1000000001"),
        ((Z, X, 3.0), TypeError, "order must be an integer, got 3.0"),
        ((Z, X, True), TypeError, "order must be an integer"),
        ((Z, 1j * np.eye(3), 1), ValueError, SECOND + r" has shape \(3, 3\)"),
        ((Z, np.ones((2, 3)), 1), ValueError, SECOND + " must be a nonempty square"),
        ((Z, np.nan * X, 1), ValueError, SECOND + " must have finite"),
        ((Z, X.astype(str), 1), TypeError, SECOND + " must have numeric"),
        ((PAULI_Z, SparsePauliOp("XX", 1j), 1), ValueError, SECOND + " acts on 2 qubits"),
        ((PAULI_Z, SparsePauliOp("X", np.nan), 1), ValueError, SECOND + " must have finite"),
        (
            (PAULI_Z, SparsePauliOp("X", np.array([Parameter("x")])), 1),
            ValueError,
            SECOND + " must have numeric",
        ),
        ((Z, PAULI_Z, 1), TypeError, "cannot mix"),
        ((PAULI_Z, A, 1), TypeError, "cannot mix"),
        ((A, Z, 1), TypeError, "cannot mix"),
        ((A, B.rewrite("lyndon"), 1), ValueError, "cannot mix.*lyndon"),
        (("A", "B", 1), TypeError, "has type str"),
    ],
)
def test_refused_everywhere(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


@pytest.mark.parametrize("bound_of", BOUNDS)
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("skew", [X, SparsePauliOp(["X", "Y", "Y"], [1j, 1, -1])])
def test_bounds_need_skew_hermitian_operands(bound_of, scale, skew):
    skew = scale * skew
    with pytest.raises(ValueError, match=SECOND + ".*multiply it by -1j"):
        bound_of(skew, 1j * skew, 1)
    with pytest.raises(ValueError, match=SECOND + ".*its Hermitian part"):
        bound_of(skew, (1 + 1e-9j) * skew, 1)
    assert bound_of(skew, (1 + 1e-15j) * skew, 1)(1) == 0


MANY = free_generators(*(f"H_{k}" for k in range(40)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bch_terms([A, B], 21), ValueError, "order must be at most 20.*got 21"),
        (lambda: zassenhaus_terms(A, B, 21), ValueError, "at most 20"),
        (lambda: bch_terms(MANY, 4), ValueError, "at most 3"),
        (lambda: bch_terms([sum(MANY[:20]), sum(MANY[20:])], 4), ValueError, "at most 3"),
        (lambda: bch_bound(MANY, 3), ValueError, "order is too high"),
        (lambda: bch_terms([], 2), ValueError, "operands must hold at least one"),
        (lambda: bch_terms(PAULI_Z + PAULI_Z, 2), TypeError, "operands must be a list"),
        (lambda: bch_terms([1e200 * Z, 1e200 * X], 2), ValueError, "overflows"),
        (lambda: symmetric_bch_bound(A, B, 2), ValueError, "order must be odd, got 2"),
        (lambda: bch_bound([A, B], 2, split="no"), TypeError, "split.*'no'"),
        (lambda: bch_bound([Z, X], 2).coefficient(3.5), TypeError, "degree.*3.5"),
        (lambda: bch_bound([Z, X], 2)(np.nan), ValueError, "t must be finite"),
        (lambda: bch_bound([Z, X], 2)(1j), TypeError, "t must be real"),
        (lambda: bch_bound([A, B], 2)(sympy.I), ValueError, "t must be real"),
        (lambda: bch_bound([A, B], 2)("1 + 1"), TypeError, "t must be real"),
        (lambda: bch_bound([A, B], 2)([1, 2]), TypeError, "t must be a single value"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
