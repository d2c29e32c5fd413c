import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

from qiskit_bch._targets.device.angles import TimedAngle
from qiskit_bch._targets.device.circuits import _written
from qiskit_bch._targets.device.compiler import Compiled
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.translation import fusion
from qiskit_bch._targets.device.translation.native import native_circuit
from qiskit_bch._targets.device.translation.shortening import shortened
from tests.devices.laid_out import CZ, assert_native, line, target
from tests.devices.targets import target_with
from tests.oracles import rotations_unitary

FRACTIONAL = (*CZ, "rzz")
GATE_SETS = [
    CZ,
    FRACTIONAL,
    ("ecr", "rz", "sx", "x"),
    ("cx", "rz", "sx"),
    ("cy", "p", "sx"),
    ("cx", "u"),
    ("cz", "u3"),
    ("cx", "r"),
    ("rzz", "rz", "ry"),
    ("rxx", "rx", "ry"),
    ("rzx", "rz", "rx"),
]
SWAP = ("swap", (0, 1), None)

angles = st.floats(-7, 7) | st.sampled_from([0.0, 1e-13, math.pi / 2, -math.pi / 2, math.pi, 40.0])
supports = st.sampled_from([(0,), (1,), (2,), (0, 1), (1, 0), (1, 2), (2, 1)])
rotations = supports.flatmap(
    lambda on: st.tuples(st.text("XYZ", min_size=len(on), max_size=len(on)), st.just(on), angles)
)


def translated(operations, device, time=0.0, may_fuse=True):
    ours = Device.of(device, device.num_qubits)
    short = shortened(operations, ours, may_fuse)
    return short, _written(native_circuit(short, ours), device.num_qubits, time)


@pytest.mark.parametrize("gates", GATE_SETS, ids="-".join)
@settings(max_examples=8)
@given(st.lists(rotations, min_size=4, max_size=16))
def test_native_gates_equal_the_rotations_with_their_phase(gates, sequence):
    device = target([(1, 0), (1, 2)], gates)  # Each edge in one direction only.
    short, circuit = translated(sequence, device)
    assert_native(circuit, device)
    assert circuit.num_nonlocal_gates() == short.two_qubit_gates
    assert np.abs(Operator(circuit).data - rotations_unitary(sequence, 3)).max() < 1e-12


def on_pair(*strings):
    return [(letters, (0, 1), 0.1 * (k + 2)) for k, letters in enumerate(strings)]


@pytest.mark.parametrize(
    ("block", "with_cz", "with_rzz"),
    [
        (on_pair("ZZ"), 2, 1),
        (on_pair("ZZ", "YY"), 2, 2),
        (on_pair("XX", "YY", "ZZ"), 3, 3),
        ([*on_pair("ZZ", "YY"), SWAP], 3, 3),
        ([*on_pair("XX", "YY"), ("fswap", (0, 1), None)], 2, 2),
        ([SWAP, ("X", (0,), 0.3), SWAP], 0, 0),
        ([*on_pair("ZZ"), ("X", (0,), 0.3), ("X", (1,), 0.4), *on_pair("ZZ")], 2, 2),
        (on_pair("ZZ", "XZ", "YX", "ZY", "XX") * 9, 3, 3),
    ],
)
def test_blocks_take_the_fewest_gates(block, with_cz, with_rzz):
    assert translated(block, line(2))[1].num_nonlocal_gates() == with_cz
    assert translated(block, line(2, FRACTIONAL))[1].num_nonlocal_gates() == with_rzz


