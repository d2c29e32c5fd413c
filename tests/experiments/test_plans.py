from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import InstructionProperties
from qiskit_aer import primitives as aer_primitives
from scipy.integrate import solve_ivp

from qiskit_bch import plan_evolution, plan_experiment, plot_experiment
from qiskit_bch._workspace import EFFORTS
from tests.devices.laid_out import assert_native, line
from tests.experiments.devices import noisy_line
from tests.experiments.truth import exact_values, noisy_values, on_aer
from tests.models import heisenberg, ising, local

CHAIN = ising(4, longitudinal=0.5)
RING = ising(4) + local(4, ("ZZ", [0, 3]))
EACH_Z = [local(4, ("Z", [qubit])) for qubit in range(4)]
MEASURED = {"observable": EACH_Z, "initial_state": "0010"}
DEVICE = noisy_line(6)
TIMES = (1.0, 0.0, -0.4, 1.0)


@cache
def on_the_device():
    return plan_experiment(RING, TIMES, backend=DEVICE, **MEASURED)


def exact_curve(experiment, hamiltonian, observables=EACH_Z, state="0010"):
    times = (point.time for point in experiment.points)
    return np.array([exact_values(hamiltonian, time, observables, state) for time in times])


def test_the_errors_cover_those_on_aer_and_the_bound_those_of_ideal_gates():
    experiment = on_the_device()
    exact, ideal, noisy = (
        exact_curve(experiment, RING),
        on_aer(experiment),
        on_aer(experiment, DEVICE),
    )
    assert tuple(point.time for point in experiment.points) == TIMES
    assert experiment.errors.shape == noisy.shape == (4, 4)
    assert np.all(np.abs(noisy - exact) <= experiment.errors)
    for point, trotter, noise in zip(experiment.points, ideal - exact, noisy - ideal, strict=True):
        assert np.abs(trotter).max() <= point.bound <= 1.1 * np.abs(trotter).max() + 0.002
        assert np.abs(noise).max() <= point.noise + 1e-9
        assert point.trotter <= point.bound
        assert sum(point.weights) == pytest.approx(1)


def test_every_circuit_is_native_and_starts_on_the_same_qubits():
    circuits = [circuit for point in on_the_device().points for circuit in point.circuits]
    for circuit in circuits:
        assert_native(circuit, DEVICE.target)
    assert len({tuple(x.layout.initial_index_layout(filter_ancillas=True)) for x in circuits}) == 1


def test_it_beats_a_plan_that_minds_only_the_trotter_error():
    plan = plan_evolution(RING, 1.0, 1e-3, backend=DEVICE, effort="fast", **MEASURED)
    circuit = plan.circuit().compose(plan.preparation(), front=True)
    theirs = noisy_values(circuit, [each.apply_layout(circuit.layout) for each in EACH_Z], DEVICE)
    exact = exact_values(RING, 1.0, EACH_Z, "0010")
    ours = on_aer(on_the_device(), DEVICE)[0]
    assert np.linalg.norm(ours - exact) < 0.7 * np.linalg.norm(theirs - exact)


def test_the_runtimes_estimator_takes_the_pubs_and_the_options():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = runtime.fake_provider.FakeManilaV2()
    measured = {"observable": [{"IIZ": 1, "III": 2}, "XXI"], "initial_state": "0+1"}
    experiment = plan_experiment(ising(3), [0, 0.7], backend=backend, shots=2000, **measured)
    options = experiment.options | {"simulator": {"seed_simulator": 1}}
    result = runtime.EstimatorV2(backend, options=options).run(experiment.pubs).result()
    observables = [SparsePauliOp(["IIZ", "III"], [1, 2]), SparsePauliOp("XXI")]
    exact = exact_curve(experiment, ising(3), observables, "0+1")
    assert np.all(np.abs(experiment.values(result) - exact) <= experiment.errors + 0.07)
    assert {int(np.ceil(1 / pub.precision**2)) for pub in experiment.pubs} == {2000}


@pytest.mark.parametrize(
    "hamiltonian",
    [CHAIN, RING, CHAIN + local(4, ("XZY", [0, 1, 3]))],
    ids=["chain", "ring", "wide"],
)
def test_a_given_layout_is_kept(hamiltonian):
    layout = [4, 1, 2, 5]
    keywords = {"backend": DEVICE, "initial_layout": layout, "effort": "fast", **MEASURED}
    experiment = plan_experiment(hamiltonian, [0.6], **keywords)
    (point,) = experiment.points
    for circuit in point.circuits:
        assert circuit.layout.initial_index_layout(filter_ancillas=True) == layout
        assert_native(circuit, DEVICE.target)
    error = np.abs(on_aer(experiment) - exact_curve(experiment, hamiltonian)).max()
    assert error <= min(point.bound, 1.05 * point.trotter)


