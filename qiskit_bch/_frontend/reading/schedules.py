"""A Hamiltonian that depends on time, as lines such as ``(1 - t/5) X0``. Nothing is evaluated."""

import ast
import math
import operator
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch._frontend.reading.decoding import check_size, decode
from qiskit_bch._frontend.reading.errors import ReadError, quote
from qiskit_bch._frontend.reading.formats import read_text
from qiskit_bch._frontend.reading.terms.collector import TermCollector

_STRING_AT_END = re.compile(r"[\s*]((?:[IXYZ]\d+ *)+|[IXYZ]+)$")
_LONGEST_LINE = 2000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
_FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "abs")


def read_driven(path: str, time: Parameter, *, reverse_labels: bool) -> SparsePauliOp:
    """Each line holds a coefficient in the ``time``, and then a Pauli string."""
    try:
        check_size(Path(path).stat().st_size, "the file")
        lines = decode(Path(path).read_bytes()).split("\n")
        coefficients, strings = [], []
        for number, line in enumerate(lines, 1):
            if not (line := line.partition("#")[0].strip()):
                strings.append("")  # The strings keep their lines, for errors.
                continue
            if len(line) > _LONGEST_LINE or not (match := _STRING_AT_END.search(line)):
                raise ReadError(f"expected a term such as '(1 - {time}) Z0 Z1'", number)
            coefficients.append(_coefficient(line[: match.start()].rstrip(" *"), time, number))
            strings.append(f"1 {match[1]}")
        content = read_text("\n".join(strings), None)
        assert isinstance(content, TermCollector)
        paulis = content.to_operator(reverse_labels=reverse_labels).paulis
    except ReadError as error:
        place = path if error.line is None else f"{path}, line {error.line}"
        raise ValueError(f"{place}: {error}") from None
    is_driven = any(isinstance(each, ParameterExpression) for each in coefficients)
    return SparsePauliOp(paulis, np.array(coefficients, object if is_driven else float))


def _coefficient(text: str, time: Parameter, line: int) -> Any:
    try:
        return _value(ast.parse(text, mode="eval").body, time)
    except (SyntaxError, ArithmeticError, RecursionError, RuntimeError, TypeError, ValueError):
        raise ReadError(
            f"the coefficient {quote(text)} must be made of real numbers, pi, {time}, "
            f"+ - * / ** and {', '.join(_FUNCTIONS)}",
            line,
        ) from None


def _value(node: ast.expr, time: Parameter) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name in (time.name, "pi"):
            return time if name == time.name else math.pi
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_value(node.operand, time))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_value(node.left, time), _value(node.right, time))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            value = _value(argument, time)
            if isinstance(value, ParameterExpression):
                return getattr(value, name)()
            return abs(value) if name == "abs" else getattr(math, name)(value)
    raise ValueError
