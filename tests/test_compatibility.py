"""What has been published. Programs are written against it, so no test here may change.

Each part is what one publication added. It uses public names only and nothing else from the tests,
so it runs on the code of that time too. A bound may get tighter and a circuit shorter, so those are
held from above.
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
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, MatrixExponential, ProductFormula, QDrift, SuzukiTrotter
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


# The second part: observables, states, energies, devices and time dependence.

T, ZI = Parameter("t"), SparsePauliOp("ZI")
DRIVEN = SparsePauliOp(["ZZ", "XI"], [T, 1 - T])
CLAIM = {"observable": None, "initial_state": None}
MORE_KEYWORDS = {
    "estimate_steps": {**CLAIM, "time_parameter": None},
    "certify": {**CLAIM, "time": None},
    "verify": {**CLAIM, "norm": None},
    "plan_evolution": {
        **CLAIM,
        **dict.fromkeys(["tolerance", "time_parameter", "backend", "max_cost"]),
    },
    "plot_error": {**CLAIM, "norm": "spectral"},
    "plot_cost": {**CLAIM, "backend": None},
    "CertifiedTrotterQRTE": {"estimator": None, "min_steps": 1},
}


def value_error_of(circuit, time=1.0):
    """The error of ZI from the state 0+, for a circuit that is not laid out."""
    start = Statevector.from_label("0+")
    exact = start.evolve(expm(-1j * time * H.to_matrix()))
    return abs(start.evolve(circuit).expectation_value(ZI) - exact.expectation_value(ZI))


@pytest.mark.parametrize("name", MORE_KEYWORDS)
def test_more_keywords_and_their_defaults(name):
    assert name in bch.__all__
    parameters = inspect.signature(getattr(bch, name)).parameters
    assert {key: parameters[key].default for key in MORE_KEYWORDS[name]} == MORE_KEYWORDS[name]


def _prepares_zero_plus():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    return circuit


@pytest.mark.parametrize(
    ("observable", "state"),
    [
        (ZI, "0+"),
        (Pauli("ZI"), Statevector.from_label("0+")),
        ([SparseObservable("ZI"), ZI], _prepares_zero_plus()),
    ],
)
def test_an_observable_from_a_state(observable, state):
    claim = {"observable": observable, "initial_state": state}
    estimate = bch.estimate_steps(H, 1, 1e-3, **claim)
    assert estimate.steps <= 15
    assert value_error_of(estimate.circuit()) <= estimate.bound <= 1e-3
    certificate = bch.certify(gate_of(estimate.synthesis), **claim)
    check_certificate(certificate)
    assert certificate.bound <= 1e-3
    assert isinstance(certificate.notes, tuple)
    for text in certificate.quantity, certificate.prover, *certificate.notes:
        assert isinstance(text, str)
    for result in bch.verify(estimate), bch.verify(gate_of(estimate.synthesis), **claim):
        assert result.error == pytest.approx(value_error_of(estimate.circuit()))
        assert result.exact is result.holds is True


def test_energies():
    estimate = bch.estimate_steps(H, 1, 1e-3, norm="energy", initial_state="01")
    check_certificate(estimate.certificate, norm="energy")
    assert bch.verify(gate_of(estimate.synthesis), norm="energy", initial_state="01").error <= 1e-3


@pytest.mark.parametrize("pair", [tuple, list, np.array])
def test_a_range_of_times(pair):
    estimate = bch.estimate_steps(H, pair([0, 1]), 1e-2)
    assert [parameter.name for parameter in estimate.circuit().parameters] == ["t"]
    assert "every time" in estimate.certificate.quantity
    for time in 0.4, 1:
        assert (
            error_of(estimate.circuit().assign_parameters([time]), time) <= estimate.bound <= 1e-2
        )
    assert bch.certify(gate_of(estimate.synthesis, T), time=pair([0, 1])).bound <= 1e-2


def test_a_hamiltonian_that_depends_on_time():
    estimate = bch.estimate_steps(DRIVEN, 1, 1e-2, time_parameter=T)
    assert not estimate.circuit().parameters
    assert 0 < bch.verify(estimate).error <= 1e-2
    with pytest.raises(ValueError, match="circuit"):
        _ = estimate.synthesis


def test_a_plan_within_a_budget():
    plan = bch.plan_evolution(H, 1, max_cost=6)
    assert plan.circuit().count_ops()["cx"] == plan.cost <= 6
    assert error_of(plan.circuit()) <= plan.bound <= 0.05
    assert plan.expected_faults is None


def test_a_plan_for_a_device():
    backend = GenericBackendV2(3, seed=0)
    claim = {"observable": ZI, "initial_state": "0+"}
    plan = bch.plan_evolution(H, 1, 0.02, backend=backend, **claim)
    circuit = plan.circuit().compose(plan.preparation(), front=True)
    assert set(circuit.count_ops()) <= set(backend.operation_names)
    assert plan.circuit().count_ops()["cx"] == plan.cost <= 8
    assert isinstance(plan.expected_faults, float)
    exact = Statevector.from_label("0+").evolve(expm(-1j * H.to_matrix())).expectation_value(ZI)
    found = Statevector(circuit).expectation_value(ZI.apply_layout(circuit.layout))
    assert abs(found - exact) <= plan.bound <= 0.02


def test_the_evolver():
    algorithms = pytest.importorskip("qiskit_algorithms")
    evolver = bch.CertifiedTrotterQRTE(1e-2, StatevectorEstimator(), min_steps=3)
    assert isinstance(evolver, algorithms.RealTimeEvolver)
    assert (evolver.tolerance, evolver.min_steps) == (1e-2, 3)
    assert isinstance(evolver.estimator, StatevectorEstimator)
    assert evolver.supports_aux_operators() is True
    problem = algorithms.TimeEvolutionProblem(H, 1.0, _prepares_zero_plus(), {"O": ZI, "none": 0})
    result = evolver.evolve(evolution_problem=problem)
    assert len(result.observables) == len(result.times) > 3
    assert result.aux_ops_evaluated["none"][0] == 0
    value, metadata = result.aux_ops_evaluated["O"]
    assert isinstance(metadata, dict)
    assert value == pytest.approx(Statevector(result.evolved_state).expectation_value(ZI))
    exact = Statevector.from_label("0+").evolve(expm(-1j * H.to_matrix())).expectation_value(ZI)
    assert abs(value - exact) <= result.certificate.bound <= 1e-2


def test_the_pass_notes_its_bound_in_the_circuit():
    plain = PassManager([bch.CertifiedEvolution(1e-2)]).run(circuit_of(gate_of(SuzukiTrotter(2))))
    assert error_of(plain) <= plain.metadata["evolution_error_bound"] <= 1e-2


def test_the_plots_of_a_claim():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, right = figure.subplots(1, 2)
    claim = {"observable": ZI, "initial_state": "0+", "effort": "fast"}
    assert bch.plot_error(H, 1, [1], norm="spectral", ax=left, **claim) is figure
    options = {"formulas": [LieTrotter()], "backend": GenericBackendV2(2, seed=0).target}
    assert bch.plot_cost(H, 1, [0.5], ax=right, **options, **claim) is figure


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda: bch.plan_evolution(H, 1), ValueError),
        (lambda: bch.plan_evolution(H, 1, 1e-3, max_cost=5), ValueError),
        (lambda: bch.plan_evolution(H, 0, 1e-3).preparation(), ValueError),
        (lambda: bch.estimate_steps(H, 1, 1e-3, observable=1j * ZI), ValueError),
        (lambda: bch.estimate_steps(H, 1, 1e-3, observable=5), TypeError),
        (lambda: bch.estimate_steps(H, 1, 1e-3, initial_state="0"), ValueError),
        (lambda: bch.estimate_steps(H, 1, 1e-3, initial_state=5), TypeError),
        (lambda: bch.estimate_steps(DRIVEN, 1, 1e-3), ValueError),
        (lambda: bch.estimate_steps(DRIVEN, 1, 1e-3, time_parameter="t"), TypeError),
        (lambda: bch.certify(gate_of(None, T)), ValueError),
    ],
)
def test_more_kinds_of_error(call, kind):
    with pytest.raises(kind):
        call()


PROSE = {"quantity": str, "prover": str, "notes": list}
FCIDUMP = """&FCI NORB=2,NELEC=2,MS2=0 /
0.67 1 1 1 1
0.18 1 2 1 2
0.66 1 1 2 2
0.70 2 2 2 2
-1.25 1 1 0 0
-0.48 2 2 0 0
0.71 0 0 0 0
"""


@pytest.mark.parametrize(
    "flags",
    [
        "--observable 'Z0 Z1 + 0.5 X1' --observable o.txt --initial-state 0+",
        "--initial-state 1... --norm energy",
        "--initial-state state.qpy",
    ],
)
def test_the_flags_of_a_claim(command, flags):
    Path("o.txt").write_text("1 ZI\n")
    with open("state.qpy", "wb") as file:
        qpy.dump(_prepares_zero_plus(), file)
    for name, keys in ("steps", STEPS), ("verify", STEPS | MEASURED):
        check_keys(command(f"{name} {PROBLEM} --tolerance 0.01 {flags} --json"), keys | PROSE)


def test_a_molecules_file(command):
    Path("h2.fcidump").write_text(FCIDUMP)
    assert bch.read_hamiltonian("h2.fcidump").num_qubits == 4
    flags = "--time 1 --tolerance 0.01 --initial-state hartree-fock --norm energy --json"
    check_keys(command(f"steps h2.fcidump {flags}"), STEPS | PROSE)


def test_the_plan_command_for_a_device(command):
    Path("edges.txt").write_text("0 1\n1 2\n")
    flags = "--tolerance 0.1 --backend edges.txt --observable Z0 --initial-state 00 -o c.qpy --json"
    device = {"backend": str, "initial_layout": list, "final_layout": list}
    device["expected_faults"] = type(None)
    check_keys(command(f"plan {PROBLEM} {flags}"), PLAN | PROSE | device)


def test_the_plan_command_within_a_budget(command):
    data = command(f"plan {PROBLEM} --max-cost 4 -o c.qpy --json")
    check_keys(data, PLAN | PROSE | {"max_cost": int, "tolerance": type(None)})
    assert data["cost"] <= data["max_cost"] == 4


# The third part, up to commit ea266b0: forecasts, users' own circuits, executors and T gates.

FORECAST = {"observable": ZI, "initial_state": "0+", "evidence": "forecast"}
FORECAST_KEYS = {"error": float, "low": float, "high": float, "settled": bool, "method": str}
FORECAST_KEYS |= {"times": list, "errors": list, "notes": list}


def test_forecasts():
    estimate = bch.estimate_steps(H, 1.0, 1e-2, **FORECAST)
    gate = PauliEvolutionGate(H, 1.0, synthesis=estimate.synthesis)
    others = bch.plan_evolution(H, 1.0, 1e-2, **FORECAST), bch.certify(gate, **FORECAST)
    for result in estimate, *others, bch.verify(gate, **FORECAST).certificate:
        forecast = result.forecast
        assert isinstance(forecast, bch.Forecast)
        assert forecast.low <= forecast.error == max(forecast.errors) <= forecast.high
        assert len(forecast.times) == len(forecast.errors)
        assert forecast.settled
    assert value_error_of(estimate.circuit()) <= min(estimate.bound, estimate.forecast.high)
    assert bch.estimate_steps(H, 1.0, 1e-2).forecast is None
    assert bch.plot_error(H, 1.0, [2], **FORECAST).axes
    assert bch.plot_forecast(result=estimate, ax=None).axes


def test_an_own_circuit():
    with ThreadPoolExecutor(1) as executor:
        circuit = bch.estimate_steps(H, 1.0, 1e-2, executor=executor).circuit()
    assert bch.certify(circuit, hamiltonian=H, time=1.0).bound <= 1e-2
    assert bch.verify(circuit, hamiltonian=H, time=1.0).holds


def test_t_gates():
    pytest.importorskip("qiskit", minversion="2.3")
    plan = bch.plan_evolution(H, 1.0, 0.1, cost="t_gates", ancillas=1)
    assert plan.cost == sum(gate.name in ("t", "tdg") for gate in plan.circuit().data)
    assert bch.plot_cost(H, 1.0, [0.1], formulas=[LieTrotter()], cost="t_gates", ancillas=1).axes


def test_the_commands_for_forecasts_and_own_circuits(command):
    flags = "--evidence forecast --observable Z0 --initial-state 00 --json"
    for line in "steps --tolerance 0.1", "plan --tolerance 0.1 -o c.qpy", "certify --circuit c.qpy":
        check_keys(command(f"{line} {PROBLEM} {flags}")["forecast"], FORECAST_KEYS)


def test_the_plan_command_for_t_gates(command):
    pytest.importorskip("qiskit", minversion="2.3")
    data = command(f"plan {PROBLEM} --tolerance 0.1 --cost t_gates --ancillas 1 -o c.qpy --json")
    check_keys(data, PLAN | {"rotations": int, "ancillas": int, "synthesis_error": float})


THIRD_KEYWORDS = {
    "estimate_steps": {"evidence": "proof", "executor": None},
    "certify": {"hamiltonian": None, "evidence": "proof"},
    "verify": {"time": None, "hamiltonian": None, "evidence": "proof"},
    "plan_evolution": {"effort": "tight", "evidence": "proof", "ancillas": 0},
    "plot_error": {"evidence": "proof"},
    "plot_cost": {"cost": "two_qubit_gates", "ancillas": 0},
    "plot_forecast": {"ax": None},
}


@pytest.mark.parametrize("name", THIRD_KEYWORDS)
def test_the_third_keywords_and_their_defaults(name):
    assert name in bch.__all__
    parameters = inspect.signature(getattr(bch, name)).parameters
    assert {key: parameters[key].default for key in THIRD_KEYWORDS[name]} == THIRD_KEYWORDS[name]


def steps_by_hand(time=1.0, count=10):
    circuit = QuantumCircuit(2)
    for _ in range(count):
        circuit.rzz(time / count, 0, 1)
        circuit.rx(1.4 * time / count, 1)
        circuit.rx(0.8 * time / count, 0)
        circuit.rzz(time / count, 0, 1)
    return circuit


def _in_a_loop():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(10)), circuit.box():
        circuit.append(gate_of(SuzukiTrotter(2), 0.1), [0, 1])
    return circuit


def _on_a_device():
    circuit = steps_by_hand()
    circuit.measure_all()
    return transpile(circuit, GenericBackendV2(3, seed=0), optimization_level=1, seed_transpiler=0)


@pytest.mark.parametrize(
    "make",
    [
        _in_a_loop,
        _on_a_device,
        lambda: circuit_of(steps_by_hand().to_gate()),
        lambda: circuit_of(steps_by_hand(-1).to_gate().inverse(annotated=True)),
        lambda: circuit_of(steps_by_hand(0.5, 5).to_gate().power(2, annotated=True)),
        lambda: circuit_of(UnitaryGate(expm(-1j * H.to_matrix()))),
        lambda: circuit_of(gate_of(MatrixExponential())),
    ],
)
def test_what_an_own_circuit_may_hold(make):
    certificate = bch.certify(make(), hamiltonian=H, time=1.0)
    result = bch.verify(make(), hamiltonian=H, time=1.0)
    assert result.holds
    assert result.bound == certificate.bound <= 4e-3
    assert all(isinstance(note, str) for note in certificate.notes)


def test_the_claims_on_an_own_circuit():
    for function in bch.certify, bch.verify:
        assert function(steps_by_hand(T), hamiltonian=H, time=[0.2, 0.5, 1]).bound <= 4e-3
        assert function(steps_by_hand(), hamiltonian=H, time=1, norm="frobenius").bound <= 4e-3
    forecast = bch.certify(steps_by_hand(), hamiltonian=H, time=1, **FORECAST).forecast
    assert value_error_of(steps_by_hand()) <= forecast.high <= 4e-3
    with pytest.raises(ValueError, match="QDrift"):
        bch.certify(circuit_of(gate_of(QDrift())), hamiltonian=H, time=1)


@pytest.mark.parametrize("module", [qasm2, qasm3])
def test_the_commands_on_an_own_file(command, module):
    pytest.importorskip("qiskit_qasm3_import")
    circuit = steps_by_hand(-1)
    circuit.measure_all()
    Path("c.qasm").write_text(module.dumps(circuit))
    assert command(f"certify {PROBLEM} --circuit c.qasm --effort fast --json")["bound"] <= 2e-2
    data = command(f"verify {PROBLEM} --circuit c.qasm --json")
    check_keys(data, MEASURED | {"bound": float})
    assert data["gates"] == dict(circuit.count_ops())
    assert data["error"] <= data["bound"] <= 4e-3


# The fourth part: circuits as they are saved, the order of spins, and a transpiler for the evolver.

FORM = {"prepared": False, "ancillas": 0, "time_parameter": None}
FOURTH_KEYWORDS = {
    "certify": FORM,
    "verify": FORM,
    "read_hamiltonian": {"spin_order": "interleaved"},
    "CertifiedTrotterQRTE": {"transpiler": None, "transpiler_options": None},
}


@pytest.mark.parametrize("name", FOURTH_KEYWORDS)
def test_the_fourth_keywords_and_their_defaults(name):
    parameters = inspect.signature(getattr(bch, name)).parameters
    assert {key: parameters[key].default for key in FOURTH_KEYWORDS[name]} == FOURTH_KEYWORDS[name]


@pytest.mark.parametrize("name", ["certify", "verify"])
def test_the_flags_of_a_saved_circuit(command, name):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    qasm2.dump(circuit.compose(steps_by_hand(), [0, 1]), "c.qasm")
    Path("driven.txt").write_text("1 Z0 Z1\n0.7 X1\n0.4 + t/1000 X0")
    flags = "--circuit c.qasm --prepared --ancillas 1 --time-parameter t --json"
    assert command(f"{name} driven.txt --time 1 {flags}")["bound"] <= 4e-3


def test_the_flag_for_the_order_of_spins(command):
    Path("h2.fcidump").write_text(FCIDUMP)
    flags = "--time 1 --tolerance 0.1 --initial-state hartree-fock --spin-order blocks --json"
    assert command(f"steps h2.fcidump {flags}")["determinant"] == "0101"
