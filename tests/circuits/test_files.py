"""Circuits in files: by what their text means, from any vendor, or refused in one plain line."""

import io
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp
from scipy.linalg import block_diag, expm

from qiskit_bch._frontend.command.circuit_files import read_circuit
from tests.circuits.writing import by_hand
from tests.oracles import distance_up_to_phase, evolution
from tests.reference_data import SHARED, needs_shared

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
H = SparsePauliOp(["ZZ", "XI", "IX"], [1, 0.25, 0.25])
STEP = "gate step(theta, phi) a, b { rx(phi) a; rx(phi) b; cx a, b; rz(theta) b; cx a, b; }\n"


@pytest.fixture
def loaded(tmp_path):
    def load(text):
        (tmp_path / "circuit").write_text(text, encoding="utf-8")
        return read_circuit(str(tmp_path / "circuit"))

    return load


@pytest.fixture
def certified(command):
    """Return the bound and the error on Aer of a program for H."""

    def run(text):
        Path("h.txt").write_text(str(H.to_list()))
        Path("c").write_text(text)
        return command("verify h.txt --time 1 --circuit c --json")

    return run


def test_a_gates_angles_are_bound_in_the_order_of_its_text(certified):
    wrong = certified(HEAD + STEP + "qubit[2] q;\n" + "step(0.01, 0.04) q[0], q[1];\n" * 50)
    assert wrong["bound"] >= wrong["error"] == pytest.approx(1.215, abs=1e-3)
    right = certified(HEAD + STEP + "qubit[2] q;\n" + "step(0.04, 0.01) q[0], q[1];\n" * 50)
    assert right["error"] <= right["bound"] < 8.1e-3
    assert "Qiskit's importer may load another circuit" in right["notes"][-1]


@pytest.mark.parametrize("qubits", ["q[1:-1:0]", "q[-2:-1]", "q[:]", "q[{-1, 0}]"])
def test_no_slice_is_taken_for_empty(certified, qubits):
    steps = "for int k in [1:50] step(0.04, 0.01) q[0], q[1];"
    result = certified(f"{HEAD}{STEP}qubit[2] q;\nh {qubits};\n{steps}")
    assert result["bound"] >= result["error"] == pytest.approx(1.416, abs=2e-3)


def turn(label, angle):
    """The first letter is on the first qubit."""
    return expm(-0.5j * angle * SparsePauliOp(label).to_matrix())


def matrix_of(circuit):
    """The first qubit is the left factor, as in the standard and in Braket."""
    return Operator(circuit).reverse_qargs().data


ONE, X, Y, Z = (Operator.from_label(letter).data for letter in "IXYZ")


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("rz(1/2 + 7/2 - -7/2 + 1/4.0) a;", np.kron(turn("Z", 6.25), ONE)),
        ("for int k in [3:-1:2] rx(k/2) a;", np.kron(turn("X", 2), ONE)),
        ("gate g(t) w { rx(t/2) w; } g(1) b;", np.kron(ONE, turn("X", 0.5))),
        ("const float c = sqrt(2)**2; ry(c * cos(τ)) a;", np.kron(turn("Y", 2), ONE)),
        ("let r = b ++ a; cx r[0], r[1];", np.eye(4)[[0, 3, 2, 1]]),
        ("ctrl @ gphase(0.3) b;", np.kron(ONE, np.diag([1, np.exp(0.3j)]))),
        ("gate g w { gphase(0.3); x w; } negctrl @ g a, b;", block_diag(np.exp(0.3j) * X, ONE)),
        ("gate g w { h w; t w; } inv @ g a; g a;", np.eye(4)),
        ("pow(-3) @ ctrl @ ry(0.2) a, b;", block_diag(ONE, turn("Y", -0.6))),
        ("pow(0.5) @ pow(2) @ z a; pow(0.5) @ z b;", np.kron(ONE, np.diag([1, 1j]))),
        ("ctrl @ pow(0.5) @ z a, b;", np.diag([1, 1, 1, 1j])),
        ("negctrl @ pow(0.25) @ ry(5) a, b;", block_diag(turn("Y", 1.25), ONE)),
        ("ctrl @ pow(-0.5) @ p(4) a, b;", np.diag([1, 1, 1, np.exp(1j * (np.pi - 2))])),
        (
            "gate g(c) w { for int j in [1:3] for int k in [1:j] rx(c * k) w; } g(0.1) a;",
            np.kron(turn("X", 1), ONE),
        ),
        ("gate store w { x w; } store a;", np.kron(X, ONE)),
        ("gate pauli_product_measurement w { x w; } pauli_product_measurement a;", np.kron(X, ONE)),
        ("gate iswap v, w { cz v, w; } iswap a, b;", np.diag([1, 1, 1, -1])),
        ("box { sxdg a; barrier; delay[8ns] b; } sx a;", np.eye(4)),
    ],
)
def test_a_statement_means_what_the_standard_says(loaded, text, matrix):
    circuit = loaded(f"{HEAD}qubit a; qubit b; {text}")
    assert np.abs(matrix_of(circuit) - matrix).max() < 1e-14


