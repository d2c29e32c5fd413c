"""An initial state, in the forms that provers can start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

Amplitudes = NDArray[np.complex128]


class MatrixGate(NamedTuple):
    """A unitary on some qubits. As in Qiskit, the first is the lowest bit of an index."""

    qubits: tuple[int, ...]
    matrix: Amplitudes


@dataclass(frozen=True, eq=False)
class State:
    """ψ, up to a phase and to within ``error`` in the 2-norm.

    It is ``gates`` applied to the product of the rows of ``factors``, or else ``amplitudes``.
    ``originals`` are the user's gates that ``gates`` are the matrices of; no proof reads them.
    """

    name: str
    num_qubits: int
    factors: Amplitudes | None = None
    gates: tuple[MatrixGate, ...] = ()
    amplitudes: Amplitudes | None = None
    error: float = 0.0
    originals: tuple[Gate, ...] = ()

    @cached_property
    def bits(self) -> tuple[int, ...] | None:
        """Each qubit's value if ψ is a basis state, and otherwise None."""
        if self.factors is None or self.gates or self.factors.all(axis=1).any():
            return None
        return tuple(int(one != 0) for one in self.factors[:, 1])

    @property
    def is_product(self) -> bool:
        return self.factors is not None and not self.gates

    def means(self) -> dict[str, NDArray[np.float64]]:
        """Return each qubit's ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ in the product of the normalised ``factors``."""
        assert self.factors is not None
        zero, one = (self.factors / np.linalg.norm(self.factors, axis=1, keepdims=True)).T
        overlap = 2 * zero.conj() * one
        return {"X": overlap.real, "Y": overlap.imag, "Z": abs(zero) ** 2 - abs(one) ** 2}

    def around(self, qubits: NDArray[np.int64]) -> tuple[NDArray[np.int64], "State"]:
        """Return ``qubits`` with all that their state depends on, and a state of just those.

        That state, renumbered from 0, agrees with this one on ``qubits`` only.
        """
        assert self.factors is not None
        needed, gates = set(qubits.tolist()), []
        for gate in reversed(self.gates):
            if not needed.isdisjoint(gate.qubits):
                needed.update(gate.qubits)
                gates.append(gate)
        place = {qubit: k for k, qubit in enumerate(sorted(needed))}
        moved = tuple(MatrixGate(tuple(place[q] for q in each), m) for each, m in gates[::-1])
        kept = np.array(list(place), np.int64)
        return kept, State(self.name, len(kept), self.factors[kept], moved, error=self.error)

    def vector(self) -> Amplitudes:
        """Return all 2ⁿ amplitudes, in a new array."""
        if self.factors is None:
            assert self.amplitudes is not None
            return self.amplitudes.copy()
        vector = np.ones(1, complex)
        for factor in self.factors:
            vector = np.outer(factor, vector).ravel()
        for qubits, matrix in self.gates:
            axes = [self.num_qubits - 1 - qubit for qubit in reversed(qubits)]
            tensor = np.moveaxis(vector.reshape([2] * self.num_qubits), axes, range(len(axes)))
            tensor = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
            vector = np.moveaxis(tensor, range(len(axes)), axes).ravel()
        return vector
