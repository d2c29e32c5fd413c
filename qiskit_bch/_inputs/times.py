"""Checking the ``time`` argument: a number, a range, or the values that an Estimator would bind."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._arguments import checked_time
from qiskit_bch._formulas.driven import expressions


class Times(NamedTuple):
    """The time ``stop``, or given a ``start``, the times that a circuit's Parameter stands for.

    Attributes:
        listed: The times that matter, in rising order. If there are none, the whole range does.
        parameter: The Parameter that the user named along with the times.
    """

    start: float | None
    stop: float
    listed: tuple[float, ...] = ()
    parameter: Parameter | None = None


TimeLike: TypeAlias = float | Sequence[Any] | np.ndarray | Mapping[Parameter, Any]


def times_of(time: Any) -> Times:
    if isinstance(time, Times):
        return time
    if isinstance(time, Mapping):
        return _of_parameter(time)
    values = np.array(time, object)
    if values.ndim == 0:
        return Times(None, checked_time(time))
    if values.shape == (2,):
        return Times(checked_time(values[0]), checked_time(values[1]))
    return _listed(values)


def times_of_gate(gate: PauliEvolutionGate, values: TimeLike | None) -> Times:
    """Return the gate's time, or its times while its Parameter takes these values."""
    time = gate.time
    is_symbolic = isinstance(time, ParameterExpression) and time.parameters
    if values is None and is_symbolic:
        raise ValueError(
            f"time must be a number to certify a tolerance, got the symbolic {time}; "
            f"bind it, or give the range of its values as time=(start, stop)"
        )
    if values is None:
        return times_of(time)
    given = times_of(values)
    if not is_symbolic:
        raise ValueError(f"time= is for a gate whose time is a Parameter, but its time is {time}")
    multiple = multiple_in(time)
    if given.parameter is not None and given.parameter not in time.parameters:
        raise ValueError(f"time= gives values of {given.parameter}, but the gate's time is {time}")
    listed = [multiple * Fraction(value) for value in given.listed]
    # A time between two floats cannot be listed, but the range covers it.
    if listed and all(float(each) == each for each in listed):
        return _listed(np.array(listed, float))
    start = multiple * Fraction(given.stop if given.start is None else given.start)
    stop = multiple * Fraction(given.stop)
    return Times(_rounded_away(start, stop), _rounded_away(stop, start))


def multiple_in(time: ParameterExpression) -> Fraction:
    """Return c, for a gate's time that is c times a Parameter."""
    terms = expressions.read(time) if len(time.parameters) == 1 else {}
    if terms.keys() != {expressions.TIME}:
        raise ValueError(f"the gate's time must be a multiple of one Parameter, got {time}")
    return terms[expressions.TIME]


def _of_parameter(values: Mapping[Any, Any]) -> Times:
    keys = list(values)
    if len(keys) != 1 or not isinstance(keys[0], Parameter):
        raise ValueError(f"time as a dict must map one Parameter to its values, got keys {keys}")
    return _listed(np.array(values[keys[0]], object))._replace(parameter=keys[0])


def _listed(values: np.ndarray) -> Times:
    listed = sorted({checked_time(value) for value in values.flat})
    if not listed:
        raise ValueError("time must hold at least one value, got none")
    return Times(listed[0], listed[-1], tuple(listed))


def _rounded_away(value: Fraction, other: Fraction) -> float:
    nearest = float(value)
    if nearest == value:
        return nearest
    return math.nextafter(nearest, math.inf if value > other else -math.inf)
