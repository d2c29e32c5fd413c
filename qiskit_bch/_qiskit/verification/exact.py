"""The evolution that a circuit is compared with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import PauliList, SparsePauliOp

from qiskit_bch._qiskit.verification.reference import Reference, as_sum
from qiskit_bch._qiskit.verification.time_ordered import TimeOrderedReference


class Exact(NamedTuple):
    """exp(-iHt), or given the ``parameter`` that H depends on, the time-ordered evolution."""

    operator: Any
    time: float
    parameter: Parameter | None = None
    accuracy: float = 1e-9

    @property
    def num_qubits(self) -> int:
        return (self.operator[0] if isinstance(self.operator, list) else self.operator).num_qubits

    def reference(self) -> Reference | TimeOrderedReference:
        if self.parameter is None:
            return Reference(self.operator, self.time)
        return TimeOrderedReference(self.operator, self.parameter, self.time, self.accuracy)

    def at(self, time: float) -> SparsePauliOp:
        """Return H at one moment."""
        hamiltonian, values = as_sum(self.operator), {self.parameter: time}
        coeffs = [c.bind(values) if getattr(c, "parameters", ()) else c for c in hamiltonian.coeffs]
        return SparsePauliOp(hamiltonian.paulis, np.array(coeffs, complex).real)

    def within(self, qubits: Sequence[int]) -> "Exact":
        """Keep the terms that act on these qubits alone, renumbered from 0."""
        return self._replace(operator=restricted(as_sum(self.operator), qubits))


def restricted(operator: SparsePauliOp, qubits: Sequence[int]) -> SparsePauliOp:
    x, z = operator.paulis.x, operator.paulis.z
    inside = ~np.delete(x | z, qubits, axis=1).any(axis=1)
    if not inside.any():
        return SparsePauliOp("I" * len(qubits), 0)
    paulis = PauliList.from_symplectic(z[inside][:, qubits], x[inside][:, qubits])
    return SparsePauliOp(paulis, operator.coeffs[inside])


class Reading(NamedTuple):
    """A measured ``error``, of which the measurement's own inaccuracy can explain ``noise``.

    ``exact`` says that it is the claim's quantity, and ``kind`` says what it is in prose.
    """

    error: float
    noise: float
    exact: bool
    kind: str
