import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.models import heisenberg, ising
from tests.oracles import evolution, true_error


def gate(hamiltonian, time, method, reps=1, folded=True):
    recipe = Recipe(method, "by pair", "costliest at the ends", folded)
    return evolution(hamiltonian, time, RecipeSynthesis(recipe, reps))


STAR = SparsePauliOp.from_sparse_list(
    [(2 * p, [0, q], 1 / q) for q in (1, 2, 3) for p in "XY"]
    + [("Z", [q], 0.3 * q - 0.7) for q in range(5)],
    5,
)


@pytest.mark.parametrize("hamiltonian", [heisenberg(4), ising(3, seed=1), STAR])
@pytest.mark.parametrize("method", ["Strang", "Omelyan 4", "Malezic-Ostmeyer 6"])
def test_folding_keeps_the_order_and_adds_no_cx_to_a_step(hamiltonian, method):
    coarse, fine = (true_error(gate(hamiltonian, t, method)) for t in (0.2, 0.1))
    assert coarse / fine == pytest.approx(2 ** (SPLITTINGS[method].order + 1), rel=0.15)
    counts = [
        [gate(hamiltonian, 1, method, reps, folded).definition.count_ops()["cx"] for reps in (2, 3)]
        for folded in (True, False)
    ]
    assert np.diff(counts[0]) == np.diff(counts[1])
    assert counts[0] != counts[1]  # The frame.


def test_folding_lowers_the_error_of_a_chain_in_random_fields():
    fields = [("Z", [q], (-1) ** q * 0.9) for q in range(5)]
    chain = heisenberg(5) + SparsePauliOp.from_sparse_list(fields, 5)
    folded, apart = (true_error(gate(chain, 1, "Malezic-Ostmeyer 6", 4, f)) for f in (True, False))
    assert folded < 0.7 * apart


@pytest.mark.parametrize(
    "hamiltonian",
    [
        ising(3, longitudinal=0.5),
        heisenberg(3) + SparsePauliOp("XYZ"),
        SparsePauliOp(["IXX", "IYY", "IZZ", "ZZI", "IIX", "IZI"]),
        SparsePauliOp(["IZZ", "XXI"]),
    ],
)
def test_fields_stay_apart_where_folding_is_not_free(hamiltonian):
    folded, apart = (gate(hamiltonian, 1, "Omelyan 4", 2, f).definition for f in (True, False))
    assert folded == apart


def test_a_folded_formula_takes_a_symbolic_time():
    symbolic = gate(heisenberg(3), Parameter("t"), "Omelyan 4", 2).definition
    numeric = gate(heisenberg(3), 0.7, "Omelyan 4", 2).definition
    assert Operator(symbolic.assign_parameters([0.7])) == Operator(numeric)
