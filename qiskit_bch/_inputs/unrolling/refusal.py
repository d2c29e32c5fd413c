"""Saying what is wrong with a circuit, and where."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_LISTED_QUBITS = 4


class Refusal(Exception):
    """What is wrong with a circuit. ``path`` leads outward from the instruction at fault."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.path: list[str] = []

    def add_place(self, index: int, name: str, qubits: Sequence[int]) -> None:
        self.path.append(f"instruction {index}, {described(name, qubits)}")


@contextmanager
def blaming(argument: str) -> Iterator[None]:
    """Turn a refusal into a ValueError about the argument of this name."""
    try:
        yield
    except Refusal as refusal:
        where = f" (at {', inside '.join(refusal.path)})" if refusal.path else ""
        raise ValueError(f"{argument} {refusal}{where}") from None
    except RecursionError:
        raise ValueError(f"{argument} has gates that are nested too deeply to be read") from None


def described(name: str, qubits: Sequence[int]) -> str:
    """Name an instruction for an error message."""
    if not 0 < len(qubits) <= _LISTED_QUBITS:
        return f"{name} on {len(qubits)} qubits"
    return f"{name} on qubit{'s' if len(qubits) > 1 else ''} {', '.join(map(str, qubits))}"
