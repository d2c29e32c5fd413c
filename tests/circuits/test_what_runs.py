"""A bound is for the gates that the transpiler makes of a circuit, or the circuit is refused."""

import random

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    Annotation,
    Gate,
    InverseModifier,
    PowerModifier,
    library,
)
from qiskit.circuit.library import MCMTGate, QFTGate, UnitaryGate
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import PassManager
from scipy.linalg import expm

from qiskit_bch import CertifiedEvolution, certify, verify
from qiskit_bch._inputs.unrolling import gates as reader
from tests.circuits.writing import by_hand
from tests.oracles import claimed_error, distance, distance_up_to_phase, evolution

H = SparsePauliOp(["ZZ", "XI", "IY", "YX", "ZI"], [1, 0.7, 0.4, 0.5, 0.3])
SIMPLE = SparsePauliOp(["ZZ", "XI"], [1, 0.5])


def holding(*operations):
    circuit = QuantumCircuit(operations[0].num_qubits)
    for operation in operations:
        circuit.append(operation, circuit.qubits)
    return circuit


def wrapping(synthesis, time=0.5):
    return holding(evolution(H, time, synthesis)).to_gate()


def compiled(circuit):
    basis = ["cx", "u"]
    return transpile(circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False)


def named(name, circuit):
    gate = Gate(name, circuit.num_qubits, [])
    gate.definition = circuit
    return gate


@pytest.mark.parametrize(
    ("modified", "time", "label", "truth"),
    [
        (lambda g: g.power(2.0, annotated=True), 1, "ZI", 5.9e-3),
        (lambda g: g.power(2, annotated=True), 1, "ZI", 5.9e-3),
        (lambda g: g.inverse(annotated=True), -0.5, "XI", 4.28e-2),
        (lambda g: g.power(-1, annotated=True), -0.5, "XI", 4.28e-2),
    ],
)
def test_a_modifier_acts_on_the_unrolled_gate(modified, time, label, truth):
    circuit, observable = holding(modified(wrapping(LieTrotter(2)))), SparsePauliOp(label)
    error = claimed_error(compiled(circuit), H, time, observable, "00")
    assert error == pytest.approx(truth, rel=0.01)
    result = verify(circuit, hamiltonian=H, time=time, observable=observable, initial_state="00")
    assert result.error == pytest.approx(error)
    assert error - 1e-9 <= result.bound <= 1.01 * error


def test_a_root_of_an_evolution_gate_is_refused_and_one_of_plain_gates_is_read():
    with pytest.raises(ValueError, match=r"evolution gate under the power 0\.5"):
        certify(holding(wrapping(LieTrotter(2)).power(0.5, annotated=True)), hamiltonian=H, time=1)
    root = holding(by_hand(H, 0.5, 2).to_gate().power(0.5, annotated=True))
    truth = distance_up_to_phase(compiled(root), H, 0.25)
    assert truth - 1e-9 <= certify(root, hamiltonian=H, time=0.25).bound <= 1.01 * truth


class Shuffled(LieTrotter):
    def expand(self, evolution):
        rotations = super().expand(evolution)
        return random.sample(rotations, len(rotations))


@pytest.mark.parametrize("synthesis", [QDrift(seed=0), Shuffled()], ids=["QDrift", "another"])
@pytest.mark.parametrize(
    "wrapped",
    [
        lambda g: g,
        lambda g: g.inverse(annotated=True),
        lambda g: g.power(2, annotated=True),
        lambda g: g.control(1, annotated=True),
        lambda g: holding(g.inverse(annotated=True)).to_gate().power(3, annotated=True),
    ],
)
def test_a_random_formula_is_refused_wherever_it_lies(synthesis, wrapped):
    circuit = holding(wrapped(wrapping(synthesis)))
    z = SparsePauliOp("Z" * circuit.num_qubits)
    with pytest.raises(ValueError, match=f"random {type(synthesis).__name__}"):
        certify(circuit, hamiltonian=z, time=1)
    with pytest.raises(ValueError, match="initial_state has an evolution gate with the random"):
        certify(evolution(z, 1, LieTrotter()), initial_state=circuit)


def test_so_is_one_that_a_gate_with_several_targets_repeats():
    base = holding(evolution(SparsePauliOp(["X", "Z"]), 1, QDrift())).to_gate()
    with pytest.raises(ValueError, match="random QDrift"):
        certify(holding(MCMTGate(base, 1, 2)), hamiltonian=SparsePauliOp("ZZZ"), time=1)


def test_a_formula_with_a_callback_is_refused_since_the_transpiler_may_pass_over_it():
    synthesis = LieTrotter(atomic_evolution=lambda circuit, operator, time: None)
    with pytest.raises(ValueError, match=r"builds its own gates.*decompose"):
        certify(holding(evolution(H, 1, synthesis)), hamiltonian=H, time=0)