def test_a_tolerance_is_met_by_a_weighted_sum_that_is_shallower_than_any_plan():
    hamiltonian = heisenberg(4)
    experiment = plan_experiment(hamiltonian, [0.3, 2], 1e-2, **MEASURED)
    point = experiment.points[-1]
    assert experiment.errors.max() <= 1e-2
    assert 1 < len(point.circuits) <= 3
    assert sum(map(abs, point.weights)) <= 3
    assert point.noise == 0
    error = np.abs(on_aer(experiment) - exact_curve(experiment, hamiltonian))[-1].max()
    assert error <= point.bound <= 1.001 * error
    deepest = max(circuit.count_ops()["cx"] for circuit in point.circuits)
    assert deepest < plan_evolution(hamiltonian, 2, 1e-2, **MEASURED).cost
    # With a tenth fewer shots, some point would miss the tolerance.
    assert max(x.trotter + x.sampling / 0.9**0.5 for x in experiment.points) > 0.9e-2


def test_a_long_chain_is_planned_from_patches():
    hamiltonian, time = ising(40, longitudinal=0.5), 1.2
    measured = {"observable": local(40, ("Z", [0])), "initial_state": "0" * 40}
    (point,) = plan_experiment(hamiltonian, time, 1e-2, effort="fast", **measured).points
    # The end of the chain feels nothing past its first 12 qubits.
    observables = [local(12, ("Z", [0]))]
    values = [noisy_values(_first_qubits(each, 12), observables) for each in point.circuits]
    exact = exact_values(ising(12, longitudinal=0.5), time, observables, "0" * 12)
    error = abs(np.dot(point.weights, values) - exact)
    assert error <= min(1.1 * point.trotter, point.bound)
    assert 1e-2 / 8 < point.trotter <= 1e-2


def _first_qubits(circuit, count):
    short = QuantumCircuit(count)
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if max(qubits) < count:
            short.append(gate.operation, qubits)
    return short


def test_a_drive_follows_its_schedule():
    t = Parameter("t")
    hamiltonian = SparsePauliOp(["IIX", "IXI", "XII", "ZZI", "IZZ"], [1 - t / 3] * 3 + [t / 2] * 2)
    measured = {"observable": "IZZ", "initial_state": "+0+", "time_parameter": t}
    experiment = plan_experiment(hamiltonian, [0, 1, 2], 1e-2, **measured)

    def slope(time, state):
        return -1j * hamiltonian.assign_parameters([time]).to_matrix() @ state

    start = Statevector.from_label("+0+").data
    states = solve_ivp(slope, (0, 2), start, t_eval=[0, 1, 2], rtol=1e-9, atol=1e-11).y.T
    exact = [
        Statevector(each.copy()).expectation_value(SparsePauliOp("IZZ")).real for each in states
    ]
    for point, error in zip(experiment.points, np.abs(on_aer(experiment) - exact), strict=True):
        assert error <= point.bound + 1e-8
        assert error <= 1.02 * point.trotter + 1e-8 <= 1e-2


def test_it_says_when_the_signal_is_lost_and_better_gates_then_keep_it():
    def planned(error):
        measured = {"observable": EACH_Z[1], "initial_state": "0000", "effort": "fast"}
        return plan_experiment(CHAIN, [0.3, 4, 6], backend=noisy_line(4, error), **measured)

    bad = planned(0.1)
    assert str(bad).startswith("The signal is lost from t = 4 on")
    assert "times less" in str(bad).splitlines()[1]
    assert planned(0.1 / (1.5 * bad._loss.improvement))._loss is None
    assert planned(0.1 / (bad._loss.improvement / 2))._loss is not None
    labels = plot_experiment(bad).axes[0].get_legend_handles_labels()[1]
    assert labels == ["total", "Trotter", "noise", "sampling", "signal lost from t = 4"]


def test_the_sampling_error_of_a_sum_allows_for_its_correlations():
    cat = QuantumCircuit(4)
    cat.h(0)
    cat.cx(0, [1, 2, 3])
    total = SparsePauliOp.sum(EACH_Z)
    experiment = plan_experiment(CHAIN, [0, 0.1], observable=total, initial_state=cat, shots=100)
    for point in experiment.points:
        state = Statevector(point.circuits[-1])
        variance = state.expectation_value(total @ total) - state.expectation_value(total) ** 2
        spread = np.linalg.norm(point.weights) * variance.real**0.5
        assert point.sampling == pytest.approx(spread / 10, rel=0.05)


