"""A user's time-dependent Hamiltonian, checked and packed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, concatenate
from qiskit_bch._formulas.driven import expressions
from qiskit_bch._formulas.driven.expressions import BadSchedule, Combination, Node
from qiskit_bch._formulas.driven.schedules import Schedule
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# Past this many different coefficients, they are split into their summands if those are fewer.
_FEW_SCHEDULES = 4
_LONGEST_QUOTE = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class Drive(Hamiltonian):
    """H(u time) = Σ_a Σ_k ``amplitudes[a, k]`` f_k(u) P_a + c(u) I, for 0 ≤ u ≤ 1.

    As a ``Hamiltonian`` it is the distinct strings P_a in the user's order, each with a typical
    coefficient, so that terms can be grouped, ordered and priced as if they were constant.

    Attributes:
        time: When the evolution ends.
        amplitudes: A row for each string, and a column for each schedule.
        schedules: The f_k.
        offset: The mean of c, which only turns the global phase.
        offset_error: A bound on the error of that mean, and on the effect of imaginary dust.
    """

    time: float
    amplitudes: sparse.csr_array
    schedules: tuple[Schedule, ...]
    offset: float
    offset_error: float

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    @classmethod
    def read(
        cls, hamiltonian: HamiltonianLike, parameter: Parameter | None, time: float
    ) -> "Drive":
        """Check and pack operators whose coefficients depend on ``parameter`` alone."""
        shape, terms = _written_terms(hamiltonian)
        written = concatenate(shape.parts)
        strings = PauliSum(shape.num_qubits)
        string_of = strings.add_terms(written, 0.0)
        combinations: list[Combination] = [{} for _ in range(strings.size)]
        sources: dict[int, _Term] = {}
        for term, row in zip(terms, string_of.tolist(), strict=True):
            with term.blamed():
                combinations[row] = expressions.added(combinations[row], term.read(parameter))
            if row not in sources or isinstance(term.coefficient, ParameterExpression):
                sources[row] = term
        amplitudes, schedules = _schedules(combinations, sources, time)

        is_identity = strings.terms.weights() == 0
        phases = amplitudes[np.flatnonzero(is_identity)].sum(axis=0)
        offset = offset_error = 0.0
        for k in np.flatnonzero(phases):
            mean = schedules[k].fit(np.array([0.0, 1.0]), 0)
            offset += phases[k] * mean.coeffs[0, 0]
            rounding = (len(schedules) + 2) * UNIT_ROUNDOFF * abs(mean.coeffs[0, 0])
            offset_error += abs(phases[k]) * (mean.drift + rounding)

        sizes = _typical_coefficients(amplitudes, schedules)
        rows = np.flatnonzero(~is_identity & (sizes != 0))
        first_places = np.unique(string_of, return_index=True)[1]
        ends = np.cumsum([part.size for part in shape.parts])
        part_of = np.searchsorted(ends, first_places[rows], side="right")
        kept = strings.terms.with_coeffs(sizes).take(rows)
        used = np.unique(amplitudes[rows].indices)
        return cls(
            shape.num_qubits,
            tuple(kept.split(part_of) or [kept]),
            time=time,
            amplitudes=amplitudes[rows][:, used],
            schedules=tuple(schedules[k] for k in used),
            offset=float(offset),
            offset_error=float(offset_error) + 2 * shape.dust,
        )

    @cached_property
    def strings(self) -> Terms:
        return concatenate(self.parts)

    @cached_property
    def typical(self) -> Hamiltonian:
        """The constant Hamiltonian of the typical coefficients."""
        return Hamiltonian(self.num_qubits, self.parts)

    def rows_of(self, terms: Terms) -> Indices:
        """Return each string's row of ``amplitudes``, or a number past the last row."""
        index = PauliSum(self.num_qubits)
        index.add_terms(self.strings, 0.0)
        return index.add_terms(terms, 0.0)

    def kinks(self) -> Floats:
        return np.concatenate([[], *(schedule.kinks for schedule in self.schedules)])


def parameters_of(hamiltonian: Any) -> set[Parameter]:
    """Return the unbound parameters in an operator, or in a list of them."""
    operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
    return {p for each in operators if _is_symbolic(each) for p in each.parameters}


