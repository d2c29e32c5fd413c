"""Ordinary arguments work: NumPy's numbers, rounding in imaginary parts, any units, t = 0."""

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from scipy.linalg import expm

from qiskit_bch import ZassenhausSynthesis, bch_terms, estimate_steps, plan_evolution
from qiskit_bch._frontend.command.main import main
from tests.models import X_PLUS_Z, ising
from tests.oracles import distance

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
functions = pytest.mark.parametrize("function", [estimate_steps, plan_evolution])


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.longdouble, np.array])
def test_numpys_numbers_are_numbers(kind):
    expected = estimate_steps(X_PLUS_Z, 0.5, 2**-10)
    assert estimate_steps(X_PLUS_Z, kind(0.5), kind(2**-10)).certificate == expected.certificate
    for bad in "inf", "nan":
        with pytest.raises(ValueError, match="tolerance must be a finite"):
            estimate_steps(X_PLUS_Z, 1, kind(float(bad)))


def test_numpys_integers_are_counts():
    assert ZassenhausSynthesis(np.array(3), np.array(5)).reps == 5
    assert len(bch_terms([np.eye(2), np.eye(2)], np.array(3))) == 3


@pytest.mark.parametrize("time", [[1.0, None, 2.0], np.True_, "1", 10**400])
def test_other_things_are_not(time):
    with pytest.raises(ValueError, match="time must be a"):
        estimate_steps(X_PLUS_Z, time, 1e-3)


def test_an_imaginary_time_is_refused_by_name():
    with pytest.raises(ValueError, match="imaginary time is not supported"):
        estimate_steps(X_PLUS_Z, np.complex64(1j), 1e-3)


@functions
@pytest.mark.parametrize(
    "hamiltonian",
    [
        SparsePauliOp(["X", "Z"], [1, 1 + 3.5e-18j]),
        SparsePauliOp(["X", "Z", "Z", "Z"], [1, 1j, -1j, 1]),
        SparseObservable.from_list([("X", 1 - 1e-17j), ("Z", 1)]),
        [SparsePauliOp("X", 1 + 1e-17j), SparsePauliOp("Z")],
    ],
)
def test_imaginary_dust_is_taken(function, hamiltonian):
    before = repr(hamiltonian)
    result = function(hamiltonian, 1, 1e-3)
    assert distance(result.circuit(), X_PLUS_Z, 1) <= result.bound <= 1e-3
    assert repr(hamiltonian) == before


@functions
@pytest.mark.parametrize("label", ["Z", "I"])
def test_imaginary_dust_is_counted(function, label):
    hamiltonian = SparsePauliOp(label, 3 + 2.7e-12j)
    result = function(hamiltonian, 100, 1e-6)
    exact = expm(-100j * hamiltonian.to_matrix())
    error = np.linalg.norm(exact - expm(-300j * SparsePauliOp(label).to_matrix()), 2)
    assert 2.6e-10 < error <= result.bound <= 3 * error


@functions
@pytest.mark.parametrize("coeffs", [[1, 1 + 1e-9j, 0], [1, 1j, -0.999j], [0, 1e-30j, 0]])
def test_a_real_imaginary_part_is_refused(function, coeffs):
    with pytest.raises(ValueError, match=r"Hermitian.*term 1"):
        function(SparsePauliOp(["X", "Z", "Z"], coeffs), 1, 1e-3)


@pytest.mark.parametrize("cost", ["two_qubit_gates", "two_qubit_depth", "rotations"])
def test_no_time_takes_no_gates(cost):
    plan = plan_evolution(ising(2) + SparsePauliOp("II"), 0, 1e-3, cost=cost)
    assert (len(plan.circuit()), plan.cost, plan.bound, plan.steps) == (0, 0, 0, 1)


@functions
@pytest.mark.parametrize("unit", [1e78, 1e-78, 1e300, 1e-300])
def test_units_do_not_matter(function, unit):
    expected, found = function(X_PLUS_Z, 1, 1e-3), function(unit * X_PLUS_Z, 1 / unit, 1e-3)
    assert (found.steps, found.certificate.formula) == (
        expected.steps,
        expected.certificate.formula,
    )
    assert distance(found.circuit(), X_PLUS_Z, 1) <= found.bound <= 1e-3


@pytest.mark.parametrize("formula", [None, SuzukiTrotter(2), ZassenhausSynthesis(3)])
def test_a_tiny_identity_for_a_long_time_is_a_phase(formula):
    arguments = SparsePauliOp("I", 1e-40), 1e40, 1e-9
    result = estimate_steps(*arguments, formula=formula) if formula else plan_evolution(*arguments)
    assert not result.circuit().data
    assert distance(result.circuit(), SparsePauliOp("I"), 1) <= result.bound <= 1e-9


@functions
def test_a_parameter_in_the_coefficients_is_named(function):
    hamiltonian = SparsePauliOp(["X", "Z"], np.array([1 - Parameter("sweep"), 1], object))
    with pytest.raises(ValueError, match=r"Parameter sweep.*time_parameter") as error:
        function(hamiltonian, 1, 1e-3)
    assert "0x" not in str(error.value)


@pytest.mark.parametrize(("flags", "limit"), [([], "at most 20"), (["--bound"], "past 4")])
def test_a_series_has_one_limit_on_its_order(capsys, flags, limit):
    for order in "1000000", "30", "21":
        assert main(["series", "bch", "--order", order, *flags]) == 2
        assert limit in capsys.readouterr().err
