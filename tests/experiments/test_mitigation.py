"""Each kind of mitigation, carried out on Aer's noise model as a user's own code would."""

from functools import cache

import numpy as np
import pytest
from qiskit.quantum_info import PTM, Operator, SparsePauliOp, pauli_basis
from qiskit_aer.noise import NoiseModel

from qiskit_bch import plan_experiment
from tests.experiments.devices import noisy_line
from tests.experiments.truth import exact_values, noisy_values
from tests.models import ising, local

CHAIN, OBSERVABLE, TIME = ising(3, longitudinal=0.5), local(3, ("Z", [1])), 1.5
DEVICE = noisy_line(3, error=0.015)
EXACT = exact_values(CHAIN, TIME, [OBSERVABLE], "000")[0]


@cache
def planned(mitigation, shots=10**6, tolerance=None):
    keywords = {"observable": OBSERVABLE, "initial_state": "000", "backend": DEVICE}
    return plan_experiment(CHAIN, TIME, tolerance, mitigation=mitigation, shots=shots, **keywords)


def folded(circuit, factor):
    longer = circuit.copy_empty_like()
    for gate in circuit.data:
        for _ in range(factor if gate.name == "cz" else 1):
            longer.append(gate)
    return longer


def test_extrapolation_leaves_the_bias_that_the_plan_expects():
    (point,) = planned("zne").points
    factors = planned("zne").options["resilience"]["zne"]["noise_factors"]
    biases = []
    for circuit in point.circuits:
        observables = [OBSERVABLE.apply_layout(circuit.layout)]
        values = [noisy_values(folded(circuit, each), observables, DEVICE)[0] for each in factors]
        biases.append(np.polyfit(factors, values, 2)[-1] - noisy_values(circuit, observables)[0])
    assert point.noise == pytest.approx(np.abs(point.weights) @ np.abs(biases), rel=0.15)
    assert point.noise < planned(None).points[0].noise / 2
    widening = np.linalg.norm(np.polyfit(factors, np.eye(3), 2)[-1])
    assert point.sampling == pytest.approx(widening * np.linalg.norm(point.weights) / 1e3, rel=0.03)


def _cancelled_samples(circuit, shots, rng):
    """Follow each noisy gate by a Pauli gate, drawn from the inverse of its twirled noise."""
    width = circuit.num_qubits
    errors = NoiseModel.from_backend(DEVICE)._local_quantum_errors
    states = np.zeros((shots, 2**width), complex)
    states[:, 0] = 1
    weights = np.ones(shots)
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]

        def embedded(operator, qubits=qubits):
            return Operator(np.eye(2**width)).compose(operator, qubits).data

        states = states @ embedded(Operator(gate.operation)).T
        if (error := errors.get(gate.name, {}).get(tuple(qubits))) is None:
            continue
        paulis = pauli_basis(len(qubits))
        signs = np.array([[1 - 2 * a.anticommutes(b) for b in paulis] for a in paulis])
        fidelities = PTM(error.to_quantumchannel()).data.diagonal().real
        for quasi in signs @ fidelities / len(paulis), signs @ (1 / fidelities) / len(paulis):
            drawn = rng.choice(len(paulis), shots, p=np.abs(quasi) / np.abs(quasi).sum())
            weights *= np.abs(quasi).sum() * np.sign(quasi[drawn])
            for number in np.unique(drawn)[1:]:
                states[drawn == number] = states[drawn == number] @ embedded(paulis[number]).T
    matrix = SparsePauliOp(OBSERVABLE.apply_layout(circuit.layout)).to_matrix()
    means = np.einsum("si,ij,sj->s", states.conj(), matrix, states).real
    return weights * np.where(rng.random(shots) < (1 + means) / 2, 1, -1)


def test_cancellation_leaves_no_bias_and_the_spread_that_the_plan_expects():
    shots = 20_000
    (point,) = planned("pec", shots).points
    rng = np.random.default_rng(0)
    samples = point.weights @ np.array([_cancelled_samples(x, shots, rng) for x in point.circuits])
    assert point.noise == 0
    assert abs(samples.mean() - EXACT) <= point.trotter + 3 * point.sampling
    assert point.sampling > 1.3 / shots**0.5
    assert np.sqrt(np.mean(samples**2) / shots) == pytest.approx(point.sampling, rel=0.1)


def test_mitigation_buys_deeper_circuits_and_a_tolerance_at_a_price_in_shots():
    plain, extrapolated, cancelled = (planned(each).points[0] for each in (None, "zne", "pec"))
    assert plain._cost <= extrapolated._cost < cancelled._cost
    with pytest.raises(ValueError, match="out of reach"):
        planned(None, None, 0.01)
    assert planned("pec", None, 0.01).errors.max() <= 0.01
    assert planned("pec", None, 0.01).shots > 2 / 0.01**2


@pytest.mark.parametrize("mitigation", [None, "zne", "pec"])
def test_the_runtime_knows_the_options(mitigation):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    resilience = runtime.EstimatorV2(DEVICE, options=planned(mitigation).options).options.resilience
    assert bool(resilience.pec_mitigation) == (mitigation == "pec")
    assert (resilience.zne.extrapolator == "polynomial_degree_2") == (mitigation == "zne")
