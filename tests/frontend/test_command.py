import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Gate
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, estimate_steps, exact_pass_manager
from qiskit_bch._frontend.command import circuit_files
from qiskit_bch._frontend.command.main import main
from tests.oracles import distance

ROOT = Path(__file__).resolve().parents[2]
# The identity makes a global phase, and the Y terms make sxdg gates.
TERMS = [("III", 0.4), ("IIX", 0.7), ("XII", -0.3), ("IYZ", 1.0), ("ZZI", 0.6), ("YXY", 0.2)]
HAMILTONIAN = SparsePauliOp.from_list(TERMS)
PROBLEM = "h.txt --time 0.5 --tolerance 1e-2"
PROBLEM_KEYS = {"num_qubits", "num_terms", "time", "tolerance"}
SHARED_KEYS = PROBLEM_KEYS | {"formula", "steps", "bound", "norm", "effort", "budget_exhausted"}
SHARED_KEYS |= {"quantity", "prover", "notes", "forecast"}
VERIFY_KEYS = SHARED_KEYS | {"gates", "error", "exact", "holds"}


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_hamiltonian(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("h.txt").write_text("".join(f"{value} {label}\n" for label, value in TERMS))


@pytest.fixture
def output(capsys):
    def run(line, status=0):
        assert main(shlex.split(line)) == status
        captured = capsys.readouterr()
        assert without_notice(captured.err) == ""
        return json.loads(captured.out) if "--json" in line else captured.out

    return run


@pytest.fixture
def complaint(capsys):
    def run(line, status=2):
        assert main(shlex.split(line)) == status
        captured = capsys.readouterr()
        assert captured.out == ""
        assert re.fullmatch(r"qiskit-bch: error: .+\n", without_notice(captured.err))
        return captured.err

    return run


def without_notice(errors):
    """A first run after installing says that it is compiling."""
    return re.sub(r"qiskit-bch: compiling kernels.*\n", "", errors)


def true_error(circuit):
    return distance(circuit, HAMILTONIAN, 0.5)


def circuit_of(synthesis):
    return PauliEvolutionGate(HAMILTONIAN, 0.5, synthesis=synthesis).definition


def save(circuits, path="c.qpy"):
    with open(path, "wb") as file:
        qpy.dump(circuits, file)


def load(path):
    if path.endswith(".qasm"):
        return qasm3.load(path)
    with open(path, "rb") as file:
        return qpy.load(file)[0]


def failing_with(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("flags", "formula"),
    [
        ("", SuzukiTrotter(2)),
        ("--order 1", LieTrotter()),
        ("--order 4", SuzukiTrotter(4)),
        ("--formula lie", LieTrotter()),
        ("--formula strang --order 2", SuzukiTrotter(2)),
        ("--formula suzuki --order 4", SuzukiTrotter(4)),
        ("--formula zassenhaus", ZassenhausSynthesis(2)),
        ("--formula zassenhaus --order 3", ZassenhausSynthesis(3)),
        ("--formula symmetric-zassenhaus", ZassenhausSynthesis(4, symmetric=True)),
    ],
)
def test_steps_bound_the_true_error_of_the_named_formula(output, flags, formula):
    data = output(f"steps {PROBLEM} {flags} --json")
    estimate = estimate_steps(HAMILTONIAN, 0.5, 1e-2, formula=formula)
    assert set(data) == SHARED_KEYS
    assert (data["steps"], data["bound"]) == (estimate.steps, estimate.bound)
    assert true_error(circuit_of(estimate.synthesis)) <= data["bound"] <= 1e-2


@pytest.mark.parametrize(("command", "size"), [("steps", "steps"), ("plan", "cost")])
def test_the_thorough_effort_is_no_worse(output, command, size):
    tight, thorough = (
        output(f"{command} {PROBLEM} --effort {effort} --json") for effort in ("tight", "thorough")
    )
    assert thorough["effort"] == "thorough"
    assert thorough[size] <= tight[size]
    assert thorough["bound"] <= 1e-2


def test_norm_and_effort_reach_the_certificate(output):
    data = output(f"steps {PROBLEM} --norm frobenius --effort fast --json")
    assert (data["norm"], data["effort"]) == ("frobenius", "fast")
    assert (
        data["bound"]
        == estimate_steps(HAMILTONIAN, 0.5, 1e-2, norm="frobenius", effort="fast").bound
    )


@pytest.mark.parametrize("time", ["-1e-3", "-.5", "-2", "-1.5E+0"])
def test_a_negative_time_is_not_a_flag(output, time):
    assert output(f"steps h.txt --time {time} --tolerance 1e-2 --json")["time"] == float(time)


@pytest.mark.parametrize("path", ["c.qasm", "c.qpy"])
def test_a_saved_plan_meets_its_bound_with_the_global_phase(output, path):
    reversed_terms = [[label[::-1], value] for label, value in TERMS]
    Path("h.json").write_text(json.dumps({"other": [["X", 1.0]], "wanted": reversed_terms}))
    problem = "h.json --key wanted --reverse-labels --time 0.5 --tolerance 1e-2"
    data = output(f"plan {problem} -o {path} --json")
    assert set(data) == SHARED_KEYS | {"cost", "cost_measure", "output", "candidates"}
    assert true_error(load(path)) <= data["bound"] <= 1e-2
    assert load(path).count_ops()["cx"] == data["cost"] == data["candidates"][0]["cost"]
    assert {(each["proved"], each["bound"] is None) for each in data["candidates"]} == {
        (True, False),
        (False, True),
    }
    assert sorted(os.listdir()) == [path, "h.json", "h.txt"]

    checked = output(f"verify {problem} --circuit {path} --json")
    assert checked["error"] == pytest.approx(true_error(load(path)), abs=1e-12)
    assert set(checked) == VERIFY_KEYS
    assert (checked["holds"], checked["bound"], checked["steps"]) == (True, None, None)


def test_plan_prints_its_table_for_the_chosen_cost(output):
    text = output(f"plan {PROBLEM} --cost two_qubit_depth")
    assert re.search(r"^two qubit depth +\d+$", text, re.MULTILINE)
    assert re.search(r"^formula +steps +cost +status", text, re.MULTILINE)


def test_qasm_keeps_every_gate_exactly():
    circuit = QuantumCircuit(2, global_phase=0.3)
    for name in ("h", "s", "sx", "sdg", "sxdg"):
        getattr(circuit, name)(0)
        circuit.cx(0, 1)
    circuit.rx(np.pi + 1e-12, 1)
    circuit.ry(np.pi / 2 - 1e-13, 0)
    circuit.rz(-1e-20, 1)
    circuit_files.write_circuit(circuit, "c.qasm")
    loaded = load("c.qasm")
    assert [gate.params for gate in loaded.data] == [gate.params for gate in circuit.data]
    assert np.abs(Operator(loaded).data - Operator(circuit).data).max() < 1e-14


def test_a_failed_write_leaves_the_old_file():
    Path("c.qasm").write_text("old")
    circuit = QuantumCircuit(1)
    circuit.r(0.1, 0.2, 0)
    with pytest.raises(ValueError, match="use QPY"):
        circuit_files.write_circuit(circuit, "c.qasm")
    assert Path("c.qasm").read_text() == "old"
    assert sorted(os.listdir()) == ["c.qasm", "h.txt"]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("c.png", "must end in .qasm or .qpy"),
        ("''", "must end in .qasm or .qpy"),
        ("absent/c.qpy", "absent/c.qpy: No such file"),
        ("folder.qpy", "a file that can be written"),
        ("./h.txt", "own file"),
        ("link.qasm", "own file"),
    ],
)
def test_a_bad_output_is_refused_before_planning(complaint, monkeypatch, path, cause):
    Path("folder.qpy").mkdir()
    Path("link.qasm").symlink_to("h.txt")
    monkeypatch.setattr(
        "qiskit_bch._frontend.command.plan.plan_evolution", failing_with(AssertionError())
    )
    assert cause in complaint(f"plan {PROBLEM} -o {path}")


