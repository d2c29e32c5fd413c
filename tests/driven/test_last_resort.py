"""The bound that a drive gets when no expansion can be paid for."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from tests.driven.models import driven_hamiltonians
from tests.driven.oracles import chain, t
from tests.driven.proving import Case

X, Z = map(SparsePauliOp, "XZ")


class LastResort(DrivenExpansionProver):
    _ladders = ()


@settings(max_examples=20)
@given(
    driven_hamiltonians(),
    st.sampled_from(["Lie", "Strang", "Suzuki 4"]),
    st.sampled_from([-0.3, 0.05, 0.5]),
    st.integers(1, 6),
    st.booleans(),
)
def test_it_is_never_below_the_true_error(hamiltonian, method, time, reps, stepwise):
    case = Case(hamiltonian, time, method, LastResort, stepwise=stepwise)
    assert case.true_error(reps) <= case.certificate(reps).bound + 1e-10


@pytest.mark.parametrize(
    ("hamiltonian", "method", "ratio"),
    [
        (X * (1 + t) + Z, "Lie", 9),
        (X * (1 + t) + Z, "Strang", 18),
        (X * (100 * t - 0.5) + Z * 0.01, "Strang", 8),  # The slope leads.
        (chain(6, 1 + t, 1), "Strang", 75),
    ],
)
def test_it_is_a_known_multiple_of_the_error_of_a_short_step(hamiltonian, method, ratio):
    case = Case(hamiltonian, 0.01, method, LastResort)
    assert case.certificate(1).bound / case.true_error(1) == pytest.approx(ratio, rel=0.15)
