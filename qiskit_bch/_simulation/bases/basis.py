"""What a basis provides: the matrices of Pauli sums and of circuits, block by block."""

from typing import NamedTuple, Protocol

from scipy import sparse

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.dense import Matrix


class Hermitian(Protocol):
    """An operator H on one block, whose absolute row sums are at most ``norm``.

    It is within ``error`` of the true one, and multiplies a unit vector to within ``rounding``.
    """

    norm: float
    error: float
    rounding: float

    def matrix(self) -> Matrix: ...

    def turn(self, columns: Matrix) -> Matrix:
        """Return -iH times the columns."""


class Product(Protocol):
    """Some rotations in turn."""

    def applied(self, block: int, columns: Matrix, times: int) -> Matrix:
        """Return the columns after so many repetitions, leaving those given as they are."""

    def error(self, columns: int) -> float:
        """Bound what one repetition loses on so many orthonormal columns."""

    def work(self, columns: Indices) -> Floats:
        """Return the work of one repetition in each block, given how many columns each has."""


class Piece(NamedTuple):
    product: Product
    times: int


class Basis(Protocol):
    """Blocks of ``sizes`` states. Setting up one step of a drive takes about ``step_work``."""

    sizes: Indices
    step_work: float

    def hermitian(self, x: PauliSum, block: int) -> Hermitian:
        """Return Σ c_k P_k for the terms of a sum."""

    def product_work(self, x: PauliSum, columns: Indices) -> Floats:
        """Return the work of multiplying so many columns by that, in each block."""

    def pieces(self, circuit: Circuit) -> list[Piece]: ...


class SparseHermitian:
    def __init__(self, matrix: sparse.csr_array, error: float) -> None:
        self._matrix, self.error = matrix, error
        terms = int((matrix.indptr[1:] - matrix.indptr[:-1]).max()) + 2
        self.norm = float(abs(matrix).sum(axis=1).max()) * (1 + 2 * terms * UNIT_ROUNDOFF)
        self.rounding = 2 * terms * UNIT_ROUNDOFF * self.norm

    def matrix(self) -> Matrix:
        return self._matrix.toarray()

    def turn(self, columns: Matrix) -> Matrix:
        if self._matrix.dtype == complex:
            return -1j * (self._matrix @ columns)
        # A real matrix acts on the real and imaginary parts alike, with half the work.
        return -1j * (self._matrix @ columns.view(float)).view(complex)
