"""Pauli strings as bits, and rotations about them."""

from typing import NamedTuple

from qiskit_bch._formulas.rotations import Label, label_of_bits


class String(NamedTuple):
    """The qubits that have X or Y, and those that have Z or Y, as bits."""

    x: int = 0
    z: int = 0

    @property
    def support(self) -> int:
        return self.x | self.z

    def times(self, other: "String") -> tuple["String", int]:
        """Return the product with a string that commutes with this one, and its sign."""
        product = String(self.x ^ other.x, self.z ^ other.z)
        swaps = (self.z & other.x).bit_count()
        powers_of_i = self._y_count + other._y_count - product._y_count + 2 * swaps
        return product, 1 - powers_of_i % 4

    def label(self) -> Label:
        return label_of_bits(self.x, self.z)

    @property
    def _y_count(self) -> int:
        return (self.x & self.z).bit_count()


IDENTITY = String()


class Turn(NamedTuple):
    """exp(-i angle P / 2). In an adder the angle stands for exactly ±π/4, and needs no controls."""

    string: String
    angle: float
    in_adder: bool = False
