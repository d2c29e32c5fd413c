"""A formula with every rotation controlled, in a number of gates linear in the controls.

With Π the projector on the controls, the circuit is Π V + (1 - Π), so it errs by no more than V.
``gates_of`` gives gates that multiply to the identity when every angle is zero. So only the
one-qubit gates that carry an angle need the controls.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import cycle
from typing import Any

from qiskit.synthesis import synth_mcx_n_dirty_i15

from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.gates import gates_of
from qiskit_bch._formulas.gates.gate import Gate, turn
from qiskit_bch._formulas.rotations import Repeated, Rotation, rotation_count, rotations_of

_MOST_FOR_GRAY_CODE = 5  # Up to here a rotation takes 2^k CX, and past it at most 16 k - 24.
# The gates that take each projector's state to |1>.
_TO_ONE = {"1": (), "0": ("x",), "-": ("h",), "+": ("h", "x"), "l": ("sx",), "r": ("sx", "x")}
_INVERSE = {"sx": "sxdg", "t": "tdg", "tdg": "t"}


def under_control(formula: Formula, controls: Sequence[int]) -> Formula:
    if not controls:
        return formula
    # 4π units of roundoff for each rotation: in Qiskit's gates a global phase, and in ours at most
    # 60 phase gates whose π/8 is off by 0.14 units.
    rounding = formula.phase_rounding._replace(wraps=rotation_count(formula, 1) + 1)
    return replace(formula, controls=tuple(controls), phase_rounding=rounding)


def controlled_rotations(formula: Formula, time: Any, reps: int, fountain: bool) -> list[Repeated]:
    """Return ``rotations_of`` and, if controls make more than a phase of it, the identity term."""
    pieces = rotations_of(formula, time, reps, fountain)
    if formula.controls and formula.offset:
        pieces.append(Repeated([("", [], 2 * formula.offset * time)], 1))
    return pieces


def controlled_gates(
    rotations: Sequence[Rotation], fountain: bool, controls: Sequence[int]
) -> list[Gate]:
    """Return gates that apply the rotations if all the controls are 1.

    The identity must come alone. Its gates leave out the global phase -angle / 2^(k+1).
    """
    if not controls:
        return gates_of(rotations, fountain)
    if len(rotations) == 1 and not rotations[0][0]:
        return list(_phase(rotations[0][2], controls))
    gates: list[Gate] = []
    for gate in gates_of(rotations, fountain):
        if not gate.params:
            gates.append(gate)
            continue
        axis, (target,), (angle,) = gate.name[1:].upper(), gate.qubits, gate.params
        to_z = [Gate("h", (target,))] if axis == "X" else []
        gates += [*to_z, *_turn(axis.replace("X", "Z"), target, angle, controls), *to_z]
    return gates


def control_frame(controls: Mapping[int, str]) -> tuple[list[Gate], list[Gate]]:
    """Return the gates that turn each control's projector into |1><1|, and those that undo it."""
    gates = [Gate(name, (qubit,)) for qubit, state in controls.items() for name in _TO_ONE[state]]
    return gates, _inverse(gates)


def _phase(angle: Any, controls: Sequence[int]) -> Iterator[Gate]:
    """The last control's projector is (1 - Z) / 2: a rotation, and a phase on the others."""
    for count in reversed(range(len(controls))):
        angle = angle / 2
        yield from _turn("Z", controls[count], -angle, controls[:count])


def _turn(axis: str, target: int, angle: Any, controls: Sequence[int]) -> list[Gate]:
    """Rotate about Y or Z in parts. Flips reverse some, so that only on all ones do they add up."""
    flips = _flips(target, tuple(controls))
    parts = [turn(axis, target, sign * angle / len(flips)) for sign in (1, -1)]
    gates: list[Gate] = []
    for part, flip in zip(cycle(parts), flips):
        gates.append(part)
        gates += flip
    return gates


@lru_cache(maxsize=1024)
def _flips(target: int, controls: tuple[int, ...]) -> list[list[Gate]]:
    """Flip the target by one control after another in a Gray code, or by each half of them."""
    if (count := len(controls)) <= _MOST_FOR_GRAY_CODE:
        changed = (min((part & -part).bit_length(), count) - 1 for part in range(1, 2**count + 1))
        return [[Gate("cx", (control, target)) for control in controls[k:][:1]] for k in changed]
    first, second = controls[: count // 2], controls[count // 2 :]
    flips = [_flip(target, first, second), _flip(target, second, first)]
    return [*flips, *map(_inverse, flips)]


def _flip(target: int, controls: Sequence[int], borrowed: Sequence[int]) -> list[Gate]:
    circuit = synth_mcx_n_dirty_i15(len(controls))
    places = dict(zip(circuit.qubits, [*controls, target, *borrowed], strict=False))
    assert set(circuit.count_ops()) <= {"cx", "h", "t", "tdg", "p"}
    return [Gate(g.name, tuple(places[q] for q in g.qubits), (*g.params,)) for g in circuit.data]


def _inverse(gates: list[Gate]) -> list[Gate]:
    return [
        Gate(_INVERSE.get(name, name), qubits, tuple(-angle for angle in params))
        for name, qubits, params in reversed(gates)
    ]
