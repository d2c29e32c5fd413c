"""Compiling for a device without approximating."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, ECRGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.providers import BackendV2
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    TransformationPass,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import InverseCancellation

from qiskit_bch._qiskit.transpiler.proxy_target import (
    OneQubitGatesToNative,
    TwoQubitGatesToNative,
    proxy_for,
)
from qiskit_bch._targets.device.gate_set import GateSet

_EULER_BASES = {
    "U": ("u",),
    "U3": ("u3",),
    "ZSXX": ("rz", "sx", "x"),
    "ZSX": ("rz", "sx"),
    "PSX": ("p", "sx"),
    "ZXZ": ("rz", "rx"),
    "ZYZ": ("rz", "ry"),
    "XYX": ("rx", "ry"),
    "RR": ("r",),
}
_ROUNDING = 2e-15  # What multiplying a few 2 x 2 matrices can lose.
_ROUNDS = 2
_SEED = 0


def exact_pass_manager(backend: BackendV2 | Target) -> StagedPassManager:
    """Return a pass manager that lays out, routes and optimises without approximating.

    Qiskit's levels 2 and 3 delete rotations under about 1e-4, and level 1 those under about 2e-12.
    This one changes a circuit's unitary only by rounding, about 1e-15 for each gate.
    Its output is the same on every run. A ``UnitaryGate`` still goes through Qiskit's numerical
    synthesis, which is not exact. Angles keep to the device's bounds, and those of ``rzz`` to
    [0, π/2], whatever values are bound to the circuit's parameters later.

    Args:
        backend: The device or its ``Target``, with rotations of any angle among its gates.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.rzz(1e-9, 0, 1)
        >>> exact_pass_manager(GenericBackendV2(2, seed=0)).run(circuit).count_ops()["cx"]
        2
    """
    gates = GateSet(backend)
    is_direct = _suits_qiskit(gates)
    target = gates.target if is_direct else proxy_for(gates)
    device = {"backend": backend} if is_direct and backend is not target else {"target": target}
    manager = generate_preset_pass_manager(
        1, **device, seed_transpiler=_SEED, qubits_initially_zero=False
    )
    # Level 2 searches harder for a layout and for swaps, and approximates in neither stage.
    thorough = generate_preset_pass_manager(2, **device, seed_transpiler=_SEED)
    manager.layout, manager.routing = thorough.layout, thorough.routing
    cancel, merge = (
        InverseCancellation([CXGate(), CZGate(), ECRGate()]),
        _MergeOneQubitGates(target),
    )
    passes = [cancel, merge] * _ROUNDS
    if not is_direct:
        passes += [TwoQubitGatesToNative(gates), merge, OneQubitGatesToNative(gates)]
    manager.optimization = PassManager(passes)
    return manager


def _suits_qiskit(gates: GateSet) -> bool:
    """Whether Qiskit's translation knows the device's gates, and need not mind their angles."""
    names = set(gates.target.operation_names)
    if not any(names.issuperset(basis) for basis in _EULER_BASES.values()):
        return False
    if not gates.is_plain or gates.target.has_angle_bounds():
        return False
    has_edges = gates.is_all_to_all or bool(gates.listed_pairs)  # Only Qiskit knows iSWAP.
    if has_edges and not gates.is_uniform:  # Qiskit may leave a gate on a qubit that lacks it.
        return False
    # IBM limits the angle of RZZ, even if the target does not say so. Qiskit cannot turn CY round.
    return names.isdisjoint({"rzz", "cy"})


class _MergeOneQubitGates(TransformationPass):
    """Shortens runs of one-qubit gates, checking that each new run has the old one's matrix."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target = target

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        bases = {qubit: self._basis_on(index) for index, qubit in enumerate(dag.qubits)}
        shorter: dict[tuple[object, ...], tuple[DAGCircuit, float] | None] = {}  # Runs recur.
        phase = 0.0
        for run in dag.collect_1q_runs():
            basis = bases[run[0].qargs[0]]
            if len(run) < 2 or basis is None or not all(node.is_standard_gate() for node in run):
                continue
            key = (basis, *((node.name, *node.params) for node in run))
            if key not in shorter:
                shorter[key] = _shorten(run, basis)
            if (replacement := shorter[key]) is not None:
                dag.substitute_node_with_dag(run[0], replacement[0])
                for node in run[1:]:
                    dag.remove_op_node(node)
                # Qiskit would let the sum grow, and lose its last digits.
                phase = math.remainder(phase + replacement[1], math.tau)
        dag.global_phase += phase
        return dag

    def _basis_on(self, qubit: int) -> str | None:
        for basis, names in _EULER_BASES.items():
            if all(self._target.instruction_supported(name, (qubit,)) for name in names):
                return basis
        return None


def _shorten(run: Sequence[DAGOpNode], basis: str) -> tuple[DAGCircuit, float] | None:
    """Return fewer gates with the same matrix, and their global phase apart."""
    matrix = np.eye(2, dtype=complex)
    for node in run:
        matrix = node.matrix @ matrix
    circuit = OneQubitEulerDecomposer(basis)(matrix, atol=_ROUNDING / 2)
    if len(circuit) >= len(run) or np.abs(Operator(circuit).data - matrix).max() > _ROUNDING:
        return None
    phase, circuit.global_phase = circuit.global_phase, 0
    return circuit_to_dag(circuit), phase
