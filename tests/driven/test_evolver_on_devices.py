"""``CertifiedTrotterQRTE`` with a transpiler."""

from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_algorithms import AlgorithmError, TimeEvolutionProblem
from scipy.linalg import expm

from qiskit_bch import CertifiedTrotterQRTE, exact_pass_manager
from qiskit_bch._circuits.transpiled.running import transpiled

# The couplings are too weak for Qiskit's optimiser, and form a triangle, which needs swaps.
WEAK = SparsePauliOp(["XII", "IXI", "IIX", "ZZI", "IZZ", "ZIZ"], [1, 0.8, 0.6, 2e-5, 3e-5, 1e-5])
OPERATORS = [SparsePauliOp("IIY"), SparsePauliOp(["ZII", "IXI"], [1, 0.5])]
START = QuantumCircuit(3)
START.ry(0.7, 0)
START.x(1)
START.h(2)


def on_a_line(level, entangler="cx"):
    options = {
        "basis_gates": [entangler, "rz", "sx", "x"],
        "coupling_map": CouplingMap.from_line(4),
    }
    return generate_preset_pass_manager(
        level, **options, initial_layout=[3, 1, 2], seed_transpiler=0
    )


def evolve(tolerance, operators=OPERATORS, estimator=None, **options):
    evolver = CertifiedTrotterQRTE(tolerance, estimator or StatevectorEstimator(), **options)
    return evolver.evolve(TimeEvolutionProblem(WEAK, 1.0, START, operators))


def exact_state(time):
    return Statevector(expm(-1j * time * WEAK.to_matrix()) @ Statevector(START).data)


def worst_error(result):
    return max(
        abs(value - exact_state(time).expectation_value(operator))
        for time, values in zip(result.times, result.observables, strict=True)
        for (value, _), operator in zip(values, OPERATORS, strict=True)
    )


def changing(change):
    """Return a transpiler that does nothing else."""

    def run(circuit, **options):
        change(circuit, **options)
        return circuit

    return SimpleNamespace(run=run)


@pytest.mark.parametrize(("level", "entangler"), [(0, "cx"), (2, "ecr"), (3, "cz")])
def test_weak_couplings_survive_and_the_operators_follow_the_layout(level, entangler):
    result = evolve(1e-6, min_steps=2, transpiler=on_a_line(level, entangler))
    assert result.evolved_state.count_ops().keys() <= {entangler, "rz", "sx", "x"}
    assert worst_error(result) <= result.certificate.bound <= 1e-6


def test_a_state_keeps_its_phase_on_the_last_layout():
    result = evolve(1e-6, None, transpiler=on_a_line(2))
    places = result.evolved_state.layout.final_index_layout()
    indices = [sum((k >> q & 1) << place for q, place in enumerate(places)) for k in range(8)]
    error = np.linalg.norm(Statevector(result.evolved_state).data[indices] - exact_state(1).data)
    assert error <= result.certificate.bound <= 1e-6


def test_the_runtimes_estimator_runs_on_a_fake_device():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    estimator = runtime.EstimatorV2(backend, {"simulator": {"seed_simulator": 0}})
    result = evolve(1e-2, estimator=estimator, transpiler=exact_pass_manager(backend))
    assert worst_error(result) < 0.25  # The device is noisy.
    with pytest.raises(AlgorithmError, match="give transpiler="):
        evolve(1e-2, estimator=estimator)


def test_a_change_is_counted_or_refused():
    transpiler = changing(lambda circuit, angle: circuit.rx(angle, 0))
    result = evolve(1e-2, transpiler=transpiler, transpiler_options={"angle": 2e-3})
    assert 1e-3 < worst_error(result) <= result.certificate.bound <= 1e-2
    with pytest.raises(ValueError, match=r"too far for tolerance=0\.01.*exact_pass_manager"):
        evolve(1e-2, transpiler=transpiler, transpiler_options={"angle": 0.1})


def _stretch(circuit):
    place = next(k for k, each in enumerate(circuit.data) if each.name == "rx")
    circuit.data[place] = circuit[place].replace(operation=RXGate(1.01 * circuit[place].params[0]))


def _shift(circuit):
    circuit.global_phase += 0.01


def _turn_around(circuit):
    """The two turns would cancel, but for the rotation between them."""
    place = next(k for k, each in enumerate(circuit.data) if each.name == "rx")
    for offset, angle in (1, -0.01), (0, 0.01):
        circuit.rz(angle, 0)
        circuit.data.insert(place + offset, circuit.data.pop())


@pytest.mark.parametrize(
    ("change", "slack"),
    [
        (_stretch, 1.01),
        (_shift, 1.01),
        (_turn_around, 1.5),
        (lambda circuit: circuit.rzz(1e-5, 0, 1), 2.01),
        (lambda circuit: circuit.data.pop(), 1.01),
        (lambda circuit: circuit.swap(0, 1), 1.1),
    ],
)
def test_the_distance_of_a_changed_circuit_is_bounded_closely(change, slack):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.rx(0.5, 0)
    circuit.cx(0, 1)
    circuit.rz(0.3, 1)
    output = transpiled(circuit, changing(change), {}, with_phase=True)
    true = np.linalg.norm(Operator(output.circuit).data - Operator(circuit).data, 2)
    assert true <= output.distance <= slack * true


def test_any_gates_of_a_preparation_pass_unchanged():
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.unitary(random_unitary(4, 0), [2, 0])
    circuit.u(0.1, 0.2, 0.3, 1)
    circuit.t(0)
    circuit.cp(0.4, 1, 2)
    circuit.ecr(0, 1)
    manager = generate_preset_pass_manager(3, basis_gates=["cz", "rz", "sx"], seed_transpiler=0)
    output = transpiled(circuit, manager, {}, with_phase=True)
    true = np.linalg.norm(Operator.from_circuit(output.circuit).data - Operator(circuit).data, 2)
    assert true <= output.distance < 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transpiler": 2}, "must have a method run"),
        ({"transpiler": GenericBackendV2(3, seed=0)}, r"exact_pass_manager\(backend\)"),
        ({"transpiler": changing(len), "transpiler_options": [1]}, "must be a dict"),
        ({"transpiler_options": {"callback": print}}, "needs a transpiler"),
        ({"transpiler": SimpleNamespace(run=lambda _: None)}, "must return a circuit"),
    ],
)
def test_bad_transpilers(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        evolve(1e-2, **options)
