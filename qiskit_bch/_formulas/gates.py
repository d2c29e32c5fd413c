"""Exact circuits for Pauli rotations, in CX and one-qubit gates.

Rotations keep their own angles, and every other gate is a Clifford gate. So nothing is rounded or
approximated, angles may be symbolic, and no global phase arises.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from qiskit_bch._formulas.rotations import Rotation, fountain_target


class Gate(NamedTuple):
    """A method of ``QuantumCircuit``, with its arguments."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[Any, ...] = ()


_INVERSE = {"h": "h", "s": "sdg", "sx": "sxdg"}
_TO_Z = {"X": ("h",), "Y": ("sx",), "Z": ()}
# For two letters: the gates that turn them into ±X and ±Z and the third into ±Y, and the signs
# with which X, Y and Z then appear.
_TO_X_AND_Z = {
    "XZ": ((), (1, 1, 1)),
    "ZX": (("h",), (1, -1, 1)),
    "YZ": (("s",), (-1, 1, 1)),
    "XY": (("sx",), (1, -1, 1)),
    "YX": (("h", "s"), (1, 1, 1)),
    "ZY": (("s", "h"), (1, -1, -1)),
}


def gates_of(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    """Return gates whose product is that of the rotations, none of which may be the identity."""
    gates: list[Gate] = []
    for weight, group in groupby(rotations, lambda rotation: min(len(rotation[0]), 3)):
        run = list(group)
        if weight == 1:
            gates += (_turn(letter, qubits[0], angle) for letter, qubits, angle in run)
        elif weight == 2:
            gates += (gate for block in _commuting_blocks(run) for gate in _block(block))
        else:
            gates += _fountains(run) if fountain else _ladders(run)
    return gates


def _turn(axis: str, qubit: int, angle: Any) -> Gate:
    return Gate(f"r{axis.lower()}", (qubit,), (angle,))


def _apply(names: Sequence[str], qubit: int) -> list[Gate]:
    return [Gate(name, (qubit,)) for name in names]


def _undo(names: Sequence[str], qubit: int) -> list[Gate]:
    return [Gate(_INVERSE[name], (qubit,)) for name in reversed(names)]


def _commuting_blocks(rotations: Sequence[Rotation]) -> Iterator[list[Rotation]]:
    """Cut into runs on one pair of qubits that differ in both letters, and so commute."""
    block: list[Rotation] = []
    for letters, qubits, angle in rotations:
        if any(q != qubits or p[0] == letters[0] or p[1] == letters[1] for p, q, _ in block):
            yield block
            block = []
        block.append((letters, qubits, angle))
    yield block


def _block(block: list[Rotation]) -> list[Gate]:
    """One or two commuting rotations on a pair take 2 CX, and three take 3."""
    (first, (a, b), angle), *rest = block
    if not rest:
        return list(_ladders(block))
    (a_gates, a_signs), (b_gates, b_signs) = (_TO_X_AND_Z[first[k] + rest[0][0][k]] for k in (0, 1))
    x_sign, y_sign, z_sign = (p * q for p, q in zip(a_signs, b_signs, strict=True))
    cx = Gate("cx", (a, b))
    # CX turns XX into X_a, ZZ into Z_b, and YY into -X_a Z_b.
    core = [cx, _turn("X", a, x_sign * angle), _turn("Z", b, z_sign * rest[0][2])]
    if len(rest) == 1:
        core.append(cx)
    else:
        # CZ turns X_a Z_b into X_a. Undoing CZ and CX together is one controlled -iY.
        core += [Gate("h", (b,)), cx, Gate("h", (b,)), _turn("X", a, -y_sign * rest[1][2])]
        core += [Gate("sdg", (a,)), Gate("sdg", (b,)), cx, Gate("s", (b,))]
    return [*_apply(a_gates, a), *_apply(b_gates, b), *core, *_undo(a_gates, a), *_undo(b_gates, b)]


def _ladders(rotations: Sequence[Rotation]) -> Iterator[Gate]:
    """Collect parity along a chain of CX, leaving in place the part that the next string shares."""
    ladder: list[tuple[str, int]] = []

    def move_to(wanted: list[tuple[str, int]]) -> Iterator[Gate]:
        while ladder != wanted[: len(ladder)]:
            letter, qubit = ladder.pop()
            yield from (Gate("cx", (below, qubit)) for _, below in ladder[-1:])
            yield from _undo(_TO_Z[letter], qubit)
        for letter, qubit in wanted[len(ladder) :]:
            yield from _apply(_TO_Z[letter], qubit)
            yield from (Gate("cx", (below, qubit)) for _, below in ladder[-1:])
            ladder.append((letter, qubit))

    for letters, qubits, angle in rotations:
        yield from move_to(list(zip(letters, qubits, strict=True)))
        yield _turn("Z", qubits[-1], angle)
    yield from move_to([])


def _fountains(rotations: Sequence[Rotation]) -> Iterator[Gate]:
    """Collect parity on one target, changing only the qubits on which two strings differ."""

    def target_of(rotation: Rotation) -> tuple[int, bool]:
        place = fountain_target(rotation[0])
        return rotation[1][place], rotation[0][place] != "Z"

    for (target, flips), run in groupby(rotations, target_of):
        # After H the target's X is Z and its Y is -Y. CX adds a control's Z to both alike.
        yield from _apply(["h"] * flips, target)
        held: dict[int, str] = {}
        for letters, qubits, angle in run:
            wanted = dict(zip(qubits, letters, strict=True))
            own = wanted.pop(target)
            yield from _change_controls(held, wanted, target)
            yield _turn("Y", target, -angle) if own == "Y" else _turn("Z", target, angle)
            held = wanted
        yield from _change_controls(held, {}, target)
        yield from _apply(["h"] * flips, target)


def _change_controls(held: dict[int, str], wanted: dict[int, str], target: int) -> Iterator[Gate]:
    for qubit in sorted({*held, *wanted}):
        old, new = held.get(qubit, ""), wanted.get(qubit, "")
        if old == new:
            continue
        letter = old + new
        if old and new:  # Two letters multiply to ±i times the third, so one CX serves for both.
            (letter,) = set("XYZ") - {old, new}
            yield Gate("sx" if new + old in "XYZX" else "sxdg", (target,))
        yield from _apply(_TO_Z[letter], qubit)
        yield Gate("cx", (qubit, target))
        yield from _undo(_TO_Z[letter], qubit)
