import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._algebra.pauli import convert, grouping
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from tests.models import random_operator


@pytest.mark.parametrize("crowded", [0, 10**9])
@pytest.mark.parametrize(("qubits", "weight"), [(5, 3), (70, 2), (70, 30)])
def test_a_rotation_lies_just_above_the_last_that_it_does_not_commute_with(
    monkeypatch, crowded, qubits, weight
):
    monkeypatch.setattr(grouping, "_CROWDED_TERMS", crowded)
    monkeypatch.setattr(grouping, "_ROWS_PER_CALL", 16)
    operator = random_operator(qubits, 40, seed=1, max_weight=weight).simplify()
    strings = Hamiltonian.of(operator).generator()
    sequence = np.random.default_rng(0).integers(strings.size, size=90)
    expected = []
    for string in sequence:
        crosses = operator.paulis.anticommutes(operator.paulis[int(string)])
        earlier = zip(sequence, expected, strict=False)
        expected.append(max((layer + 1 for other, layer in earlier if crosses[other]), default=0))
    assert grouping.earliest_layers(strings, sequence).tolist() == expected


def test_an_index_by_qubit_gives_the_same_groups_and_layers(monkeypatch):
    terms, _ = convert.pack(random_operator(70, 400, seed=0, max_weight=3))
    strings = PauliSum.of(70, terms)
    sequence = np.random.default_rng(0).integers(strings.size, size=1000)

    def sorted_out():
        groups = [group.coeffs.tolist() for group in grouping.commuting_groups(strings)]
        return groups, grouping.earliest_layers(strings, sequence).tolist()

    by_block = sorted_out()
    monkeypatch.setattr(grouping, "_MANY_COMPARISONS", 0)
    assert grouping._indexed(strings).lookup.blocks_used == 70
    assert sorted_out() == by_block


def test_many_strings_are_spelt_like_few(monkeypatch):
    terms, _ = convert.pack(random_operator(70, 50, seed=0) + SparsePauliOp("I" * 70))
    few = convert.letters_of(terms)
    monkeypatch.setattr(convert, "_MANY_WORDS", 0)
    assert all(map(np.array_equal, convert.letters_of(terms), few))
