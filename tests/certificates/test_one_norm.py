"""The bound of last resort, alone."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import certify
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.one_norm import OneNormProver
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._syntheses.probing import formula_of
from tests.certificates.test_truth import norms, syntheses, times
from tests.models import X_PLUS_Z, hamiltonians, heisenberg
from tests.observables.test_light_cone import packed
from tests.oracles import distance, evolution, rotations_unitary, true_error
from tests.proving import alone, certifier_of, mistimed

X, Z = map(SparsePauliOp, "XZ")


def bound_of(formula, time, reps=1):
    return certifier_of(OneNormProver, formula, Claim(time)).certificate(reps).bound


@settings(max_examples=60)
@given(hamiltonians(), syntheses, times, norms)
def test_the_one_norm_bound_is_true(only_provers, hamiltonian, synthesis, time, norm):
    only_provers(OneNormProver)
    gate = evolution(hamiltonian, time / 20, synthesis)
    assert true_error(gate, norm) - 1e-13 <= certify(gate, norm=norm).bound


@pytest.mark.parametrize("order", [1, 2])
def test_it_keeps_the_order(order):
    formula = formula_of(SuzukiTrotter(order), heisenberg(4))
    assert bound_of(formula, 1, 1000) / bound_of(formula, 1, 2000) == pytest.approx(2**order, 1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_it_holds_the_taylor_remainders_of_both_sides(order):
    """Both sides are exp(-iτZ) here."""
    formula = formula_of(LieTrotter(), Z)
    step = Step((Layer.of(formula.generator, 1 / order),), symmetric=order == 2)
    polynomial = sum((-0.1j) ** k / math.factorial(k) for k in range(order + 1))
    remainder = abs(np.exp(-0.1j) - polynomial)
    assert 2 * remainder <= bound_of(replace(formula, kernel=step), 0.1) <= 2.01 * remainder


def test_a_step_that_is_not_symmetric_has_order_one():
    gate = evolution(X_PLUS_Z, 0.01, LieTrotter(3))
    assert true_error(gate) <= alone(OneNormProver, gate).bound <= 4.1 * true_error(gate)


def test_angles_that_do_not_add_up_are_counted():
    error = distance(rotations_unitary([("Z", [0], 1.8e-3)], 1), Z, 1e-3)
    assert error <= bound_of(mistimed(Z, 0.9), 1e-3, 3) <= 1.01 * error


def test_a_factor_of_higher_degree_is_counted():
    formula = formula_of(LieTrotter(), Z)
    step = Step((Layer.of(formula.generator), Layer.of(packed(X), 100, degree=2)))
    error = distance(rotations_unitary([("Z", [0], 0.02), ("X", [0], 0.02)], 1), Z, 0.01)
    assert error <= bound_of(replace(formula, kernel=step), 0.01) <= 1.02 * error


def test_both_ends_of_a_frame_are_counted():
    """Z turns the first end by π, so that the second adds to it."""
    reps, angle = 1000, 0.1
    frame = (Layer.of(packed(X), angle * (2 * reps / np.pi) ** 2, degree=2),)
    formula = replace(formula_of(LieTrotter(), Z), frame=frame)
    rotations = [("X", [0], 2 * angle), ("Z", [0], np.pi), ("X", [0], -2 * angle)]
    error = distance(rotations_unitary(rotations, 1), Z, np.pi / 2)
    assert error <= bound_of(formula, np.pi / 2, reps) <= 1.02 * error


def test_a_leftover_step_is_counted():
    formula = formula_of(LieTrotter(), Z)
    exact, short = (Layer.of(formula.generator, weight) for weight in (2, 0.5))
    formula = replace(formula, kernel=Step((exact,), span=2), leftover=Step((short,)))
    error = distance(rotations_unitary([("Z", [0], 5e-3)], 1), Z, 3e-3)
    assert error <= bound_of(formula, 3e-3, 3) <= 1.02 * error
