"""Forecasts of noise, beside Aer and beside measurements on a real device."""

import copy
import math
from unittest import mock

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import InstructionProperties

from benchmarks.inputs.noisy import FAMILIES, device, noisy_problem
from qiskit_bch import forecast_noise
from qiskit_bch._noise import limits
from tests.experiments.truth import noisy_values

# The range was fitted on the first seeds, and frozen before the others were drawn.
FITTING_SEEDS, REPORTED_SEEDS = range(1000, 1200), range(250)
_HELD_STRINGS = 1_400  # A state of 5 qubits has 1,024. The problems have 8 to 10.


def noise_trust(seeds=REPORTED_SEEDS):
    """No density matrix is allowed, and few strings. At least 95% covered, at a median up to 2."""
    outcomes = []
    for seed in seeds:
        problem = noisy_problem(seed)
        circuit, observables = problem.circuit, [problem.observable]
        (noisy,) = noisy_values(circuit, observables, problem.backend)
        (ideal,) = noisy_values(circuit, observables)
        with mock.patch.multiple(limits, MOST_DENSE_QUBITS=0, MOST_STRINGS=_HELD_STRINGS):
            forecast = forecast_noise(circuit, problem.observable, problem.backend)
        outcomes.append((problem.family, forecast.settled, forecast.high / abs(noisy - ideal)))
    yield (
        "problems",
        "count",
        "covered",
        "median high / truth",
        "least",
        "settled",
        "of those, missed",
    )
    for family in (*FAMILIES, "all"):
        own = [each for each in outcomes if family in (each[0], "all")]
        ratios = np.array([ratio for _, _, ratio in own])
        settled = np.array([is_settled for _, is_settled, _ in own])
        figures = f"{np.mean(ratios >= 1):.1%}", f"{np.median(ratios):.2f}", f"{ratios.min():.2f}"
        yield family, len(own), *figures, int(settled.sum()), int(np.sum(settled & (ratios < 1)))


def kicked_ising(angle, steps, backend):
    """The circuit of Kim et al., Nature 618, 500. Each rzz(-π/2) is one native gate."""
    edges = {tuple(sorted(edge)) for edge in backend.coupling_map.get_edges()}
    circuit = QuantumCircuit(backend.num_qubits)
    for _ in range(steps):
        circuit.rx(angle, circuit.qubits)
        for edge in sorted(edges):
            circuit.cz(*edge)
            circuit.sdg(edge)
        circuit.barrier()
    layout = range(backend.num_qubits)
    return transpile(circuit, backend, initial_layout=list(layout), optimization_level=1)


# Their unmitigated values on ibm_kyiv: the angle, the steps, the string and its qubits, the value.
MEASURED = [
    (0, 20, "Z", [62], 0.569),
    (math.pi / 2, 5, "XXXYYZZZZZ", [13, 29, 31, 9, 30, 8, 12, 17, 28, 32], 0.520),
]


def with_median_rates(backend):
    """Give every coupler the median error, and let nothing relax besides."""
    target = copy.deepcopy(backend.target)
    median = float(np.median([each.error for each in target["ecr"].values()]))
    for pair in target["ecr"]:
        target.update_instruction_properties("ecr", pair, InstructionProperties(error=median))
    return target


def real_hardware():
    """FakeKyiv has a later calibration of the same device. The ratio should lie within 2."""
    yield "θ", "steps", "weight", "measured", "rates", "forecast", "ratio of logarithms"
    backend = device("FakeKyiv")
    calibrations = {"the median": with_median_rates(backend), "each coupler's": backend}
    for angle, steps, letters, qubits, measured in MEASURED:
        observable = SparsePauliOp.from_sparse_list([(letters, qubits, 1)], backend.num_qubits)
        circuit = kicked_ising(angle, steps, backend)
        for name, calibration in calibrations.items():
            left = 1 - forecast_noise(circuit, observable, calibration).shift
            ratio = math.log(left) / math.log(measured)
            yield f"{angle:.2f}", steps, len(qubits), measured, name, f"{left:.3f}", f"{ratio:.2f}"


TABLES = {"noise-trust": noise_trust, "real-hardware": real_hardware}