def test_values_take_the_shape_of_the_observables_and_refuse_other_results():
    grid = [["IZ", "ZI"], ["XX", "II"]]
    experiment = plan_experiment(ising(2), 0.5, 0.05, observable=grid, initial_state="00")
    result = StatevectorEstimator(seed=0).run(experiment.pubs).result()
    assert experiment.values(result).shape == experiment.errors.shape == (1, 2, 2)
    assert len(plot_experiment(experiment, result).axes[0].containers) == 4
    with pytest.raises(ValueError, match="must be for the"):
        on_the_device().values(result)
    with pytest.raises(TypeError, match=r"job\.result"):
        experiment.values(StatevectorEstimator().run(experiment.pubs))
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    with pytest.raises(ValueError, match="has no evs"):
        experiment.values(StatevectorSampler().run([circuit] * len(experiment.pubs)).result())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"backend": line(6)}, "no calibration"),
        ({"backend": None}, "give a backend, a tolerance or shots"),
        ({"backend": None, "mitigation": "zne"}, "mitigation needs a backend"),
        ({"backend": None, "initial_layout": [0, 1, 2, 3]}, "initial_layout needs a backend"),
        ({"backend": noisy_line(3)}, "too small"),
        ({"mitigation": "trex"}, "mitigation must be one of"),
        ({"tolerance": 1e-4}, "out of reach at the time 1.*noise of.*times less"),
        ({"tolerance": 1e-2, "shots": 100, "backend": None}, "sampling error of 0.1 with 100"),
        ({"tolerance": 0}, "positive"),
        ({"shots": 0}, "shots must be"),
        ({"times": []}, "from 1 to 200"),
        ({"times": range(10**9)}, "at most 200"),
        ({"times": range(61)}, "effort='fast' can plan at most 60"),
        ({"times": [1, np.nan]}, "finite"),
        ({"initial_layout": [0, 1, 2]}, "4 different qubits"),
        ({"initial_layout": [0, 1, 2, 2]}, "4 different qubits"),
        ({"initial_layout": [0, 1, 2, 9]}, r"from 0 to 5 .* got \[9\]"),
        ({"initial_state": ["0000", "1111"]}, "one initial_state"),
        ({"observable": None}, "needs an observable"),
        ({"observable": "IIII"}, "nothing to measure"),
        ({"observable": [["ZIII"], ["ZIII", "IZII"]]}, "ragged"),
    ],
)
def test_an_impossible_request_names_its_cause(changes, message):
    keywords = {"times": [1], "backend": DEVICE, "effort": "fast", **MEASURED}
    with pytest.raises(ValueError, match=message):
        plan_experiment(CHAIN, **keywords | changes)


def test_a_sum_over_all_pairs_varies_far_more_than_its_terms_would_alone():
    width = 30
    pairs = [("ZZ", [a, b]) for a in range(width) for b in range(a)]
    tilted = QuantumCircuit(width)
    tilted.ry(0.8, range(width))
    measured = {"observable": local(width, *pairs), "initial_state": tilted, "effort": "fast"}
    (point,) = plan_experiment(ising(width), 0.01, shots=1, **measured).points
    totals = width - 2 * np.random.default_rng(0).binomial(width, np.sin(0.4) ** 2, 10_000)
    assert point.sampling == pytest.approx(np.std(totals**2 / 2) / len(pairs), rel=0.3)


def test_a_measured_qubit_avoids_bad_readout_even_among_the_best_gates():
    device = deepcopy(noisy_line(4).target)
    device.update_instruction_properties("measure", (0,), InstructionProperties(error=0.46))
    for pair in set(device["cz"]) & {(0, 1), (1, 0)}:
        device.update_instruction_properties("cz", pair, InstructionProperties(error=1e-4))
    measured = {"observable": "ZIZ", "initial_state": "000", "effort": "fast"}
    (point,) = plan_experiment(ising(3), 0.7, backend=device, **measured).points
    assert 0 not in point.circuits[0].layout.final_index_layout()


def test_aer_takes_the_preparation_of_a_vector_as_it_is():
    measured = {"observable": "IZI", "initial_state": random_statevector(8, seed=1)}
    experiment = plan_experiment(ising(3), 0.7, 0.01, effort="fast", **measured)
    result = aer_primitives.EstimatorV2().run(experiment.pubs).result()
    exact = exact_values(ising(3), 0.7, [SparsePauliOp("IZI")], measured["initial_state"])
    assert experiment.values(result) == pytest.approx(exact, abs=0.02)


def test_the_late_points_of_a_long_curve_are_planned_as_well_as_alone(monkeypatch):
    monkeypatch.setitem(EFFORTS, "fast", replace(EFFORTS["fast"], work=EFFORTS["fast"].work / 6))
    measured = {"observable": "IZI", "initial_state": "000", "backend": noisy_line(3, 0.003)}
    curve = plan_experiment(ising(3), np.linspace(0.3, 4, 10), effort="fast", **measured)
    alone = plan_experiment(ising(3), 4, effort="fast", **measured)
    assert curve.errors[-1] <= 2 * alone.errors[0]
    assert "a higher effort proves by simulation" in str(curve)
