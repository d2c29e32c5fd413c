"""Plans in Clifford and T gates, multiplied out and compared with SciPy."""

import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, synthesis
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap, Target
from scipy.linalg import expm

from qiskit_bch import plan_evolution, plot_cost, verify
from qiskit_bch._frontend.command.main import main

pytestmark = pytest.mark.skipif(not hasattr(synthesis, "gridsynth_rz"), reason="Qiskit 2.2")

SYNTHESIS = "rotation synthesis"
GATES = {"h", "s", "sdg", "x", "t", "tdg", "cx"}
RING = SparsePauliOp(["ZZI", "IZZ", "ZIZ", "XII", "IXI", "IIX", "III"], [1] * 3 + [0.7] * 3 + [0.3])
SMALL = SparsePauliOp(["YZ", "IX", "XI", "II"], [0.9, 0.6, -0.4, 0.2])


def planned(hamiltonian, time, tolerance=None, **options):
    return plan_evolution(hamiltonian, time, tolerance, cost="t_gates", **options)


def columns(plan, width, gates=GATES):
    """Return the circuit's outputs for inputs whose other qubits are 0."""
    circuit = plan.circuit()
    counts = circuit.count_ops()
    assert set(counts) <= gates
    assert plan.cost == counts.get("t", 0) + counts.get("tdg", 0) == plan.candidates[0].cost
    return Operator(circuit).data[:, : 2**width]


def error_of(plan, hamiltonian, time, gates=GATES):
    """What is left on the ancillas counts as error."""
    if isinstance(hamiltonian, SparseObservable):
        hamiltonian = SparsePauliOp.from_sparse_observable(hamiltonian)
    ours = columns(plan, hamiltonian.num_qubits, gates)
    exact = np.eye(*ours.shape) @ expm(-1j * time * hamiltonian.to_matrix())
    return np.linalg.norm(ours - exact, 2)


def test_ancillas_save_t_gates_and_the_bound_holds_with_the_phase():
    plain, helped = (planned(RING, -0.6, 1e-2, ancillas=k) for k in (0, 5))
    for plan in plain, helped:
        assert error_of(plan, RING, -0.6) <= plan.bound <= 1e-2
        assert 0 < plan.certificate.parts[SYNTHESIS] < plan.bound
    assert helped.cost < 0.8 * plain.cost
    assert (plain.circuit().num_qubits, helped.circuit().num_qubits) == (3, 4)
    assert "ancillas in |0>" in str(helped)
    assert verify(helped).error == pytest.approx(error_of(helped, RING, -0.6), abs=1e-10)


def test_one_rotation_attains_the_synthesis_error():
    plan = planned(SparsePauliOp("Y"), 0.3, 1e-3)
    assert error_of(plan, SparsePauliOp("Y"), 0.3) == pytest.approx(plan.bound, rel=1e-8)


def test_the_errors_of_many_rotations_add_up():
    """These are near enough to the identity to take no gate, so their errors are in line."""
    hamiltonian = SparsePauliOp(["IIZ", "IZI", "ZII"])
    plan = planned(hamiltonian, 1e-3, 4e-3)
    assert plan.cost == 0
    assert error_of(plan, hamiltonian, 1e-3) == pytest.approx(plan.bound, rel=1e-5)


def test_an_observable_feels_twice_its_norm_times_the_synthesis_error():
    observable = SparsePauliOp("X", 5)
    plan = planned(SparsePauliOp("Z"), 1e-3, 2e-2, observable=observable, initial_state="r")
    value = Statevector.from_label("r").evolve(plan.circuit()).expectation_value(observable)
    assert abs(value + 5 * math.sin(2e-3)) == pytest.approx(plan.bound, rel=1e-5)


def test_an_energy_feels_the_synthesis_error_over_the_time():
    plan = planned(SparsePauliOp("Z", 30), 0.01, 0.1, norm="energy")
    energies = np.sort(-np.angle(np.linalg.eigvals(columns(plan, 1))) / 0.01)
    assert 0 < np.abs(energies - [-30, 30]).max() <= plan.bound <= 0.1
    assert plan.certificate.parts[SYNTHESIS] > 0.01


@pytest.mark.parametrize(
    "claim",
    [
        {"norm": "frobenius"},
        {"norm": "energy"},
        {"initial_state": ["0+1", "r00"]},
        {"observable": SparsePauliOp("IZZ", 3), "initial_state": "000"},
    ],
    ids=" ".join,
)
def test_every_claim_holds_on_aer(claim):
    plan = planned(RING, 0.4, 3e-2, ancillas=1, **claim)
    assert 0 < verify(plan).error <= plan.bound <= 3e-2


