"""A truncated network against the vector that it stands for."""

from itertools import pairwise, product

import numpy as np
import pytest
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._certificates.simulated import exact_side
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import TensorNetworks
from qiskit_bch._simulation.networks.blocks import rotation_blocks
from qiskit_bch._simulation.networks.state import TreeState
from qiskit_bch._simulation.networks.tree import Tree
from tests.oracles import claimed_error, rotations_unitary
from tests.proving import certifier_of, mistimed

WIDTH = 6
LINE, BRANCHED = [*pairwise(range(WIDTH))], [(0, 1), (1, 2), (2, 3), (2, 4), (4, 5)]


def errors_after(rotations, edges, cutoff):
    """Return the true distance of a network that starts from zeros, and the one that it owns to."""
    tree, rows = Tree(WIDTH, edges), np.eye(2, dtype=complex)
    state = TreeState(tree, rows[[0] * WIDTH])
    state.apply(rotation_blocks(rotations, tree), cutoff, Budget())
    basis = (TreeState(tree, rows[list(bits[::-1])]) for bits in product((0, 1), repeat=WIDTH))
    vector = np.array([each.overlap(state) for each in basis])
    return np.linalg.norm(vector - rotations_unitary(rotations, WIDTH)[:, 0]), state.error


def test_the_discards_of_one_sweep_are_orthogonal():
    """Every bond discards all that its gate did, and the five parts add up as √5."""
    true, owned = errors_after([("XX", edge, 0.02) for edge in LINE], LINE, 1e-3)
    assert true == pytest.approx(0.01 * 5**0.5, rel=1e-3)
    assert true <= owned <= 1.002 * true


def test_discards_on_the_same_qubits_add_up_in_line():
    sweep = [("XX", edge, 0.02) for edge in LINE]
    true, owned = errors_after(3 * sweep, LINE, 1e-3)
    assert true == pytest.approx(0.03 * 5**0.5, rel=1e-2)
    assert true <= owned <= 1.5 * true


@pytest.mark.parametrize("edges", [LINE, BRANCHED])
@pytest.mark.parametrize("cutoff", [1e-3, 0.03])
def test_later_truncations_of_an_entangled_state_keep_the_error_true(edges, cutoff):
    rng, ratios = np.random.default_rng(0), []
    for _ in range(8):
        pairs = [edges[k] for _ in range(3) for k in rng.permutation(len(edges))] + [(0, 2)]
        rotations = [("Y", [qubit], rng.uniform(0, 3)) for qubit in range(WIDTH)]
        rotations += [("".join(rng.choice([*"XYZ"], 2)), x, rng.uniform(0, 0.8)) for x in pairs]
        true, owned = errors_after(rotations, edges, cutoff)
        assert 1e-3 < true <= owned
        ratios.append(owned / true)
    assert min(ratios) < 2


def test_a_qubit_whose_state_is_not_known_does_not_evolve(monkeypatch):
    """Qubit 1 joins the patch for its CZ, without its last X. In the state 1 nothing would move."""
    monkeypatch.setattr(exact_side, "felt_qubits", lambda *_: np.array([0]))
    monkeypatch.setattr(exact_side, "_DEAREST_CUT", np.inf)
    hamiltonian, observable, state = (
        SparsePauliOp(["ZZ", "IZ"]),
        SparsePauliOp("IX"),
        QuantumCircuit(2),
    )
    state.x(1)
    state.sx(0)
    state.cz(0, 1)
    state.x(1)
    claim = claim_of(hamiltonian, 0.05, observable=observable, initial_state=state)
    bound = certifier_of(TensorNetworks, mistimed(hamiltonian, -1), claim).certificate(1).bound
    backwards = rotations_unitary([("ZZ", [0, 1], -0.1), ("Z", [0], -0.1)], 2)
    error = claimed_error(backwards, hamiltonian, 0.05, observable, state)
    assert 0.3 < error <= bound < 1.1 * error
