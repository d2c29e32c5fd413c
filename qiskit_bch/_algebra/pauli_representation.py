"""Any SparsePauliOp as u + iv, where u and v are skew-Hermitian Pauli sums."""

from collections.abc import Mapping
from typing import Generic

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import unpack
from qiskit_bch._algebra.pauli.hamiltonian import finite_terms
from qiskit_bch._algebra.pauli.norms import spectral_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.protocol import Element, LieAlgebra, Scalar
from qiskit_bch._numerics.work import SECOND, Budget

# Deep brackets of large operators grow without end. Past this much work, refuse to go on.
_WORK_LIMIT = 300 * SECOND

Pair = tuple[Element, Element]


class Complexification(Generic[Element]):
    """The pairs u + iv from a real Lie algebra. It satisfies the ``LieAlgebra`` protocol."""

    def __init__(self, real: LieAlgebra[Element]) -> None:
        self._real = real

    def zero(self) -> Pair[Element]:
        return self._real.zero(), self._real.zero()

    def is_zero(self, x: Pair[Element]) -> bool:
        return all(map(self._real.is_zero, x))

    def bracket(self, x: Pair[Element], y: Pair[Element], scale: Scalar = 1) -> Pair[Element]:
        add, bracket = self._real.add, self._real.bracket
        return (
            add(bracket(x[0], y[0], scale), bracket(x[1], y[1], -scale)),
            add(bracket(x[0], y[1], scale), bracket(x[1], y[0], scale)),
        )

    def add(self, total: Pair[Element], x: Pair[Element], scale: Scalar = 1) -> Pair[Element]:
        return self._real.add(total[0], x[0], scale), self._real.add(total[1], x[1], scale)


class PauliRepresentation:
    """A user's SparsePauliOps, checked and packed. It satisfies the ``Representation`` protocol."""

    def __init__(self, operands: Mapping[str, SparsePauliOp]) -> None:
        first_name, first = next(iter(operands.items()))
        self._width = first.num_qubits
        self.skew_algebra = PauliAlgebra(self._width, Budget(_WORK_LIMIT))
        self.algebra = Complexification(self.skew_algebra)
        self.elements: list[Pair[PauliSum]] = []
        for name, operand in operands.items():
            if operand.num_qubits != self._width:
                raise ValueError(
                    f"{name} acts on {operand.num_qubits} qubits, but {first_name} on {self._width}"
                )
            terms, coeffs = finite_terms(name, operand)
            u, v = (
                PauliSum.of(self._width, terms.with_coeffs(part.copy()).nonzero())
                for part in (-coeffs.imag, coeffs.real)
            )
            self.elements.append((u, v))

    def export(self, x: Pair[PauliSum]) -> SparsePauliOp:
        u, v = (part.nonzero() for part in x)
        strings = PauliSum(self._width)
        coeffs = np.zeros(u.size + v.size, complex)
        for part, target in (u.scaled(-1), coeffs.imag), (v, coeffs.real):
            if part.size:
                target[strings.add_terms(part.terms, 0.0)] = part.coeffs
        if not np.isfinite(coeffs).all():
            raise ValueError("the result overflows double precision: scale the operands down")
        return unpack(strings.terms, coeffs[: strings.size], self._width)

    def norm(self, x: Pair[PauliSum]) -> float:
        return sum(map(self.skew_norm, x))

    def parts(self, x: Pair[PauliSum]) -> Pair[PauliSum]:
        return x

    def skew_norm(self, x: PauliSum) -> float:
        return spectral_norm_bound(x) if np.isfinite(x.coeffs).all() else np.inf

    def largest_entry(self, x: PauliSum) -> float:
        return float(np.abs(x.coeffs).max(initial=0))

    def traceless(self, x: PauliSum) -> PauliSum:
        return x.take(np.flatnonzero(x.terms.weights())) if x.size else x
