"""The short cuts for long lists of terms give what the plain ways do, wherever they run."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_pauli_list
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import certify, estimate_steps, plan_evolution
from qiskit_bch._algebra.pauli import algebra
from qiskit_bch._algebra.pauli.convert import labels_of, pack
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.sectors.charges import conservation_notes
from qiskit_bch._formulas import gates
from qiskit_bch._planning.race import Race
from qiskit_bch._syntheses.probing import formula_of
from tests.hunt.limits import lowered
from tests.many_terms.models import molecule
from tests.oracles import evolution, rotations_unitary, true_error


@pytest.mark.parametrize("synthesis", [LieTrotter(), *map(SuzukiTrotter, (2, 4, 6))])
@pytest.mark.parametrize("form", [SparsePauliOp.copy, SparseObservable.from_sparse_pauli_op])
def test_a_tiled_step_is_the_one_that_qiskit_lists(synthesis, form):
    hamiltonian = form(molecule(4, 0, doubles=1) + SparsePauliOp(["ZZII", "XIII"], [0, 0.3]))
    listed = formula_of(synthesis, hamiltonian).kernel
    with lowered(["long lists"]):
        tiled = formula_of(synthesis, hamiltonian).kernel
    assert labels_of(tiled.sequence) == labels_of(listed.sequence)
    np.testing.assert_allclose(tiled.sequence.coeffs, listed.sequence.coeffs, rtol=1e-15)
    assert tiled.symmetric == listed.symmetric

    def unitary(step):
        terms = [layer.strings.terms.with_coeffs(layer.coeffs[1]) for layer in step.all_layers()]
        pairs = (pair for x in terms for pair in zip(labels_of(x), x.coeffs, strict=True))
        return rotations_unitary([(p, list(q), 2 * c) for (p, q), c in pairs], 4)

    np.testing.assert_allclose(unitary(tiled), unitary(listed), atol=1e-12)


@pytest.mark.parametrize("qubits", [40, 100])
def test_crowded_strings_weigh_the_same(qubits):
    def drawn(size):
        coeffs = np.random.default_rng(size).normal(size=size) * (np.arange(size) % 7 > 0)
        paulis = random_pauli_list(qubits, size, seed=size, phase=False)
        return PauliSum.of(qubits, pack(SparsePauliOp(paulis, coeffs))[0])

    x, y = drawn(9), drawn(2500)
    expected = algebra.PauliAlgebra(qubits).weigh_bracket(x, y)
    with patch.object(algebra, "_CROWDED_TERMS", 0):
        assert algebra.PauliAlgebra(qubits).weigh_bracket(x, y) == pytest.approx(expected)


@pytest.mark.parametrize("fountain", [False, True])
@pytest.mark.parametrize("qubits", [6, 70])
def test_gates_are_counted_as_they_are_emitted(fountain, qubits):
    rng, rotations = np.random.default_rng(qubits), []
    letters = ["I"] * qubits
    for _ in range(120):  # Each string is near the last, so that they share gates.
        for place in rng.integers(qubits, size=2):
            letters[place] = rng.choice(list("IIXYZ"))
        on = [q for q in range(qubits) if letters[q] != "I"]
        if set(letters) & set("XY"):
            rotations.append(("".join(letters[q] for q in on), on, 0.1))
    emitted = sum(gate.name == "cx" for gate in gates.gates_of(rotations, fountain))
    with patch.object(gates, "_MAX_LISTED", 0):
        gates._costs.cache_clear()
        assert gates._count_one_by_one(rotations, fountain) == gates._count_cx(
            gates._one_by_one(rotations, fountain)
        )
        assert gates.cx_count(rotations, fountain) == emitted


def test_a_crowded_plan_drops_terms_and_counts_its_gates():
    hamiltonian = molecule(5, 1) + SparsePauliOp(["XZZZX", "YZZZY"], [1e-7, 1e-7])
    with (
        lowered(["many terms", "hopeless", "no simulation", "small budgets"]),
        patch.object(Race, "is_crowded", True),
        patch.multiple(gates, _MAX_LISTED=0, _MAX_IN_ONE_FRAME=0),
    ):
        plan = plan_evolution(hamiltonian, 0.3, 1e-3, effort="fast")
        assert plan.circuit().count_ops()["cx"] == plan.cost
        assert true_error(evolution(hamiltonian, 0.3, plan.synthesis)) <= plan.bound <= 1e-3
    assert "dropped" in plan.candidates[0].arrangement


def test_executors_give_the_same_steps(dask_client):
    rng = np.random.default_rng(0)
    sizes = np.concatenate([rng.normal(size=60), 1e-9 * rng.normal(size=9000)])
    terms = [("".join(rng.choice(list("XYZ"), 3)), rng.choice(30, 3, False), c) for c in sizes]
    problem = SparsePauliOp.from_sparse_list(terms, 30), 1, 1e-3
    with lowered(["hopeless"]), ThreadPoolExecutor(2) as threads:
        expected = estimate_steps(*problem, effort="fast").certificate
        for executor in threads, dask_client.get_executor():
            found = estimate_steps(*problem, effort="fast", executor=executor)
            assert found.certificate == expected
    assert dask_client.cluster.scheduler.n_tasks > 10


def test_an_executor_must_take_jobs():
    with pytest.raises(TypeError, match="executor must be"):
        estimate_steps(SparsePauliOp("X"), 1, 1e-3, executor=4)
    with pytest.raises(TypeError, match="executor must be"):
        certify(PauliEvolutionGate(SparsePauliOp("X"), 1), executor=4)


def test_a_controlled_molecule_with_an_identity_term_is_counted():
    hamiltonian = molecule(4, 0) + SparsePauliOp("IIII", 0.7)
    controlled = PauliEvolutionGate(hamiltonian, 1).control(1).operator
    with patch.object(Race, "is_crowded", True):
        plan = plan_evolution(controlled, 0.3, 1e-2, effort="fast")
    assert plan.circuit().count_ops()["cx"] == plan.cost


def test_wide_strings_are_not_all_held_against_each_charge():
    formula = formula_of(LieTrotter(), SparsePauliOp(random_pauli_list(100, 200, 0, phase=False)))
    with patch("qiskit_bch._algebra.pauli.sums.MAX_WORDS", 10_000):
        assert conservation_notes(formula) == ()
