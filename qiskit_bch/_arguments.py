"""Checks on the arguments that several public functions share."""

import sys
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np

NORMS = ("spectral", "frobenius")
EVIDENCE = ("proof", "forecast")


def checked_time(time: Any) -> float:
    from qiskit.circuit import ParameterExpression  # The series use this module without Qiskit.

    if isinstance(time, ParameterExpression):
        if time.parameters:
            raise ValueError(
                f"time must be a number to certify a tolerance, got the symbolic {time}"
            )
        time = time.numeric()
    if isinstance(time := plain_number(time), Complex) and time.imag:
        raise ValueError(
            f"time must be a finite real number, got {time!r}: imaginary time is not supported"
        )
    return _finite_real("time", time)


def checked_tolerance(tolerance: Any) -> float:
    if (value := _finite_real("tolerance", plain_number(tolerance))) <= 0:
        raise ValueError(f"tolerance must be positive, got {tolerance}")
    return value


def checked_count(name: str, value: Any) -> int:
    value = plain_number(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be an integer of at least 1, got {value!r}")
    if int(value) >= 2**63:
        raise ValueError(f"{name} must be below 2^63, got {value}")
    return int(value)


def checked_ancillas(ancillas: Any, cost: str | None = None) -> int:
    """A plan has a ``cost``, which its ancillas must lower."""
    ancillas = plain_number(ancillas)
    if isinstance(ancillas, bool) or not isinstance(ancillas, int) or not 0 <= ancillas < 2**31:
        raise ValueError(f"ancillas must be an integer from 0 to 2^31, got {ancillas!r}")
    if ancillas and cost not in (None, "t_gates"):
        raise ValueError(f'ancillas save only T gates, so they need cost="t_gates", got {cost!r}')
    return ancillas


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def plain_number(value: Any) -> Any:
    """Return a NumPy scalar, or an array of no dimensions, as Python's own number."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def _finite_real(name: str, value: Any) -> float:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and abs(value) <= sys.float_info.max):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    return float(value)


def check_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
