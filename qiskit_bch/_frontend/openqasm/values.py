"""The expressions of OpenQASM 3: numbers, and the qubits that an operand names."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import ParameterExpression

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_FUNCTIONS = {name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")}
_FUNCTIONS |= {"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan}
_LARGEST_INTEGER = 2**63


class Unreadable(Exception):
    """What is wrong with a statement, or what in it has no one sure meaning."""


class Bits(NamedTuple):
    """Qubits or classical bits, by their numbers. A register is broadcast over."""

    numbers: Sequence[int]
    is_register: bool
    is_quantum: bool = True


class Scope:
    """Evaluates expressions in some ``names``.

    ``cautions`` gathers what Qiskit's importer would read differently.
    """

    def __init__(self, names: Mapping[str, Any], cautions: set[str]) -> None:
        self.names, self.cautions = dict(names), cautions

    def with_names(self, names: Mapping[str, Any]) -> "Scope":
        return Scope(self.names | dict(names), self.cautions)

    def number(self, node: ast.QASMNode) -> Any:
        """Return an int, a float, or an expression in the program's inputs."""
        if not isinstance(value := self._value(node), int | float | ParameterExpression):
            raise Unreadable("a number is needed, but qubits or bits were given")
        if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
            raise Unreadable("an integer is too large")
        return value

    def angle(self, node: ast.QASMNode) -> Any:
        value = self.number(node)
        return float(value) if isinstance(value, int) else value

    def constant(self, node: ast.QASMNode) -> float:
        if isinstance(value := self.angle(node), ParameterExpression):
            raise Unreadable(f"a number that depends on no input is needed, got {value}")
        return value

    def integer(self, node: ast.QASMNode) -> int:
        if not isinstance(value := self.number(node), int):
            raise Unreadable(f"an integer is needed, got {value}")
        return value

    def bits(self, node: ast.QASMNode) -> Bits:
        if not isinstance(value := self._value(node), Bits):
            raise Unreadable(f"qubits are needed, got {value}")
        return value

    def qubits(self, node: ast.QASMNode) -> Bits:
        if not (value := self.bits(node)).is_quantum:
            raise Unreadable("qubits are needed, but classical bits were given")
        return value

    def loop_values(self, node: ast.QASMNode) -> Sequence[int]:
        if isinstance(node, ast.DiscreteSet):
            return [self.integer(each) for each in node.values]
        if not isinstance(node, ast.RangeDefinition) or node.start is None or node.end is None:
            raise Unreadable("a loop must run over a set of integers, or a range with both ends")
        return _inclusive(self.integer(node.start), self._step(node), self.integer(node.end))

    def _value(self, node: ast.QASMNode) -> Any:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral():
                return node.value
            case ast.Identifier():
                return self._looked_up(node.name)
            case ast.UnaryExpression() if node.op.name == "-":
                return -self.number(node.expression)
            case ast.BinaryExpression():
                return self._combined(node.op.name, self.number(node.lhs), self.number(node.rhs))
            case ast.FunctionCall() if node.name.name in _FUNCTIONS and len(node.arguments) == 1:
                return _applied(node.name.name, self.angle(node.arguments[0]))
            case ast.Cast() if isinstance(node.type, ast.FloatType) and self.is_wide(node.type):
                return self.angle(node.argument)
            case ast.IndexExpression():
                return self._indexed(self.bits(node.collection), node.index)
            case ast.IndexedIdentifier():
                bits = self.bits(node.name)
                for index in node.indices:
                    bits = self._indexed(bits, index)
                return bits
            case ast.Concatenation():
                first = self.bits(node.lhs)
                second = self.bits(node.rhs)
                if first.is_quantum == second.is_quantum:
                    return Bits([*first.numbers, *second.numbers], True, first.is_quantum)
        raise Unreadable(f"this kind of expression ({type(node).__name__}) is not read")

    def is_wide(self, kind: ast.FloatType | ast.IntType | ast.UintType) -> bool:
        """Whether a type holds its numbers as Python does: in double precision, or whole."""
        least = 64 if isinstance(kind, ast.FloatType) else 32
        return kind.size is None or self.integer(kind.size) >= least

    def _looked_up(self, name: str) -> Any:
        if name.startswith("$"):
            raise Unreadable(
                "it is on physical qubits, and OpenQASM 3 does not keep their layout; use QPY"
            )
        if name not in self.names:
            raise Unreadable(f"{name} is not defined")
        return self.names[name]

    def _combined(self, sign: str, left: Any, right: Any) -> Any:
        are_integers = isinstance(left, int) and isinstance(right, int)
        if sign == "/" and are_integers:
            if left % right:
                self.cautions.add("a division of integers, which rounds toward zero")
            quotient = abs(left) // abs(right)
            return quotient if (left < 0) == (right < 0) else -quotient
        if sign == "**" and are_integers and 0 <= right < 64:
            return left**right
        if sign == "**" and not are_integers:
            is_symbolic = any(isinstance(each, ParameterExpression) for each in (left, right))
            return left**right if is_symbolic else math.pow(left, right)
        if sign not in _ARITHMETIC:
            raise Unreadable(f"the operation {left} {sign} {right} is not read")
        return _ARITHMETIC[sign](left, right)

    def _indexed(self, bits: Bits, index: ast.DiscreteSet | list[Any]) -> Bits:
        if not bits.is_register or (isinstance(index, list) and len(index) != 1):
            raise Unreadable("only a register can be indexed, and in one dimension")
        size, is_register = len(bits.numbers), True
        if isinstance(index, ast.DiscreteSet):
            places: Sequence[int] = [self._place(each, size) for each in index.values]
        elif isinstance(index[0], ast.RangeDefinition):
            places = self._slice(index[0], size)
        else:
            places, is_register = [self._place(index[0], size)], False
        return Bits([bits.numbers[place] for place in places], is_register, bits.is_quantum)

    def _slice(self, node: ast.RangeDefinition, size: int) -> range:
        step = self._step(node)
        first, last = (0, size - 1) if step > 0 else (size - 1, 0)
        if node.start is not None:
            first = self._place(node.start, size)
        if node.end is not None:
            last = self._place(node.end, size)
            if self.integer(node.end) == (-1 if step > 0 else 0):
                self.cautions.add("a slice that runs back to 0 or up to -1, which is not empty")
        if not (places := _inclusive(first, step, last)):
            raise Unreadable("a slice is empty")
        return places

    def _place(self, node: ast.QASMNode, size: int) -> int:
        if not -size <= (index := self.integer(node)) < size:
            raise Unreadable(f"the index {index} is outside a register of {size}")
        return index % size

    def _step(self, node: ast.RangeDefinition) -> int:
        step = 1 if node.step is None else self.integer(node.step)
        if not step:
            raise Unreadable("a range has the step 0")
        return step


def _applied(function: str, value: Any) -> Any:
    if not isinstance(value, ParameterExpression):
        return _FUNCTIONS[function](value)
    return value**0.5 if function == "sqrt" else getattr(value, function)()


def _inclusive(first: int, step: int, last: int) -> range:
    return range(first, last + (1 if step > 0 else -1), step)
