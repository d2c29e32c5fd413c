"""What users get from ``time_parameter=``."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import qpy
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit_omelyan import Omelyan2

from qiskit_bch import ZassenhausSynthesis, estimate_steps, plan_evolution, verify
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._qiskit.verification.reference import Reference
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.driven.oracles import chain, error_of, t, time_ordered, true_error

X, Y, Z = map(SparsePauliOp, "XYZ")
ANNEAL = SparsePauliOp(["XI", "IX", "ZZ"], [1 - t / 2, 1 - t / 2, t / 2])


def test_the_anneal_that_frozen_slices_miss_by_0_149():
    (exact,) = time_ordered(ANNEAL, [2.0])
    frozen = np.eye(4)
    for end in np.linspace(0.2, 2, 10):
        matrix = SparsePauliOp(ANNEAL.paulis, [1 - end / 2, 1 - end / 2, end / 2]).to_matrix()
        energies, vectors = np.linalg.eigh(matrix)
        frozen = vectors * np.exp(-0.2j * energies) @ vectors.conj().T @ frozen
    assert error_of(frozen, exact) == pytest.approx(0.149, abs=1e-3)
    result = estimate_steps(ANNEAL, 2.0, 1e-3, time_parameter=t)
    assert error_of(result.circuit(), exact) <= result.bound <= 1e-3
    assert "time-ordered" in result.certificate.quantity


@pytest.mark.parametrize("method", ["Lie", *SPLITTINGS])
def test_every_splitting_keeps_its_order(method):
    hamiltonian = X * (2 * t).cos() + Y * (1 + t**2) + Z * t.exp()
    evolution, recipe = evolution_of(hamiltonian, 1.0, time_parameter=t), Recipe(method)
    (exact,) = time_ordered(hamiltonian, [1.0])
    errors = []
    for reps in (2, 4) if recipe.order > 4 else (8, 16):
        synthesis = RecipeSynthesis(DrivenRecipe(recipe, evolution.drive, True), reps)
        errors.append(error_of(synthesis.synthesize(evolution.gate(synthesis)), exact))
    assert np.log2(errors[0] / errors[1]) > recipe.order - 0.3


def test_a_third_partys_splitting_follows_a_drive():
    result = estimate_steps(ANNEAL, 2.0, 1e-3, formula=Omelyan2(), time_parameter=t)
    assert true_error(result, ANNEAL) <= result.bound <= 1e-3
    assert result.steps < 12


def test_an_observable_that_nothing_touches_has_no_error():
    hamiltonian = chain(2, 1 - t, t).expand(SparsePauliOp("I" * 14))
    options = {"observable": SparsePauliOp("X" + "I" * 15), "time_parameter": t}
    assert estimate_steps(hamiltonian, 1.0, 1e-9, **options).steps == 1
    assert estimate_steps(hamiltonian, 1.0, 1e-9, initial_state="+" * 16, **options).steps == 1


def test_steps_crowd_into_a_pulse():
    hamiltonian = X * 10 * (-200 * (t - 1) ** 2).exp() + Z
    result = estimate_steps(hamiltonian, 2.0, 1e-3, time_parameter=t, effort="fast")
    lengths = np.diff(result._synthesis._recipe.build(None).edges(result.steps))
    assert lengths.max() > 5 * lengths.min()
    assert true_error(result, hamiltonian) <= result.bound <= 1e-3


@pytest.mark.parametrize(
    "hamiltonian",
    [
        Z * t.cos() + SparsePauliOp("I") * t.exp(),
        SparsePauliOp("I") * t**3,
        SparsePauliOp(["ZZ", "XX", "ZZ"], [t, (9 * t).sin(), 1.0]),
        X * t - X * t,
    ],
    ids=["phase", "only a phase", "bell", "nothing"],
)
def test_commuting_terms_take_one_exact_step(hamiltonian):
    result = estimate_steps(hamiltonian, 2.0, 1e-10, time_parameter=t, effort="fast")
    assert result.steps == 1
    assert true_error(result, hamiltonian) < 1e-10


@pytest.mark.parametrize(
    ("hamiltonian", "time"),
    [
        ([X * t, Z, Y * t.cos()], 1.0),
        (X * (1j * t).exp() + Z + X * (-1j * t).exp(), 1.0),
        (X * t**0.5 + Z * (1 - t / 3) ** 0.5, 3.0),
        (X * 1e9 * (1e9 * t).sin() + Z * 1e9, 1e-9),
        (X * 1e-6 * (1e-6 * t).sin() + Z * 1e-6, -1e6),
    ],
    ids=["list", "complex on the way", "roots at the ends", "nanoseconds", "slow"],
)
def test_ways_to_write_a_drive(hamiltonian, time):
    result = estimate_steps(hamiltonian, time, 1e-3, time_parameter=t)
    assert true_error(result, hamiltonian) <= result.bound <= 1e-3


def test_a_list_may_mix_kinds_of_operator():
    mixed = [X * t, Pauli("-Z"), SparseObservable("+")]
    plain = [X * t, -Z, SparsePauliOp(["I", "X"], [0.5, 0.5])]
    result = estimate_steps(mixed, 1.0, 1e-3, time_parameter=t)
    assert true_error(result, plain) <= result.bound <= 1e-3
    assert verify(result).error == pytest.approx(true_error(result, plain), abs=1e-7)


def test_no_time_needs_no_gates():
    result = estimate_steps(ANNEAL, 0.0, 1e-9, time_parameter=t)
    assert (result.steps, result.bound, result.circuit().size()) == (1, 0.0, 0)


def test_there_is_a_circuit_but_no_synthesis():
    hamiltonian = ANNEAL.copy()
    result = estimate_steps(hamiltonian, 2.0, 1e-2, formula=LieTrotter(), time_parameter=t)
    assert hamiltonian == ANNEAL
    with pytest.raises(ValueError, match=r"no PauliEvolutionGate can hold.*\.circuit\(\)"):
        result.synthesis  # noqa: B018
    circuit, file = result.circuit(), io.BytesIO()
    qpy.dump(circuit, file)
    file.seek(0)
    assert qpy.load(file) == [circuit]
    assert not circuit.parameters
    assert pickle.loads(pickle.dumps(result)).circuit() == circuit
    assert "steps" in repr(result)


def test_a_constant_hamiltonian_keeps_its_synthesis():
    assert estimate_steps(X + Z, 1.0, 1e-3, time_parameter=t).synthesis.reps > 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"time_parameter": "t"}, TypeError, "time_parameter must be a Parameter"),
        ({"time_parameter": 2 * t}, TypeError, "time_parameter must be a Parameter"),
        ({"time_parameter": Parameter("s")}, ValueError, "unbound parameter t"),
        ({"time_parameter": None}, ValueError, "Parameter t.*time_parameter"),
        ({"time": (0, 1)}, ValueError, "time must be one number"),
        ({"norm": "energy"}, ValueError, "needs a constant hamiltonian"),
        ({"formula": ZassenhausSynthesis(3)}, ValueError, "must repeat one step of rotations"),
        ({"tolerance": 1e-18}, ValueError, "out of reach"),
    ],
)
def test_bad_arguments(options, error, message):
    arguments = {"time": 2.0, "tolerance": 1e-3, "time_parameter": t, "effort": "fast"}
    with pytest.raises(error, match=message):
        estimate_steps(ANNEAL, **arguments | options)


def test_saying_what_is_measured_saves_steps():
    hamiltonian, observable = chain(4, 1 - t / 3, t / 3), SparsePauliOp("IZZI")
    state, (exact,) = Statevector.from_label("++++"), time_ordered(hamiltonian, [3.0])
    counts = []
    for claim in {}, {"state": state}, {"state": state, "observable": observable}:
        result = estimate_steps(
            hamiltonian,
            3.0,
            1e-2,
            time_parameter=t,
            observable=claim.get("observable"),
            initial_state=claim.get("state"),
        )
        assert error_of(result.circuit(), exact, **claim) <= result.bound <= 1e-2
        counts.append(result.steps)
    assert counts[0] >= counts[1] > counts[2]


def test_a_plan_beats_strang_with_any_executor():
    plan = plan_evolution(ANNEAL, 2.0, 1e-4, time_parameter=t)
    strang = estimate_steps(ANNEAL, 2.0, 1e-4, formula=SuzukiTrotter(2), time_parameter=t)
    assert true_error(plan, ANNEAL) <= plan.bound <= 1e-4
    assert plan.cost == plan.circuit().count_ops()["cx"] < strang.steps
    with pytest.raises(ValueError, match=r"\.circuit\(\)"):
        plan.synthesis  # noqa: B018
    with ThreadPoolExecutor(2) as executor:
        again = plan_evolution(ANNEAL, 2.0, 1e-4, time_parameter=t, executor=executor)
    assert again.circuit() == plan.circuit()


def test_a_plan_for_a_device_within_a_cost():
    hamiltonian = chain(3, 1.0, t / 2)
    backend = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3), seed=1)
    plan = plan_evolution(hamiltonian, 2.0, time_parameter=t, backend=backend, max_cost=40)
    circuit = plan.circuit()
    assert plan.cost == circuit.count_ops()["cx"] <= 40
    error = error_of(Operator.from_circuit(circuit), time_ordered(hamiltonian, [2.0])[0])
    assert error <= plan.bound < 0.05


@pytest.mark.parametrize(
    ("hamiltonian", "time"),
    [(ANNEAL, -2.0), (Y * 30 * (-1e4 * (t - 0.3) ** 2).exp() + SparsePauliOp("I") * t, 1.0)],
)
def test_the_ode_reference_agrees_with_the_simulation(hamiltonian, time):
    reference = Reference(hamiltonian, time, t, 1e-9)
    exact = reference.evolve(np.eye(2**hamiltonian.num_qubits))
    result = estimate_steps(hamiltonian, time, 1e-3, time_parameter=t)
    assert error_of(result.circuit(), exact) == pytest.approx(result.bound, abs=reference.noise)