def changed(synthesis, before, after):
    gate = evolution(SIMPLE, before, synthesis)
    assert gate.definition is not None
    gate.time = after
    return gate


def test_a_stale_matrix_exponential_is_refused_and_a_fresh_one_is_read():
    with pytest.raises(ValueError, match="build a new PauliEvolutionGate"):
        certify(holding(changed(MatrixExponential(), 1, 2)), hamiltonian=SIMPLE, time=1)
    fresh = holding(changed(MatrixExponential(), 1, 1))
    assert certify(fresh, hamiltonian=SIMPLE, time=1).bound < 1e-11


def in_a_loop(gate):
    circuit = QuantumCircuit(2)
    circuit.for_loop(range(5), None, holding(gate), circuit.qubits, [])
    return circuit


@pytest.mark.parametrize("synthesis", [LieTrotter(), MatrixExponential()])
@pytest.mark.parametrize(
    ("wrapped", "runs"),
    [
        (holding, 1),
        (in_a_loop, 5),
        (lambda gate: holding(AnnotatedOperation(gate, PowerModifier(5))), 5),
        (lambda gate: holding(AnnotatedOperation(gate, [InverseModifier()] * 2)), 1),
    ],
)
def test_a_slight_change_of_time_is_counted_as_often_as_it_runs(synthesis, wrapped, runs):
    gate = evolution(SparsePauliOp("ZZ"), 0.1, synthesis)
    assert gate.definition is not None
    gate.time = 0.1 + 2e-7
    bound = certify(wrapped(gate), hamiltonian=gate.operator, time=0.1 * runs).bound
    assert 1.99e-7 * runs < bound < 2e-6 * runs


def test_so_is_one_in_an_initial_state():
    state = holding(changed(LieTrotter(), 1, 1 + 2e-7))
    claim = {"observable": SparsePauliOp("ZY"), "initial_state": state}
    plain = claim | {"initial_state": holding(changed(LieTrotter(), 1, 1))}
    gate = evolution(H, 1, LieTrotter(3))
    assert 2e-7 < certify(gate, **claim).bound - certify(gate, **plain).bound < 1e-5


@pytest.mark.parametrize(
    "operation",
    [UnitaryGate(expm(-1j * H.to_matrix())), evolution(H, 1, SuzukiTrotter(2, 20)), QFTGate(2)],
    ids=lambda operation: operation.name,
)
def test_a_reversed_gate_runs_by_its_reversed_definition(operation):
    assert operation.definition is not None
    circuit = holding(operation).reverse_ops()
    truth = distance_up_to_phase(compiled(circuit), H, 1)
    assert 0.1 < truth - 1e-9 <= certify(circuit, hamiltonian=H, time=1).bound


def test_a_gate_with_a_plugin_runs_by_that_and_not_by_its_definition():
    gate = QFTGate(2)
    gate.definition = by_hand(H, 1, 20)
    truth = distance_up_to_phase(compiled(holding(gate)), H, 1)
    assert 1 < truth - 1e-9 <= certify(holding(gate), hamiltonian=H, time=1).bound


@pytest.mark.parametrize("name", ["swap", "cx", "iswap", "mcx", "barrier", "delay", "reset"])
def test_a_gate_that_would_run_by_its_name_is_refused(name):
    with pytest.raises(ValueError, match=f"of its own called {name}.*give it another name"):
        certify(holding(named(name, by_hand(H, 1, 5))), hamiltonian=H, time=1)


@pytest.mark.parametrize("name", ["u", "h", "qft", "box", "unitary", "rzz"])
def test_one_that_cannot_run_by_its_name_stands_for_its_definition(name):
    steps = by_hand(H, 1, 5)
    truth = distance_up_to_phase(steps, H, 1)
    assert truth <= certify(holding(named(name, steps)), hamiltonian=H, time=1).bound < 1.1 * truth


def test_an_exporters_own_definitions_of_qiskits_gates_are_taken():
    circuit = by_hand(H, 1, 5)
    circuit.sxdg(0)
    circuit.sx(0)
    loaded = qasm3.loads(qasm3.dumps(circuit))
    assert not all(gate.is_standard_gate() for gate in loaded.data)
    result = verify(loaded, hamiltonian=H, time=1)
    assert result.error == pytest.approx(distance_up_to_phase(circuit, H, 1))
    assert result.error <= result.bound <= 1.1 * result.error


def test_a_definition_that_is_nearly_the_gate_of_its_name_is_charged():
    text = 'include "qelib1.inc"; gate rzz(t) a, b { cx a, b; rz(t + 1e-7) b; cx a, b; }'
    circuit = qasm2.loads(f"{text} qreg q[2]; rzz(0.6) q[0], q[1];")
    for time in 0.3, 0.3 + 5e-8:  # By its name, and by its definition.
        assert 4.9e-8 < certify(circuit, hamiltonian=SparsePauliOp("ZZ"), time=time).bound < 2e-7


