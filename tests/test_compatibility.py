"""What version 0.1.0 promised. Programs are written against it, so no test here may change.

It uses public names only and nothing else from the tests, so it runs on that version too. A bound
may get tighter and a circuit shorter, so those are held from above.
"""

import inspect
import json
import pickle
import runpy
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, ProductFormula, QDrift, SuzukiTrotter
from qiskit.transpiler import PassManager, TransformationPass, TranspilerError
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm

import qiskit_bch as bch

H = SparsePauliOp(["ZZ", "XI", "IX", "II"], [1, 0.7, 0.4, 0.3])
X, Z = -1j * Pauli("X").to_matrix(), -1j * Pauli("Z").to_matrix()
SYNTHESIS_OPTIONS = {
    "symmetric": False,
    "tolerance": None,
    "insert_barriers": False,
    "cx_structure": "chain",
    "atomic_evolution": None,
    "wrap": False,
    "preserve_order": True,
    "atomic_evolution_sparse_observable": False,
}
PROOF = {"norm": "spectral", "effort": "tight"}
# The arguments without a default, the other positional ones, and the keywords.
SIGNATURES = {
    "estimate_steps": ("hamiltonian time tolerance", {}, {"formula": None, **PROOF}),
    "certify": ("gate", {}, PROOF),
    "verify": ("gate", {"circuit": None}, {"states": 8, "seed": 0}),
    "ZassenhausSynthesis": ("", {"order": 2, "reps": 1}, SYNTHESIS_OPTIONS),
    "plan_evolution": (
        "hamiltonian time tolerance",
        {},
        {"norm": "spectral", "cost": "two_qubit_gates", "executor": None},
    ),
    "CertifiedEvolution": ("tolerance", {}, {}),
    "exact_pass_manager": ("backend", {}, {}),
    "commutator": ("a b", {}, {}),
    "lie_generators": ("hamiltonian", {}, {}),
    "free_generators": ("", {}, {"basis": "hall"}),
    "bch_terms": ("operands order", {}, {}),
    "symmetric_bch_terms": ("A B order", {}, {}),
    "zassenhaus_terms": ("A B order", {}, {}),
    "bch_bound": ("operands order", {}, {"split": False}),
    "symmetric_bch_bound": ("A B order", {}, {"split": False}),
    "zassenhaus_bound": ("A B order", {}, {"split": False}),
    "bch_converges": ("A B", {}, {}),
    "zassenhaus_converges": ("A B", {}, {}),
    "read_hamiltonian": ("path", {}, {"key": None, "reverse_labels": False}),
    "plot_error": (
        "hamiltonian time",
        {"steps": (1, 2, 4, 8, 16, 32)},
        {"formula": None, "effort": "tight", "ax": None},
    ),
    "plot_cost": (
        "hamiltonian time",
        {"tolerances": (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)},
        {"formulas": None, "ax": None, **PROOF},
    ),
}


def error_of(circuit, time=1.0):
    return np.linalg.norm(Operator(circuit).data - expm(-1j * time * H.to_matrix()), 2)


def gate_of(synthesis, time=1.0):
    return PauliEvolutionGate(H, time, synthesis=synthesis)


def circuit_of(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


@pytest.mark.parametrize("name", SIGNATURES)
def test_names_arguments_and_defaults(name):
    required, optional, keywords = SIGNATURES[name]
    assert name in bch.__all__
    function = getattr(bch, name)
    if inspect.isclass(function):
        function = function.__init__.__get__(object())
    signature, positional = inspect.signature(function), [*required.split(), *optional]
    assert list(signature.bind(*positional).arguments) == positional
    signature.bind(**dict.fromkeys([*positional, *keywords]))
    signature.bind(*required.split())
    for argument, default in (optional | keywords).items():
        assert signature.parameters[argument].default == default


def check_certificate(certificate, norm="spectral", effort="tight"):
    assert (certificate.norm, certificate.effort, certificate.time) == (norm, effort, 1)
    types = {"bound": float, "formula": str, "steps": int, "methods": tuple}
    for name, kind in (types | {"budget_exhausted": bool}).items():
        assert isinstance(getattr(certificate, name), kind)
    sizes = list(certificate.parts.values())
    assert sizes == sorted(sizes, reverse=True)
    assert sum(sizes) == pytest.approx(certificate.bound)
    assert all(isinstance(text, str) for text in (*certificate.parts, *certificate.methods))
    check_report(certificate)


def check_report(result):
    assert "\n" in str(result)
    assert result._repr_html_().startswith("<table")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({}, 20),
        ({"effort": "fast"}, 25),
        ({"norm": "frobenius"}, 17),
        ({"formula": LieTrotter(reps=7)}, 743),
        ({"formula": bch.ZassenhausSynthesis(4, symmetric=True)}, 4),
    ],
)
def test_a_step_estimate(options, most):
    estimate = bch.estimate_steps(H, 1, 1e-3, **options)
    proof = {name: options[name] for name in PROOF if name in options}
    assert type(estimate.synthesis) is type(options.get("formula", SuzukiTrotter()))
    assert estimate.synthesis.reps == estimate.steps == estimate.certificate.steps <= most
    assert estimate.certificate.bound == estimate.bound <= 1e-3
    check_certificate(estimate.certificate, **proof)
    check_report(estimate)
    certificate = bch.certify(gate_of(estimate.synthesis), **proof)
    check_certificate(certificate, **proof)
    assert certificate.bound <= 1e-3


