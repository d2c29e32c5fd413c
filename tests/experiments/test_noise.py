import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qiskit_bch import forecast_noise
from qiskit_bch._noise import limits
from tests.devices.laid_out import line
from tests.experiments.devices import noisy_line
from tests.experiments.truth import noisy_values
from tests.models import heisenberg, ising, local, random_operator


def true_shift(circuit, observable, backend):
    return abs(noisy_values(circuit, [observable], backend) - noisy_values(circuit, [observable]))[
        0
    ]


def native(circuit, backend):
    return transpile(circuit, backend, optimization_level=1, seed_transpiler=0)


def quench(hamiltonian, time, steps):
    circuit = QuantumCircuit(hamiltonian.num_qubits)
    circuit.x(range(0, circuit.num_qubits, 2))
    gate = PauliEvolutionGate(hamiltonian, time, synthesis=SuzukiTrotter(2, steps))
    return circuit.compose(gate.definition)


@pytest.mark.parametrize("dense_qubits", [0, 12], ids=["strings", "density matrix"])
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), gate=st.sampled_from(["cz", "cx", "ecr"]))
def test_each_method_agrees_with_aers_model(dense_qubits, seed, gate):
    backend = noisy_line(4, gate=gate)
    circuit = native(random_circuit(4, 5, max_operands=2, seed=seed), backend)
    observable = random_operator(4, 5, seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MOST_DENSE_QUBITS", dense_qubits)
        forecast = forecast_noise(circuit, observable, backend)
    assert forecast.shift == pytest.approx(true_shift(circuit, observable, backend), abs=1e-8)
    assert forecast.settled
    assert forecast.low <= forecast.shift <= forecast.high <= 1.01 * forecast.shift + 1e-9


@pytest.mark.parametrize(
    ("error", "duration"), [(1e-5, 5e-6), (1.0, 1e-7), (None, 5e-6), (0.01, None)]
)
def test_relaxation_past_the_error_and_dead_gates_mean_what_they_do_in_aer(error, duration):
    backend = GenericBackendV2(2, ["cz", "rz", "sx", "x"], seed=1)
    backend.target.update_instruction_properties(
        "cz", (0, 1), InstructionProperties(duration, error)
    )
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.sx(1)
    circuit.cz(0, 1)
    observable = SparsePauliOp(["IZ", "YI"], [1, 0.5])
    forecast = forecast_noise(circuit, observable, backend)
    assert forecast.shift == pytest.approx(true_shift(circuit, observable, backend), rel=1e-6)
    assert ("dead gates" in str(forecast)) == (error == 1)
    assert ("no error rate" in str(forecast)) == (error is None)


def test_delays_and_resets_agree_with_aer_and_final_measurements_are_left_out():
    backend = noisy_line(2)
    circuit = QuantumCircuit(2)
    circuit.sx(0)
    circuit.x(1)
    circuit.cz(0, 1)
    circuit.reset(1)
    circuit.x(1)
    circuit.delay(20, 0, "us")
    circuit.delay(100_000, 1, "dt")
    observable = SparsePauliOp(["IY", "ZI"])
    saved = circuit.copy()
    saved.save_expectation_value(observable, saved.qubits)
    noisy, ideal = (
        AerSimulator(method="density_matrix", noise_model=model).run(saved).result().data()
        for model in (NoiseModel.from_backend(backend), None)
    )
    circuit.measure_all()
    shift = abs(noisy["expectation_value"] - ideal["expectation_value"])
    assert shift > 0.05
    assert forecast_noise(circuit, observable, backend).shift == pytest.approx(shift, rel=1e-6)


def test_a_clifford_circuit_is_exact_on_150_qubits():
    width, error = 150, 0.002
    target = Target.from_configuration(["cx", "h"], coupling_map=CouplingMap.from_line(width))
    for pair in target["cx"]:
        target.update_instruction_properties("cx", pair, InstructionProperties(error=error))
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    forecast = forecast_noise(circuit, "X" * width, target)
    assert forecast.shift == pytest.approx(1 - (1 - 4 * error / 3) ** (width - 1), rel=1e-9)
    assert forecast.settled
    # Z on the first two qubits meets only two of the gates.
    near = forecast_noise(circuit, local(width, ("ZZ", [0, 1])), target)
    assert near.shift == pytest.approx(1 - (1 - 4 * error / 3) ** 2, rel=1e-9)


@pytest.mark.parametrize("hamiltonian", [ising(8, longitudinal=0.5), heisenberg(8)])
def test_few_strings_still_cover_the_shift(hamiltonian, monkeypatch):
    monkeypatch.setattr(limits, "MOST_DENSE_QUBITS", 0)
    monkeypatch.setattr(limits, "MOST_STRINGS", 600)
    backend = noisy_line(8)
    circuit = native(quench(hamiltonian, 0.6, 3), backend)
    observable = local(8, ("Z", [4])).apply_layout(circuit.layout)
    forecast = forecast_noise(circuit, observable, backend)
    truth = true_shift(circuit, observable, backend)
    assert "largest Pauli strings" in str(forecast)
    assert forecast.low <= truth <= forecast.high <= 2 * truth


def test_a_deep_circuit_that_scrambles_has_not_settled(monkeypatch):
    monkeypatch.setattr(limits, "MOST_STRINGS", 200)
    backend = noisy_line(14, error=1e-3)
    circuit = native(quench(heisenberg(14), 6, 12), backend)
    forecast = forecast_noise(circuit, local(14, ("Z", [7])), backend, effort="fast")
    assert not forecast.settled
    assert "not settled" in str(forecast)
    assert 0 <= forecast.low <= forecast.shift <= forecast.high <= 2


def test_observables_may_be_on_either_side_of_the_layout_and_the_largest_shift_counts():
    backend = noisy_line(6)
    circuit = transpile(
        quench(ising(3), 1, 3), backend, initial_layout=[5, 1, 3], seed_transpiler=0
    )
    observables = [local(3, ("Z", [qubit])) for qubit in range(3)]
    placed = [each.apply_layout(circuit.layout) for each in observables]
    largest = max(true_shift(circuit, each, backend) for each in placed)
    for given_observables in observables, placed:
        assert forecast_noise(circuit, given_observables, backend).shift == pytest.approx(largest)


def test_it_is_labelled_as_an_estimate_and_the_identity_does_not_move():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    forecast = forecast_noise(circuit, "II", noisy_line(2))
    assert forecast.shift == forecast.high == 0
    assert "an estimate, not a bound" in str(forecast)
    assert "twice as fast" in str(forecast)


def _circuit(*gates):
    circuit = QuantumCircuit(3, 1)
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "observable", "backend", "message"),
    [
        (_circuit(("cz", 0, 1)), "IIZ", line(3), "no calibration"),
        (_circuit(("h", 0)), "IIZ", noisy_line(3), r"no h on \(0,\); transpile"),
        (_circuit(("cz", 0, 2)), "IIZ", noisy_line(3), r"no cz on \(0, 2\)"),
        (_circuit(("rz", Parameter("a"), 0)), "IIZ", noisy_line(3), "unbound parameters, got a"),
        (_circuit(("rz", math.nan, 0)), "IIZ", noisy_line(3), "finite"),
        (_circuit(("measure", 0, 0), ("x", 0)), "IIZ", noisy_line(3), "measure only at its end"),
        (_circuit(), "IZ", noisy_line(3), "observable's 2 qubits, got 3"),
        (_circuit(), "IIZ", noisy_line(2), "the backend only 2"),
        (_circuit(), [], noisy_line(3), "at least one operator"),
    ],
)
def test_bad_input_names_its_cause(circuit, observable, backend, message):
    with pytest.raises(ValueError, match=message):
        forecast_noise(circuit, observable, backend)


def test_a_circuit_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_CHANNELS", 10)
    circuit = _circuit(*[("cz", 0, 1), ("cz", 1, 2)] * 5)
    with pytest.raises(ValueError, match="limit for a forecast of noise"):
        forecast_noise(circuit, "IZI", noisy_line(3))
    assert np.isfinite(forecast_noise(_circuit(("cz", 0, 1)), "IZI", noisy_line(3)).shift)
