import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from qiskit_bch import ZassenhausSynthesis, verify
from qiskit_bch._qiskit.verification import simulation
from tests.models import X_PLUS_Z, hydrogen, ising, random_operator
from tests.oracles import claimed_error, distance, evolution, free_fermion_error, true_error


@pytest.mark.parametrize("synthesis", [SuzukiTrotter(2, 3, wrap=True), ZassenhausSynthesis(3, 2)])
def test_few_qubits_give_the_exact_spectral_error(synthesis):
    gate = evolution(hydrogen(), -1, synthesis)
    result = verify(gate)
    assert result.error == pytest.approx(true_error(gate), rel=1e-9)
    assert result.exact
    assert result.holds


def test_many_qubits_give_a_seeded_lower_estimate():
    gate = evolution(ising(12), 0.5, SuzukiTrotter(2, 4))
    result = verify(gate, states=3)
    assert 0.1 * free_fermion_error(gate) < result.error <= free_fermion_error(gate) <= result.bound
    assert not result.exact
    assert "lower estimate" in str(result)


@pytest.mark.parametrize("num_qubits", [3, 11])
def test_the_users_own_states(num_qubits):
    hamiltonian = random_operator(num_qubits, 6, seed=2, max_weight=3) + SparsePauliOp(
        "I" * num_qubits
    )
    gate = evolution(hamiltonian, -0.7, LieTrotter(3))
    states = [random_statevector(2**num_qubits, seed) for seed in range(3)]
    generator = 0.7j * hamiltonian.to_matrix(sparse=True)
    errors = [
        s.copy().evolve(gate.definition).data - expm_multiply(generator, s.data) for s in states
    ]
    result = verify(gate, states=states)
    assert result.error == pytest.approx(max(map(np.linalg.norm, errors)), rel=1e-9)
    assert not result.exact


def test_a_routed_circuit_on_a_large_device():
    hamiltonian = SparsePauliOp(["ZIIZ", "IZZI", "ZIZI", "IIZZ", "ZZII", "XIII", "IIIX", "IIII"])
    gate = evolution(hamiltonian, 0.3, LieTrotter())
    coupling = CouplingMap.from_heavy_hex(5)
    backend = GenericBackendV2(coupling.size(), coupling_map=coupling, seed=0)
    circuit = gate.definition.copy()
    circuit.measure_all()
    routed = transpile(circuit, backend, optimization_level=1, seed_transpiler=1)
    assert routed.layout.initial_index_layout(True) != routed.layout.final_index_layout()
    assert verify(gate, routed).error == pytest.approx(true_error(gate), rel=1e-8)


def test_a_wrong_global_phase_fails():
    gate = evolution(X_PLUS_Z, 1, SuzukiTrotter(2, 50))
    circuit = gate.definition.copy()
    circuit.global_phase += 0.01
    assert not verify(gate, circuit).holds


def test_the_gate_inside_a_circuit_is_synthesised_not_exponentiated():
    circuit = QuantumCircuit(1)
    circuit.append(gate := evolution(X_PLUS_Z, 1, LieTrotter()), [0])
    assert verify(gate, circuit).error == pytest.approx(true_error(gate))


def test_an_evolution_gate_in_a_trial_state_stands_for_its_definition():
    gate, state = evolution(X_PLUS_Z, 1, LieTrotter()), QuantumCircuit(1)
    state.append(gate, [0])
    observable = SparsePauliOp("Z")
    error = claimed_error(gate.definition, X_PLUS_Z, 1, observable, gate.definition)
    assert verify(gate, states=[state], observable=observable).error == pytest.approx(error)


def test_a_matrix_in_the_circuit_is_not_rounded_to_a_simpler_one():
    hamiltonian = SparsePauliOp(["XX", "YY", "ZZ"], [0.3, 0.3 + 1e-5, 1e-5])
    circuit = QuantumCircuit(2)
    circuit.append(UnitaryGate(expm(-1j * hamiltonian.to_matrix())), [0, 1])
    circuit.ch(0, 1)  # Aer lacks it, so the circuit cannot run as it is.
    circuit.ch(0, 1)
    assert verify(evolution(hamiltonian, 1, LieTrotter()), circuit).error < 1e-13


def test_every_standard_gate_is_run_with_its_phase():
    circuit, generator = QuantumCircuit(4), np.random.default_rng(0)
    for name, gate in get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay"):
            angles = generator.normal(size=len(gate.params))
            qubits = generator.permutation(4)[: gate.num_qubits].tolist()
            circuit.append(gate.base_class(*angles), qubits)
    gate = evolution(hydrogen(), 1, LieTrotter())
    error = distance(Operator(circuit), hydrogen(), 1, "frobenius")
    assert verify(gate, circuit, norm="frobenius").error == pytest.approx(error, abs=1e-12)


def _circuit_with(operation):
    circuit = QuantumCircuit(1)
    operation(circuit)
    return circuit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gate": evolution(ising(40), 1, LieTrotter())}, "40 qubits, past the limit of 24"),
        ({"gate": evolution(X_PLUS_Z, 1, LieTrotter(10**10))}, "reps=10000000000.*limit"),
        ({"gate": evolution(ising(22), 1e4, LieTrotter())}, "operations, past the limit"),
        ({"gate": X_PLUS_Z}, "gate must be a PauliEvolutionGate"),
        ({"circuit": QuantumCircuit(2)}, "gate's 1 qubits, got 2"),
        (
            {"circuit": _circuit_with(lambda c: c.rx(Parameter("a"), 0))},
            "unbound parameters, got a",
        ),
        ({"circuit": _circuit_with(lambda c: c.reset(0))}, "unitary, got the instruction reset"),
        ({"states": 0}, "states must be an integer of at least 1, got 0"),
        ({"states": [[1, 1]]}, r"states\[0\] must be normalised"),
        ({"states": [Statevector.from_label("00")]}, r"2\^1 amplitudes .* got 4"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        verify(**{"gate": evolution(X_PLUS_Z, 1, LieTrotter())} | arguments)


def test_a_long_circuit_is_run_in_parts(monkeypatch):
    monkeypatch.setattr(simulation, "_OPERATIONS_PER_RUN", 2000)
    gate = evolution(hydrogen(), 1, SuzukiTrotter(2))
    assert verify(gate).error == pytest.approx(true_error(gate), rel=1e-9)
