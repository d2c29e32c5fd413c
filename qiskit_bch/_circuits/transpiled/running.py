"""Passing a proved circuit through a user's transpiler, and measuring what that changed.

A transpiler may drop or round small rotations. It cannot while it does not know their size, so
every angle is multiplied by one Parameter, which is set to 1 afterwards. That is not taken on
trust: the two circuits are compared.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Operator

from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.pieces import Timing, pieces_of
from qiskit_bch._circuits.transpiled.comparing import distance_between
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._inputs.unrolling.gates import PlainGates
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_CLIFFORD_GATES = "id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "cx", "cz"
_KEPT = frozenset({*_CLIFFORD_GATES, "rx", "ry", "rz", "p", "u"})
_ROUNDING_PER_ENTRY = 64 * UNIT_ROUNDOFF  # Of a matrix, for each gate that is multiplied out.


class Transpiled(NamedTuple):
    """The ``circuit``, from its first layout to its last, is within ``distance`` of the original.

    The norm is spectral, and a device's other qubits start and end in |0⟩.
    """

    circuit: QuantumCircuit
    distance: float


def check_transpiler(transpiler: Any, options: Any) -> None:
    if transpiler is not None and not callable(getattr(transpiler, "run", None)):
        raise TypeError(
            f"transpiler must have a method run(circuit), as a pass manager does, got "
            f"{type(transpiler).__name__}"
        )
    if isinstance(transpiler, BackendV2):  # Its run would submit a job.
        raise TypeError("transpiler must be a pass manager; give exact_pass_manager(backend)")
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"transpiler_options must be a dict, got {type(options).__name__}")
    if options and transpiler is None:
        raise ValueError("transpiler_options needs a transpiler")


def transpiled(
    circuit: QuantumCircuit, transpiler: Any, options: Mapping[str, Any], with_phase: bool
) -> Transpiled:
    """The distance is up to a global phase, unless ``with_phase``."""
    scale = Parameter("scale")
    writer = _Writer()
    hidden = QuantumCircuit(circuit.num_qubits)
    for name, qubits, angles in writer.gates_of(circuit):
        if qubits:
            getattr(hidden, name)(*(angle * scale for angle in angles), *qubits)
        else:
            hidden.global_phase += angles[0]
    output = transpiler.run(hidden.copy(), **options)
    if not isinstance(output, QuantumCircuit):
        raise TypeError(f"transpiler.run must return a circuit, got {type(output).__name__}")
    ours, theirs = (pieces_of(x, circuit.num_qubits, Timing(scale, 1.0)) for x in (hidden, output))
    bound = output.assign_parameters({scale: 1.0}, strict=False)
    distance = writer.error + distance_between(ours, theirs, with_phase)
    return Transpiled(bound, min(distance, UNITARY_DIAMETER))


class _Writer:
    """Writes circuits as Clifford gates and one-qubit rotations, to within ``error`` in all."""

    def __init__(self) -> None:
        self.error = 0.0

    def gates_of(self, circuit: QuantumCircuit) -> Iterator[Gate]:
        plain = PlainGates("initial_state", circuit, _KEPT, replaces_matrices=True)
        for instruction, qubits in plain:
            if instruction.name == "unitary":
                for gate in self._synthesised(instruction.operation):
                    yield gate._replace(qubits=tuple(qubits[k] for k in gate.qubits))
            elif instruction.name == "u":
                theta, phi, lam = map(float, instruction.params)
                for name, angle in ("p", lam), ("ry", theta), ("p", phi):
                    yield Gate(name, qubits, (angle,))
            else:
                yield Gate(instruction.name, qubits, tuple(map(float, instruction.params)))
        self.error += plain.drift

    def _synthesised(self, matrix_gate: Any) -> list[Gate]:
        """Qiskit's gates for a matrix are not exact."""
        definition, matrix = matrix_gate.definition, matrix_gate.to_matrix()
        gates = list(self.gates_of(definition))
        self.error += float(np.linalg.norm(Operator(definition).data - matrix))
        self.error += _ROUNDING_PER_ENTRY * len(matrix) * len(gates)
        return gates
