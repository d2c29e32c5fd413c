import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from scipy.linalg import expm

from qiskit_bch import estimate_steps, exact_pass_manager, plan_evolution, plot_cost
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._frontend.command.main import main
from qiskit_bch._planning.aims import Cheapest
from qiskit_bch._planning.families import tuned
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.devices.laid_out import CZ, assert_native, line, logical_unitary, target, two_qubit_depth
from tests.models import hydrogen, ising, random_operator
from tests.oracles import distance, evolution
from tests.racing import race_on

FRACTIONAL = (*CZ, "rzz")
TRIANGLE = SparsePauliOp(
    ["ZZI", "IZZ", "ZIZ", "XII", "IXI", "IIX", "III"], [1, 0.7, 0.4, 1, 1, 1, 3]
)


def calibrated(edge_errors, qubit_errors=None):
    """A line with the given error on each edge."""
    size = len(edge_errors) + 1
    device = Target(num_qubits=size)
    turns = {
        (q,): InstructionProperties(error=(qubit_errors or {}).get(q, 1e-4)) for q in range(size)
    }
    device.add_instruction(SXGate(), turns)
    device.add_instruction(RZGate(Parameter("a")), {(q,): None for q in range(size)})
    edges = {(k, k + 1): InstructionProperties(error=e) for k, e in enumerate(edge_errors)}
    device.add_instruction(CZGate(), edges)
    return device


@pytest.mark.parametrize(
    ("hamiltonian", "device", "cost"),
    [
        (TRIANGLE, line(3, ("ecr", "rz", "sx", "x")), "two_qubit_depth"),
        (hydrogen(), target([(0, 1), (2, 1), (1, 3)], ("cx", "rz", "sx")), "two_qubit_gates"),
        (random_operator(2, 6, seed=0), line(4, FRACTIONAL), "two_qubit_gates"),
    ],
)
def test_a_plan_is_native_true_and_no_dearer_than_stock(hamiltonian, device, cost):
    count = two_qubit_depth if cost == "two_qubit_depth" else QuantumCircuit.num_nonlocal_gates
    plan = pickle.loads(
        pickle.dumps(plan_evolution(hamiltonian, -1.2, 1e-2, backend=device, cost=cost))
    )
    circuit = plan.circuit()
    assert_native(circuit, device)
    assert distance(logical_unitary(circuit), hamiltonian, -1.2) <= plan.bound <= 1e-2
    assert count(circuit) == plan.cost == plan.candidates[0].cost
    assert plan.certificate.parts["rounding of translation"] > 1e-14
    assert plan.expected_faults is None
    for order in 2, 4:
        stock = estimate_steps(hamiltonian, -1.2, 1e-2, formula=SuzukiTrotter(order)).circuit()
        assert plan.cost <= count(transpile(stock, target=device, seed_transpiler=0))


def test_a_native_rzz_changes_the_winner():
    plan = plan_evolution(ising(6), 1, 0.1, backend=line(6, FRACTIONAL))
    assert plan.circuit().count_ops()["rzz"] == plan.cost <= 30


def test_an_observable_pays_for_gates_and_a_budget_buys_the_same():
    hamiltonian, device, observable = ising(5), line(5), SparsePauliOp("IIIIX")
    exact = expm(-0.7j * hamiltonian.to_matrix())
    options = {"backend": device, "observable": observable}
    plan = plan_evolution(hamiltonian, 0.7, 4e-2, **options)
    within = plan_evolution(hamiltonian, 0.7, max_cost=plan.cost, **options)
    for each in plan, within:
        circuit, matrix = each.circuit(), observable.to_matrix()
        unitary = logical_unitary(circuit)
        error = unitary.conj().T @ matrix @ unitary - exact.conj().T @ matrix @ exact
        assert np.linalg.norm(error, 2) <= each.bound <= 4e-2
        assert circuit.num_nonlocal_gates() == each.cost <= plan.cost
        assert each.bound == pytest.approx(sum(each.certificate.parts.values()))
    whole = Operator(evolution(hamiltonian, 0.7, plan.synthesis).definition).data
    unitary = logical_unitary(plan.circuit())
    change = unitary.conj().T @ matrix @ unitary - whole.conj().T @ matrix @ whole
    price = plan.certificate.parts["gates left out"]
    assert 1e-4 < price / 2 < np.linalg.norm(change, 2) <= price