@pytest.mark.parametrize("size", ["--steps 3", "--tolerance 1e-2"])
def test_verify_measures_the_true_error(output, size):
    data = output(f"verify h.txt --time 0.5 {size} --formula zassenhaus --json")
    circuit = circuit_of(ZassenhausSynthesis(2, data["steps"]))
    assert set(data) == VERIFY_KEYS
    assert data["error"] == pytest.approx(true_error(circuit), abs=1e-12)
    assert data["gates"] == circuit.count_ops()
    assert (data["exact"], data["holds"]) == (True, True)


def test_verify_follows_the_layout_in_a_qpy_file(output):
    circuit = circuit_of(SuzukiTrotter(2, reps=4))
    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=0)
    save(exact_pass_manager(backend).run(circuit))
    data = output("verify h.txt --time 0.5 --steps 4 --circuit c.qpy --json")
    assert data["error"] == pytest.approx(true_error(circuit), abs=1e-12)


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        ("--steps 4", "THE BOUND FAILS"),
        ("--tolerance 1e-2 --formula strang", "THE BOUND FAILS"),
        ("--tolerance 1e-2", "THE TOLERANCE IS EXCEEDED"),
    ],
)
def test_a_wrong_circuit_exits_with_one(output, flags, verdict):
    save(circuit_of(LieTrotter()))
    assert verdict in output(f"verify h.txt --time 0.5 {flags} --circuit c.qpy", status=1)


