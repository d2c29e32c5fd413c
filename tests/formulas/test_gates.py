from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_bch import plan_evolution
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._formulas.gates import cx_count, gates_of
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rotations import rotations_of, set_bits
from tests.oracles import distance, rotations_unitary


def checked_circuit(rotations, num_qubits, fountain):
    circuit = QuantumCircuit(num_qubits)
    for name, qubits, params in gates_of(rotations, fountain):
        getattr(circuit, name)(*params, *qubits)
    assert np.abs(Operator(circuit).data - rotations_unitary(rotations, num_qubits)).max() < 1e-14
    return circuit


@st.composite
def rotations(draw):
    qubits = sorted(draw(st.sets(st.integers(0, 3), min_size=1)))
    letters = draw(st.text("XYZ", min_size=len(qubits), max_size=len(qubits)))
    return letters, qubits, draw(st.floats(0.1, 3))


@given(st.lists(rotations(), min_size=1, max_size=10), st.booleans())
def test_gates_equal_their_rotations_with_no_phase(sequence, fountain):
    checked_circuit(sequence, 4, fountain)


@pytest.mark.parametrize(("size", "cx"), [(1, 2), (2, 2), (3, 3)])
def test_every_commuting_block_on_a_pair(size, cx):
    for left in permutations("XYZ", size):
        for right in permutations("XYZ", size):
            block = [
                (a + b, [0, 1], t) for a, b, t in zip(left, right, (0.3, 0.7, 1.2), strict=False)
            ]
            assert checked_circuit(block, 2, False).count_ops()["cx"] == cx


@pytest.mark.parametrize(("fountain", "cx"), [(True, 12), (False, 20)])
def test_neighbouring_strings_share_gates(fountain, cx):
    labels = ["XXXX", "XXYY", "XYYX", "XYXY"]  # 24 CX on their own.
    circuit = checked_circuit([(label, [0, 1, 2, 3], 0.3) for label in labels], 4, fountain)
    assert circuit.count_ops()["cx"] <= cx


@settings(max_examples=25)
@given(st.lists(st.sets(st.integers(0, 4), min_size=1), min_size=2, max_size=8), rotations())
def test_runs_of_z_strings_equal_their_rotations(supports, between):
    run = [("Z" * len(on), sorted(on), 0.1 * (k + 1)) for k, on in enumerate(supports)]
    checked_circuit([*run, between, *run[::2]], 5, True)


def test_a_plan_shares_parities_between_z_strings():
    hamiltonian = SparsePauliOp(["IZZ", "ZZI", "ZZZ"], [1, 2, 3])
    plan = plan_evolution(hamiltonian, 1, 1e-9)
    assert plan.circuit().count_ops()["cx"] == plan.cost == 4
    assert distance(plan.circuit(), hamiltonian, 1) <= plan.bound


def test_couplings_inside_wider_strings_are_free_on_a_long_chain():
    run = [("Z" * n, range(k, k + n), 0.1 * n) for n in (2, 3) for k in range(98)]
    assert sum(gate.name == "cx" for gate in gates_of(run, True)) <= 4 * 98 + 2


def in_basis(basis, supports, fields=()):
    """Strings with the basis's letter on each qubit, and fields that do not commute with them."""
    terms = [("".join(basis[q] for q in on), on, 1 + k) for k, on in enumerate(supports)]
    terms += [("X" if basis[q] == "Z" else "Z", [q], 0.5) for q in fields]
    return SparsePauliOp.from_sparse_list(terms, len(basis))


@pytest.mark.parametrize("basis", ["XXX", "YYY", "ZYX"])
def test_a_plan_shares_parities_in_any_basis(basis):
    hamiltonian = in_basis(basis, [[1, 2], [0, 2], [0, 1, 2]])
    plan = plan_evolution(hamiltonian, 1, 1e-9, effort="fast")
    assert plan.circuit().count_ops()["cx"] == plan.cost == 4
    assert distance(plan.circuit(), hamiltonian, 1) <= plan.bound


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("fields", [(), (0,), range(5)])
def test_a_layer_in_another_basis_costs_no_more_than_its_twin(seed, fields):
    rng = np.random.default_rng(seed)
    supports = [set_bits(int(bits)) for bits in 1 + rng.choice(31, 3 + seed, replace=False)]
    counts = []
    for basis in "ZZZZZ", "XXXXX", rng.choice(list("XYZ"), 5):
        hamiltonian = in_basis(basis, supports, fields)
        formula = Recipe("Lie", "in order", "reversed").build(Hamiltonian.of(hamiltonian))
        listed = [each for piece in rotations_of(formula, 0.1, 1, True) for each in piece.rotations]
        counts.append(checked_circuit(listed, 5, True).count_ops()["cx"])
        assert cx_count(listed, True) == counts[-1]
    assert max(counts[1:]) <= counts[0]


def test_long_layers_in_two_bases_both_share_parities():
    layers = [(p * n, range(k, k + n), 0.1) for p in "XY" for n in (2, 3) for k in range(1100)]
    emitted = sum(gate.name == "cx" for gate in gates_of(layers, True))
    assert cx_count(layers, True) == emitted <= 2 * (4 * 1100 + 2)
