"""A user's Hamiltonian, checked and packed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qiskit_bch._algebra.pauli.convert import pack
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Terms, concatenate

Operator: TypeAlias = Pauli | SparsePauliOp | SparseObservable
HamiltonianLike: TypeAlias = Operator | list[Operator]

# Relative to the largest coefficient: imaginary parts up to this size are taken for rounding.
_DUST = 1e-12


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H as its ``parts``: the terms, in order, of each element of a list or of a lone operator.

    ``dust`` bounds the norm of the imaginary parts that were left out. ``unit`` stands in for the
    largest coefficient if all are zero.
    """

    num_qubits: int
    parts: tuple[Terms, ...]
    dust: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, hamiltonian: HamiltonianLike) -> "Hamiltonian":
        """Check and pack anything that ``PauliEvolutionGate`` takes, or would but for rounding."""
        operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
        if not operators:
            raise ValueError("hamiltonian must hold at least one operator, got []")
        parts, coeffs = zip(*(finite_terms("hamiltonian", each) for each in operators), strict=True)
        widths = sorted({operator.num_qubits for operator in operators})
        if len(widths) > 1:
            raise ValueError(f"hamiltonian's operators must have one width, got {widths} qubits")
        return cls(widths[0], parts, _dust(widths[0], parts, np.concatenate(coeffs)))

    # Equal by content, so that a Hamiltonian can key a cache.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hamiltonian) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[float | bytes, ...]:
        arrays = (array.tobytes() for part in self.parts for array in part)
        return self.num_qubits, self.dust, self.unit, *arrays

    def generator(self) -> PauliSum:
        """Return -iH, whose ``rounding`` includes the dust.

        Dust of norm d moves the evolution by at most exp(d |t|) - 1, which is under 2 d |t|
        wherever that is below 2.
        """
        total = PauliSum.of(self.num_qubits, concatenate(self.parts))
        total.rounding += self.dust
        return total

    def groups(self) -> list[PauliSum]:
        """Return the -iH_k of commuting groups. A group never spans two parts."""
        sums = (PauliSum.of(self.num_qubits, part).nonzero() for part in self.parts)
        return [group for part in sums for group in commuting_groups(part)]

    def scale(self) -> float:
        """Return the largest coefficient. Dividing by it keeps high brackets within range."""
        return max(float(np.abs(part.coeffs).max(initial=0)) for part in self.parts) or self.unit

    def without_identity(self) -> tuple["Hamiltonian", float]:
        """Return H - c I and c."""
        acts = [part.weights() > 0 for part in self.parts]
        pairs = list(zip(self.parts, acts, strict=True))
        try:
            offset = math.fsum(c for part, mask in pairs for c in part.coeffs[~mask])
        except OverflowError:
            raise ValueError("hamiltonian's identity terms overflow double precision") from None
        parts = tuple(part.take(np.flatnonzero(mask)) for part, mask in pairs)
        return replace(self, parts=parts, unit=abs(offset) or self.unit), offset

    def divided_by(self, scale: float) -> "Hamiltonian":
        parts = tuple(part.with_coeffs(part.coeffs / scale) for part in self.parts)
        return Hamiltonian(self.num_qubits, parts, self.dust / scale)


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
        raise _not_numeric(name, operator.coeffs) from None
    for term in np.flatnonzero(~np.isfinite(coeffs))[:1]:
        raise ValueError(f"{name} must have finite coefficients, got {coeffs[term]} in term {term}")
    if isinstance(operator, SparsePauliOp) and operator.coeffs.dtype == object:
        operator = SparsePauliOp(operator.paulis, coeffs)
    return pack(operator)


def real_part(hamiltonian: HamiltonianLike) -> HamiltonianLike:
    """Return a copy of a checked Hamiltonian without its dust, which Qiskit's gate would refuse."""
    if isinstance(hamiltonian, list):
        return [real_part(operator) for operator in hamiltonian]
    if isinstance(hamiltonian, SparsePauliOp):
        plain = SparsePauliOp(hamiltonian.paulis, np.array(hamiltonian.coeffs, complex))
        return SparsePauliOp(plain.paulis, plain.coeffs.real, copy=False)
    result = hamiltonian.copy()
    if isinstance(result, SparseObservable):
        result.coeffs[:] = np.array(result.coeffs, complex).real.astype(complex).tolist()
    return result


def _dust(num_qubits: int, parts: tuple[Terms, ...], coeffs: NDArray[np.complex128]) -> float:
    """Bound the norm of the imaginary parts, like terms combined. Refuse more than dust."""
    if not coeffs.imag.any():
        return 0.0
    imaginary = PauliSum(num_qubits)
    places = imaginary.add_terms(concatenate(parts).with_coeffs(coeffs.imag.copy()))
    sizes = np.abs(imaginary.coeffs[places]) + imaginary.rounding
    is_real = sizes <= _DUST * np.abs(coeffs.real).max()
    if not is_real.all():
        term = np.where(is_real, 0, np.abs(coeffs.imag)).argmax()
        raise ValueError(
            f"hamiltonian must be Hermitian, with real coefficients, got {coeffs[term]} "
            f"in term {term}"
        )
    return imaginary.one_norm() + imaginary.rounding


def _not_numeric(name: str, coeffs: NDArray[Any]) -> ValueError:
    symbolic = [c for c in coeffs if isinstance(c, ParameterExpression)]
    names = sorted({parameter.name for c in symbolic for parameter in c.parameters})
    if not names:
        return ValueError(f"{name} must have numeric coefficients, got {coeffs}")
    listed = ", ".join(names if len(names) <= 5 else [*names[:5], "..."])
    advice = "bind it with assign_parameters"
    if name == "hamiltonian":
        advice += "; if it is the time, pass it as time_parameter to estimate_steps or "
        advice += "plan_evolution"
    return ValueError(
        f"{name} must have numeric coefficients, got the Parameter {listed}: {advice}"
    )
