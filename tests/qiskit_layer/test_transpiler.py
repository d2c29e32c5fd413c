import io
import subprocess
import sys
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit.library import MCMTGate, PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError
from qiskit.transpiler.passes import HLSConfig, UnrollForLoops
from scipy.linalg import expm

from qiskit_bch import (
    CertifiedEvolution,
    ZassenhausSynthesis,
    exact_pass_manager,
    plan_evolution,
    verify,
)
from tests.models import X_PLUS_Z, ising
from tests.oracles import distance, evolution, true_error

BASIS = ["cx", "rz", "sx", "x"]


def circuit_of(*gates):
    circuit = QuantumCircuit(max(gate.num_qubits for gate in gates))
    for gate in gates:
        circuit.append(gate, range(gate.num_qubits))
    return circuit


def with_plugin(name, options, level=1):
    config = HLSConfig(PauliEvolution=[(name, dict(options))])  # Qiskit adds its own keys.
    circuit = circuit_of(PauliEvolutionGate(ising(3), 1.0))
    return transpile(circuit, basis_gates=BASIS, hls_config=config, optimization_level=level)


def test_the_zassenhaus_plugin_takes_the_classs_options():
    options = {"order": 4, "reps": 3, "symmetric": True}
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        compiled = with_plugin("zassenhaus", options)
    expected = true_error(evolution(ising(3), 1, ZassenhausSynthesis(**options)))
    assert distance(compiled, ising(3), 1) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
def test_the_certified_plugin_meets_its_tolerance(norm):
    compiled = with_plugin("certified", {"tolerance": 1e-4, "norm": norm})
    assert 1e-6 < distance(compiled, ising(3), 1, norm) <= 1e-4


def test_the_certified_plugin_needs_a_tolerance():
    with pytest.raises((ValueError, TranspilerError), match="tolerance"):
        with_plugin("certified", {})


@pytest.mark.parametrize("name", ["zassenhaus", "certified"])
@pytest.mark.parametrize("level", [2, 3, None])
def test_plugins_warn_under_an_approximating_level(name, level):
    with pytest.warns(UserWarning, match="can break the certificate"):
        with_plugin(name, {"tolerance": 0.1}, level)


def test_transpiling_loads_nothing_heavy():
    script = (
        "import sys; from qiskit.transpiler.passes.synthesis import plugin;"
        "print('zassenhaus' in plugin.high_level_synthesis_plugin_names('PauliEvolution'),"
        "[name for name in ('numba', 'sympy', 'qiskit_aer') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True []"


def certified(circuit, tolerance):
    manager = PassManager([CertifiedEvolution(tolerance)])
    compiled = manager.run(circuit)
    return compiled, manager.property_set


def test_one_budget_covers_nested_controlled_and_repeated_gates():
    gate = evolution(X_PLUS_Z, 0.4, SuzukiTrotter(2))
    unitary = expm(-0.4j * X_PLUS_Z.to_matrix())
    controlled = np.kron(unitary - np.eye(2), np.diag([0, 1])) + np.eye(4)
    nested = circuit_of(circuit_of(gate).to_gate()).to_gate()
    circuit = circuit_of(
        PauliEvolutionGate(X_PLUS_Z, 0.4),
        nested,
        gate.control(),
        nested.control(annotated=False),
        AnnotatedOperation(gate, [InverseModifier(), PowerModifier(3), ControlModifier(1)]),
    )
    original = circuit.copy()
    compiled, properties = certified(circuit, 1e-3)
    exact = np.linalg.inv(controlled) @ np.kron(np.eye(2), unitary @ unitary)
    # Unrolling first would expose any evolution gate left behind, as a single Lie step.
    unrolled = transpile(compiled, basis_gates=BASIS, optimization_level=0)
    error = np.linalg.norm(Operator(unrolled).data - exact, 2)
    assert 1e-6 < error <= properties["evolution_error_bound"] <= 1e-3
    bounds = [certificate.bound for certificate in properties["evolution_certificates"]]
    assert np.dot(bounds, [1, 1, 1, 1, 3]) == pytest.approx(properties["evolution_error_bound"])
    assert circuit == original


def test_several_targets_and_barriers_under_a_control():
    gate = evolution(X_PLUS_Z, 0.4, SuzukiTrotter(2, insert_barriers=True))
    compiled, properties = certified(circuit_of(MCMTGate(gate, 1, 2)), 1e-3)
    unitary = expm(-0.4j * X_PLUS_Z.to_matrix())
    exact = np.kron(np.kron(unitary, unitary) - np.eye(4), np.diag([0, 1])) + np.eye(8)
    error = np.linalg.norm(Operator(compiled).data - exact, 2)
    assert 1e-6 < error <= properties["evolution_error_bound"] <= 1e-3


def through_qpy(circuits):
    qpy.dump(circuits, file := io.BytesIO())
    file.seek(0)
    return qpy.load(file)


def test_each_circuit_of_a_batch_keeps_its_bound_through_qpy():
    times = 1, 0.5
    circuits = [circuit_of(evolution(ising(3), t, ZassenhausSynthesis(3))) for t in times]
    circuits[0].metadata = {"run": 7}
    manager = PassManager([CertifiedEvolution(1e-3)])
    *loaded, idle = through_qpy(manager.run([*circuits, QuantumCircuit(1)]))
    for circuit, time in zip(loaded, times, strict=True):
        bound = circuit.metadata["evolution_error_bound"]
        assert bound / 3 < distance(circuit, ising(3), time) <= bound <= 1e-3
    assert idle.metadata == {"evolution_error_bound": 0}
    assert loaded[0].metadata["run"] == 7
    assert [circuit.metadata for circuit in circuits] == [{"run": 7}, {}]


def test_a_second_run_adds_to_the_bound_of_the_first():
    gate = evolution(X_PLUS_Z, 1, SuzukiTrotter(2))
    once, _ = certified(circuit_of(gate), 1e-3)
    assert certified(once, 1e-3)[0].metadata == once.metadata
    once.append(gate, [0])
    bound = certified(once, 1e-3)[0].metadata["evolution_error_bound"]
    assert bound == pytest.approx(2 * once.metadata["evolution_error_bound"])


def test_qpy_does_not_write_what_it_could_not_load():
    for synthesis in ZassenhausSynthesis(3), plan_evolution(X_PLUS_Z, 1, 0.1).synthesis:
        gate = evolution(X_PLUS_Z, 1, synthesis)
        with pytest.raises(Exception, match=r"save gate\.definition"):
            through_qpy(circuit_of(gate))
        assert through_qpy(gate.definition) == [gate.definition]
        assert type(synthesis)(**synthesis.settings).settings == synthesis.settings


def test_a_matrix_exponential_is_replaced_within_the_tolerance():
    compiled, properties = certified(circuit_of(evolution(ising(2), 1, MatrixExponential())), 1e-3)
    assert "PauliEvolution" not in compiled.count_ops()
    assert distance(compiled, ising(2), 1) <= properties["evolution_error_bound"] <= 1e-3


def test_a_loop_counts_each_turn():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10)):
        circuit.append(evolution(X_PLUS_Z, 0.1, SuzukiTrotter(2)), [0])
    compiled, properties = certified(circuit, 1e-4)
    assert properties["evolution_certificates"][0].bound <= 1e-5
    assert distance(PassManager([UnrollForLoops()]).run(compiled), X_PLUS_Z, 1) <= 1e-4