def test_an_entangled_state_is_prepared_where_the_evolution_starts():
    state, observable = QuantumCircuit(3), SparsePauliOp("XZY")
    state.ry(0.9, 0)
    state.cx(0, 2)
    state.cry(1.1, 2, 1)
    state.cz(0, 1)
    state.crx(3e-5, 0, 1)
    device = calibrated([0.1, 0.01, 0.01])
    plan = plan_evolution(
        TRIANGLE, 1, 0.05, backend=device, observable=observable, initial_state=state
    )
    circuit = plan.circuit().compose(plan.preparation(), front=True)
    assert_native(circuit, device)
    value = Statevector(circuit).expectation_value(observable.apply_layout(circuit.layout))
    exact = (
        Statevector(state).evolve(expm(-1j * TRIANGLE.to_matrix())).expectation_value(observable)
    )
    assert abs(value - exact) <= plan.bound
    start = observable.apply_layout(circuit.layout.initial_index_layout(filter_ancillas=True), 4)
    prepared = Statevector(plan.preparation()).expectation_value(start)
    assert prepared == pytest.approx(Statevector(state).expectation_value(observable), abs=1e-12)
    assert abs(exact) > 1.5 * plan.bound


def test_a_circuit_for_energies_brings_its_qubits_home():
    plan = plan_evolution(TRIANGLE, 0.5, 0.3, norm="energy", backend=line(3))
    found = np.linalg.eigvals(Operator(plan.circuit()).data)
    wanted = np.exp(-0.5j * np.linalg.eigvalsh(TRIANGLE.to_matrix()))
    assert np.abs(np.angle(found / wanted[:, None])).min(axis=1).max() / 0.5 <= plan.bound


def test_a_near_miss_is_tuned_to_the_tolerance():
    start = tuned.TunedRecipe(Recipe("Strang"), "Suzuki 4", SPLITTINGS["Suzuki 4"].sweeps)
    tolerance = 0.9 * tuned._error(race_on(ising(3), Claim(2.0), Cheapest(1.0)), start, 2)
    race = race_on(ising(3), Claim(2.0), Cheapest(tolerance))
    found = tuned._tuned(race, start, 2)
    circuit = evolution(ising(3), 2.0, RecipeSynthesis(found, 2)).definition
    assert distance(circuit, ising(3), 2.0) <= tolerance


def test_a_range_of_times_gives_one_native_circuit(only_provers):
    only_provers(ExpansionProver)
    device = line(3, FRACTIONAL)
    plan = plan_evolution(TRIANGLE, (0, 0.8), 2e-2, backend=device)
    for time in 0.3, 0.8:
        circuit = plan.circuit().assign_parameters([time])
        assert_native(circuit, device)
        assert distance(logical_unitary(circuit), TRIANGLE, time) <= plan.bound <= 2e-2


def test_a_time_dependent_hamiltonian_fits_a_device_and_a_budget():
    t = Parameter("t")
    hamiltonian = SparsePauliOp(TRIANGLE.paulis, np.array([t] * 3 + [1 - t] * 3 + [t], object))
    plan = plan_evolution(hamiltonian, 1, max_cost=30, backend=line(3), time_parameter=t)
    start, stop = (hamiltonian.assign_parameters({t: end}).to_matrix() for end in (0.0, 1.0))
    exact = np.eye(8)
    for middle in (np.arange(400) + 0.5) / 400:
        exact = expm(-1j / 400 * (start + middle * (stop - start))) @ exact
    assert np.linalg.norm(logical_unitary(plan.circuit()) - exact, 2) <= plan.bound < 0.1
    assert plan.circuit().num_nonlocal_gates() == plan.cost <= 30


