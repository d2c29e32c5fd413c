"""Circuits with their preparation, with ancillas, ending in a permutation, or driven in time."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from qiskit_bch import certify, read_hamiltonian, verify
from tests.circuits.writing import by_hand, on_an_ancilla, rotations, written
from tests.models import heisenberg, ising
from tests.oracles import distance_up_to_phase, evolution

CHAIN = heisenberg(4)
T = Parameter("t")


def preparing(kind, width=4):
    circuit = QuantumCircuit(width)
    if kind == "basis":
        circuit.x(range(0, width, 2))
    elif kind == "plus":
        circuit.h(range(width))
    elif kind == "tilted":
        for qubit in range(width):
            circuit.ry(0.4 + 0.3 * (qubit % 5), qubit)
    elif kind == "along the field":
        circuit.rx(0.9, range(width))
    elif kind == "singlets":
        circuit.x(range(width))
        circuit.h(range(0, width, 2))
        circuit.cx(range(0, width, 2), range(1, width, 2))
    elif kind == "entangled":
        circuit.ry(0.7, range(width))
        circuit.cx(range(width - 1), range(1, width))
        circuit.rx(0.3, range(width))
    elif kind == "vector":
        circuit.initialize(random_statevector(2**width, 0))
    return circuit


def error_from_zeros(circuit, hamiltonian, time, state):
    exact = expm(-1j * time * hamiltonian.to_matrix()) @ Statevector(state).data
    return gap(exact, Statevector(circuit).data)


def gap(first, second):
    return np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second)


KINDS = ["none", "basis", "plus", "tilted", "singlets", "entangled"]


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("style", ["gates", "ladders"])
@pytest.mark.parametrize("kind", [*KINDS, "vector"])
def test_a_preparation_is_told_from_the_steps(kind, style, is_given):
    hamiltonian = CHAIN + ising(4, seed=0)
    circuit = preparing(kind).compose(by_hand(hamiltonian, 1, 8, style=style))
    truth = error_from_zeros(circuit, hamiltonian, 1, preparing(kind))
    circuit.measure_all()
    state = preparing(kind) if is_given else None
    result = verify(circuit, hamiltonian=hamiltonian, time=1, prepared=True, initial_state=state)
    assert result.error == pytest.approx(truth)
    assert truth <= result.bound <= 1.01 * truth
    assert "recognised 8 steps of order 2" in result.certificate.notes


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_it_costs_nothing_on_a_long_chain(kind, is_given):
    hamiltonian, state = heisenberg(24), preparing(kind, 24)
    steps, options = by_hand(hamiltonian, 0.3, 10), {"time": 0.3, "effort": "fast"}
    alone = certify(steps, hamiltonian=hamiltonian, initial_state=state, **options)
    options |= {"prepared": True, "initial_state": state if is_given else None}
    whole = certify(state.compose(steps), hamiltonian=hamiltonian, **options)
    assert whole.bound == pytest.approx(alone.bound)
    assert whole.bound < 0.5


@pytest.mark.parametrize(("kind", "label"), [("basis", "0101"), ("plus", "++++"), ("none", "0000")])
@pytest.mark.parametrize("level", [0, 1])
def test_the_state_is_printed_even_after_transpiling(kind, label, level):
    hamiltonian = ising(4, seed=1)
    circuit = preparing(kind).compose(by_hand(hamiltonian, 1, 6))
    truth = error_from_zeros(circuit, hamiltonian, 1, preparing(kind))
    device = {"coupling_map": CouplingMap.from_line(5), "initial_layout": [3, 0, 2, 1]}
    basis = ["cx", "rz", "sx", "x"]
    compiled = transpile(
        circuit, basis_gates=basis, **device, optimization_level=level, seed_transpiler=0
    )
    certificate = certify(compiled, hamiltonian=hamiltonian, time=1, prepared=True)
    assert f"its leading gates prepare the state |{label}>" in certificate.notes[0]
    assert truth - 1e-9 <= certificate.bound <= 1.01 * truth


UNIFORM = SparsePauliOp(
    ["IIIX", "IIXI", "IXII", "XIII", "IIZZ", "IZZI", "ZZII"], [0.7] * 4 + [1] * 3
)


def on_a_line(circuit, level=1):
    device = {"basis_gates": ["cx", "rz", "sx", "x"], "coupling_map": CouplingMap.from_line(4)}
    return transpile(circuit, **device, optimization_level=level, seed_transpiler=1)


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("kind", ["along the field", "tilted", "vector"])
@pytest.mark.parametrize("barriers", [None, "preparation", "steps"])
def test_a_preparation_that_was_merged_or_routed(kind, barriers, is_given):
    circuit, state = preparing(kind), preparing(kind)
    if barriers == "preparation":
        circuit.barrier()
    for _ in range(8):
        circuit.compose(by_hand(UNIFORM, 1 / 8, 1), inplace=True)
        if barriers == "steps":
            circuit.barrier()
    truth = error_from_zeros(circuit, UNIFORM, 1, state)
    options = {"prepared": True, "initial_state": state if is_given else None, "effort": "fast"}
    certificate = certify(on_a_line(circuit), hamiltonian=UNIFORM, time=1, **options)
    assert gap(certificate._claim.state.vector(), Statevector(state).data) < 1e-9
    assert truth <= certificate.bound < 0.06
    assert certificate.notes[1:] == ("recognised 8 steps of order 2",)
    assert is_given or barriers or "a guess" in certificate.notes[0]


@pytest.mark.parametrize("kind", ["along the field", "vector"])
@pytest.mark.parametrize(("steps", "level"), [(1, 1), (6, 2)])
def test_a_state_that_may_be_wrong_is_called_a_guess_and_nothing_is_blamed(kind, steps, level):
    circuit = on_a_line(preparing(kind).compose(by_hand(UNIFORM, 0.6, steps)), level)
    certificate = certify(circuit, hamiltonian=UNIFORM, time=0.6, prepared=True)
    assert re.search("a guess.*initial_state.*barrier", certificate.notes[0])
    assert not re.search("generator|Permutation|loop|prepared=", " ".join(certificate.notes))


def test_a_wrong_field_is_not_taken_for_a_preparation():
    wrong = SparsePauliOp(UNIFORM.paulis, [0.8] * 4 + [1] * 3)
    circuit = on_a_line(preparing("basis").compose(by_hand(wrong, 1, 8)))
    certificate = certify(circuit, hamiltonian=UNIFORM, time=1, prepared=True)
    assert "|0101>" in certificate.notes[0]
    assert "X0 has 0.8 for 0.7" in str(certificate)


def test_a_preparation_ends_at_the_first_evolution_gate():
    circuit = preparing("along the field")
    circuit.append(evolution(UNIFORM, 1, SuzukiTrotter(2)), range(4))
    truth = error_from_zeros(circuit.decompose(), UNIFORM, 1, preparing("along the field"))
    certificate = certify(circuit, hamiltonian=UNIFORM, time=1, prepared=True)
    assert truth <= certificate.bound <= 1.01 * truth
    assert "recognised 1 step of order 2" in certificate.notes


def test_another_state_than_the_given_one_is_counted_and_named():
    circuit = preparing("basis").compose(by_hand(CHAIN, 1, 8))
    result = verify(circuit, hamiltonian=CHAIN, time=1, prepared=True, initial_state="1010")
    assert 1.4 < result.error <= result.bound
    assert "prepare another state, |0101>" in str(result)


def test_a_state_that_is_slightly_off_is_charged_on_a_long_chain():
    hamiltonian, state = ising(40, seed=0), preparing("basis", 40)
    circuit = state.copy()
    circuit.ry(0.1, 7)
    circuit.compose(by_hand(hamiltonian, 0.1, 20), inplace=True)
    options = {"time": 0.1, "prepared": True, "initial_state": state, "effort": "fast"}
    assert 0.0499 < certify(circuit, hamiltonian=hamiltonian, **options).bound < 0.051


@pytest.mark.parametrize("has_barriers", [False, True])
def test_surplus_steps_are_not_taken_for_a_preparation(has_barriers):
    circuit = preparing("basis")
    for _ in range(8):
        circuit.compose(by_hand(CHAIN, 0.1, 1), inplace=True)
        if has_barriers:
            circuit.barrier()
    for time in 0.4, 0.7:
        certificate = certify(circuit, hamiltonian=CHAIN, time=time, prepared=True)
        assert "|0101>" in certificate.notes[0]
        assert certificate.bound >= error_from_zeros(circuit, CHAIN, time, preparing("basis")) > 0.1


def test_a_last_gate_is_not_taken_for_a_preparation():
    circuit = preparing("basis").compose(by_hand(CHAIN, 1, 8))
    circuit.x(range(4))  # It commutes with every step.
    certificate = certify(circuit, hamiltonian=CHAIN, time=1, prepared=True)
    assert "|0101>" in certificate.notes[0]
    assert certificate.bound >= error_from_zeros(circuit, CHAIN, 1, preparing("basis")) > 1


def test_a_prepared_circuit_may_have_a_parameter_for_its_time():
    circuit = preparing("tilted").compose(by_hand(CHAIN, T, 8))
    claim = {"time": [0.2, 0.5, 1], "observable": SparsePauliOp("IIZZ"), "prepared": True}
    result = verify(circuit, hamiltonian=CHAIN, **claim)
    assert 1e-5 < result.error <= result.bound <= 1.1 * result.error


def test_a_reset_in_a_later_round_of_a_loop_is_refused():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(2)):
        circuit.reset(0)
        circuit.h(0)
    with pytest.raises(ValueError, match="the instruction reset"):
        certify(circuit, hamiltonian=CHAIN, time=1, prepared=True)


PARITY = SparsePauliOp(["IIX", "IXI", "XII", "ZZZ"], [0.5, 0.5, 0.5, 1])


def with_an_ancilla():
    return on_an_ancilla(rotations(PARITY.to_sparse_list(), 1, 10), 3)


@pytest.mark.parametrize("level", [None, 1])
def test_a_parity_collected_on_an_ancilla(level):
    circuit = with_an_ancilla()
    truth = distance_up_to_phase(by_hand(PARITY, 1, 10), PARITY, 1)
    if level:
        line = CouplingMap.from_line(6)
        circuit = transpile(circuit, coupling_map=line, optimization_level=level, seed_transpiler=0)
    with pytest.raises(ValueError, match="give ancillas=1"):
        certify(circuit, hamiltonian=PARITY, time=1)
    result = verify(circuit, hamiltonian=PARITY, time=1, ancillas=1)
    assert result.error == pytest.approx(truth)
    assert truth <= result.bound < min(1.01 * truth, 0.0039)


def test_what_is_left_on_an_ancilla_counts():
    circuit = with_an_ancilla()
    circuit.cx(0, 3)
    result = verify(circuit, hamiltonian=PARITY, time=1, ancillas=1)
    assert 1 < result.error <= result.bound


@pytest.mark.parametrize(("level", "leak"), [(None, 0), (1, 0), (2, 0), (None, 0.2)])
def test_an_ancilla_that_toffoli_gates_compute(level, leak):
    hamiltonian = SparsePauliOp(["ZZ", "ZI", "IZ", "XI", "IY"], [0.25, -0.25, -0.25, 0.5, 0.3])
    circuit = QuantumCircuit(3)
    for _ in range(10):
        circuit.ry(0.03, 0)
        circuit.rx(0.05, 1)
        circuit.ccx(0, 1, 2)
        circuit.p(-0.1, 2)
        circuit.ccx(0, 1, 2)
        circuit.ry(0.03, 0)
        circuit.rx(0.05, 1)
    circuit.rx(leak, 2)
    exact = np.eye(8, 4) @ expm(-1j * hamiltonian.to_matrix())
    columns = Operator(circuit).data[:, :4]
    phases = np.angle(np.vdot(exact, columns)) + np.linspace(-1e-3, 1e-3, 201)
    truth = min(np.linalg.norm(columns - np.exp(1j * phase) * exact, 2) for phase in phases)
    circuit = on_a_line(circuit, level) if level else circuit
    certificate = certify(circuit, hamiltonian=hamiltonian, time=1, ancillas=1)
    assert truth - 1e-5 <= certificate.bound <= 1.1 * truth
    assert "generator" not in str(certificate)


def test_energies_see_the_phase_of_toffoli_gates():
    hamiltonian = SparsePauliOp(["ZZ", "ZI", "IZ", "II"], [0.1, -0.1, -0.1, 0.1])
    circuit = QuantumCircuit(3, global_phase=0.2)
    circuit.ccx(0, 1, 2)
    circuit.p(-0.4, 2)
    circuit.ccx(0, 1, 2)
    certificate = certify(circuit, hamiltonian=hamiltonian, time=1, ancillas=1, norm="energy")
    assert 0.2 <= certificate.bound < 0.201


def swap_network(width, steps):
    """Each step takes every pair past each other, and so reverses the qubits."""
    couplings = {pair: 0.1 + 0.05 * sum(pair) ** 1.5 for pair in combinations(range(width), 2)}
    terms = [("ZZ", pair, size) for pair, size in couplings.items()]
    terms += [("X", [qubit], 0.3 + 0.1 * qubit) for qubit in range(width)]
    circuit, held = QuantumCircuit(width), list(range(width))
    for _ in range(steps):
        for turn in range(width):
            for k in range(turn % 2, width - 1, 2):
                circuit.rzz(2 * couplings[tuple(sorted(held[k : k + 2]))] / steps, k, k + 1)
                circuit.swap(k, k + 1)
                held[k], held[k + 1] = held[k + 1], held[k]
        for place, qubit in enumerate(held):
            circuit.rx(2 * (0.3 + 0.1 * qubit) / steps, place)
    return circuit, SparsePauliOp.from_sparse_list(terms, width)


@pytest.mark.parametrize("level", [None, 1, 2])
@pytest.mark.parametrize("is_shifted", [False, True])
def test_a_final_permutation_is_named_with_the_gate_that_states_it(level, is_shifted):
    circuit, hamiltonian = swap_network(4, 9)
    if is_shifted:
        circuit.swap(0, 1)
    if level:
        basis = ["cx", "rz", "sx", "x"]
        options = {"optimization_level": level, "routing_method": "none"}  # It keeps the swaps.
        circuit = transpile(circuit, basis_gates=basis, **options)
    result = verify(circuit, hamiltonian=hamiltonian, time=1)
    assert 1 < result.error <= result.bound
    assert "to H" not in str(result)
    note = result.certificate.notes[0]
    assert f"qubits {'permuted' if is_shifted else 'reversed'}" in note
    pattern = re.search(r"PermutationGate\(\[(.*?)\]", note)[1].split(",")
    circuit.append(PermutationGate([int(each) for each in pattern]), range(4))
    result = verify(circuit, hamiltonian=hamiltonian, time=1)
    assert result.error <= result.bound <= min(1.01 * result.error, 0.3)


def test_clifford_gates_that_are_left_over_are_not_blamed_on_terms():
    circuit, hamiltonian = swap_network(4, 9)
    circuit.cz([0, 1], [1, 2])
    assert "to H" not in str(certify(circuit, hamiltonian=hamiltonian, time=1))


def anneal(width, time=3.0):
    terms = [("X", [qubit], -(1 - T / time)) for qubit in range(width)]
    terms += [("ZZ", [qubit, qubit + 1], -T / time) for qubit in range(width - 1)]
    terms += [("Z", [qubit], 0.3 * T / time) for qubit in range(width)]
    return SparsePauliOp.from_sparse_list(terms, width, dtype=object)


def annealing(width, steps, order, place, time=3.0):
    """H is frozen at a ``place`` in each step."""
    listed = []
    for step in range(steps):
        share = (step + place) / steps
        terms = [("X", [qubit], share - 1) for qubit in range(width)]
        terms += [("ZZ", [qubit, qubit + 1], -share) for qubit in range(width - 1)]
        terms += [("Z", [qubit], 0.3 * share) for qubit in range(width)]
        listed += rotations(terms, time / steps, 1, order)
    return written(listed, width)


def time_ordered(hamiltonian, time):
    start, end = (hamiltonian.assign_parameters([t]).to_matrix() for t in (0, time))

    def slope(t, flat):
        return (-1j * (start + t / time * (end - start)) @ flat.reshape(start.shape)).ravel()

    identity = np.eye(len(start), dtype=complex).ravel()
    return (
        solve_ivp(slope, (0, time), identity, rtol=1e-10, atol=1e-12).y[:, -1].reshape(start.shape)
    )


@pytest.mark.parametrize(("order", "place"), [(1, 0), (1, 1), (2, 0.5), (2, 0), (4, 0.5)])
def test_an_anneal_by_simulation_and_by_theorem(order, place):
    hamiltonian, circuit = anneal(3), annealing(3, 30, order, place)
    mismatch = Operator(time_ordered(hamiltonian, 3).conj().T @ Operator(circuit).data)
    phases = np.angle(np.linalg.eigvals(mismatch.data))
    truth = 2 * np.sin(np.ptp(phases) / 4)
    options = {"hamiltonian": hamiltonian, "time": 3, "time_parameter": T}
    result = verify(circuit, **options)
    assert result.error == pytest.approx(truth, rel=1e-3)
    assert truth <= result.bound <= 1.1 * truth
    assert "time-ordered" in result.certificate.quantity
    assert result.certificate.notes[0] == f"recognised 30 steps of order {order}"
    assert truth <= certify(circuit, **options, effort="fast").bound < 0.7


def test_the_bound_of_a_long_anneal_falls_with_its_order():
    options = {"hamiltonian": anneal(30), "time": 3, "time_parameter": T, "effort": "fast"}
    coarse, fine = (certify(annealing(30, steps, 2, 0.5), **options) for steps in (50, 100))
    assert fine.bound < 0.05
    assert 3.5 < coarse.bound / fine.bound < 5


def test_a_drive_for_no_time():
    circuit = annealing(3, 30, 2, 0.5)
    certificate = certify(circuit, hamiltonian=anneal(3), time=0, time_parameter=T)
    assert certificate.bound >= distance_up_to_phase(circuit, SparsePauliOp("ZZZ"), 0) > 1


def test_an_anneal_keeps_its_order_when_a_compiler_drops_its_angles_of_zero():
    options = {"hamiltonian": anneal(4), "time": 3, "time_parameter": T, "effort": "fast"}
    steps = annealing(4, 40, 2, 0)
    circuit = preparing("plus").compose(steps)
    assert "give prepared=True" in str(certify(circuit, **options))
    certificate = certify(on_a_line(circuit), **options, prepared=True)
    exact = time_ordered(anneal(4), 3) @ Statevector.from_label("++++").data
    assert gap(exact, Statevector(circuit).data) <= certificate.bound
    assert certificate.bound <= 1.1 * certify(steps, **options).bound
    assert "recognised 40 steps of order 2" in certificate.notes


def test_the_commands_take_the_same_keywords(command):
    lines = [f"-(1 - t/3) X{k}\n0.3*t/3 * Z{k}" for k in range(3)]
    Path("h.txt").write_text("\n".join(["# An anneal", *lines, "-t/3 Z0 Z1", "-t/3 Z1 Z2"]))
    circuit = QuantumCircuit(4)
    circuit.h(range(3))
    qasm2.dump(circuit.compose(annealing(3, 30, 2, 0.5), range(3)), "c.qasm")
    exact = time_ordered(anneal(3), 3) @ Statevector.from_label("+++").data
    ours = Statevector.from_label("+++").evolve(annealing(3, 30, 2, 0.5)).data
    truth = gap(exact, ours)
    line = "h.txt --time 3 --circuit c.qasm --prepared --ancillas 1 --time-parameter t"
    assert truth <= command(f"certify {line} --json")["bound"] <= 1.01 * truth
    assert command(f"verify {line} --json")["error"] == pytest.approx(truth, rel=1e-3)
    assert "|+++>" in command(f"verify {line} --tolerance 1e-5", status=1)
    assert "need --circuit, and none of" in command(f"verify {line} --steps 3", status=2)
    Path("h.txt").write_text("1 X0\n__import__('os').getpid() Z0")
    assert "h.txt, line 2: the coefficient" in command(f"certify {line}", status=2)


@pytest.mark.parametrize("function", [certify, verify])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prepared": "0101"}, "True or False.*initial_state"),
        ({"prepared": True, "norm": "energy"}, 'takes no norm="energy"'),
        ({"prepared": True, "initial_state": ["0000", "1111"]}, "one initial_state, got 2"),
        ({"ancillas": -1}, "ancillas must be an integer"),
        ({"ancillas": 2}, "4 qubits and on ancillas=2 more, got 4"),
        ({"time_parameter": "t"}, "must be a Parameter"),
        ({"hamiltonian": anneal(4)}, "time_parameter"),
        ({"hamiltonian": anneal(4), "time_parameter": T, "time": (0, 1)}, "one number"),
        ({"gate": evolution(CHAIN, 1, LieTrotter()), "ancillas": 1}, "for your own QuantumCircuit"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**{"gate": QuantumCircuit(4), "hamiltonian": CHAIN, "time": 1} | arguments)


@pytest.fixture(scope="module")
def molecule(tmp_path_factory):
    """Return an FCIDUMP of H₃⁺ and ffsim's circuit for it."""
    ffsim, pyscf = pytest.importorskip("ffsim"), pytest.importorskip("pyscf.tools.fcidump")
    from pyscf import gto, scf

    atoms = [("H", (0, 0, z)) for z in (0, 0.8, 1.9)]
    field = scf.RHF(gto.M(atom=atoms, charge=1, basis="sto-3g", verbose=0)).run()
    pyscf.from_scf(field, path := str(tmp_path_factory.mktemp("molecule") / "h3.fcidump"))
    data = ffsim.MolecularData.from_fcidump(path)
    split = ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian(data.hamiltonian)
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.SimulateTrotterDoubleFactorizedJW(split, 1.0, n_steps=2), range(6))
    return path, circuit


