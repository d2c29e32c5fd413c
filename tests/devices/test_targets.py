"""Every circuit for a device passes that device's own check, angles included."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.controlflow import IfElseOp
from qiskit.circuit.library import CXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import InstructionProperties, Target
from scipy.linalg import expm

from qiskit_bch import exact_pass_manager, plan_evolution
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._targets.device.angles import TimedAngle
from tests.devices.laid_out import assert_native, logical_unitary
from tests.devices.targets import GATE_SETS, PI, PLAIN, add, random_target, target_with
from tests.devices.test_translation import translated
from tests.oracles import distance, rotations_unitary

COUPLED = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIY", "III"], [-1, 0.2, 1, -0.6, 0.8, 2])
COMMUTING = SparsePauliOp(["ZZI", "IZZ", "ZIZ", "ZII", "IIZ"], [-1, 0.1, 0.4, -5, 9])
TARGETS = {name: target_with(gates) for name, gates in GATE_SETS.items()}
TARGETS |= {f"random {seed}": random_target(seed, 3) for seed in range(6)}
every_target = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)


def rotations(t, edges):
    (a, b), (c, d) = edges
    on_edges = [("ZZ", (a, b), -0.3 * t), ("XY", (c, d), 1.2 * t), ("YY", (a, b), 7.0 * t)]
    return [("X", (0,), -4.0 * t), *on_edges, ("Z", (1,), 0.4 * t + 0.02 * t**3), ("Y", (2,), PI)]


@every_target
def test_translation_keeps_to_the_angles_at_every_time(target):
    edges = {tuple(sorted(qubits)) for qubits in target.qargs if len(qubits) == 2}
    for start, stop in (0, 1), (-0.7, 0.2):
        timed = rotations(TimedAngle.time(start, stop), edges)
        short, symbolic = translated(timed, target, Parameter("t"))
        assert symbolic.num_nonlocal_gates() == short.two_qubit_gates
        for time in start, 0.1, stop:
            exact = rotations_unitary(rotations(time, edges), 3)
            numeric = translated(rotations(time, edges), target)[1]
            for circuit in symbolic.assign_parameters([time]), numeric:
                assert_native(circuit, target)
                assert np.abs(Operator(circuit).data - exact).max() < 1e-12


@every_target
def test_exact_pass_manager_keeps_to_the_angles_for_any_value(target):
    def built(t):
        circuit = QuantumCircuit(3, global_phase=0.4)
        circuit.h(0)
        circuit.rzz(-0.8 * t, 0, 1)
        circuit.rxx(-2.0, 1, 2)
        circuit.ry(3 * t, 2)
        circuit.cx(2, 0)
        circuit.rzz(1e-7, 0, 1)
        circuit.rz(-5.0, 1)
        return circuit

    compiled = exact_pass_manager(target).run(built(Parameter("t")))
    for time in -6.0, 0.0, PI / 3:
        circuit = compiled.assign_parameters([time])
        assert_native(circuit, target)
        assert np.abs(logical_unitary(circuit) - Operator(built(time)).data).max() < 1e-12


@pytest.mark.parametrize("seed", range(7, 9))
def test_a_plan_and_its_preparation_suit_a_random_target(seed):
    target, state = random_target(seed), QuantumCircuit(3)
    state.ry(-2.5, 0)
    state.cry(4.0, 0, 2)
    plan = plan_evolution(COUPLED, 0.6, 0.1, backend=target, initial_state=state)
    circuit = plan.circuit().compose(plan.preparation(), front=True)
    assert_native(circuit, target)
    assert plan.circuit().num_nonlocal_gates() == plan.cost
    exact = Statevector(state).evolve(expm(-0.6j * COUPLED.to_matrix())).data
    assert (
        np.linalg.norm(logical_unitary(plan.circuit()) @ Statevector(state).data - exact)
        <= plan.bound
    )
    assert abs(np.vdot(logical_unitary(circuit)[:, 0], exact)) >= 1 - plan.bound**2


@pytest.mark.parametrize("seed", range(10, 12))
def test_a_plan_for_a_range_of_times_suits_a_random_target(seed, only_provers):
    only_provers(ExpansionProver)
    target = random_target(seed)
    plan = plan_evolution(COMMUTING, (0, 2), 1e-9, backend=target)
    for time in 0.0, 0.3, 2.0:
        circuit = plan.circuit().assign_parameters([time])
        assert_native(circuit, target)
        assert circuit.num_nonlocal_gates() == plan.cost
        assert distance(logical_unitary(circuit), COMMUTING, time) <= plan.bound


@pytest.mark.parametrize(
    ("name", "angle", "cost"),
    [
        ("narrow rzz", 0.3, 1),
        ("narrow rzz", -1.3, 4),
        ("narrow rzz and cz", 1.3, 2),
        ("fixed rzx", 1, 6),
    ],
)
def test_a_narrow_rotation_is_split_unless_entanglers_are_fewer(name, angle, cost):
    plan = plan_evolution(SparsePauliOp("ZZ"), angle / 2, 1e-9, backend=TARGETS[name])
    assert_native(plan.circuit(), TARGETS[name])
    assert plan.circuit().num_nonlocal_gates() == plan.cost == cost


def on_any_qubits(readout):
    target = Target(num_qubits=5)
    add(target, "rz", None)
    add(target, "sx", on={None: InstructionProperties(error=1e-4)})
    add(target, "cz", on={None: InstructionProperties(error=0.01)})
    target.add_instruction(
        Measure(), {(q,): InstructionProperties(error=e) for q, e in readout.items()}
    )
    return target


@pytest.mark.parametrize(
    ("readout", "qubits"),
    [
        ({0: 1.0, 1: 0.01, 2: 0.2, 3: 0.01, 4: 0.01}, {1, 3, 4}),
        ({0: 0.1, 2: 0.1, 4: 0.1}, {0, 2, 4}),
    ],
)
def test_gates_on_any_qubits_use_those_that_can_be_read(readout, qubits):
    plan = plan_evolution(COMMUTING, 1, 1e-9, backend=on_any_qubits(readout))
    circuit = plan.circuit()
    assert set(circuit.layout.final_index_layout()) == qubits
    counts = circuit.count_ops()
    assert plan.expected_faults == pytest.approx(0.01 * counts["cz"] + 1e-4 * counts["sx"])


def test_a_qubit_with_no_readout_is_used_only_for_want_of_others():
    target = target_with([*PLAIN, ("cz",)], 4)
    target.add_instruction(Measure(), {(q,): None for q in (1, 2, 3)})
    circuit = plan_evolution(COMMUTING, 1, 1e-9, backend=target).circuit()
    assert set(circuit.layout.final_index_layout()) == {1, 2, 3}
    assert plan_evolution(SparsePauliOp("ZZZZ"), 1, 1e-9, backend=target).cost == 6


@pytest.mark.parametrize("size", [None, 3])
def test_exact_pass_manager_rewrites_branches_and_keeps_measurements(size):
    target = Target(num_qubits=size)
    for gate in ("rz", (-PI, PI)), ("rx", PI / 2), ("rzz", (0, PI / 2)):
        add(target, *gate)
    target.add_instruction(Measure())
    target.add_instruction(IfElseOp, name="if_else")
    body = QuantumCircuit(2, 1)
    body.rzz(-1.0, 0, 1)
    body.rz(5.0, 1)
    circuit = QuantumCircuit(3, 1)
    circuit.measure(0, 0)
    circuit.if_test((0, 1), body, [1, 2], [0])
    measure, branch = exact_pass_manager(target).run(circuit).data
    (block,) = branch.operation.blocks
    assert measure.name == "measure"
    assert all(target.instruction_supported(g.name, parameters=g.params) for g in block.data)
    assert np.abs(Operator(block).data - Operator(body).data).max() < 1e-14


def test_a_fractional_backend_keeps_its_gates_wherever_the_angle_is_known():
    backend = GenericBackendV2(2, ["cz", "rzz", "rx", "rz", "sx", "x"], seed=0)
    circuit = QuantumCircuit(2)
    circuit.rzz(-2 * Parameter("t"), 0, 1)
    circuit.rzz(0.5, 0, 1)
    circuit.rx(0.3, 0)
    circuit.rzz(-0.5, 0, 1)
    compiled = exact_pass_manager(backend).run(circuit)
    assert compiled.count_ops()["rzz"] == 2
    assert_native(compiled.assign_parameters([1.0]), backend.target)


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ([*PLAIN, ("rxx", 0.3)], r"divides π/2; its gates are rxx\(0.3\), rz, sx"),
        ([("rz", (0, 1e-3)), ("sx",), ("cz",)], r"any angle.*rz\(0 to 0.001\)"),
        ([("rz", None), ("x",), ("cz",)], "turn their axis"),
    ],
)
def test_a_refusal_names_the_angles(gates, message):
    with pytest.raises(ValueError, match=message):
        plan_evolution(COMMUTING, 1, 1e-3, backend=target_with(gates))
    with pytest.raises(ValueError, match=message):
        exact_pass_manager(target_with(gates))


def test_an_open_control_is_not_taken_for_cx():
    target = target_with(PLAIN)
    target.add_instruction(CXGate(ctrl_state=0), name="cnot")
    with pytest.raises(ValueError, match="no two-qubit gate"):
        plan_evolution(COMMUTING, 1, 1e-3, backend=target)
