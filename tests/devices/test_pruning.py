import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._targets.device.angles import TimedAngle
from qiskit_bch._targets.device.pruning import Pruner
from tests.models import ising, local, operators
from tests.oracles import rotations_unitary


def pruner_of(rotations, width, **claim):
    return Pruner(rotations, claim_of(SparsePauliOp("Z" * width), 1.0, **claim))


def change(observable, rotations, kept):
    matrix, width = observable.to_matrix(), observable.num_qubits
    whole, part = rotations_unitary(rotations, width), rotations_unitary(kept, width)
    return whole.conj().T @ matrix @ whole - part.conj().T @ matrix @ part


def steps_of(hamiltonian, angle, reps):
    return [(p, q, angle * c.real) for p, q, c in hamiltonian.to_sparse_list() if p] * reps


@settings(max_examples=60)
@given(
    operators(min_qubits=3, max_qubits=3),
    st.lists(operators(min_qubits=3, max_qubits=3, max_terms=2), min_size=1, max_size=2),
    st.sampled_from([0.01, 0.3, 5.0]),
    st.sampled_from([0.0, 0.01, 0.3]),
)
def test_the_price_covers_every_observable(hamiltonian, observables, angle, threshold):
    rotations = steps_of(hamiltonian, angle, 3)
    kept, price = pruner_of(rotations, 3, observable=observables).at(threshold)
    for observable in observables:
        assert np.linalg.norm(change(observable, rotations, kept), 2) <= price + 1e-12


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_the_price_is_sharp_at_the_edge_of_the_cone(depth):
    """Each string fails to commute with its neighbours alone, so one path reaches the first."""
    path = [("ZZ", [0, 1]), ("X", [1]), ("ZZ", [1, 2]), ("XX", [2, 3])][:depth][::-1]
    path[0] = ("XX", [1, 3]) if depth == 2 else path[0]
    rotations, observable = [(*string, 0.05) for string in path], SparsePauliOp("IIIX", 3.0)
    kept, price = pruner_of(rotations, 4, observable=observable).at(3.03 * 0.05**depth)
    assert kept == rotations[1:]
    assert 0.99 * price <= np.linalg.norm(change(observable, rotations, kept), 2) <= price


def test_gates_outside_the_cone_are_free_and_an_allowance_buys_more():
    rotations, observable = steps_of(ising(7), 0.2, 4), SparsePauliOp("I" * 6 + "Z")
    pruner = pruner_of(rotations, 7, observable=observable)
    free, paid = pruner.at(0.0), pruner.within(0.02)
    assert max(qubit for _, qubits, _ in free.rotations for qubit in qubits) == 4
    assert np.abs(change(observable, rotations, free.rotations)).max() < 1e-14 > free.price
    assert len(paid.rotations) < len(free.rotations)
    assert np.linalg.norm(change(observable, rotations, paid.rotations), 2) <= paid.price <= 0.02


def test_phases_on_a_basis_state_are_free():
    rotations, observable = steps_of(ising(3), 0.7, 2), SparsePauliOp("XYX")
    kept, price = pruner_of(rotations, 3, observable=observable, initial_state="011").at(0.0)
    assert [letters for letters, _, _ in kept[:3]] == ["X"] * 3
    assert abs(change(observable, rotations, kept)[3, 3]) < 1e-14 < price < 1e-12
    plus = pruner_of(rotations, 3, observable=observable, initial_state="0+1").at(0.0)
    assert plus.rotations[0] == rotations[0]


def test_symbolic_angles_are_priced_at_their_largest():
    angle = 0.1 * TimedAngle.time(-3.0, 1.0)
    _, price = pruner_of([("ZZ", [0, 1], angle)], 2, observable=SparsePauliOp("IX")).at(1.0)
    assert price == pytest.approx(0.3)


def test_with_no_observable_only_tiny_rotations_are_for_sale():
    rotations = [("ZZ", [0, 1], 1e-5), ("X", [0], 1e-5), ("XX", [0, 1], 1e-2)]
    kept, price = pruner_of(rotations, 2).within(0.5)
    assert kept == rotations[1:]
    true = np.linalg.norm(rotations_unitary(rotations, 2) - rotations_unitary(kept, 2), 2)
    assert 0.999 * price <= true <= price


def test_the_free_part_of_a_bond_goes_at_both_ends():
    """ZZ is a phase on the basis state, and commutes with the measured Z. In between it matters."""
    bonds = [(0, 1), (2, 3), (1, 2), (0, 1), (2, 3)]
    rotations = [(letters, bond, 0.7) for bond in bonds for letters in ("XX", "YY", "ZZ")]
    observables = [local(4, ("Z", [qubit])) for qubit in range(4)]
    pruned = pruner_of(rotations, 4, observable=observables, initial_state="0101").at(0.0)
    assert [on for letters, on, _ in pruned.rotations if letters == "ZZ"] == [(1, 2)]
    assert len(pruned.rotations) == len(rotations) - 4
    assert pruned.price < 1e-13
    for observable in observables:
        assert abs(change(observable, rotations, pruned.rotations)[0b0101, 0b0101]) < 1e-14