@pytest.mark.parametrize("hamiltonian", [Pauli("XZ"), SparseObservable("1+"), [H[:1], H[1:]]])
def test_the_kinds_of_hamiltonian(hamiltonian):
    assert bch.estimate_steps(hamiltonian, -1, 1e-2).bound <= 1e-2
    assert all(isinstance(group, SparsePauliOp) for group in bch.lie_generators(hamiltonian))


def test_another_packages_formula_keeps_its_class_in_a_long_circuit():
    class Own(SuzukiTrotter):
        pass

    estimate = bch.estimate_steps(H, 1, 3e-9, formula=Own(2), effort="fast")
    assert type(estimate.synthesis) is Own
    assert 7 * estimate.steps > 50_000
    assert bch.certify(gate_of(estimate.synthesis), effort="fast").bound <= 3e-9


@pytest.mark.parametrize(
    ("cost", "most"), [("two_qubit_gates", 12), ("two_qubit_depth", 12), ("rotations", 22)]
)
def test_a_plan(cost, most):
    with ThreadPoolExecutor(1) as executor:
        plan = bch.plan_evolution(H, 1, 1e-3, cost=cost, executor=executor)
    assert (plan.steps, plan.bound) == (plan.certificate.steps, plan.certificate.bound)
    assert isinstance(plan.cost, int)
    assert plan.cost <= most
    assert {gate.name for gate in plan.circuit().data if len(gate.qubits) > 1} == {"cx"}
    assert cost == "rotations" or plan.circuit().count_ops()["cx"] == plan.cost
    for circuit in plan.circuit(), gate_of(plan.synthesis).definition:
        assert error_of(circuit) <= plan.bound <= 1e-3
    assert (
        error_of(gate_of(plan.synthesis, Parameter("t")).definition.assign_parameters([1])) <= 1e-3
    )
    assert isinstance(plan.candidates, tuple)
    best = plan.candidates[0]
    assert (best.steps, best.cost, best.bound) == (plan.steps, plan.cost, plan.bound)
    for candidate in plan.candidates:
        assert isinstance(candidate.formula, str)
        assert isinstance(candidate.arrangement, str)
        assert candidate.proved is (candidate.bound is not None)
    check_certificate(plan.certificate)
    check_report(plan)
    check_report(plan.candidates)


def test_a_verification():
    gate = gate_of(SuzukiTrotter(2, 5))
    result = bch.verify(gate, gate.definition, states=2, seed=1)
    assert result.error == pytest.approx(error_of(gate.definition))
    assert result.exact is result.holds is True
    assert result.bound == result.certificate.bound
    check_certificate(result.certificate)
    check_report(result)
    assert bch.verify(gate, QuantumCircuit(2)).holds is False
    assert bch.verify(gate=gate, states=[Statevector.from_label("0+"), [1, 0, 0, 0]]).exact is False


def test_the_synthesis():
    synthesis = bch.ZassenhausSynthesis(3, 4)
    assert isinstance(synthesis, ProductFormula)
    assert (synthesis.order, synthesis.reps) == (3, 4)
    assert (synthesis.symmetric, synthesis.tolerance) == (False, None)
    settings = json.loads(json.dumps(synthesis.settings))
    assert settings.keys() >= {"order", "reps", "symmetric", "tolerance", "cx_structure", "wrap"}
    gate = gate_of(bch.ZassenhausSynthesis(**settings))
    assert synthesis.synthesize(evolution=gate) == gate.definition
    assert {len(rotation) for rotation in synthesis.expand(evolution=gate)} == {3}
    assert error_of(gate.definition) == pytest.approx(0.01655, rel=1e-3)
    assert error_of(gate_of(bch.ZassenhausSynthesis(tolerance=1e-2)).definition) <= 1e-2


