"""A gate as plain data."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Gate(NamedTuple):
    """A method of ``QuantumCircuit``, with its arguments."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[Any, ...] = ()


_INVERSE = {"h": "h", "s": "sdg", "sx": "sxdg"}


def turn(axis: str, qubit: int, angle: Any) -> Gate:
    return Gate(f"r{axis.lower()}", (qubit,), (angle,))


def apply(names: Sequence[str], qubit: int) -> list[Gate]:
    return [Gate(name, (qubit,)) for name in names]


def undo(names: Sequence[str], qubit: int) -> list[Gate]:
    return [Gate(_INVERSE[name], (qubit,)) for name in reversed(names)]