def test_quiet_qubits_are_preferred_dead_ones_avoided_and_faults_estimated():
    device = calibrated([1e-4, 1e-4, 0.02, 0.03, 1.0, 1e-4, 0.05, 0.002, 0.003, 0.04], {1: 1.0})
    with ThreadPoolExecutor(2) as threads:
        plan = plan_evolution(ising(3), 0.5, 1e-2, backend=device, executor=threads)
    circuit = plan.circuit()
    assert sorted(circuit.layout.final_index_layout()) == [7, 8, 9]
    on = [(g.name, tuple(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data]
    faults = sum(device[name][qubits].error for name, qubits in on if name != "rz")
    assert plan.expected_faults == pytest.approx(faults)
    (row,) = (row for row in str(plan).splitlines() if row.startswith("gate faults"))
    assert "estimate" in row
    assert distance(logical_unitary(circuit), ising(3), 0.5) <= plan.bound


@pytest.mark.filterwarnings("ignore:Properties of fake_nighthawk", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["FakeTorino", "FakeNighthawk"])
def test_plans_run_unchanged_on_a_fake_heron_and_nighthawk(name):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    # The client-side estimator measures every qubit of the device, which no simulator can hold.
    estimator = getattr(runtime, "server_side", runtime).EstimatorV2
    backend = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)()
    backend.sim = AerSimulator()  # Without noise, so that the value must be within the bound.
    observable = SparsePauliOp("IIZ")
    plan = plan_evolution(TRIANGLE, 0.5, 0.02, backend=backend, observable=observable)
    circuit = plan.circuit()
    job = estimator(backend, options={"simulator": {"seed_simulator": 0}}).run(
        [(circuit, observable.apply_layout(circuit.layout))], precision=0.01
    )
    evolved = Statevector.from_label("000").evolve(expm(-0.5j * TRIANGLE.to_matrix()))
    assert (
        abs(job.result()[0].data.evs - evolved.expectation_value(observable)) <= plan.bound + 0.03
    )
    assert 0 < plan.expected_faults < 0.3


def fixed_angle_only():
    device = line(3, ("rz", "sx", "iswap"))
    device.add_instruction(RZZGate(0.3), {(0, 1): None, (1, 2): None})
    return device


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        (line(2), "too small: it has 2 qubits, and needs 3"),
        (target([(0, 1), (2, 3)]), "disconnected"),
        (line(3, ("rz", "sx")), "no two-qubit gate"),
        (fixed_angle_only(), "no two-qubit gate"),
        (line(3, ("cx", "h", "t")), "one-qubit rotations of any angle"),
        (calibrated([0.01, 1.0, 0.01]), "dead qubits and gates"),
        ("fake_fez", "BackendV2 or a Target"),
    ],
)
def test_bad_devices(backend, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plan_evolution(ising(3), 1, 1e-2, backend=backend)


def test_a_tolerance_below_the_rounding_of_translation_is_refused():
    exact = SparsePauliOp(["ZZ"])
    assert plan_evolution(exact, 1, 1e-14).bound <= 1e-14
    with pytest.raises(ValueError, match="double precision"):
        plan_evolution(exact, 1, 1e-14, backend=line(2))


def test_exact_pass_manager_takes_a_target():
    circuit = QuantumCircuit(3)
    for pair in combinations(range(3), 2):
        circuit.rxx(1e-7, *pair)
    compiled = exact_pass_manager(line(3)).run(circuit)
    assert_native(compiled, line(3))
    assert np.abs(logical_unitary(compiled) - Operator(circuit).data).max() < 1e-12


def test_the_cost_plot_shows_faults_on_a_calibrated_backend(monkeypatch):
    monkeypatch.setattr("qiskit_bch._targets.device.target._TALLIED_ROTATIONS", 100)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    options = {"formulas": [SuzukiTrotter(2)], "backend": calibrated([0.01, 0.01])}
    figure = plot_cost(ising(3), 1, [1e-2, 1e-4], observable=SparsePauliOp("IIX"), **options)
    gates, faults = (ax.lines[0].get_ydata() for ax in figure.axes)
    assert "estimate" in figure.axes[1].get_ylabel()
    assert "observable" in figure.axes[0].get_xlabel()
    assert gates[0] / gates[1] == pytest.approx(10, rel=0.5)
    assert faults == pytest.approx(0.0103 * np.array(gates), rel=0.05)
    pyplot.close(figure)


@pytest.fixture
def command(tmp_path, capsys):
    (tmp_path / "h.json").write_text(json.dumps([(p, c.real) for p, c in TRIANGLE.to_list()]))

    def run(*flags):
        status = main(["plan", str(tmp_path / "h.json"), "--time", "0.4", *map(str, flags)])
        return status, *capsys.readouterr()

    return run


def test_the_command_plans_for_a_file_of_edges(command, tmp_path):
    edges, output = tmp_path / "edges.txt", tmp_path / "c.qpy"
    edges.write_text("# a line\n0 1\n1, 2\n")
    status, out, _ = command("--max-cost", 20, "--backend", edges, "--json", "-o", output)
    data = json.loads(out)
    with output.open("rb") as file:
        (circuit,) = qpy.load(file)
    assert (status, data["max_cost"], data["expected_faults"]) == (0, 20, None)
    assert circuit.count_ops()["cz"] == data["cost"] <= 20
    assert circuit.layout.final_index_layout() == data["final_layout"]
    assert distance(logical_unitary(circuit), TRIANGLE, 0.4) <= data["bound"]


def test_the_command_plans_for_a_fake_backend(command, tmp_path):
    pytest.importorskip("qiskit_ibm_runtime")
    pytest.importorskip("qiskit_qasm3_import")
    status, out, _ = command(
        "--tolerance", 0.1, "--backend", "fake_manila", "-o", tmp_path / "c.qasm"
    )
    assert status == 0
    assert "gate faults" in out
    assert "and end on" in out
    assert qasm3.loads((tmp_path / "c.qasm").read_text()).num_qubits == 5
    assert "fake backend's name" in command("--tolerance", 0.1, "--backend", "nowhere")[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[0, 1], [2, 3]]", "disconnected"),
        ("[(0, 1)]", "too small"),
        ("0 1 2", "two different qubit numbers"),
        ("[[0, 1], [1, 1]]", "two different qubit numbers"),
        ("[[0, 1], 2]", "two different qubit numbers"),
        ("0 99999", "below 5,000"),
        ("# nothing", "no two-qubit gate"),
    ],
)
def test_bad_files_of_edges(command, tmp_path, content, message):
    (tmp_path / "edges").write_text(content)
    status, _, error = command("--tolerance", 0.1, "--backend", tmp_path / "edges")
    assert status == 2
    assert message in error
