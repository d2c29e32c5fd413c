"""A user's Hamiltonian, checked and packed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.convert import pack
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Terms, concatenate

Operator: TypeAlias = Pauli | SparsePauliOp | SparseObservable
HamiltonianLike: TypeAlias = Operator | list[Operator]


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H as its ``parts``: the terms, in order, of each element of a list or of a lone operator."""

    num_qubits: int
    parts: tuple[Terms, ...]

    @classmethod
    def of(cls, hamiltonian: HamiltonianLike) -> "Hamiltonian":
        """Check and pack anything that ``PauliEvolutionGate`` takes."""
        operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
        if not operators:
            raise ValueError("hamiltonian must hold at least one operator, got []")
        parts = tuple(_hermitian_terms(operator) for operator in operators)
        widths = sorted({operator.num_qubits for operator in operators})
        if len(widths) > 1:
            raise ValueError(f"hamiltonian's operators must have one width, got {widths} qubits")
        return cls(widths[0], parts)

    # Equal by content, so that a Hamiltonian can key a cache.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hamiltonian) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[int | bytes, ...]:
        return self.num_qubits, *(array.tobytes() for part in self.parts for array in part)

    def generator(self) -> PauliSum:
        """Return -iH."""
        return PauliSum.of(self.num_qubits, concatenate(self.parts))

    def groups(self) -> list[PauliSum]:
        """Return the -iH_k of commuting groups. A group never spans two parts."""
        sums = (PauliSum.of(self.num_qubits, part).nonzero() for part in self.parts)
        return [group for part in sums for group in commuting_groups(part)]

    def scale(self) -> float:
        """Return the largest coefficient. Dividing by it keeps high brackets within range."""
        return max(float(np.abs(part.coeffs).max(initial=0)) for part in self.parts) or 1.0

    def without_identity(self) -> tuple["Hamiltonian", float]:
        """Return H - c I and c."""
        acts = [part.weights() > 0 for part in self.parts]
        pairs = list(zip(self.parts, acts, strict=True))
        try:
            offset = math.fsum(c for part, mask in pairs for c in part.coeffs[~mask])
        except OverflowError:
            raise ValueError("hamiltonian's identity terms overflow double precision") from None
        parts = tuple(part.take(np.flatnonzero(mask)) for part, mask in pairs)
        return Hamiltonian(self.num_qubits, parts), offset

    def divided_by(self, scale: float) -> "Hamiltonian":
        parts = tuple(part.with_coeffs(part.coeffs / scale) for part in self.parts)
        return Hamiltonian(self.num_qubits, parts)


def finite_terms(name: str, operator: Any) -> tuple[Terms, NDArray[np.complex128]]:
    """Pack the argument called ``name``, refusing symbolic and non-finite coefficients."""
    if isinstance(operator, Pauli):
        operator = SparsePauliOp(operator)
    if not isinstance(operator, SparsePauliOp | SparseObservable):
        raise TypeError(
            f"{name} must be a Pauli, SparsePauliOp or SparseObservable, "
            f"got {type(operator).__name__}"
        )
    try:
        coeffs = np.array(operator.coeffs, complex)
    except TypeError:
        raise ValueError(f"{name} must have numeric coefficients, got {operator.coeffs}") from None
    for term in np.flatnonzero(~np.isfinite(coeffs))[:1]:
        raise ValueError(f"{name} must have finite coefficients, got {coeffs[term]} in term {term}")
    if isinstance(operator, SparsePauliOp) and operator.coeffs.dtype == object:
        operator = SparsePauliOp(operator.paulis, coeffs)
    return pack(operator)


def _hermitian_terms(operator: Any) -> Terms:
    terms, coeffs = finite_terms("hamiltonian", operator)
    for term in np.flatnonzero(coeffs.imag)[:1]:
        raise ValueError(
            f"hamiltonian must be Hermitian, with real coefficients, got {coeffs[term]} "
            f"in term {term}"
        )
    return terms
