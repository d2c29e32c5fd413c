"""A user's circuit in ``verify`` and in the commands, from other packages, and as bad input."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Gate, Parameter
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, QDrift, SuzukiTrotter
from qiskit_addon_utils.problem_generators import generate_time_evolution_circuit
from qiskit_algorithms import TimeEvolutionProblem, TrotterQRTE

from qiskit_bch import certify, verify
from qiskit_bch._display import upward
from tests.circuits.writing import by_hand
from tests.models import heisenberg, ising
from tests.oracles import claimed_error, distance_up_to_phase, evolution

H = ising(3, seed=0) + SparsePauliOp("III", 0.7)
OBSERVABLE = SparsePauliOp("IZY")


def assert_tight(circuit, hamiltonian, time, multiplied_out=None):
    certificate = certify(circuit, hamiltonian=hamiltonian, time=time)
    truth = distance_up_to_phase(multiplied_out or circuit, hamiltonian, time)
    assert 1e-6 < truth <= certificate.bound <= 1.25 * truth
    assert "is not H·t" not in str(certificate)
    return certificate


def test_addon_utils():
    hamiltonian, synthesis = heisenberg(4), SuzukiTrotter(2, 7)
    circuit = generate_time_evolution_circuit(hamiltonian, synthesis=synthesis, time=0.8)
    assert assert_tight(circuit, hamiltonian, 0.8).steps == 7


def test_trotter_qrte():
    problem = TimeEvolutionProblem(H, 1.0, QuantumCircuit(3))
    circuit = TrotterQRTE(LieTrotter(2), num_timesteps=6).evolve(problem).evolved_state
    certificate = assert_tight(circuit, H, 1, circuit.copy().decompose(reps=3))
    assert certificate.notes[0] == "recognised 12 steps of order 1"


@pytest.mark.parametrize("order", [0, 1])
def test_ffsim_on_a_hubbard_chain(order):
    ffsim = pytest.importorskip("ffsim")
    model = ffsim.fermi_hubbard_1d(3, tunneling=1, interaction=4)
    split = ffsim.DiagonalCoulombHamiltonian.from_fermion_operator(model)
    gate = ffsim.qiskit.SimulateTrotterDiagCoulombSplitOpJW(split, 0.3, n_steps=5, order=order)
    circuit = QuantumCircuit(6)
    circuit.append(gate, range(6))
    assert_tight(circuit, ffsim.qiskit.jordan_wigner(model), 0.3)


@pytest.mark.parametrize(
    "claim",
    [
        {},
        {"norm": "frobenius"},
        {"norm": "energy"},
        {"initial_state": ["0+1", "r00"]},
        {"observable": OBSERVABLE},
        {"observable": OBSERVABLE, "initial_state": "0+1"},
    ],
    ids=str,
)
def test_verify_measures_each_claim_up_to_the_phase(claim):
    circuit = by_hand(H, 1, 4)
    if claim.get("norm") != "energy":
        circuit.global_phase = 2
    result = verify(circuit, hamiltonian=H, time=1, **claim)
    assert result.holds
    assert result.exact
    assert 1e-4 < result.error <= result.bound <= 1.1 * result.error
    assert "recognised 4 steps of order 2" in str(result)
    if not claim:
        assert result.error == pytest.approx(distance_up_to_phase(circuit, H, 1))
    if "observable" in claim:
        state = claim.get("initial_state")
        assert result.error == pytest.approx(claimed_error(circuit, H, 1, OBSERVABLE, state))


def test_verify_prints_the_bound_of_the_circuit_that_it_ran():
    circuit = by_hand(H, 1, 9)
    for gate, holds in (
        (evolution(H, 1, LieTrotter()), True),
        (
            evolution(H, 1, SuzukiTrotter(4, 9)),
            False,
        ),
    ):
        result = verify(gate, circuit)
        assert result.holds == holds
        assert "Trotter" not in str(result)
        assert upward(result.bound) not in str(result)
        assert upward(result.error) in str(result)
    assert "SuzukiTrotter" in str(verify(gate, gate.definition))


def test_verify_proves_no_energies_for_another_circuit_at_time_0():
    result = verify(evolution(H, 0, LieTrotter()), by_hand(H, 1, 1), norm="energy")
    assert "none for this circuit" in str(result)
    assert "(proved)" not in str(result)


@pytest.mark.parametrize("form", ["qpy", "qasm2", "qasm3"])
def test_the_commands_read_each_format(command, form):
    Path("h.txt").write_text(str(H.to_list()))
    circuit = by_hand(H, 1, 5)
    truth = distance_up_to_phase(circuit, H, 1)
    circuit.measure_all()
    with open("c", "wb") as file:
        if form == "qpy":
            qpy.dump(circuit, file)
        else:
            file.write(f"// Mine.\n{(qasm2 if form == 'qasm2' else qasm3).dumps(circuit)}".encode())
    data = command("certify h.txt --time 1 --circuit c --json")
    assert data["steps"] == 5
    assert truth <= data["bound"] <= 1.1 * truth
    assert "is 2 times H·t" in command("certify h.txt --time 0.5 --circuit c --observable Z0")
    assert command("verify h.txt --time 1 --circuit c --json")["error"] == pytest.approx(truth)


def test_a_file_may_define_a_gate_of_qiskits_in_its_own_way(command):
    Path("z.txt").write_text("1 ZZ")
    definition = "gate rzz(t) a, b { cx a, b; rz(2 * t) b; cx a, b; }"
    lines = ['OPENQASM 2.0; include "qelib1.inc";', definition, "qreg q[2]; rzz(0.3) q[0], q[1];"]
    Path("c").write_text("\n".join(lines))
    assert command("certify z.txt --time 0.3 --circuit c --json")["bound"] < 1e-12
    Path("c").write_text("OPENQASM 2.0; qreg q[2]; nonsense q;")
    assert "cannot be read as OpenQASM 2" in command("certify z.txt --time 1 --circuit c", 2)
    Path("c").write_text("\n")
    assert "the file is empty" in command("certify z.txt --time 1 --circuit c", 2)


def _conditional(circuit):
    with circuit.if_test((0, 1)):
        circuit.x(1)


def _measured_in_a_loop(circuit):
    with circuit.for_loop(range(2)):
        circuit.x(1)
        circuit.measure(1, 0)


def _huge_loop(circuit):
    with circuit.for_loop(range(10**5)), circuit.for_loop(range(10**5)):
        circuit.x(1)


def _endless(circuit):
    class Endless(Gate):
        def _define(self):
            self.definition = QuantumCircuit(1)
            self.definition.append(Endless("endless", 1, []), [0])

    circuit.append(Endless("endless", 1, []), [0])


def _stale(circuit):
    gate = evolution(H, 1, LieTrotter())
    assert gate.definition is not None
    gate.time = 2
    circuit.append(gate, range(3))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.reset(2), r"the instruction reset \(at instruction 1, reset on qubit 2\)"),
        (lambda c: c.initialize("1", [2]), "reset.*inside instruction 1, initialize"),
        (lambda c: (c.measure(1, 0), c.x(1)), "measurement that a gate follows.*x on qubit 1"),
        (_measured_in_a_loop, "measurement that a gate follows.*for_loop"),
        (_conditional, "the instruction if_else"),
        (lambda c: c.rzz(Parameter("J"), 0, 1), "unbound parameters, got J.*rzz on qubits 0, 1"),
        (lambda c: c.append(Gate("mystery", 1, []), [0]), "mystery, which has no definition"),
        (lambda c: c.rx(np.nan, 0), "finite angles.*rx on qubit 0"),
        (lambda c: c.unitary(Operator.from_label("XXX"), range(3)), "one or two qubits.*unitary"),
        (lambda c: c.append(evolution(H, 1, QDrift()), range(3)), "random QDrift"),
        (lambda c: c.append(evolution(H, 1, LieTrotter(10**9)), range(3)), "past the limit"),
        (_huge_loop, "passes the limit of 20,000,000 gates"),
        (_endless, "nested too deeply"),
        (_stale, "build a new PauliEvolutionGate"),
    ],
)
def test_an_unsuitable_instruction_is_named(spoil, message):
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    spoil(circuit)
    with pytest.raises(ValueError, match=message):
        certify(circuit, hamiltonian=H, time=1)


def _squared():
    circuit = QuantumCircuit(3)
    circuit.rx(Parameter("t") ** 2, 0)
    return circuit


@pytest.mark.parametrize("function", [certify, verify])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gate": QuantumCircuit(4)}, "hamiltonian's 3 qubits, got 4"),
        ({"hamiltonian": None}, "needs hamiltonian= and time="),
        ({"time": None}, "needs hamiltonian= and time="),
        ({"time": 0, "norm": "energy"}, "a time other than 0"),
        ({"time": (0, 1)}, "one number for a circuit that has no Parameter"),
        ({"gate": _squared(), "time": (0, 1)}, "linear in the time.*rx"),
        ({"gate": evolution(H, 1, LieTrotter()), "time": None}, "a gate brings its own"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**{"gate": QuantumCircuit(3), "hamiltonian": H, "time": 1} | arguments)