def test_a_root_of_a_gate_on_two_qubits_under_a_control(loaded):
    circuit = loaded(f"{HEAD}qubit[3] q; ctrl @ pow(0.5) @ swap q[0], q[1], q[2];")
    root = block_diag(1, ROOT_OF_X, 1)
    assert np.abs(matrix_of(circuit) - block_diag(np.eye(4), root)).max() < 1e-13


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pow(0.5) @ p(3.14159265359) a;", "two meanings"),
        ("input float c; pow(c) @ x a;", "depends on no input"),
        ("gate g w { for int k in [1:1000000000] x w; }", "passes the limit"),
    ],
)
def test_a_statement_that_cannot_be_followed_is_refused(loaded, text, message):
    with pytest.raises(ValueError, match=message):
        loaded(f"{HEAD}qubit a; {text}")


def test_an_input_may_lie_under_powers_and_functions(loaded):
    circuit = loaded(f"{HEAD}input float c; qubit a; rx(c**2 + 2**c + sqrt(c) * cos(c)) a;")
    wanted = turn("X", 0.09 + 2**0.3 + 0.3**0.5 * np.cos(0.3))
    assert np.abs(matrix_of(circuit.assign_parameters([0.3])) - wanted).max() < 1e-14


def test_an_input_without_a_value_is_named_with_its_option(command):
    Path("h.txt").write_text("1 X0")
    Path("c").write_text(f"{HEAD}input float t_0; qubit a; rx(2 * t_0) a;")
    line = "certify h.txt --time 1 --circuit c --time-parameter"
    assert "give --time-parameter t_0" in command(f"{line} t", status=2)
    assert command(f"{line} t_0 --json")["bound"] < 1e-9


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
def test_an_exported_product_rotation_is_read(loaded, exporter):
    if not hasattr(library, "PauliProductRotationGate"):
        pytest.skip("this Qiskit has no PauliProductRotationGate")
    circuit = QuantumCircuit(2)
    circuit.append(library.PauliProductRotationGate(Pauli("XY"), 0.3), [0, 1])
    assert Operator(loaded(exporter.dumps(circuit))).equiv(turn("XY", 0.3))


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


ROOT_OF_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
TURN = np.exp(0.3j)


@pytest.mark.parametrize(
    ("call", "matrix"),
    [
        ("v", ROOT_OF_X),
        ("vi", ROOT_OF_X.conj()),
        ("si", np.diag([1, -1j])),
        ("phaseshift(0.3)", np.diag([1, TURN])),
        ("prx(0.3, 0.5)", expm(-0.15j * axis(0.5))),
        ("gpi(0.3)", axis(0.3)),
        ("gpi2(0.3)", expm(-0.25j * np.pi * axis(0.3))),
        ("cv", block_diag(ONE, ROOT_OF_X)),
        ("cnot", block_diag(ONE, X)),
        ("yy(0.3)", turn("YY", 0.3)),
        ("xy(0.3)", turn("XX", -0.15) @ turn("YY", -0.15)),
        ("ecr", (np.kron(X, ONE) - np.kron(Y, X)) / np.sqrt(2)),
        ("pswap(0.3)", np.diag([1, TURN, TURN, 1])[[0, 2, 1, 3]]),
        ("cphaseshift00(0.3)", np.diag([TURN, 1, 1, 1])),
        ("cphaseshift01(0.3)", np.diag([1, TURN, 1, 1])),
        ("cphaseshift10(0.3)", np.diag([1, 1, TURN, 1])),
        ("ms(0.3, 0.5, 0.7)", expm(-0.35j * np.kron(axis(0.3), axis(0.5)))),
    ],
)
def test_brakets_gates(loaded, call, matrix):
    width, operands = (1, "q[0]") if len(matrix) == 2 else (2, "q[0], q[1]")
    text = (
        f"OPENQASM 3.0;\nqubit[{width}] q;\n{call} {operands};\n#pragma braket result state_vector"
    )
    assert np.abs(matrix_of(loaded(text)) - matrix).max() < 1e-14


@pytest.mark.parametrize(
    ("call", "matrix"),
    [
        ("U1q(0.3, 0.5) q[0]; Rz(0.7) q[1];", np.kron(expm(-0.15j * axis(0.5)), turn("Z", 0.7))),
        ("RZZ(0.3) q[0], q[1]; ZZ() q[0], q[1];", turn("ZZ", 0.3 + np.pi / 2)),
        ("Rxxyyzz(0.3, 0.5, 0.7) q[0], q[1];", turn("XX", 0.3) @ turn("YY", 0.5) @ turn("ZZ", 0.7)),
        ("cs q[0], q[1];", np.diag([1, 1, 1, 1j])),
    ],
)
def test_quantinuums_gates(loaded, call, matrix):
    circuit = loaded(f'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[2];\n{call}')
    assert np.abs(matrix_of(circuit) - matrix).max() < 1e-14


