import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.integrate import quad

from qiskit_bch._series import bch_converges, zassenhaus_converges

Z, X = -1j * np.diag([1, -1]), -1j * np.eye(2)[::-1]


@pytest.mark.parametrize("b", [0.7, 1.0, 2.0, 3.0])
def test_the_edge_of_the_bch_domain(b):
    edge = quad(lambda x: 1 / (2 + x / 2 * (1 - 1 / np.tan(x / 2))), 2 * b, 2 * np.pi)[0] / 2
    mirror = quad(lambda x: 1 / (2 + x / 2 * (1 - 1 / np.tan(x / 2))), 2 * edge, 2 * np.pi)[0] / 2
    assert mirror < b  # So the other domain does not reach this far.
    for a, inside in [(edge - 1e-5, True), (edge + 1e-9, False)]:
        assert bch_converges(a * Z, b * X) is inside
        assert bch_converges(b * Z, a * X) is inside


def test_the_bch_domain_ends_at_pi():
    assert bch_converges(0 * Z, 0 * X)
    assert not bch_converges(1e-9 * Z, np.pi * X)


def test_the_zassenhaus_domain():
    assert zassenhaus_converges(0.053 * Z, X)
    assert not zassenhaus_converges(0.055 * Z, X)
    assert zassenhaus_converges(0 * Z, 50 * X)


def test_operands_need_not_be_skew_hermitian():
    z, x = SparsePauliOp("Z"), SparsePauliOp(["X", "Y"], [0.5, 0.5j])
    assert zassenhaus_converges(0.5 * z, 0.5 * x)
    assert not zassenhaus_converges(0.5 * z, 0.6 * x)