def product_rotation():
    if not hasattr(library, "PauliProductRotationGate"):
        pytest.skip("this Qiskit has no PauliProductRotationGate")
    return library.PauliProductRotationGate(Pauli("-XIY"), 0.6)


def uncopied(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits, copy=False)
    return circuit


def turn_one_qubit(gate):
    definition = QuantumCircuit(gate.num_qubits)
    definition.ry(1, 0)
    gate.definition = definition


def redefined(gate):
    turn_one_qubit(gate)
    return uncopied(gate)


def subclassed(gate):
    gate.__class__ = type("Own", (type(gate),), {"_define": turn_one_qubit})
    gate.definition = None
    return uncopied(gate)


def change_params(gate):
    gate.params = [each.T if np.ndim(each) else 2 * each for each in gate.params]


def stale(gate):
    assert gate.definition is not None
    change_params(gate)
    return uncopied(gate)


def changed_once_appended(gate):
    circuit = uncopied(gate)
    change_params(gate)
    return circuit


@pytest.mark.parametrize("spoilt", [redefined, subclassed, stale, changed_once_appended])
@pytest.mark.parametrize(
    "build",
    [
        product_rotation,
        lambda: library.RYGate(0.6),
        lambda: library.CRYGate(0.6, ctrl_state=0),
        lambda: library.RCCXGate(),
        lambda: library.C3XGate(),
        lambda: library.MCPhaseGate(0.6, 2),
        lambda: UnitaryGate(expm(-1j * H.to_matrix())),
    ],
)
def test_a_gate_is_read_as_the_transpiler_holds_it(build, spoilt):
    circuit = spoilt(build().to_mutable())
    product = Operator(np.eye(2**circuit.num_qubits))
    for instruction, qubits in reader.PlainGates("circuit", circuit, reader.NARROW_GATES):
        matrix = instruction.operation.to_matrix()
        product = product.compose(matrix, list(qubits)) if qubits else product * matrix.item()
    assert np.abs(product.data - Operator(compiled(circuit)).data).max() < 1e-12


def test_a_product_rotation_is_bounded_at_its_new_angle():
    circuit, hamiltonian = stale(product_rotation()), SparsePauliOp("-XIY")
    bound = certify(circuit, hamiltonian=hamiltonian, time=0.3).bound
    assert bound == pytest.approx(2 * np.sin(0.15), rel=0.01)
    assert bound >= distance_up_to_phase(compiled(circuit), hamiltonian, 0.3) - 1e-12


@pytest.mark.parametrize("name", ["mcrz", "crz"])
@pytest.mark.parametrize("annotated", [None, False, True])
def test_energies_see_the_phase_with_which_a_namesake_runs(name, annotated):
    gate, hamiltonian = Gate(name, 2, [0.6]), SparsePauliOp(["ZI", "ZZ"], [0.15, -0.15])
    definition = QuantumCircuit(2, global_phase=0.5)
    definition.crz(0.6, 0, 1)
    gate.definition = definition
    if annotated is not None:
        gate = gate.control(1, annotated=annotated)
        hamiltonian = hamiltonian.tensor(SparsePauliOp(["I", "Z"], [0.5, -0.5]))
    circuit = holding(gate)
    energies = np.sort(-np.angle(np.linalg.eigvals(Operator(compiled(circuit)).data)))
    truth = np.abs(energies - np.linalg.eigvalsh(hamiltonian.to_matrix())).max()
    assert name == "crz" or truth == pytest.approx(0.5)
    bound = certify(circuit, hamiltonian=hamiltonian, time=1, norm="energy").bound
    assert truth - 1e-12 <= bound
    assert truth > 0.1 or bound < 1e-9


def test_they_also_see_the_phase_with_which_aer_runs_it():
    gate, circuit = Gate("mcrz", 2, [0.6]), QuantumCircuit(2)
    definition = QuantumCircuit(2, global_phase=0.1)
    definition.crz(0.6, 0, 1)
    gate.definition = definition
    circuit.for_loop(range(3), None, holding(gate), circuit.qubits, [])
    claim = {"hamiltonian": SparsePauliOp(["ZI", "ZZ", "II"], [0.15, -0.15, -0.1]), "time": 3}
    assert 0.1 <= certify(circuit, **claim, norm="energy").bound < 0.101
    assert certify(circuit, **claim).bound < 1e-9


