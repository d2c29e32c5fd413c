"""Rotations about wide strings, which share CX gates with their neighbours."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from qiskit_bch._formulas.gates.gate import Gate, apply, turn, undo
from qiskit_bch._formulas.rotations import Rotation, fountain_target

TO_Z = {"X": ("h",), "Y": ("sx",), "Z": ()}


def ladders(rotations: Sequence[Rotation]) -> Iterator[Gate]:
    """Collect parity along a chain of CX, leaving in place the part that the next string shares."""
    ladder: list[tuple[str, int]] = []

    def move_to(wanted: list[tuple[str, int]]) -> Iterator[Gate]:
        while ladder != wanted[: len(ladder)]:
            letter, qubit = ladder.pop()
            yield from (Gate("cx", (below, qubit)) for _, below in ladder[-1:])
            yield from undo(TO_Z[letter], qubit)
        for letter, qubit in wanted[len(ladder) :]:
            yield from apply(TO_Z[letter], qubit)
            yield from (Gate("cx", (below, qubit)) for _, below in ladder[-1:])
            ladder.append((letter, qubit))

    for letters, qubits, angle in rotations:
        yield from move_to(list(zip(letters, qubits, strict=True)))
        yield turn("Z", qubits[-1], angle)
    yield from move_to([])


def fountains(rotations: Sequence[Rotation]) -> Iterator[Gate]:
    """Collect parity on one target, changing only the qubits on which two strings differ."""

    def target_of(rotation: Rotation) -> tuple[int, bool]:
        place = fountain_target(rotation[0])
        return rotation[1][place], rotation[0][place] != "Z"

    for (target, flips), run in groupby(rotations, target_of):
        # After H the target's X is Z and its Y is -Y. CX adds a control's Z to both alike.
        yield from apply(["h"] * flips, target)
        held: dict[int, str] = {}
        for letters, qubits, angle in run:
            wanted = dict(zip(qubits, letters, strict=True))
            own = wanted.pop(target)
            yield from _change_controls(held, wanted, target)
            yield turn("Y", target, -angle) if own == "Y" else turn("Z", target, angle)
            held = wanted
        yield from _change_controls(held, {}, target)
        yield from apply(["h"] * flips, target)


def _change_controls(held: dict[int, str], wanted: dict[int, str], target: int) -> Iterator[Gate]:
    for qubit in sorted({*held, *wanted}):
        old, new = held.get(qubit, ""), wanted.get(qubit, "")
        if old == new:
            continue
        letter = old + new
        if old and new:  # Two letters multiply to ±i times the third, so one CX serves for both.
            (letter,) = set("XYZ") - {old, new}
            yield Gate("sx" if new + old in "XYZX" else "sxdg", (target,))
        yield from apply(TO_Z[letter], qubit)
        yield Gate("cx", (qubit, target))
        yield from undo(TO_Z[letter], qubit)