@pytest.mark.parametrize(
    "content", [b"", b"hello `", b"\xff\xfe", b"QISKIT", b"QISKIT" + b"\x0e" * 9]
)
def test_a_damaged_circuit_is_bad_input(complaint, content):
    Path("c").write_bytes(content)
    assert "c: cannot be read as" in complaint(f"verify {PROBLEM} --circuit c")


def test_an_unsuitable_circuit_is_bad_input(complaint, monkeypatch):
    save([QuantumCircuit(3)] * 2)
    assert "one circuit, got 2" in complaint(f"verify {PROBLEM} --circuit c.qpy")
    save(QuantumCircuit(2))
    assert "3 qubits, got 2" in complaint(f"verify {PROBLEM} --circuit c.qpy")
    opaque = QuantumCircuit(3)
    opaque.append(Gate("mystery", 1, []), [0])
    save(opaque)
    assert "mystery" in complaint(f"verify {PROBLEM} --circuit c.qpy")
    Path("c.qasm").write_text('OPENQASM 3.0; include "stdgates.inc"; cx $0, $2;')
    assert "physical qubits" in complaint(f"verify {PROBLEM} --circuit c.qasm")
    monkeypatch.setitem(sys.modules, "openqasm3", None)
    assert "qiskit-bch[qasm]" in complaint(f"verify {PROBLEM} --circuit h.txt")


@pytest.mark.parametrize(
    ("line", "last"),
    [
        ("bch --order 2", "Phi_2 = -1/2 [B,A]"),
        ("bch --order 2 --basis lyndon --latex", r"\Phi_{2} = \frac{1}{2} [A,B]"),
        ("symmetric --order 3 --basis right_nested", "W_3 = -1/24 [A,[A,B]] - 1/12 [B,[A,B]]"),
        ("zassenhaus --order 3 --basis right_nested", "C_3 = 1/6 [A,[A,B]] + 1/3 [B,[A,B]]"),
        ("bch --order 1 --bound", "(‖[A,B]‖/2) |t|^2"),
        ("symmetric --order 1 --bound", "(‖[A,[A,B]]‖/24 + ‖[B,[A,B]]‖/12) |t|^3"),
        (
            "zassenhaus --order 1 --bound --latex",
            r"\left(\frac{\left\|\left[A,B\right]\right\|}{2}\right) |t|^{2}",
        ),
    ],
)
def test_series_print_the_textbook_formulas(output, line, last):
    assert output(f"series {line}").splitlines()[-1] == last