@pytest.mark.parametrize("name", ["cu2", "mcu2"])
@pytest.mark.parametrize("is_defined", [False, True])
def test_a_controlled_u2_is_read(name, is_defined):
    gate = (
        library.U2Gate(0, np.pi).control(1, annotated=False)
        if is_defined
        else Gate(name, 2, [0, np.pi])
    )
    gate.name = name
    circuit = holding(gate, library.CHGate())
    assert certify(circuit, hamiltonian=SIMPLE, time=0).bound < 1e-9


@pytest.mark.parametrize("power", [np.int64(4), np.uint8(4), np.float32(4), np.float64(4)])
def test_a_power_may_be_one_of_numpys_numbers(power):
    circuit = holding(wrapping(SuzukiTrotter(2), 0.25).power(power, annotated=True))
    truth = distance_up_to_phase(by_hand(H, 1, 4), H, 1)
    assert truth - 1e-9 <= certify(circuit, hamiltonian=H, time=1).bound <= 1.1 * truth
    manager = PassManager([CertifiedEvolution(1e-3)])
    result = manager.run(circuit)
    assert distance(compiled(result), H, 1) <= manager.property_set["evolution_error_bound"]


def test_verify_catches_a_reader_that_is_wrong(monkeypatch):
    circuit = holding(wrapping(LieTrotter(2)).power(2, annotated=True))
    exact = holding(UnitaryGate(expm(-1j * H.to_matrix())))
    monkeypatch.setattr(reader, "_synthesised", lambda operation: exact)
    result = verify(circuit, hamiltonian=H, time=1)
    assert result.bound < 1e-11
    assert not result.holds


class Turning(Annotation):
    namespace = "other.turning"


@pytest.mark.parametrize("function", [certify, verify])
def test_a_box_is_refused_unless_its_annotations_leave_its_action_alone(function):
    samplomatic = pytest.importorskip("samplomatic")

    def boxed(annotation):
        circuit = QuantumCircuit(2)
        circuit.box(by_hand(H, 1, 9), circuit.qubits, [], annotations=[annotation])
        return circuit

    assert function(boxed(samplomatic.Twirl()), hamiltonian=H, time=1).bound < 0.01
    for annotation in samplomatic.ChangeBasis(), Turning():
        with pytest.raises(ValueError, match=f"annotation {type(annotation).__name__}"):
            function(boxed(annotation), hamiltonian=H, time=1)


def doubled(depth):
    gate = named("level", by_hand(H, 1, 1))
    for _ in range(depth):
        definition = QuantumCircuit(2)
        definition.append(gate, [0, 1], copy=False)
        definition.append(gate, [1, 0], copy=False)
        gate = named("level", definition)
    return gate


@pytest.mark.parametrize(
    "gate",
    [
        doubled(30),
        *(AnnotatedOperation(doubled(1), PowerModifier(kind(10**9))) for kind in (int, np.int64)),
    ],
    ids=["deep", "power", "NumPy's power"],
)
def test_a_huge_circuit_is_refused_before_a_gate_is_written_out(gate):
    circuit = QuantumCircuit(2)
    circuit.append(gate, [0, 1], copy=False)
    with pytest.raises(ValueError, match="passes the limit of 20,000,000 gates"):
        next(iter(reader.PlainGates("circuit", circuit)))
    with pytest.raises(ValueError, match="passes the limit of 20,000,000 gates"):
        verify(evolution(H, 1, LieTrotter()), circuit)


def turn_then_evolve():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.append(evolution(SparsePauliOp("Z"), 0.5, LieTrotter()), [0])
    return circuit.to_gate()


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda: turn_then_evolve().control(1, annotated=False).reverse_ops(),
        lambda: (
            turn_then_evolve().control(1, annotated=False).reverse_ops().control(1, annotated=False)
        ),
        lambda: changed(LieTrotter(2), 1, 1).reverse_ops(),
    ],
)
def test_the_pass_refuses_a_gate_that_does_not_run_what_it_holds(spoilt):
    with pytest.raises(ValueError, match="reverse_ops"):
        PassManager([CertifiedEvolution(1e-3)]).run(holding(spoilt()))


@pytest.mark.parametrize("states", [["1"], ["0", "1"], ["01", "0"], ["1", "0", "0"]])
def test_the_pass_takes_controls_that_were_added_in_turn(states):
    gate = turn_then_evolve().reverse_ops()
    for state in states:
        gate = gate.control(len(state), ctrl_state=state, annotated=False)
    result = PassManager([CertifiedEvolution(1e-3)]).run(holding(gate))
    assert np.linalg.norm(Operator(result).data - Operator(compiled(holding(gate))).data, 2) < 1e-12


def test_the_pass_repeats_a_whole_power_that_is_a_float():
    manager = PassManager([CertifiedEvolution(1e-6)])
    result = manager.run(holding(wrapping(SuzukiTrotter(4)).power(2.0, annotated=True)))
    assert distance(compiled(result), H, 1) <= manager.property_set["evolution_error_bound"]