def _is_symbolic(operator: Any) -> bool:
    return isinstance(operator, SparsePauliOp) and operator.coeffs.dtype == object


class _Term(NamedTuple):
    """A coefficient as the user wrote it, and where."""

    coefficient: Any
    part: Terms
    place: int
    operator: int | None

    def read(self, parameter: Parameter | None) -> Combination:
        if others := set(getattr(self.coefficient, "parameters", ())) - {parameter}:
            names = ", ".join(sorted(other.name for other in others))
            raise BadSchedule(
                f"has the unbound parameter {names} besides the time {parameter}; "
                f"bind it with assign_parameters"
            )
        return expressions.read(self.coefficient)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn a fault of the coefficient into an error that names this term."""
        try:
            yield
        except (BadSchedule, RecursionError, OverflowError) as cause:
            fault = {RecursionError: "is nested too deeply", OverflowError: "is too large"}
            ((letters, qubits),) = labels_of(self.part.take(np.array([self.place])))
            string = " ".join(f"{p}{q}" for p, q in zip(letters, qubits, strict=True)) or "identity"
            name = "hamiltonian" + ("" if self.operator is None else f"[{self.operator}]")
            text = str(self.coefficient)
            if len(text) > _LONGEST_QUOTE:
                text = text[:_LONGEST_QUOTE] + "..."
            raise ValueError(
                f"term {self.place} of {name} ({string}) has the coefficient {text}, "
                f"which {fault.get(type(cause), cause)}"
            ) from None


def _written_terms(hamiltonian: HamiltonianLike) -> tuple[Hamiltonian, list[_Term]]:
    """Return the strings as they are written, and their coefficients."""
    is_list = isinstance(hamiltonian, list)
    operators = hamiltonian if isinstance(hamiltonian, list) else [hamiltonian]
    shape = Hamiltonian.of([SparsePauliOp(o.paulis) if _is_symbolic(o) else o for o in operators])
    terms = []
    for number, (operator, part) in enumerate(zip(operators, shape.parts, strict=True)):
        coefficients = operator.coeffs if _is_symbolic(operator) else part.coeffs
        if _is_symbolic(operator) and (part.coeffs != 1).any():  # Signs kept with the strings.
            coefficients = coefficients * part.coeffs
        place = number if is_list else None
        terms += [_Term(each, part, index, place) for index, each in enumerate(coefficients)]
    return shape, terms


def _typical_coefficients(amplitudes: sparse.csr_array, schedules: list[Schedule]) -> Floats:
    """Weigh the schedules unevenly, so that the sum has no symmetry that H(t) lacks."""
    weights = [(each.size() or 1.0) * (1 + math.sin(k) / 16) for k, each in enumerate(schedules)]
    signed, sizes = amplitudes @ np.array(weights), abs(amplitudes) @ np.array(weights)
    return np.where(np.abs(signed) > 1e-3 * sizes, signed, sizes)


def _schedules(
    combinations: list[Combination], sources: dict[int, _Term], time: float
) -> tuple[sparse.csr_array, list[Schedule]]:
    """Write the coefficients as amplitudes times few schedules."""
    whole: list[dict[Node, Fraction]] = []
    for row, combination in enumerate(combinations):
        with sources[row].blamed():
            factor, node = expressions.factored(combination)
            whole.append({node: factor} if factor else {})
    distinct, summands = (
        {node for each in rows for node in each} for rows in (whole, combinations)
    )
    is_split = len(distinct) > max(_FEW_SCHEDULES, len(summands))
    chosen = combinations if is_split and all(map(expressions.is_real, summands)) else whole

    columns: dict[Node, int] = {}
    schedules: list[Schedule] = []
    amplitudes, places, units = [], [], []
    for row, combination in enumerate(chosen):
        with sources[row].blamed():
            for node, amplitude in combination.items():
                if columns.setdefault(node, len(columns)) == len(schedules):
                    unit, schedule = Schedule.of(node, time).normalised()
                    schedules.append(schedule)
                    units.append(Fraction(unit))
                amplitudes.append(float(amplitude * units[columns[node]]))
                places.append((row, columns[node]))
    indices = np.array(places, np.int64).reshape(-1, 2).T
    shape = len(chosen), len(schedules)
    return sparse.csr_array((np.array(amplitudes), tuple(indices)), shape=shape), schedules
