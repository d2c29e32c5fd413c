"""Each prover for observables and states, alone, against the truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector, random_statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit_omelyan import Omelyan2
from scipy.sparse.linalg import expm_multiply

from qiskit_bch import ZassenhausSynthesis
from qiskit_bch._certificates.light_cone import limits as cone_limits
from qiskit_bch._certificates.light_cone.prover import LightConeProver
from qiskit_bch._certificates.simulated import exact_side
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._simulation import (
    DenseMatrices,
    PauliPropagation,
    StateVectors,
    TensorNetworks,
    limits,
    pauli_sums,
    taylor,
)
from qiskit_bch._simulation.bases import register
from tests.models import embedded, hamiltonians, heisenberg, ising, local, on_graph, random_operator
from tests.oracles import evolution, free_fermion_observable_error
from tests.proving import alone, gate_certifier, truth

ORACLE_ROUNDING = 1e-12
reps = st.integers(1, 6)
syntheses = st.one_of(
    st.builds(LieTrotter, reps),
    st.builds(SuzukiTrotter, st.sampled_from([2, 4]), reps),
    st.builds(ZassenhausSynthesis, st.just(2), reps),
    st.builds(ZassenhausSynthesis, st.just(4), reps, symmetric=st.just(True)),
    st.builds(Omelyan2, reps=reps, merge_steps=st.just(False)),
)
times = st.sampled_from([0.01, -0.05, 0.2, -0.5, 1.0])
seeds = st.integers(0, 1000)


def entangled(num_qubits, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(num_qubits)
    for _ in range(num_qubits):
        circuit.u(*rng.uniform(0, 3, 3), int(rng.integers(num_qubits)))
        if num_qubits > 1:
            circuit.cry(rng.uniform(0, 3), *rng.permutation(num_qubits)[:2].tolist())
    return circuit


def random_claim(prover, num_qubits, seed):
    """Return an observable, a state and a norm that the prover takes."""
    rng = np.random.default_rng(seed)
    observables = [random_operator(num_qubits, 2, seed + k, max_weight=2) for k in range(2)]
    states = ["".join(rng.choice(list("01+-rl"), num_qubits))]
    states += [entangled(num_qubits, seed)] * (prover is not PauliPropagation)
    states += [random_statevector(2**num_qubits, seed)] * (prover is StateVectors)
    states += [None, None] * (prover not in (StateVectors, TensorNetworks))
    if prover is DenseMatrices:
        states = [None]
    observables = [observables, observables[0]]
    observables += [None] * (prover not in (PauliPropagation, LightConeProver))
    observable, state = (each[rng.integers(len(each))] for each in (observables, states))
    return observable, state, "frobenius" if state is None and seed % 2 else "spectral"


@pytest.mark.parametrize(
    "prover", [DenseMatrices, StateVectors, TensorNetworks, PauliPropagation, LightConeProver]
)
@settings(max_examples=30)
@given(hamiltonians(max_qubits=4), syntheses, times, seeds)
def test_no_bound_is_below_the_truth(prover, hamiltonian, synthesis, time, seed):
    parts = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
    scale = max(1, *(np.abs(part.coeffs).max() / 2 for part in parts))
    gate = evolution(hamiltonian, time / scale, synthesis)
    claim = random_claim(prover, gate.num_qubits, seed)
    certificate, error = alone(prover, gate, *claim), truth(gate, *claim)
    assert error - ORACLE_ROUNDING <= certificate.bound
    if prover in (DenseMatrices, StateVectors):
        assert certificate.bound <= error + 1e-9


@pytest.mark.parametrize("prover", [DenseMatrices, StateVectors])
def test_the_compiled_kernels_are_as_exact(prover, monkeypatch):
    monkeypatch.setattr(register, "_KERNEL_UPDATES", 0)
    gate = evolution(random_operator(5, 12, seed=1), -0.4, SuzukiTrotter(2, 3))
    claim = random_operator(5, 3, seed=2), entangled(5, 0) if prover is StateVectors else None
    assert alone(prover, gate, *claim).bound == pytest.approx(truth(gate, *claim), abs=1e-9)


def test_matrices_leave_out_idle_qubits_and_use_symmetries():
    narrow = evolution(heisenberg(4), 1, SuzukiTrotter(2, 5))
    wide = evolution(embedded(narrow.operator, [70, 3, 32, 9], 71), 1, narrow.synthesis)
    certificate = alone(DenseMatrices, wide)
    assert certificate.bound == pytest.approx(truth(narrow), rel=1e-8)
    assert "size 8" in certificate.methods[0]


@pytest.mark.parametrize("state", [None, "0", "+"])
def test_the_free_fermion_oracle_agrees_with_matrices(state):
    gate = evolution(ising(6, seed=3), 0.7, LieTrotter(4))
    observable = local(6, ("X", [2]), ("ZZ", [3, 4]))
    assert free_fermion_observable_error(gate, observable, state) == pytest.approx(
        truth(gate, observable, state and state * 6)
    )


@pytest.mark.parametrize(
    ("prover", "formula", "time", "string", "state", "error_ratio"),
    [
        (LightConeProver, SuzukiTrotter(2), 1, ("X", [50]), None, 7),
        (LightConeProver, SuzukiTrotter(2), -4, ("ZZ", [0, 1]), None, 14),
        (LightConeProver, LieTrotter(), 1, ("X", [97]), None, 7),
        (LightConeProver, SuzukiTrotter(4), 1, ("X", [20]), None, 30),
        (LightConeProver, ZassenhausSynthesis(4, symmetric=True), 1, ("X", [20]), None, 30),
        (PauliPropagation, SuzukiTrotter(2), 1, ("X", [31]), None, 2),
        (PauliPropagation, SuzukiTrotter(2), -1, ("ZZ", [63, 64]), "0", 1.1),
        (TensorNetworks, SuzukiTrotter(2), 1.5, ("ZZ", [50, 51]), "0", 1.1),
        (TensorNetworks, LieTrotter(), -1, ("X", [99]), "+", 1.1),
    ],
)
def test_disordered_chains_of_a_hundred(prover, formula, time, string, state, error_ratio):
    gate, observable = evolution(ising(100, seed=7), time, formula), local(100, string)
    certificate = fewest_steps(
        gate_certifier(prover, gate, observable, state and state * 100), 1e-2
    )
    gate.synthesis = type(formula)(**formula.settings | {"reps": certificate.steps})
    error = free_fermion_observable_error(gate, observable, state)
    assert error <= certificate.bound <= min(1e-2, error_ratio * error)


@pytest.mark.parametrize("effort", ["fast", "tight"])
def test_the_light_cone_ignores_qubits_that_cannot_be_felt(effort):
    bounds = []
    for width in 61, 301:
        gate = evolution(ising(width, longitudinal=0.5), 0.5, SuzukiTrotter(2, 10))
        certificate = alone(LightConeProver, gate, local(width, ("X", [width // 2])), effort=effort)
        bounds.append(certificate.bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_a_mean_costs_the_light_cone_about_as_much_as_its_worst_site():
    gate = evolution(ising(40), 0.4, SuzukiTrotter(2, 8))
    mean, site = local(40, *(("X", [q]) for q in range(40))), local(40, ("X", [20]))
    # The two have different patches, and so slightly different windows.
    bounds = [alone(LightConeProver, gate, each).bound for each in (mean, site)]
    assert bounds[0] <= 1.02 * bounds[1]


def _vector_error(gate, observable, state):
    start = Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    exact = expm_multiply(-1j * gate.time * gate.operator.to_matrix(sparse=True), start.data)
    ours = start.evolve(gate.definition)
    if observable is None:
        return np.linalg.norm(ours.data - exact)
    return abs(
        ours.expectation_value(observable) - Statevector(exact).expectation_value(observable)
    )


LOOP_WITH_BRANCHES = [*((k, (k + 1) % 8) for k in range(8)), *((k, 8 + k) for k in (0, 2, 4, 6))]
STAR = [(0, k) for k in range(1, 7)] + [(k, k + 6) for k in range(1, 7)]
LADDER = [(k, k + 1) for k in range(0, 10, 2)] + [(k, k + 2) for k in range(8)]


@pytest.mark.parametrize(
    ("edges", "span", "string", "shape"),
    [
        (LOOP_WITH_BRANCHES, 2, ("YZ", [0, 1]), "tree"),
        (STAR, 2, ("XZY", [7, 0, 8]), "tree"),
        (LADDER, 5, ("Y", [4]), "matrix product"),
        (LADDER, 5, None, "matrix product"),
    ],
)
def test_networks_on_other_graphs(edges, span, string, shape, monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_SPAN", span)
    hamiltonian = on_graph(edges, ["ZZ"], "XY", seed=1)
    width, gate = hamiltonian.num_qubits, evolution(hamiltonian, 0.3, LieTrotter(2))
    state = QuantumCircuit(width)
    state.ry(0.7, range(width))
    state.cx(7, 1)
    observable = string and local(width, string)
    certificate = alone(TensorNetworks, gate, observable, state)
    error = _vector_error(gate, observable, state)
    assert error <= certificate.bound <= 1.15 * error
    assert shape in certificate.methods[0]


# With loose limits the losses are most of a bound, and a circuit that is nearly exact, or is just
# what the simulation computes, shows whether each is counted.


def test_weight_that_a_network_discards_is_counted(monkeypatch):
    monkeypatch.setattr(TensorNetworks, "accuracies", (3.0,))
    hamiltonian = SparsePauliOp(["XX", "ZI"], [0.05, 1])
    gate = evolution(hamiltonian, 1, LieTrotter(1))
    certificate = alone(TensorNetworks, gate, None, "00")
    assert certificate.parts["simulated error"] < truth(gate, None, "00") <= certificate.bound


@pytest.mark.parametrize("prover", [TensorNetworks, PauliPropagation, LightConeProver])
@pytest.mark.parametrize("time", [0.3, 0.6])
def test_what_a_patch_cuts_off_is_counted(prover, time, monkeypatch):
    monkeypatch.setattr(exact_side, "_EDGE", 1e9)
    monkeypatch.setattr(exact_side, "_DEAREST_CUT", 1e9)
    monkeypatch.setattr(cone_limits, "EDGE_ANGLES", (10,))
    # Within the patch, qubits 0 and 1, everything commutes.
    hamiltonian = SparsePauliOp(["IZZ", "XXI"])
    gate, observable = evolution(hamiltonian, time, LieTrotter(1)), SparsePauliOp("IIX")
    state = "+0r"
    assert 0.01 < truth(gate, observable, state) <= alone(prover, gate, observable, state).bound


def test_terms_that_propagation_drops_are_counted(monkeypatch):
    monkeypatch.setattr(PauliPropagation, "accuracies", (1e-3,))
    monkeypatch.setattr(pauli_sums, "_CUT", 2100)
    gate = evolution(SparsePauliOp(["X", "Z"], [0.02, 0.4]), 1, LieTrotter(1))
    certificate = alone(PauliPropagation, gate, SparsePauliOp("Z"))
    error = truth(gate, SparsePauliOp("Z"))
    assert certificate.parts.get("simulated error", 0) < error <= certificate.bound


def test_the_end_of_a_taylor_series_is_counted(monkeypatch):
    monkeypatch.setattr(taylor, "_CUT", 0.6)
    monkeypatch.setattr(limits, "SPECTRUM_WORK", 1e12)
    gate = evolution(SparsePauliOp(["X", "Z"], [0.3, 0.05]), 1, SuzukiTrotter(2, 3))
    certificate = alone(StateVectors, gate, None, "0")
    assert abs(certificate.parts["simulated error"] - truth(gate, None, "0")) > 0.01
    assert certificate.parts["losses of the simulation"] > certificate.parts["simulated error"]


@pytest.mark.parametrize("prover", [DenseMatrices, LightConeProver, PauliPropagation, StateVectors])
def test_an_observable_on_a_control_is_not_taken_for_idle(prover):
    hamiltonian = SparseObservable.from_list([("X1", 1.0), ("Z1", 0.7)])
    gate, observable = evolution(hamiltonian, 1, ZassenhausSynthesis(2)), SparsePauliOp("IX")
    error = truth(gate, observable, "0+")
    assert 0.01 < error <= alone(prover, gate, observable, "0+").bound