def test_ffsims_order_of_the_spins_is_named(molecule):
    path, circuit = molecule
    wrong = certify(circuit, hamiltonian=read_hamiltonian(path), time=1)
    assert 'read H with spin_order="blocks"' in str(wrong)
    assert "prepare" not in str(wrong)
    hamiltonian = read_hamiltonian(path, spin_order="blocks")
    right = certify(circuit, hamiltonian=hamiltonian, time=1)
    truth = distance_up_to_phase(circuit, hamiltonian, 1)
    assert truth <= right.bound <= min(1.01 * truth, 0.2)
    assert "spin_order" not in str(right)
    assert "leak" not in str(right) + str(wrong)


def test_so_is_the_opposite_mistake(molecule):
    circuit = by_hand(read_hamiltonian(molecule[0]), 1, 2, order=1)
    hamiltonian = read_hamiltonian(molecule[0], spin_order="blocks")
    assert 'spin_order="interleaved"' in str(certify(circuit, hamiltonian=hamiltonian, time=1))


@pytest.mark.parametrize("depth", [0, 2])
def test_ffsims_hartree_fock_state_is_read(molecule, depth):
    import ffsim

    path, steps = molecule
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(3, (1, 1)), range(6))
    circuit = circuit.compose(steps).decompose(reps=depth)
    hamiltonian = read_hamiltonian(path, spin_order="blocks")
    certificate = certify(circuit, hamiltonian=hamiltonian, time=1, prepared=True)
    truth = error_from_zeros(circuit, hamiltonian, 1, Statevector.from_label("001001"))
    assert "|001001>" in certificate.notes[0]
    assert "prepared=" not in str(certificate)
    assert truth <= certificate.bound <= 1.01 * truth
