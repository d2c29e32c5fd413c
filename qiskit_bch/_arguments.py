"""Checks on the arguments that several public functions share."""

import sys
from numbers import Integral, Real
from typing import Any

from qiskit.circuit import ParameterExpression

NORMS = ("spectral", "frobenius")
EFFORTS = ("fast", "tight")


def checked_time(time: Any) -> float:
    if isinstance(time, ParameterExpression):
        if time.parameters:
            raise ValueError(
                f"time must be a number to certify a tolerance, got the symbolic {time}"
            )
        time = time.numeric()
    return _finite_real("time", time)


def checked_tolerance(tolerance: Any) -> float:
    if _finite_real("tolerance", tolerance) <= 0:
        raise ValueError(f"tolerance must be positive, got {tolerance}")
    return float(tolerance)


def checked_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be an integer of at least 1, got {value!r}")
    if int(value) >= 2**63:
        raise ValueError(f"{name} must be below 2^63, got {value}")
    return int(value)


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def _finite_real(name: str, value: Any) -> float:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and abs(value) <= sys.float_info.max):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    return float(value)