def test_series_as_json(output):
    assert output("series zassenhaus --order 2 --basis lyndon --json") == {
        "series": "zassenhaus",
        "order": 2,
        "basis": "lyndon",
        "terms": [{"degree": 2, "expression": "-1/2 [A,B]", "coefficients": {"[A,B]": "-1/2"}}],
    }
    data = output("series bch --order 1 --bound --json")
    assert data["bound"] == "(‖[A,B]‖/2) |t|^2"
    assert data["terms"] == [{"degree": 2, "expression": "‖[A,B]‖/2"}]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: command"),
        ("steps h.txt --time 1", "required: --tolerance"),
        ("steps h.txt --time one --tolerance 1", "'one'"),
        ("steps h.txt --time -inf --tolerance 1", "time must be a finite"),
        ("steps h.txt --time 1 --tolerance -1e-3", "tolerance must be positive"),
        ("steps absent.txt --time 1 --tolerance 1", "absent.txt: No such file"),
        ("steps bad.txt --time 1 --tolerance 1", "bad.txt, line 2"),
        (f"steps {PROBLEM} --ord 2", "unrecognized"),
        (f"steps {PROBLEM} --order 0", "at least 1"),
        (f"steps {PROBLEM} --order 3", "1 or even"),
        (f"steps {PROBLEM} --formula lie --order 2", "has order 1"),
        (f"steps {PROBLEM} --formula zassenhaus --order 7", "got 7"),
        ("verify h.txt --time 1", "--tolerance --steps is required"),
        ("verify h.txt --time nan --steps 1", "time must be a finite"),
        ("verify h.txt --time 1 --steps 1000000000", "past the limit"),
        ("verify wide.txt --time 1 --steps 1", "31 qubits"),
        (f"verify {PROBLEM} --steps 2", "not allowed with"),
        ("series bch --order 99", "99"),
        ("series bch --order 5 --bound", "too high for --bound"),
    ],
)
def test_bad_input_gets_one_line(complaint, line, cause):
    Path("bad.txt").write_text("1.0 XX\n0.5 XQ\n")
    Path("wide.txt").write_text("1.0 X30\n")
    assert cause in complaint(line)


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), 130), (MemoryError(), 2), (KeyError("a\nb"), 70)]
)
def test_no_other_failure_looks_like_a_failed_bound(complaint, monkeypatch, error, status):
    monkeypatch.setattr("qiskit_bch._frontend.command.steps.estimate_steps", failing_with(error))
    complaint(f"steps {PROBLEM}", status)


def test_a_closed_pipe_gets_one_line():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "qiskit_bch", "series", "bch", "--order", "2"]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert result.returncode == 141
    assert result.stderr == "qiskit-bch: error: the output pipe was closed\n"


def test_help_imports_neither_qiskit_nor_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "qiskit_bch", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"qiskit", "numpy"}


@pytest.mark.parametrize("command", ["steps", "plan", "verify", "series"])
def test_the_example_in_the_help_runs(output, command):
    shutil.copy(ROOT / "examples/h2.txt", ".")
    assert output(output(f"{command} --help").split("example:\n  qiskit-bch ")[1])


def test_version(output):
    assert output("--version") == f"qiskit-bch {version('qiskit-bch')}\n"


@pytest.mark.parametrize("command", ["steps", "plan", "verify"])
def test_an_observable_and_a_state_narrow_the_claim(command, output):
    data = output(f"{command} {PROBLEM} --observable '-0.5 Z0 + X1' --initial-state -r0 --json")
    assert "observable's value, from the state |-r0>" in data["quantity"]
    if command != "plan":
        claim = {"observable": SparsePauliOp(["IIZ", "IXI"], [-0.5, 1]), "initial_state": "-r0"}
        assert data["bound"] == estimate_steps(HAMILTONIAN, 0.5, 1e-2, **claim).bound