def test_a_drive():
    t = Parameter("t")
    driven = SparsePauliOp(["X", "Z"], np.array([1 - t, t], object))
    plan = planned(driven, 1.0, 2e-2, time_parameter=t)
    columns(plan, 1)
    assert 0 < verify(plan).error <= plan.bound <= 2e-2


def test_a_forecast_includes_the_synthesis():
    plan = planned(
        RING, 0.6, 1e-2, observable=SparsePauliOp("IIZ"), initial_state="000", evidence="forecast"
    )
    assert min(plan.bound, plan.forecast.high) <= 1e-2
    assert min(plan.forecast.errors) >= plan.certificate.parts[SYNTHESIS] * (1 - 1e-12) > 0
    assert verify(plan).error <= plan.forecast.high


@pytest.mark.parametrize(("state", "ancillas"), [("1", 0), ("0", 1), ("10", 1)])
def test_controls_keep_the_phase(state, ancillas):
    gate = PauliEvolutionGate(RING, 0.2).control(len(state), ctrl_state=state)
    plan = planned(gate.operator, 0.2, 2e-2, ancillas=ancillas)
    assert error_of(plan, gate.operator, 0.2) <= plan.bound <= 2e-2


def test_many_controls_in_any_basis():
    hamiltonian = SparseObservable.from_list([("X+-rl01", 0.7), ("I+-rl01", 0.3)])
    plan = planned(hamiltonian, 1.0, 0.3)
    vector = np.random.default_rng(0).standard_normal(128)
    vector = Statevector.from_label("0+-rl01").data + vector / np.linalg.norm(vector)
    vector /= np.linalg.norm(vector)
    exact = expm(-1j * SparsePauliOp.from_sparse_observable(hamiltonian).to_matrix()) @ vector
    ours = Statevector(vector).evolve(circuit := plan.circuit()).data
    assert np.linalg.norm(ours - exact) <= plan.bound <= 0.3
    assert plan.cost == sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))


def test_quarter_turns_are_exact():
    hamiltonian = SparsePauliOp(["XX", "YY", "ZZ", "II"], [1, 2, -3, 0.1])
    plan = planned(hamiltonian, math.pi / 8, 1e-12, ancillas=2)
    assert (plan.cost, plan.circuit().num_qubits) == (2, 2)
    assert error_of(plan, hamiltonian, math.pi / 8) < 1e-14


def test_a_bare_phase_takes_no_gate():
    assert planned(RING, 0.0, 1e-3).circuit() == QuantumCircuit(3)
    phase = planned(SparsePauliOp("II", 0.4), 1.0, max_cost=10**12)
    assert phase.circuit() == QuantumCircuit(2, global_phase=-0.4)


def test_more_t_gates_buy_a_smaller_error():
    small, large = (planned(SMALL, 1.0, max_cost=limit) for limit in (500, 2000))
    assert 400 < small.cost <= 500
    assert 1800 < large.cost <= 2000
    assert error_of(small, SMALL, 1.0) <= small.bound
    assert error_of(large, SMALL, 1.0) <= large.bound < small.bound / 10
    rough = planned(SMALL, 1.0, max_cost=1)
    assert rough.cost <= 1
    assert error_of(rough, SMALL, 1.0) <= rough.bound


@pytest.mark.parametrize(
    ("gates", "edges"),
    [("cx h s t", [(0, 1), (2, 1), (2, 3)]), ("cz sx sdg tdg", [(0, 3), (3, 1), (2, 1)])],
)
def test_a_target_gets_its_own_gates_on_its_own_edges(gates, edges):
    target = Target.from_configuration(gates.split(), coupling_map=CouplingMap(edges))
    plan = planned(RING, 0.3, 3e-2, ancillas=1, backend=target)
    assert error_of(plan, RING, 0.3, set(gates.split())) <= plan.bound
    circuit = plan.circuit()
    for gate in circuit.data:
        assert target.instruction_supported(
            gate.name, tuple(map(circuit.qubits.index, gate.qubits))
        )
    assert plan.cost == planned(RING, 0.3, 3e-2, ancillas=1).cost


