"""A truncation bound as a polynomial in |t|, computed one degree at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Rational
from threading import Lock
from typing import Any, Protocol

import numpy as np

from qiskit_bch._series.measures import Measure
from qiskit_bch._series.quadrature import WeightedNorms


class Theorem(Protocol):
    """A bound on ‖M₁(s) - M₂(s)‖, whose integral from 0 to |t| bounds an error."""

    def integrand(self, power: int) -> WeightedNorms[Any]:
        """Yield the coefficient of s^power. Powers must not fall from one call to the next."""


class TruncationBound:
    """A polynomial in |t| that bounds a truncation error for every real t.

    Coefficients are floats, or SymPy sums of norms for free operands. Each is computed when first
    needed, so the leading term is cheap even where the whole polynomial is out of reach.

    Example:
        >>> import numpy as np
        >>> from qiskit_bch import bch_bound
        >>> bound = bch_bound([-1j * np.diag([1, -1]), -1j * np.eye(2)[::-1]], 3)
        >>> bound.degrees
        range(4, 9)
        >>> round(bound.coefficient(4), 4), round(bound(0.5), 4)
        (0.6667, 0.0509)
    """

    def __init__(self, degrees: range, measure: Measure, prove: Callable[[], Theorem]) -> None:
        self._degrees = degrees
        self._scale = measure.scale
        self._max_degree = measure.max_degree
        self._require(degrees[0], "order is too high for these operands: its leading term has")
        self._pending: tuple[Theorem, Measure] | None = prove(), measure
        self._unscaled: dict[int, Any] = {}
        self._lock = Lock()

    @property
    def degrees(self) -> range:
        """The powers of |t| whose coefficients can be nonzero."""
        return self._degrees

    def coefficient(self, degree: int) -> Any:
        """Return the coefficient of |t|^degree, which is zero outside :attr:`degrees`."""
        if isinstance(degree, bool) or not isinstance(degree, Integral):
            raise TypeError(f"degree must be an integer, got {degree!r}")
        if (degree := int(degree)) not in self._degrees:
            return _evaluate({}, self._scale, 1)
        self._require(degree, "this coefficient has")
        return _evaluate({degree: self._computed_to(degree)[degree]}, self._scale, 1)

    def coefficients(self) -> dict[int, Any]:
        """Return the coefficient of each of :attr:`degrees`."""
        return {degree: self.coefficient(degree) for degree in self._whole()}

    def leading_term(self) -> "LeadingTerm":
        """Return the lowest term alone. It is an estimate for small |t|, and **not a bound**."""
        degree = self._degrees[0]
        return LeadingTerm(degree, self._computed_to(degree)[degree], self._scale)

    def __call__(self, t: Any) -> Any:
        """Return the bound at a real number, an array of them, or a SymPy expression."""
        t = _checked_time(t)
        return _evaluate(self._whole(), self._scale, t)

    def __repr__(self) -> str:
        return f"<truncation bound with degrees {self._degrees[0]} to {self._degrees[-1]} in |t|>"

    def __str__(self) -> str:
        if self._degrees[-1] > self._max_degree:
            return repr(self)
        terms = [_format_term(*term) for term in self.coefficients().items() if term[1] != 0]
        return " + ".join(terms) or "0"

    def __getstate__(self) -> dict[str, Any]:
        self._whole()  # A finished bound is only numbers or formulas.
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=Lock())

    def _whole(self) -> dict[int, Any]:
        self._require(self._degrees[-1], "use leading_term() or coefficient(): the whole bound has")
        return self._computed_to(self._degrees[-1])

    def _require(self, degree: int, subject: str) -> None:
        if degree > self._max_degree:
            raise ValueError(
                f"{subject} degree {degree}, and exact arithmetic stops at {self._max_degree} "
                "here. Matrices and SparsePauliOps with split=False have no such limit."
            )

    def _computed_to(self, last: int) -> dict[int, Any]:
        with self._lock, np.errstate(over="ignore", invalid="ignore"):
            for degree in range(self._degrees[0] + len(self._unscaled), last + 1):
                assert self._pending is not None
                theorem, measure = self._pending
                self._unscaled[degree] = measure.total(theorem.integrand(degree - 1)) / degree
            if last == self._degrees[-1]:
                self._pending = None  # Frees the brackets.
        return self._unscaled


@dataclass(frozen=True)
class LeadingTerm:
    """The lowest term of a truncation bound. It is **not a bound**: the error can exceed it."""

    degree: int
    _unscaled: Any = field(repr=False)
    _scale: float | None = field(repr=False)

    @property
    def coefficient(self) -> Any:
        """The coefficient of |t|^degree."""
        return self(1)

    def __call__(self, t: Any) -> Any:
        """Return the term at a real number, an array of them, or a SymPy expression."""
        return _evaluate({self.degree: self._unscaled}, self._scale, _checked_time(t))

    def __repr__(self) -> str:
        return f"<leading term, not a bound: {_format_term(self.degree, self.coefficient)}>"


def _checked_time(t: Any) -> Any:
    if hasattr(t, "free_symbols"):
        if t.is_real is False or t.has(float("nan")):
            raise ValueError(f"t must be real and finite, got {t}")
        return t
    times = np.asarray(t)
    if times.dtype.kind not in "iuf" and not isinstance(t, Rational):
        raise TypeError(f"t must be real, got {t!r}")
    if not np.isfinite(times.astype(float)).all():
        raise ValueError(f"t must be finite, got {t!r}")
    return t


def _evaluate(unscaled: Mapping[int, Any], scale: float | None, t: Any) -> Any:
    """Return Σ unscaled[d] (scale |t|)^d."""
    if scale is None or hasattr(t, "free_symbols"):
        from sympy import Abs, Add

        if np.ndim(t):
            raise TypeError(f"t must be a single value for free operands, got {t!r}")
        size = Abs(t) if scale is None else scale * Abs(t)
        return Add(*(coefficient * size**degree for degree, coefficient in unscaled.items()))
    with np.errstate(over="ignore", invalid="ignore"):
        size = scale * np.abs(np.asarray(t, float))
        value = np.zeros_like(size)
        for degree, coefficient in unscaled.items():
            if coefficient:
                value += coefficient * size**degree
    # Only an overflowed coefficient times a vanishing power makes a NaN.
    value = np.where(size == 0, 0.0, np.where(np.isnan(value), np.inf, value))
    return value if value.ndim else float(value)


def _format_term(degree: int, coefficient: Any) -> str:
    text = repr(coefficient) if isinstance(coefficient, float) else f"({coefficient})"
    return f"{text} |t|^{degree}"