def test_the_pass_and_the_pass_manager():
    assert issubclass(bch.CertifiedEvolution, TransformationPass)
    manager = PassManager([bch.CertifiedEvolution(tolerance=1e-3)])
    plain = manager.run(circuit_of(gate_of(SuzukiTrotter(2))))
    (certificate,) = manager.property_set["evolution_certificates"]
    assert error_of(plain) <= manager.property_set["evolution_error_bound"] == certificate.bound
    exact = bch.exact_pass_manager(backend=GenericBackendV2(2, seed=0))
    assert isinstance(exact, PassManager)
    assert error_of(Operator.from_circuit(exact.run(plain))) <= 1e-3
    with pytest.raises(TranspilerError) as error:
        manager.run(circuit_of(gate_of(QDrift())))
    assert isinstance(error.value, ValueError)


@pytest.mark.parametrize(
    "plugin",
    [
        ("zassenhaus", {"order": 4, "reps": 4, "symmetric": True}),
        ("certified", {"tolerance": 1e-2, "norm": "spectral"}),
    ],
)
def test_the_plugins(plugin):
    options = {"hls_config": HLSConfig(PauliEvolution=[plugin]), "optimization_level": 0}
    assert (
        error_of(transpile(circuit_of(gate_of(None)), basis_gates=["cx", "u"], **options)) <= 1e-2
    )


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda: bch.estimate_steps(H, 1, 0), ValueError),
        (lambda: bch.estimate_steps(H, 1, 1e-30), ValueError),
        (lambda: bch.estimate_steps(H, Parameter("t"), 1e-3), ValueError),
        (lambda: bch.estimate_steps(1j * H, 1, 1e-3), ValueError),
        (lambda: bch.estimate_steps("XX", 1, 1e-3), TypeError),
        (lambda: bch.plan_evolution(H, 1, 1e-3, cost="time"), ValueError),
        (lambda: bch.certify(H), TypeError),
        (lambda: bch.ZassenhausSynthesis(7), ValueError),
        (lambda: bch.bch_terms([X, Z], 2.0), TypeError),
        (lambda: bch.read_hamiltonian(Path(__file__).with_suffix(".absent")), OSError),
        (lambda: bch.read_hamiltonian(__file__), ValueError),
    ],
)
def test_the_kinds_of_error(call, kind):
    with pytest.raises(kind):
        call()


def test_free_elements():
    a, b = bch.free_generators("A", "B", basis="hall")
    bracket = a.bracket(other=b)
    assert bracket.coefficients() == {"[B,A]": Fraction(-1)}
    assert str(bracket.rewrite(basis="lyndon")) == str(bracket.rewrite("right_nested")) == "[A,B]"
    assert np.array_equal(bracket.evaluate(operands=[X, Z]), X @ Z - Z @ X)
    assert str(bracket.to_sympy().doit()) == "A*B - B*A"
    assert (str(bracket.norm()), bracket.to_latex()) == ("‖[A,B]‖", "-[B,A]")
    assert 2 * a - a * Fraction(1, 2) + -a == a / 2 == pickle.loads(pickle.dumps(a / 2))
    assert a - a == 0
    assert len({a, b, a + 0}) == 2
    assert not a.bracket(a)
    assert bch.bch_terms([a, b], 2) == [a + b, bracket / 2]
    assert bch.symmetric_bch_terms(a, b, 2) == [a + b, 0]
    assert bch.zassenhaus_terms(a, b, 2) == [-bracket / 2]


def test_operators_and_truncation_bounds():
    product = bch.commutator(SparsePauliOp("X"), SparsePauliOp("Y"))
    assert product.to_list() == [("Z", 2j)]
    assert bch.bch_converges(X / 9, Z / 9) is bch.zassenhaus_converges(X / 9, Z / 9) is True
    for bound in (
        bch.bch_bound([X, Z], 3, split=True),
        bch.symmetric_bch_bound(X, Z, 3),
        bch.zassenhaus_bound(X, Z, 3),
    ):
        leading, coefficients = bound.leading_term(), bound.coefficients()
        assert list(coefficients) == list(bound.degrees)
        assert leading.coefficient == bound.coefficient(degree=leading.degree)
        assert bound(t=0.5) == pytest.approx(sum(c / 2**d for d, c in coefficients.items()))
        assert leading(t=0.5) == pytest.approx(leading.coefficient / 2**leading.degree)
        assert bound([0, 0.5]).shape == (2,)


def test_the_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, right = figure.subplots(1, 2)
    assert bch.plot_error(H, 1, [1, 2], formula=LieTrotter(), effort="fast", ax=left) is figure
    options = {"formulas": [LieTrotter()], "norm": "frobenius", "effort": "fast"}
    assert bch.plot_cost(H, 1, [0.1, 0.01], **options, ax=right) is figure
    assert left.lines
    assert right.lines


