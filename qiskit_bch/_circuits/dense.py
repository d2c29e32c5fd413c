"""A small circuit without its ancillas, found from its matrix.

It serves where ancillas are flipped and flipped back, as by Toffoli gates. With E the map that adds
them in |0⟩, new gates W are sought with V E ≈ E W, and ‖V E - E W‖ is computed and charged.
"""

import math
from dataclasses import replace

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.synthesis import qs_decomposition
from scipy import linalg

from qiskit_bch._algebra.small_gates.operations import ROUNDING_PER_PRODUCT
from qiskit_bch._algebra.small_gates.paulis import Matrix
from qiskit_bch._circuits.pieces import Gate, Pieces, pieces_of

_MOST_QUBITS = 6  # W takes about 4ⁿ gates.
_MOST_WORK = 2e8  # Gates times entries.
_LEAST_ENTRIES = 2000  # A gate on a smaller matrix takes as long.


def without_ancillas(pieces: Pieces) -> Pieces | None:
    """Return None if there are none, or if the circuit is too large or is for several times."""
    count, width = pieces.num_qubits, pieces.width
    if pieces.is_timed or not 0 < count <= _MOST_QUBITS or width == count:
        return None
    size = sum(len(piece.gates) for piece in pieces.in_order)
    if max(size, 1) * max(1 << width + count, _LEAST_ENTRIES) > _MOST_WORK:
        return None
    columns, error = _columns_of(pieces)
    try:
        circuit = qs_decomposition(linalg.polar(columns[: 1 << count])[0])
    except QiskitError:
        return None
    found = pieces_of(circuit, count)
    own_columns, own_error = _columns_of(found)
    phase = float(np.angle(np.vdot(own_columns, columns[: 1 << count])))
    columns[: 1 << count] -= np.exp(1j * phase) * own_columns
    error += own_error + float(np.linalg.norm(columns, 2)) * (1 + 1e-9)
    misfit = Gate(np.eye(1, dtype=complex), error, phase=phase)
    return replace(found, phases=[*pieces.phases, misfit], phase_error=pieces.phase_error)


def _columns_of(pieces: Pieces) -> tuple[Matrix, float]:
    """Return V E without the global phases, and its error. Its rows follow the last layout."""
    width, states = pieces.width, 1 << pieces.num_qubits
    tensor = np.eye(1 << width, states, dtype=complex).reshape([2] * width + [states])
    errors = [0.0]
    for gate, wires in pieces.gates():
        axes = [width - 1 - wire for wire in wires]
        moved = np.moveaxis(tensor, axes, range(len(axes)))
        product = gate.matrix @ moved.reshape(len(gate.matrix), -1)
        tensor = np.moveaxis(product.reshape(moved.shape), range(len(axes)), axes)
        errors.append(gate.error + ROUNDING_PER_PRODUCT * math.sqrt(states))
    ends = [*pieces.outputs, *sorted(set(range(width)) - set(pieces.outputs))]
    tensor = tensor.transpose([*(width - 1 - wire for wire in reversed(ends)), width])
    return tensor.reshape(-1, states).copy(), math.fsum(errors)
