"""The operators that may stand for free generators: NumPy arrays or SparsePauliOps."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from qiskit_bch._algebra.matrix import MatrixRepresentation
from qiskit_bch._algebra.protocol import LieAlgebra


class Representation(Protocol):
    """A user's operators, as ``elements`` of ``algebra``.

    Their skew-Hermitian parts live in ``skew_algebra``, which may store them more cheaply.
    """

    @property
    def algebra(self) -> LieAlgebra[Any]: ...

    @property
    def skew_algebra(self) -> LieAlgebra[Any]: ...

    @property
    def elements(self) -> list[Any]: ...

    def export(self, x: Any) -> Any:
        """Return an element of ``algebra`` in the user's type."""

    def norm(self, x: Any) -> float:
        """Return an upper bound on the spectral norm of an element of ``algebra``."""

    def parts(self, x: Any) -> tuple[Any, Any]:
        """Return the skew-Hermitian part of ``x``, and the rest up to a phase."""

    def skew_norm(self, x: Any) -> float:
        """Return an upper bound on the spectral norm of a part."""

    def largest_entry(self, x: Any) -> float:
        """Return the size of the largest entry or coefficient of a part."""

    def traceless(self, x: Any) -> Any:
        """Return a part without its multiple of the identity."""


def named_operands(operands: object) -> dict[str, Any]:
    """Return the items of the argument ``operands``, by the names that errors give them."""
    # Arrays and SparsePauliOps iterate too, over rows and terms, which is never what was meant.
    if not isinstance(operands, list | tuple):
        raise TypeError(f"operands must be a list or tuple, got {type(operands).__name__}")
    if not operands:
        raise ValueError(f"operands must hold at least one operator, got {operands}")
    return {f"operands[{index}]": operand for index, operand in enumerate(operands)}


def require_one_kind(operands: Mapping[str, Any], kind: type) -> None:
    """Refuse operands that are not all of the first one's ``kind``."""
    first_name, first = next(iter(operands.items()))
    for name, operand in operands.items():
        if not isinstance(operand, kind):
            raise TypeError(
                f"cannot mix algebras: {first_name} has type {type(first).__name__}, "
                f"but {name} has type {type(operand).__name__}"
            )


def represent(operands: Mapping[str, Any]) -> Representation:
    """Check and copy operators of one kind, given by the names that errors should use."""
    name, first = next(iter(operands.items()))
    if isinstance(first, np.ndarray):
        require_one_kind(operands, np.ndarray)
        return MatrixRepresentation(operands)

    # Imported late, so that matrices need neither Qiskit nor Numba.
    from qiskit.quantum_info import SparsePauliOp

    if not isinstance(first, SparsePauliOp):
        raise TypeError(
            f"{name} has type {type(first).__name__}, which is neither a NumPy array nor a "
            "SparsePauliOp"
        )
    require_one_kind(operands, SparsePauliOp)

    from qiskit_bch._algebra.pauli_representation import PauliRepresentation

    return PauliRepresentation(operands)