PROBLEM = "h.json --key H --reverse-labels --time -1e0"
STEPS = {"num_qubits": int, "num_terms": int, "time": float, "tolerance": float, "formula": str}
STEPS |= {"steps": int, "bound": float, "norm": str, "effort": str, "budget_exhausted": bool}
PLAN = STEPS | {"cost": int, "cost_measure": str, "output": str, "candidates": list}
CANDIDATE = {"formula": str, "arrangement": str, "steps": int, "cost": int, "bound": float}
MEASURED = {"gates": dict, "error": float, "exact": bool, "holds": bool}
SERIES = {"series": str, "order": int, "basis": str, "terms": list}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    terms = {label[::-1]: value.real for label, value in H.to_list()}
    Path("h.json").write_text(json.dumps({"H": terms, "other": {"Z": 1}}))

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["qiskit-bch", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("qiskit_bch", run_name="__main__")
        output = capsys.readouterr()
        assert stop.value.code == status, output.err
        if status > 1:
            assert output.err.splitlines()[-1].startswith("qiskit-bch: error: ")
        return json.loads(output.out) if "--json" in line else output.out

    return run


def check_keys(data, types):
    assert {key: type(data[key]) for key in types} == types


@pytest.mark.parametrize(
    "flags",
    [
        "--formula lie --order 1 --effort tight",
        "--formula strang --norm frobenius",
        "--formula suzuki --order 4 --norm spectral",
        "--formula zassenhaus --order 3 --effort fast",
        "--formula symmetric-zassenhaus",
    ],
)
def test_the_steps_command(command, flags):
    check_keys(data := command(f"steps {PROBLEM} --tolerance 0.01 {flags} --json"), STEPS)
    assert (data["num_qubits"], data["num_terms"], data["time"]) == (2, 4, -1)
    assert data["bound"] <= data["tolerance"] == 0.01


@pytest.mark.parametrize(
    "flags",
    [
        "-o c.qpy --cost two_qubit_gates --norm spectral",
        "--output c.qasm --cost two_qubit_depth",
        "--output c.qpy --cost rotations --norm frobenius",
    ],
)
def test_the_plan_command(command, flags):
    check_keys(data := command(f"plan {PROBLEM} --tolerance 0.01 {flags} --json"), PLAN)
    check_keys(data["candidates"][0], CANDIDATE | {"proved": bool})
    if data["output"] == "c.qasm":
        pytest.importorskip("qiskit_qasm3_import")
    measured = command(f"verify {PROBLEM} --tolerance 0.02 --circuit {data['output']} --json")
    check_keys(measured, MEASURED | dict.fromkeys(["formula", "steps", "bound"], type(None)))


def test_the_verify_command(command):
    check_keys(command(f"verify {PROBLEM} --tolerance 0.01 --json"), STEPS | MEASURED)
    data = command(f"verify {PROBLEM} --steps 3 --formula zassenhaus --order 2 --json")
    check_keys(data, STEPS | MEASURED | {"tolerance": type(None)})
    with open("idle.qpy", "wb") as file:
        qpy.dump(QuantumCircuit(2), file)
    for size in "--steps 9", "--tolerance 0.01":
        assert command(f"verify {PROBLEM} {size} --circuit idle.qpy --json", 1)["holds"] is False


def test_the_series_command(command):
    check_keys(data := command("series bch --order 2 --basis hall --json"), SERIES)
    term = {"degree": 2, "expression": "-1/2 [B,A]", "coefficients": {"[B,A]": "-1/2"}}
    assert data["terms"][1].items() >= term.items()
    data = command("series symmetric --order 1 --basis lyndon --bound --json")
    check_keys(data, SERIES | {"bound": str})
    check_keys(data["terms"][0], {"degree": int, "expression": str})
    text = command("series zassenhaus --order 2 --basis right_nested --latex")
    assert text == "C_{2} = -\\frac{1}{2} [A,B]\n"


def test_help_and_bad_input(command):
    assert command("--version").startswith("qiskit-bch ")
    for name in "", "steps", "plan", "verify", "series":
        assert "usage" in command(f"{name} --help")
    for line in (
        "",
        "steps absent --time 1 --tolerance 1",
        f"plan {PROBLEM}",
        "series bch --order 0",
    ):
        command(line, 2)


@pytest.mark.parametrize(
    ("fault", "status"), [(ZeroDivisionError, 70), (KeyboardInterrupt, 130), (BrokenPipeError, 141)]
)
def test_the_other_exit_codes(command, monkeypatch, fault, status):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(Fraction, "__str__", fail)
    command("series bch --order 2", status)