@needs_shared
@pytest.mark.parametrize("vendor", ["braket", "cirq3", "quantinuum"])
def test_one_circuit_as_three_vendors_save_it(command, vendor):
    terms, circuit = (SHARED / f"user_files/xxz4{end}" for end in (".txt", f"_{vendor}.qasm"))
    result = command(f"verify {terms} --time 1 --circuit {circuit} --json")
    assert result["error"] == pytest.approx(0.0337, abs=5e-5)
    assert result["error"] <= result["bound"] <= 1.2 * result["error"]


@pytest.mark.parametrize("module", [qasm2, qasm3])
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-16", "\r\n"), ("utf-16-be", "\n"), ("utf-8-sig", "\r")]
)
def test_any_encoding_and_line_end(tmp_path, module, encoding, line_end):
    circuit = by_hand(H, 1, 2)
    text = f"// Mine.\n{module.dumps(circuit)}\n// The end.\n".replace("\n", line_end)
    (tmp_path / "c").write_bytes(text.encode(encoding))
    found = distance_up_to_phase(read_circuit(str(tmp_path / "c")), H, 1)
    assert found == pytest.approx(distance_up_to_phase(circuit, H, 1))


def doubling(head, register):
    levels = (f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(30))
    return f"{head}gate g0 a {{ x a; x a; }}\n{''.join(levels)}{register}\ng30 q[0];"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("// Nothing\n/* yet */", "holds only comments"),
        (doubling(HEAD, "qubit[2] q;"), "line 35: passes the limit of 20,000,000 gates"),
        (doubling('OPENQASM 2.0; include "qelib1.inc";', "qreg q[2];"), "limit of 20,000,000"),
        ("for int j in [0:99999] for int k in [0:999] x q[0];", "limit of 20,000,000"),
        ("pow(1000000000) @ x q[0];", "limit of 20,000,000"),
        ("qubit[1000000000] r;", "limit of 1,000,000 qubits"),
        ("OPENQASM 2.0; qreg q[1000000000];", "limit of 1,000,000 qubits"),
        ("x q[2];", "line 4: the index 2 is outside a register of 2"),
        ("x q[1:0];", "a slice is empty"),
        ("cx q[0], q[0];", "one qubit twice"),
        ("rx q[0];", "a gate of 1 angles was given 0"),
        ("rx(1/0) q[0];", "line 4"),
        ("rx(2^3) q[0];", "the operation 2 ^ 3 is not read"),
        ("xx(0.1) q[0], q[1];", "the gate xx is not defined"),
        ("gate g a { g a; }", "the gate g is not defined"),
        ("float[32] t = 0.1;", "be a float[64]"),
        ("float t = 0.1; t = 0.2;", "this is a ClassicalAssignment"),
        ("bit c = measure q[0]; if (c) x q[1];", "only unitary circuits"),
        ("input float t; rx(t) q[0];", "unbound parameters, got t"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "may change what runs"),
        ("@samplomatic.change_basis\nbox { x q[0]; }", "may change what runs"),
        ('include "mine.inc";', "only stdgates.inc is known"),
        ("x q[0]; ` y q[1];", "cannot be read as OpenQASM 3"),
        ("x q[0]", "cannot be read as OpenQASM 3"),
        ('OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; cu3(1,2,3) q[0],q[1];', "differ on"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_not_read_gets_one_line(command, text, message):
    Path("h.txt").write_text("1 ZZ")
    is_whole = text.startswith(("OPENQASM", "//"))
    Path("c").write_text(text if is_whole else f"{HEAD}qubit[2] q;\n{text}")
    (line,) = command("certify h.txt --time 1 --circuit c", status=2).splitlines()
    assert message in line


def test_a_qpy_file_that_is_cut_short_gets_one_line(tmp_path, capfd):
    circuit = QuantumCircuit(2)
    circuit.append(by_hand(H, 1, 1).to_gate(), [0, 1])
    circuit.append(evolution(H, 1, None), [0, 1])
    circuit.measure_all()
    qpy.dump(circuit, file := io.BytesIO())
    for length in range(6, len(file.getvalue()), 7):
        (tmp_path / "c").write_bytes(file.getvalue()[:length])
        with pytest.raises(ValueError, match="cannot be read as QPY: the file is cut short"):
            read_circuit(str(tmp_path / "c"))
    assert capfd.readouterr() == ("", "")
