"""A ParameterExpression as a tree, read from the operations that built it and never from its text.

Constants are exact fractions and are pulled out of sums and products, so that the coefficients
0.3 cos(t) and cos(t) / 7 are seen to share one schedule.
"""

import cmath
from fractions import Fraction
from typing import Any, NamedTuple

from qiskit.circuit import Parameter, ParameterExpression


class Node(NamedTuple):
    """An operation on nodes. The operands of a ``"sum"`` are pairs of a node and its weight."""

    operation: str
    operands: tuple[Any, ...] = ()


Combination = dict[Node, Fraction]  # A weighted sum of nodes, none of which is a sum.

ONE, TIME, IMAGINARY_UNIT = Node("one"), Node("time"), Node("i")

# Qiskit's operation codes, which the QPY format fixes.
_FUNCTIONS = {5: "sin", 6: "cos", 7: "tan", 8: "asin", 9: "acos", 10: "exp", 11: "log"}
_FUNCTIONS |= {12: "sign", 14: "conjugate", 16: "abs", 17: "atan"}
_BINARY = {0: "+", 1: "-", 2: "*", 3: "/", 4: "**"}
_REFLECTED = {18: "-", 19: "/", 20: "**"}


class BadSchedule(ValueError):
    """Says what is wrong with a coefficient, as the end of a sentence about it."""


def read(coefficient: Any) -> Combination:
    """Return a number, or an expression whose only parameter is the time."""
    if not isinstance(coefficient, ParameterExpression):
        return _constant(coefficient)
    if isinstance(coefficient, Parameter):
        return {TIME: Fraction(1)}
    if not coefficient.parameters:
        return _constant(coefficient.numeric())
    stack: list[Combination] = []
    for step in coefficient._qpy_replay:
        stack += [read(operand) for operand in (step.lhs, step.rhs) if operand is not None]
        code, last = int(step.op), stack.pop()
        if code in _FUNCTIONS:
            stack.append({Node(_FUNCTIONS[code], (node_of(last),)): Fraction(1)})
        elif code in _BINARY:
            stack.append(_apply(_BINARY[code], stack.pop(), last))
        elif code in _REFLECTED:
            stack.append(_apply(_REFLECTED[code], last, stack.pop()))
        else:
            raise BadSchedule(f"uses the unsupported operation {step.op}")
    if stack:
        return stack.pop()
    # Qiskit 2.2 records no operations for what simplifies to the parameter or to a number.
    (time,) = coefficient.parameters
    start, end = (coefficient.bind({time: value}).numeric() for value in (0, 1))
    return _constant(start) if start == end else {TIME: Fraction(1)}


def added(a: Combination, b: Combination, weight: Fraction = Fraction(1)) -> Combination:
    """Return a + weight b."""
    total = a | {node: a.get(node, 0) + weight * each for node, each in b.items()}
    return {node: each for node, each in total.items() if each}


def node_of(combination: Combination) -> Node:
    if list(combination.values()) == [1]:
        return next(iter(combination))
    return Node("sum", tuple(combination.items()))


def factored(combination: Combination) -> tuple[Fraction, Node]:
    """Return a number and a node whose product is ``combination``. Multiples share the node."""
    factor = max(combination.values(), key=abs, default=Fraction(0))
    return factor, node_of({node: each / factor for node, each in combination.items()})


def is_real(node: Node) -> bool:
    """Whether the node is written without complex numbers."""
    operands = (each[0] for each in node.operands) if node.operation == "sum" else node.operands
    return node != IMAGINARY_UNIT and all(map(is_real, operands))


def constant_value(node: Node) -> Fraction | None:
    """Return the node's value if it is a plain real number."""
    combination = dict(node.operands) if node.operation == "sum" else {node: Fraction(1)}
    return combination.get(ONE, Fraction(0)) if combination.keys() <= {ONE} else None


def _constant(number: Any) -> Combination:
    if not cmath.isfinite(value := complex(number)):
        raise BadSchedule("is not finite")
    return added({}, {ONE: Fraction(value.real), IMAGINARY_UNIT: Fraction(value.imag)})


def _apply(operator: str, a: Combination, b: Combination) -> Combination:
    if operator in ("+", "-"):
        return added(a, b, Fraction(1 if operator == "+" else -1))
    if operator == "**":
        return {Node("power", (node_of(a), node_of(b))): Fraction(1)}
    factor, node = factored(b)
    if operator == "/":
        if not factor:
            raise BadSchedule("divides by zero")
        factor, node = 1 / factor, ONE if node == ONE else Node("inverse", (node,))
    if node == ONE or not (a and factor):
        return added({}, a, factor)
    other_factor, other = factored(a)
    if other != ONE:
        return {Node("product", (other, node)): other_factor * factor}
    spread = dict(node.operands) if node.operation == "sum" else {node: Fraction(1)}
    return added({}, spread, other_factor * factor)
