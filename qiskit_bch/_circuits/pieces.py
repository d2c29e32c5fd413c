"""A circuit as pieces: its gates on two qubits, and the runs of one-qubit gates between them.

Equal gates are one object, so that whatever is worked out for a piece serves all its repeats. The
matrix of a gate on two qubits has its first qubit as the left factor.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, QuantumCircuit

from qiskit_bch._algebra.small_gates.paulis import Matrix
from qiskit_bch._formulas.driven import expressions
from qiskit_bch._inputs.layouts import BARE, Form, ends_of
from qiskit_bch._inputs.unrolling.gates import NARROW_GATES, PlainGates
from qiskit_bch._inputs.unrolling.namesakes import STANDARD
from qiskit_bch._inputs.unrolling.refusal import described
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# Each is exp(-i angle P / 2), and the phase gates are that times exp(i angle / 2).
_AXES = {name: name[1:].upper() for name in ("rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx")}
_PHASE_GATES = {"p": "Z", "u1": "Z"}
_AXES |= _PHASE_GATES
# If angles can be symbolic, every gate that has any is unrolled to these.
_TIMEABLE = frozenset({"u", *_AXES, *(name for name in NARROW_GATES if not STANDARD[name].params)})
_UNITARY_TOLERANCE = 1e-6  # As for single precision.


@dataclass(frozen=True, eq=False)
class Gate:
    """A unitary within ``error`` of ``matrix``.

    If it has an ``axis`` P, it is exp(i ``phase``) exp(-i ``angle`` P / 2). If it ``is_timed``,
    those two are proportional to the time, and are given for the longest.
    """

    matrix: Matrix
    error: float = 0.0
    axis: str = ""
    angle: float = 0.0
    phase: float = 0.0
    is_timed: bool = False

    def inverse(self) -> "Gate":
        return replace(self, matrix=self.matrix.conj().T, angle=-self.angle, phase=-self.phase)


class Placed(NamedTuple):
    gate: Gate
    wires: tuple[int, ...]


class Piece(NamedTuple):
    gates: tuple[Gate, ...]
    wires: tuple[int, ...]


class Timing(NamedTuple):
    """The circuit's Parameter that is the time, and its value of the largest magnitude."""

    parameter: Parameter
    longest: float


@dataclass(frozen=True)
class Pieces:
    """A circuit's pieces in order, on wires that are numbered as the evolution's qubits start.

    Wires from ``num_qubits`` to ``width`` are the other qubits that it uses. They start in |0⟩.

    Attributes:
        outputs: The wire on which each of the evolution's qubits must end.
        phases: The global phases, as gates on no qubit. Their errors count like any other's.
        phase_error: How far the global phase of what runs may be from that of these gates.
    """

    num_qubits: int
    width: int
    outputs: list[int]
    is_timed: bool
    in_order: list[Piece]
    phases: list[Gate]
    phase_error: float = 0.0

    def gates(self) -> Iterator[Placed]:
        for gates, wires in self.in_order:
            for gate in gates:
                yield Placed(gate, wires)


def pieces_of(
    circuit: QuantumCircuit, num_qubits: int, timing: Timing | None = None, form: Form = BARE
) -> Pieces:
    inputs, outputs = ends_of(circuit, num_qubits, "hamiltonian", form.ancillas)
    wire_of: defaultdict[int, int] = defaultdict(lambda: len(wire_of))
    wire_of.update((qubit, wire) for wire, qubit in enumerate(inputs))
    last_wires = [wire_of[qubit] for qubit in outputs]
    plain = PlainGates(
        "circuit",
        circuit,
        _TIMEABLE if timing else NARROW_GATES,
        from_zeros=form.prepared,
        measured_at_end=True,
        free=[timing.parameter] if timing else [],
    )
    stock, phases = _Stock(timing), []

    def on_wires() -> Iterator[Placed]:
        for instruction, qubits in plain:
            wires = tuple([wire_of[qubit] for qubit in qubits])
            for gate in stock.gates_of(instruction, qubits):
                if wires:
                    yield Placed(gate, wires)
                else:
                    phases.append(gate)

    in_order = in_runs(on_wires())
    phases.append(Gate(np.eye(1, dtype=complex), plain.drift))
    is_timed = timing is not None
    return Pieces(
        num_qubits, len(wire_of), last_wires, is_timed, in_order, phases, plain.phase_drift
    )