def test_a_target_places_the_state_and_the_observable():
    target = Target.from_configuration(["cx", "h", "s", "t"], 4, CouplingMap([(1, 2), (2, 3)]))
    observable = SparsePauliOp("YX")
    plan = planned(SMALL, 0.5, 3e-2, observable=observable, initial_state="l+", backend=target)
    circuit = plan.circuit().compose(plan.preparation(), front=True)
    assert set(circuit.count_ops()) <= set(target.operation_names)
    value = Statevector(circuit).expectation_value(observable.apply_layout(circuit.layout))
    exact = Statevector.from_label("l+").evolve(expm(-0.5j * SMALL.to_matrix()))
    assert abs(value - exact.expectation_value(observable)) <= plan.bound


def test_a_trillion_t_gates_are_counted_but_not_built():
    plan = planned(RING, 3e7, 1e-3, effort="fast")
    assert plan.cost > 1e12
    assert plan.bound <= 1e-3
    assert f"T gates       {plan.cost}\nrotations" in str(plan)
    with pytest.raises(ValueError, match="past the limit of 20,000,000"):
        plan.circuit()


def test_verify_refuses_ancillas_past_a_state_vector():
    fields = SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(16)], 16)
    plan = planned(fields, 0.3, 1e-3, ancillas=16, effort="fast")
    with pytest.raises(ValueError, match="qubits with its ancillas, past the limit of 24"):
        verify(plan)


def test_the_same_call_gives_the_same_circuit():
    first, second = (planned(SMALL, 1.0, 1e-3) for _ in range(2))
    assert first.circuit() == second.circuit()
    assert first.bound == second.bound


def test_conservation_is_no_longer_called_exact():
    hopping = SparsePauliOp(["IXX", "IYY", "XXI", "YYI", "IIZ"])
    assert "exactly" in str(plan_evolution(hopping, 0.3, 0.1))
    assert "exactly" not in str(planned(hopping, 0.3, 0.1))


def line(gates, size=3):
    return Target.from_configuration(gates.split(), coupling_map=CouplingMap.from_line(size))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": (0, 1)}, "no circuit can hold a symbolic time"),
        ({"time": [0.1, 0.2, 0.3]}, "no circuit can hold a symbolic time"),
        ({"time": Parameter("t")}, "got the symbolic t"),
        *(({"ancillas": k}, "ancillas must be an integer") for k in (-1, 1.5, True, None)),
        ({"ancillas": 1, "cost": "rotations"}, 'need cost="t_gates"'),
        ({"backend": Target.from_configuration(["cx", "h", "s", "t"], 2)}, "has 2 .* needs 3"),
        ({"backend": line("cz rz sx x")}, "t or tdg"),
        ({"backend": line("cx h t")}, "such as h and s"),
        ({"backend": line("cx h s t"), "cost": "rotations"}, 'plan with cost="t_gates"'),
        ({"tolerance": 1e-18}, "tolerance=1e-18 is"),
    ],
)
def test_bad_input_is_named(options, message):
    arguments = {"time": 1.0, "tolerance": 1e-2, "cost": "t_gates"} | options
    with pytest.raises(ValueError, match=message):
        plan_evolution(RING, **arguments)


def test_an_old_qiskit_is_named(monkeypatch):
    monkeypatch.delattr(synthesis, "gridsynth_rz")
    with pytest.raises(ValueError, match=r"needs Qiskit 2\.3 or later"):
        planned(RING, 1.0, 1e-2)


def test_the_plot_shows_t_counts():
    options = {"formulas": [SuzukiTrotter(2)], "cost": "t_gates"}
    axes = [plot_cost(RING, 1.0, [1e-2, 1e-3], ancillas=k, **options).axes[0] for k in (0, 1)]
    plain, helped = (each.lines[0].get_ydata() for each in axes)
    assert axes[0].get_ylabel().startswith("T gates")
    assert plain[0] > plain[1] >= planned(RING, 1.0, 1e-2).cost
    assert helped[0] < plain[0]


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.txt").write_text("".join(f"{c.real} {p}\n" for p, c in RING.to_list()))
    (tmp_path / "edges.txt").write_text("0 1\n1 2\n2 3\n")
    flags = "--cost t_gates --ancillas 1 --backend edges.txt --json -o c.qasm"
    assert main(f"plan h.txt --time 0.1 --tolerance 0.05 {flags}".split()) == 0
    data, circuit = json.loads(capsys.readouterr().out), qasm3.load("c.qasm")
    assert (data["ancillas"], data["initial_layout"]) == (1, [0, 1, 2])
    assert data["rotations"] < data["cost"] == sum(x.name in ("t", "tdg") for x in circuit.data)
    error = np.linalg.norm(Operator(circuit).data[:8, :8] - expm(-0.1j * RING.to_matrix()), 2)
    assert max(error, data["synthesis_error"]) <= data["bound"] <= 0.05