def test_observables_and_states_from_files_and_patterns(output):
    Path("o.txt").write_text("1.0 Z1")
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    with open("state.qpy", "wb") as file:
        qpy.dump(circuit, file)
    typed = output(f"steps {PROBLEM} --observable IZI --observable X0 --initial-state +... --json")
    read = output(
        f"steps {PROBLEM} --observable o.txt --observable IIX --initial-state state.qpy --json"
    )
    assert typed["bound"] == pytest.approx(read["bound"])
    assert "each of 2 observables" in read["quantity"]


def test_an_energy_from_the_hartree_fock_state(output):
    claim = "--norm energy --initial-state hartree-fock"
    data = output(f"verify {ROOT}/examples/h2.fcidump --time 1 --tolerance 1.6e-3 {claim} --json")
    assert "sector of the state |0011>" in data["quantity"]
    assert 0 < data["error"] <= data["bound"] <= 1.6e-3
    assert data["determinant"] == "0011"


@pytest.mark.parametrize("command", ["steps", "plan", "verify"])
def test_the_output_shows_the_hartree_fock_determinant(output, command):
    Path("FCIDUMP").write_text("&FCI NORB=1,NELEC=1,MS2=-1 /\n1 1 1 1 1\n-2 1 1 0 0")
    text = output(f"{command} FCIDUMP --time 1 --tolerance 0.1 --initial-state hartree-fock")
    assert "determinant is 10," in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--observable ZZ", "3 qubits, got 2"),
        ("--observable Z7", "3 qubits, got 8"),
        ("--observable missing.txt", "is no file"),
        ("--initial-state --", "3 qubits, got 2"),
        ("--initial-state 01...", "3 qubits, got 2"),
        ("--initial-state up", "must be hartree-fock, a circuit's file, or a label"),
        ("--initial-state hartree-fock", "only an FCIDUMP"),
    ],
)
def test_a_bad_claim_is_named(flags, cause, complaint):
    assert cause in complaint(f"steps {PROBLEM} {flags}")


@pytest.mark.parametrize("command", ["steps", "plan", "certify"])
def test_a_forecast_is_printed_beside_the_bound(command, output, complaint):
    Path("c.qasm").write_text(qasm3.dumps(circuit_of(SuzukiTrotter(2, reps=4))))
    line = "certify h.txt --time 0.5 --circuit c.qasm"
    line = line if command == "certify" else f"{command} {PROBLEM}"
    line += " --evidence forecast --observable Z0"
    assert "needs an initial_state" in complaint(line)
    assert "(not a proof)" in output(f"{line} --initial-state 0+1")
    forecast = output(f"{line} --initial-state 0+1 --json")["forecast"]
    assert 0 < forecast["low"] < max(forecast["errors"]) == forecast["error"] < forecast["high"]


def test_an_experiment_saves_its_circuits_with_their_times_and_weights(output):
    line = "experiment h.txt --times=-1e-1,0.5 --times 1 --observable Z0 --initial-state 010"
    data = output(f"{line} --tolerance 0.02 --json -o curve.qpy")
    assert [point["time"] for point in data["points"]] == [-0.1, 0.5, 1]
    assert max(max(point["errors"]) for point in data["points"]) <= 0.02
    with open("curve.qpy", "rb") as file:
        saved = [(each.metadata["time"], each.metadata["weight"]) for each in qpy.load(file)]
    assert saved == [(x["time"], weight) for x in data["points"] for weight in x["weights"]]
    assert main(shlex.split(f"{line} --tolerance 0.02 -o curve.qasm")) == 2


def test_an_experiment_on_a_fake_device_prints_a_row_for_each_time(output):
    pytest.importorskip("qiskit_ibm_runtime")
    text = output(
        "experiment h.txt --times 0.2 0.4 --observable Z0 --initial-state 010 --backend manila "
        "--initial-layout 3,2,1 --mitigation zne --shots 500 --effort fast"
    )
    assert len(re.findall(r"^0\.[24] ", text, re.MULTILINE)) == 2
    assert re.search(r"starts on qubits +3, 2, 1", text)
    assert "zero-noise extrapolation" in text