def in_runs(gates: Iterable[Placed]) -> list[Piece]:
    """Gather the constant gates on one wire until another gate meets it."""
    pieces: list[Piece] = []
    runs: defaultdict[int, list[Gate]] = defaultdict(list)
    for gate, wires in gates:
        if len(wires) == 1 and not gate.is_timed:
            runs[wires[0]].append(gate)
            continue
        for wire in wires:
            if wire in runs:
                pieces.append(Piece(tuple(runs.pop(wire)), (wire,)))
        pieces.append(Piece((gate,), wires))
    return pieces + [Piece(tuple(run), (wire,)) for wire, run in runs.items()]


class _Stock:
    """Makes one object of each distinct gate."""

    def __init__(self, timing: Timing | None) -> None:
        self._timing = timing
        self._known: dict[Hashable, tuple[Gate, ...]] = {}

    def gates_of(self, instruction: CircuitInstruction, on: tuple[int, ...]) -> tuple[Gate, ...]:
        try:
            key = _key_of(instruction)
            if key not in self._known:
                self._known[key] = self._new_gates(instruction)
        except ValueError as cause:
            raise ValueError(f"circuit {cause} (at {described(instruction.name, on)})") from None
        return self._known[key]

    def _new_gates(self, instruction: CircuitInstruction) -> tuple[Gate, ...]:
        if not instruction.is_standard_gate():
            return (from_matrix(instruction.operation.to_matrix()),)
        if instruction.is_parameterized():
            return self._symbolic(instruction.name, instruction.params)
        return (standard_gate(instruction.name, *map(float, instruction.params)),)

    def _symbolic(self, name: str, values: list[Any]) -> tuple[Gate, ...]:
        """Split an angle a + b t into a constant gate and a timed one."""
        if name == "u":
            theta, phi, lam = values
            parts = ("p", lam), ("ry", theta), ("p", phi)
            return tuple(gate for kind, value in parts for gate in self._symbolic(kind, [value]))
        assert self._timing is not None
        terms, time = expressions.read(values[0]), self._timing.longest
        if not terms.keys() <= {expressions.ONE, expressions.TIME}:
            raise ValueError(f"must have angles linear in the time, got {values[0]}")
        start, slope = (float(terms.get(node, 0)) for node in (expressions.ONE, expressions.TIME))
        turn = standard_gate(name, slope * time)
        # Binding rounds the angle, and Qiskit takes a factor below 2⁻⁵² for zero.
        binding = 16 * UNIT_ROUNDOFF * (1 + abs(start) + abs(slope * time) + abs(slope) + abs(time))
        timed = Gate(turn.matrix, binding, turn.axis, turn.angle, turn.phase, is_timed=True)
        return (standard_gate(name, start), timed) if start else (timed,)


def _key_of(instruction: CircuitInstruction) -> Hashable:
    """Qiskit compares expressions only roughly, and cannot hash some, so they go by their terms."""
    if not instruction.is_standard_gate():
        return instruction.operation.to_matrix().tobytes()
    if instruction.is_parameterized():
        terms = (frozenset(expressions.read(each).items()) for each in instruction.params)
        return instruction.name, *terms
    return instruction.name, *instruction.params


def standard_gate(name: str, *angles: float) -> Gate:
    if not all(map(math.isfinite, angles)):
        raise ValueError(f"must have finite angles, got {list(angles)}")
    matrix = with_qubits_exchanged(STANDARD[name].base_class(*angles).to_matrix())
    if name == "global_phase":
        return Gate(matrix, phase=angles[0])
    if name in _AXES:
        phase = angles[0] / 2 if name in _PHASE_GATES else 0.0
        return Gate(matrix, axis=_AXES[name], angle=angles[0], phase=phase)
    # The entries are functions of rounded sums of the angles.
    return Gate(matrix, 4 * UNIT_ROUNDOFF * sum(map(abs, angles)))


def from_matrix(matrix: Matrix) -> Gate:
    """A matrix stands for the nearest unitary. The error covers the matrix as given, too."""
    if len(matrix) > 4:
        raise ValueError("must have matrices on one or two qubits only; transpile it first")
    gap = float(np.linalg.norm(matrix.conj().T @ matrix - np.eye(len(matrix))))
    if not gap <= _UNITARY_TOLERANCE:
        raise ValueError(f"must be unitary, got a matrix with ‖M†M - 1‖ = {gap:.2g}")
    return Gate(with_qubits_exchanged(matrix), gap + 8 * matrix.size * UNIT_ROUNDOFF)


def with_qubits_exchanged(matrix: Matrix) -> Matrix:
    """Go from Qiskit's order of the factors to ours, or back."""
    order = [0, 2, 1, 3]
    return matrix[np.ix_(order, order)] if len(matrix) == 4 else np.array(matrix, complex)
