import numpy as np
import pytest

from qiskit_bch._algebra.pauli import grouping
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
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
