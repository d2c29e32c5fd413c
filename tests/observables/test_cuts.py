"""The prices of cutting an evolution down to a patch, and the sums over a cone."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._certificates.light_cone.cuts import Cut
from qiskit_bch._certificates.light_cone.lieb_robinson import _half_widths
from qiskit_bch._certificates.light_cone.patch import Patch
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.light_cone.telescoping import Cone
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._syntheses.probing import formula_of
from tests.many_terms.matrices import factors_of, generator_of, norm, product
from tests.many_terms.models import suzuki, uneven
from tests.models import heisenberg, ising, local, random_operator
from tests.observables.test_light_cone import half_commutators, letters, packed

PATCH, SOURCE = np.arange(2), local(4, ("Y", [0]))
MODELS = [ising(4, 0), heisenberg(4, 1), random_operator(4, 10, 2, max_weight=2)]
# One path leads from the source to the cut, so nothing but the time loosens a price.
ONE_PATH = SparsePauliOp(["IIZZ", "IXXI"], [1, 0.7])
TIMES = 0.02, 0.3, 3.0


def change(whole, inner):
    """Return how far apart the source is after a whole unitary, and after one in the patch."""
    sides = [u.conj().T @ SOURCE.to_matrix() @ u for u in (whole, np.kron(np.eye(4), inner))]
    return norm(sides[0] - sides[1])


def evolution_prices(hamiltonian, time):
    """Return the true change, its price by bins of time, and its price by the last angles."""
    formula = formula_of(suzuki(1), hamiltonian)
    cut = Cut(Dynamics.of(formula), PATCH, letters(SOURCE), time)
    true = change(*(expm(time * generator_of(each)) for each in (formula, cut.formula(formula))))
    return true, cut.of_evolution()[0], Cone(formula.generator, PATCH, letters(SOURCE), time).cut[0]


def circuit_prices(hamiltonian, order, time, reps):
    formula = formula_of(suzuki(order), hamiltonian)
    cut = Cut(Dynamics.of(formula), PATCH, letters(SOURCE), time)
    sides = [product(reps * factors_of(x), time / reps) for x in (formula, cut.formula(formula))]
    return change(*sides), cut.of_circuit(formula, reps)


@pytest.mark.parametrize("hamiltonian", MODELS)
@pytest.mark.parametrize("time", TIMES)
def test_the_cut_of_an_evolution_is_paid_for(hamiltonian, time):
    true, *prices = evolution_prices(hamiltonian, time)
    assert true <= min(prices) + 1e-14


@pytest.mark.parametrize("hamiltonian", MODELS)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_cut_of_a_circuit_is_paid_for(hamiltonian, order):
    for time in TIMES:
        true, price = circuit_prices(hamiltonian, order, time, 3)
        assert true <= price + 1e-14


def test_one_path_attains_both_prices():
    true, by_bins, by_last_angles = evolution_prices(ONE_PATH, 0.02)
    assert true <= by_bins <= 1.07 * true
    assert by_last_angles == pytest.approx(2 * true, rel=1e-3)
    true, price = circuit_prices(ONE_PATH, 1, 0.02, 3)
    assert true <= price <= 1.001 * true


@pytest.mark.parametrize("hamiltonian", MODELS)
@pytest.mark.parametrize("tau", TIMES)
def test_layers_widen_the_angles_enough(hamiltonian, tau):
    formula = formula_of(suzuki(1), hamiltonian)
    patch = Patch(formula.generator, np.arange(4))
    start = patch.probes.at_start(letters(SOURCE))
    angles = patch.through(formula.kernel.layers, tau, start)[0][:, 0]
    step = product(factors_of(formula), tau)
    true = half_commutators(patch.probes, step @ SOURCE.to_matrix() @ step.conj().T)
    assert (true <= np.sin(angles) + 1e-12).all()


@pytest.mark.parametrize("shift", [0, 0.013, 0.5, 1.9, np.inf])
def test_the_mean_of_a_rising_function_is_bounded_closely(shift):
    cone = Cone(packed(ONE_PATH), PATCH, letters(SOURCE), 2.0)
    times = (np.arange(10_000) + 0.5) / 5_000
    true = np.mean(np.minimum(times + shift, 2) ** 2)
    bound = cone.mean(np.linspace(0, 2, 65)[:, None] ** 2, shift)[0]
    assert true <= bound <= 1.03 * true


@pytest.mark.parametrize("seed", range(3))
def test_a_regions_strength_is_half_the_width_of_its_spectrum(seed):
    rng = np.random.default_rng(seed)
    region = SparsePauliOp(["XIX", "YIY", "ZIZ", "XIZ"], rng.normal(size=4))
    terms = packed(region).terms
    energies = np.linalg.eigvalsh(region.to_matrix())
    (strength,) = _half_widths(letter_matrix(terms, 3), terms.coeffs, np.zeros(4, int), 1)
    assert np.ptp(energies) / 2 <= strength <= np.ptp(energies) / 2 + 1e-9


def test_the_errors_of_strings_add_up_to_the_worst_observables():
    observables = [uneven(2, 3, 0), 5 * uneven(2, 4, 1), uneven(2, 2, 2)]
    sources = Sources(claim_of(ising(2), 1.0, "spectral", observables).observables, 2)
    ones = np.ones(sources.letters.shape[0])
    parts = sources.worst({"error": 0.01 * ones, ROUNDING: 0 * ones})
    assert parts["error"] == pytest.approx(0.01 * max(np.abs(x.coeffs).sum() for x in observables))