def test_an_exact_gate_leaves_its_share_to_the_others():
    gates = evolution(X_PLUS_Z, 1, SuzukiTrotter(2)), PauliEvolutionGate(SparsePauliOp("Z"), 1)
    assert certified(circuit_of(*gates), 1e-4)[1]["evolution_certificates"][0].bound > 0.9e-4


def test_a_gate_that_cannot_be_certified_is_named():
    looped = QuantumCircuit(1, 1)
    with looped.while_loop((0, True)):
        looped.append(PauliEvolutionGate(X_PLUS_Z, 1, label="drive"), [0])
    for circuit, cause in [
        (looped, "no fixed count"),
        (circuit_of(PauliEvolutionGate(X_PLUS_Z, Parameter("t"), label="drive")), "symbolic t"),
        (circuit_of(PauliEvolutionGate(X_PLUS_Z, 1, "drive", QDrift())), "random"),
    ]:
        with pytest.raises(TranspilerError, match=f"'drive'.*{cause}"):
            certified(circuit, 1e-3)


@pytest.mark.parametrize("entangler", ["cx", "cz", "ecr"])
def test_exact_compilation_keeps_weak_couplings_on_heavy_hex(entangler):
    coupling = CouplingMap.from_heavy_hex(3, bidirectional=entangler != "ecr")
    backend = GenericBackendV2(19, [entangler, "rz", "sx", "x"], coupling_map=coupling, seed=0)
    terms = ["XIII", "IXII", "IIXI", "IIIX", "ZZII", "IZZI", "ZIZI", "IIZZ"]
    hamiltonian = SparsePauliOp(terms, [1] * 4 + [1e-4] * 4)
    gate = evolution(hamiltonian, 1, ZassenhausSynthesis(4, 12, symmetric=True))
    compiled = exact_pass_manager(backend).run(circuit_of(gate))
    for instruction in compiled.data:
        qubits = tuple(compiled.find_bit(qubit).index for qubit in instruction.qubits)
        assert backend.target.instruction_supported(instruction.name, qubits)
    result = verify(gate, compiled)
    assert result.holds
    assert result.error == pytest.approx(true_error(gate), abs=1e-12)
    assert not verify(gate, transpile(circuit_of(gate), backend, seed_transpiler=0)).holds
    assert len(compiled) < len(
        transpile(circuit_of(gate), backend, optimization_level=0, seed_transpiler=0)
    )


def test_exact_compilation_keeps_what_level_one_loses():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.rz(5e-13, 0)
    circuit.h(0)
    compiled = exact_pass_manager(GenericBackendV2(2, seed=0)).run(circuit)
    assert np.abs(Operator.from_circuit(compiled).data - Operator(circuit).data).max() < 1e-14


def test_exact_compilation_borrows_no_qubit_as_if_it_were_clean():
    circuit = QuantumCircuit(5)
    circuit.mcx([0, 1, 2], 3)
    compiled = exact_pass_manager(GenericBackendV2(5, seed=0)).run(circuit)
    assert np.abs(Operator.from_circuit(compiled).data - Operator(circuit).data).max() < 1e-13


def test_exact_compilation_keeps_the_global_phase_of_a_long_circuit():
    gate = evolution(ising(2), 1, SuzukiTrotter(4, 300))
    backend = GenericBackendV2(2, ["cz", "rz", "sx", "x"], seed=1)
    compiled = exact_pass_manager(backend).run(gate.definition)
    change = Operator.from_circuit(compiled).data - Operator(gate.definition).data
    assert np.linalg.norm(change, 2) < 2e-15 * len(compiled)