@pytest.mark.parametrize(
    ("start", "stop", "rzz"), [(0, 1, 2), (-1, -0.5, 2), (-1, 1, 0), (0, 2, 1), (1, 30, 0)]
)
def test_symbolic_angles_use_rzz_only_where_they_stay_in_its_range(start, stop, rzz):
    def sequence(t):
        return [
            ("ZZ", (0, 1), -1.0 * t),
            ("X", (1,), 0.3 * t),
            ("XY", (1, 2), 0.1 * t + -1e-3 * t**3),
        ]

    device, time = line(3, FRACTIONAL), Parameter("t")
    _, circuit = translated(sequence(TimedAngle.time(start, stop)), device, time)
    assert circuit.count_ops().get("rzz", 0) == rzz
    for value in (start + 3 * stop) / 4, stop:
        bound = circuit.assign_parameters([value])
        assert_native(bound, device)
        assert np.abs(Operator(bound).data - rotations_unitary(sequence(value), 3)).max() < 1e-13


def precise_distance(circuit, sequence):
    """The spectral distance between a circuit and rotations on two qubits, at 40 digits."""
    one = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}

    def turned(matrix, letters, qubits, angle):
        placed = dict(zip(qubits, letters, strict=True))
        pauli = mpmath.matrix(np.kron(*(one[placed.get(q, "I")] for q in (1, 0))).tolist())
        half = mpmath.mpf(angle) / 2
        return mpmath.cos(half) * matrix - 1j * mpmath.sin(half) * (pauli * matrix)

    with mpmath.workdps(40):
        wanted, found = mpmath.eye(4), mpmath.eye(4) * mpmath.expj(circuit.global_phase)
        for rotation in sequence:
            wanted = turned(wanted, *rotation)
        for gate in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
            if gate.params:
                found = turned(found, gate.name[1:].upper(), qubits, gate.params[0])
            else:  # The entries of CZ, X and √X are exact.
                whole = Operator(np.eye(4)).compose(gate.operation, qubits)
                found = mpmath.matrix(whole.data.tolist()) * found
        return np.linalg.norm(np.array((found - wanted).tolist(), complex), 2)


@pytest.mark.parametrize(("size", "may_fuse"), [(1, False), (1, True), (1e6, False)])
def test_the_counted_rounding_covers_the_true_one(size, may_fuse):
    rng = np.random.default_rng(0)
    strings = [("ZZ", (0, 1)), ("X", (0,)), ("Z", (0,)), ("Y", (0,)), ("YX", (0, 1)), ("X", (1,))]
    sequence = [(*string, size * rng.normal()) for string in strings * 4]
    short, circuit = translated(sequence, line(2, FRACTIONAL), may_fuse=may_fuse)
    assert 0 < precise_distance(circuit, sequence) <= short.error < 1e-12 * size


@pytest.mark.parametrize("size", [1, 1e6])
def test_the_counted_rounding_covers_angles_in_many_pieces(size):
    device = target_with([("rz", (5.4, 5.65)), ("sx",), ("rzz", (0, 0.05))], 2)
    sequence = [("ZZ", (0, 1), -1.4 * size), ("X", (0,), 0.9 * size), ("Y", (1,), -2.0 * size)]
    ours = Device.of(device, 2)
    short = shortened(sequence, ours, may_fuse=False)
    counted = Compiled(ours, short, (0, 1), {}, 3, "").with_allowance().circuit.error
    circuit = _written(native_circuit(short, ours), 2, 0.0)
    assert_native(circuit, device)
    assert 0 < precise_distance(circuit, sequence) <= counted < 1e-10 * size
    assert counted > short.error


def test_a_fused_block_counts_its_misfit(monkeypatch):
    monkeypatch.setattr(fusion, "_LARGEST_MISFIT", 1.0)
    monkeypatch.setattr("qiskit_bch._algebra.small_gates.operations._NEGLIGIBLE_ANGLE", 1e-3)
    sequence = [*on_pair("XX", "YY") * 2, ("X", (0,), 1e-5), ("ZZ", (0, 1), 1e-4), *on_pair("XZ")]
    sequence = [*sequence[:-1], ("Y", (1,), 1e-5), *on_pair("XX")]
    short, circuit = translated(sequence, line(2))
    fusion.fused.cache_clear()
    true = precise_distance(circuit, sequence)
    assert 1e-6 < true <= short.error <= 2.01 * true
