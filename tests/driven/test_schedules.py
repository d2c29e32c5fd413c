"""Reading a coefficient, and enclosing it in polynomials."""

import numpy as np
import pytest
from flint import ctx
from hypothesis import given, settings
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import SparsePauliOp
from scipy.integrate import quad

from qiskit_bch import estimate_steps
from qiskit_bch._formulas.driven import cells, expressions
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.schedules import Schedule
from tests.driven import models
from tests.driven.oracles import chain, t, true_error, value

X, Z = SparsePauliOp("X"), SparsePauliOp("Z")


def schedule_of(expression, time):
    return Schedule.of(expressions.node_of(expressions.read(expression)), time)


def polynomial_at(edges, coeffs, share):
    cell = min(np.searchsorted(edges, share, side="right"), len(edges) - 1) - 1
    y = 2 * (share - edges[cell]) / (edges[cell + 1] - edges[cell]) - 1
    return np.polynomial.polynomial.polyval(y, coeffs[:, cell])


def mean_distance(expression, time, edges, coeffs):
    shares = (np.arange(2000) + 0.5) / 2000
    return np.mean(
        [abs(value(expression, time * u) - polynomial_at(edges, coeffs, u)) for u in shares]
    )


@settings(max_examples=40)
@given(models.schedules, models.numbers)
def test_a_schedule_is_what_qiskit_evaluates(expression, time):
    schedule = schedule_of(expression, time)
    assert schedule.error < 1e-12
    for share in 0, 0.123, 0.5, 0.9, 1:
        ours = polynomial_at(schedule.edges, schedule.coeffs, share)
        assert ours == pytest.approx(value(expression, share * time).real, abs=1e-11)


@pytest.mark.parametrize("expression", [(5 * t).cos(), t**0.5, abs(t - 0.7), (t - 0.7).sign()])
def test_a_coarse_enclosure_counts_its_own_error(expression, monkeypatch):
    monkeypatch.setattr(cells, "_AIM", 0.01)
    monkeypatch.setattr(cells, "_ACCEPTED", 1.0)
    schedule = schedule_of(expression, 2.0)
    distance = mean_distance(expression, 2.0, schedule.edges, schedule.coeffs)
    assert 1e-9 < distance <= 1.03 * schedule.error  # The distance is a rough sum.
    assert schedule.fit(schedule.edges, 12).distance >= schedule.error


@pytest.mark.parametrize("expression", [(5 * t).cos(), abs(t - 0.7), 1 / (0.1 + t**2)])
def test_a_fit_bounds_its_distance_closely(expression):
    edges = np.array([0, 0.1, 0.45, 0.5, 1])
    fit = schedule_of(expression, 2.0).fit(edges, 2)
    distance = mean_distance(expression, 2.0, edges, fit.coeffs)
    assert distance <= fit.distance <= 1.3 * distance
    assert fit.drift < 1e-11
    exact = quad(lambda u: value(expression, 2 * u).real, 0.1, 0.45, points=[0.35], epsabs=1e-13)[0]
    assert 0.35 * (fit.coeffs[0, 1] + fit.coeffs[2, 1] / 3) == pytest.approx(exact, abs=1e-12)


def test_multiples_share_a_schedule():
    fields = np.linspace(0.5, 1.5, 8)
    scaled = [field * (3 * t).cos() for field in fields]
    shifted = [field + (3 * t).cos() / field for field in fields]
    labels = ["I" * k + "X" + "I" * (7 - k) for k in range(8)]
    assert len(Drive.read(SparsePauliOp(labels, scaled), t, 1.0).schedules) == 1
    assert len(Drive.read(SparsePauliOp(labels, shifted), t, 1.0).schedules) == 2
    assert len(Drive.read(chain(50, 1 - t / 10, t / 10), t, 10.0).schedules) == 2


@pytest.mark.parametrize(
    ("coefficient", "fault"),
    [
        (1 / (t - 1), "has a pole near time 1$"),
        (1 / (3 * t - 1), "has a pole near time 0.333333"),
        (t.tan(), "has a pole near time 1.5708"),
        (t.log(), "has a pole near time 0"),
        (t**-2, "has a pole near time 0"),
        ((1 / (t - 0.3)).arctan(), "has a pole near time 0.3"),
        ((1 - t) ** 0.5, "leaves the reals"),
        (((t - 0.6) ** 2 - 1e-8) ** 0.5, "leaves the reals near time 0.[56]"),
        (t.arcsin(), "leaves the reals"),
        ((1j * t).exp(), "leaves the reals"),
        (abs((1j * t).exp()), "applies abs to a complex number"),
        ((1000 * t).exp(), "is too large"),
        (t * Parameter("omega"), "has the unbound parameter omega"),
    ],
    ids=str,
)
def test_a_bad_schedule_is_named_and_printed(coefficient, fault):
    hamiltonian = SparsePauliOp(["ZI", "XY"], [1.0, coefficient])
    with pytest.raises(ValueError, match=rf"term 1 of hamiltonian \(Y0 X1\).*{fault}") as raised:
        estimate_steps(hamiltonian, 2.0, 1e-3, time_parameter=t)
    assert str(hamiltonian.coeffs[1]) in str(raised.value)


def test_a_schedule_that_needs_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 200)
    with pytest.raises(ValueError, match=r"hamiltonian\[1\].*cannot be bounded with 200 intervals"):
        estimate_steps([Z, X * (1e4 * t).sin().sign()], 2.0, 1e-3, time_parameter=t)


def test_a_pole_outside_the_interval_is_harmless():
    hamiltonian = X / (t - 1) + Z
    for time in 0.9, -2.0:
        result = estimate_steps(hamiltonian, time, 1e-2, time_parameter=t)
        assert true_error(result, hamiltonian) <= result.bound <= 1e-2


@pytest.mark.parametrize("name", ["__import__('os').abort()", "I", "E", "x y + 1"])
def test_a_parameters_name_is_only_a_name(name):
    time = Parameter(name)
    named = estimate_steps(X * time.cos() + Z, 1.0, 1e-3, time_parameter=time)
    assert named.bound == estimate_steps(X * t.cos() + Z, 1.0, 1e-3, time_parameter=t).bound


def test_an_element_of_a_vector_can_be_the_time():
    time, other = ParameterVector("v", 2)
    assert estimate_steps(X * time + Z, 1.0, 1e-3, time_parameter=time).bound <= 1e-3
    with pytest.raises(ValueError, match=r"unbound parameter v\[0\]"):
        estimate_steps(X * time + Z, 1.0, 1e-3, time_parameter=other)


def test_arbs_settings_neither_matter_nor_change(monkeypatch):
    expected = schedule_of(t.exp(), 1.0).coeffs
    monkeypatch.setattr(ctx, "prec", 10)
    monkeypatch.setattr(ctx, "cap", 3)
    assert np.array_equal(schedule_of(t.exp(), 1.0).coeffs, expected)
    assert (ctx.prec, ctx.cap) == (10, 3)
