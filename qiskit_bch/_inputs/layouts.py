"""Where an evolution lies in a circuit."""

from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit

from qiskit_bch._arguments import checked_ancillas


class Form(NamedTuple):
    """What a circuit holds besides its evolution: a preparation before it, and extra qubits."""

    prepared: bool = False
    ancillas: int = 0


BARE = Form()


def form_of(prepared: Any, ancillas: Any) -> Form:
    """Check the public keywords."""
    if not isinstance(prepared, bool | np.bool_):
        raise TypeError(
            f"prepared must be True or False, got {type(prepared).__name__}; give a state as "
            f"initial_state"
        )
    return Form(bool(prepared), checked_ancillas(ancillas))


def check_bare(form: Form, time_parameter: Parameter | None) -> None:
    if form != BARE or time_parameter is not None:
        raise ValueError("prepared=, ancillas= and time_parameter= are for your own QuantumCircuit")


class Ends(NamedTuple):
    """The circuit's qubit on which each qubit of an evolution starts, and that on which it ends."""

    inputs: list[int]
    outputs: list[int]


def ends_of(circuit: QuantumCircuit, num_qubits: int, owner: str, ancillas: int = 0) -> Ends:
    """Follow the circuit's layout, and refuse another width than that of the ``owner``.

    Before any layout, the circuit's last qubits are its ``ancillas``.
    """
    inputs = outputs = list(range(circuit.num_qubits))
    if circuit.layout is not None:
        try:
            inputs = circuit.layout.initial_index_layout(filter_ancillas=True)
            outputs = circuit.layout.final_index_layout()
        except TypeError:  # As read from OpenQASM 3, which names only physical qubits.
            raise ValueError("circuit's layout does not say where its inputs are") from None
    if len(inputs) != num_qubits + ancillas:
        raise ValueError(_wrong_width(len(inputs), num_qubits, owner, ancillas))
    return Ends(inputs[:num_qubits], outputs[:num_qubits])


def _wrong_width(width: int, num_qubits: int, owner: str, ancillas: int) -> str:
    message = f"circuit must act on the {owner}'s {num_qubits} qubits"
    if ancillas:
        message += f" and on ancillas={ancillas} more"
    message += f", got {width}"
    if width > num_qubits and owner == "hamiltonian":
        message += f"; if its last qubits start and end in 0, give ancillas={width - num_qubits}"
    return message
