from fractions import Fraction

import pytest

from qiskit_bch import bch_terms, free_generators
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.models import heisenberg
from tests.oracles import evolution, true_error


@pytest.mark.parametrize("name", SPLITTINGS)
def test_order_conditions_in_the_free_algebra(name):
    order, half = SPLITTINGS[name]
    a, b = free_generators("A", "B")
    factors = [
        generator * Fraction(weight)
        for sweep, weight in enumerate(half + half[::-1])
        for generator in ((b, a) if sweep % 2 else (a, b))
    ]
    first, *vanishing, leading = bch_terms(factors, order + 1)
    residuals = [c for term in (first - a - b, *vanishing) for c in term.coefficients().values()]
    assert max(map(abs, residuals), default=0) < 1e-14
    assert max(map(abs, leading.coefficients().values())) > 1e-7


@pytest.mark.parametrize("name", SPLITTINGS)
def test_the_circuit_has_its_order_on_three_groups(name):
    synthesis = RecipeSynthesis(Recipe(name, "by pair", "costliest at the ends"))
    coarse, fine = (true_error(evolution(heisenberg(3), t, synthesis)) for t in (0.1, 0.05))
    assert coarse / fine == pytest.approx(2 ** (SPLITTINGS[name].order + 1), rel=0.1)
