"""Reading the formula out of any synthesis, from the rotations that it really emits."""

import copy
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, ProductFormula, QDrift, SuzukiTrotter

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike, real_part
from qiskit_bch._algebra.pauli.terms import Terms, concatenate
from qiskit_bch._arguments import checked_count, checked_time
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.controlled import under_control
from qiskit_bch._formulas.formula import Formula, PhaseRounding
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._formulas.sequences import sequence_distance, step_from_sequence
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._syntheses.controls import FEW_CONTROLS, Controls, strip_controls
from qiskit_bch._syntheses.repeating import RepeatedSteps
from qiskit_bch._syntheses.synthesis import MAX_ROTATIONS, RecipeSynthesis, check_size, with_reps

_TILED_TERMS = 5000  # From here on, Qiskit's list of rotations takes longer than a bound.
DRAWS = 10  # Expansions that must agree for a formula to count as deterministic.
_THIRD_PARTY_ANGLE_ERROR = 64 * UNIT_ROUNDOFF


class IrregularSteps(ValueError):
    """The circuit is not one step, or one pair of steps, repeated."""


class TooLong(ValueError):
    """The circuit has too many rotations to compare with its formula."""


def is_ours(synthesis: Any) -> bool:
    return isinstance(synthesis, RecipeSynthesis)


def check_certifiable(synthesis: Any) -> None:
    name = type(synthesis).__name__
    if not isinstance(synthesis, ProductFormula):
        raise TypeError(f"formula must be a ProductFormula, got {name}")
    if isinstance(synthesis, QDrift):
        raise ValueError(f"formula must be deterministic, got the random {name}")
    if synthesis.atomic_evolution is not None:
        raise ValueError(
            f"formula {name} has an atomic_evolution callback, whose gates cannot be certified"
        )
    # A certificate is for the rotations of `expand`, or for our own formula's.
    base, methods = (
        (RecipeSynthesis, ("synthesize", "expand"))
        if is_ours(synthesis)
        else (ProductFormula, ("synthesize", "_custom_evolution"))
    )
    for method in methods:
        if getattr(getattr(synthesis, method), "__func__", None) is not getattr(base, method):
            raise ValueError(
                f"formula {name} overrides {method}, so its circuit may not be the rotations that "
                f"a certificate bounds"
            )


def check_gate(gate: PauliEvolutionGate, hamiltonian: HamiltonianLike | None = None) -> None:
    if not isinstance(gate, PauliEvolutionGate):
        raise TypeError(
            f"gate must be a PauliEvolutionGate or a QuantumCircuit, got {type(gate).__name__}"
        )
    if hamiltonian is not None:
        raise ValueError("hamiltonian= is for a QuantumCircuit; a gate brings its own")
    check_certifiable(gate.synthesis)


def reps_of(gate: PauliEvolutionGate) -> int:
    synthesis = gate.synthesis
    return (
        synthesis._reps_for(gate) if is_ours(synthesis) else checked_count("reps", synthesis.reps)
    )


def check_circuit_size(gate: PauliEvolutionGate) -> None:
    """Refuse before another synthesis builds a huge circuit. Ours check for themselves."""
    if not is_ours(gate.synthesis):
        reps = checked_count("reps", gate.synthesis.reps)
        size = _Probe(gate.synthesis, gate.operator).step_size
        check_size(reps * size, MAX_ROTATIONS, "rotations", reps)


def pattern_of(synthesis: ProductFormula, hamiltonian: HamiltonianLike) -> "Pattern":
    check_certifiable(synthesis)
    return (Pattern if is_ours(synthesis) else _Probe)(synthesis, hamiltonian)


def formula_of(synthesis: ProductFormula, hamiltonian: HamiltonianLike) -> Formula:
    return pattern_of(synthesis, hamiltonian).formula


class Pattern:
    """What a synthesis emits for a Hamiltonian, whatever its ``reps``.

    This class serves our own syntheses, whose circuits are built from the formula.
    """

    def __init__(self, synthesis: ProductFormula, operator: HamiltonianLike) -> None:
        self._synthesis, self._operator = synthesis, operator

    @cached_property
    def formula(self) -> Formula:
        return self._synthesis._formula_for(self._operator)

    def synthesis(self, reps: int, claim: Claim) -> ProductFormula:
        """Return a synthesis that emits ``reps`` steps of the formula at the claim's times."""
        return with_reps(self._synthesis, reps)

    def confirm(self, reps: int, time: Any) -> None:
        """Raise IrregularSteps or TooLong, unless a gate with this time emits the formula."""

    def whole_circuit(self, reps: int, time: Any) -> Formula:
        """Return a circuit that has no pattern as one single step, valid for this time alone."""
        raise NotImplementedError


def is_stock(synthesis: ProductFormula) -> bool:
    return type(synthesis) in (LieTrotter, SuzukiTrotter) and "expand" not in vars(synthesis)


def _is_one_pauli_sum(operator: HamiltonianLike, strings: int) -> bool:
    """Whether an operator is a flat list of so many strings, with no projector."""
    return isinstance(operator, SparsePauliOp | SparseObservable) and len(operator) == strings


def _is_repetition(rotations: list[Rotation], count: int) -> bool:
    """Whether the rotations are ``count`` exact copies of a shorter run."""
    period, rest = divmod(len(rotations), count)
    if rest or not period:
        return False
    is_comparable = isinstance(rotations[0][1], Sequence)  # Qubits in an array are not.
    return is_comparable and rotations[period:] == rotations[:-period]


class _Probe(Pattern):
    """The pattern of any other synthesis, from a few steps of the rotations of its ``expand``."""

    def __init__(self, synthesis: ProductFormula, operator: HamiltonianLike) -> None:
        # A deep copy, so that probing leaves any state of the user's synthesis alone.
        self._given, self._synthesis = synthesis, copy.deepcopy(synthesis)
        self._name, self._is_stock = type(synthesis).__name__, is_stock(synthesis)
        self._controls: Controls = {}
        if self._is_stock and synthesis.preserve_order:  # Controls change nothing else.
            operator, self._controls = strip_controls(operator, FEW_CONTROLS)
        self._hamiltonian = Hamiltonian.of(operator)
        self._operator = real_part(operator)
        self._num_qubits, self._scale = self._hamiltonian.num_qubits, self._hamiltonian.scale()
        self._order, self._has_projectors, self._is_tiled = 1, False, False
        if self._is_stock:
            self._order = checked_count("order", synthesis.order)
            terms = sum(part.size for part in self._hamiltonian.parts)
            if synthesis.preserve_order and _is_one_pauli_sum(operator, terms):
                self._is_tiled = terms >= _TILED_TERMS
                if isinstance(operator, SparsePauliOp) and not self._is_tiled:
                    # The same rotations, without Qiskit's detour through dense labels.
                    self._operator = SparseObservable.from_sparse_pauli_op(self._operator)
            if 2 * terms * 5 ** (min(self._order, 40) // 2 - 1) > MAX_ROTATIONS:
                raise ValueError(
                    f"order={self._order} makes one step of this hamiltonian pass the limit of "
                    f"{MAX_ROTATIONS:,} rotations"
                )
        elif isinstance(order := getattr(synthesis, "order", None), int):
            self._order = max(order, 1)

    @property
    def step_size(self) -> int:
        return self._steps[0].size if self._is_tiled else len(self._single)

    @cached_property
    def formula(self) -> Formula:
        if len(self._steps) == 1:
            return self._formula_from(self._steps, [1])
        single, double = self._steps
        return self._formula_from([double, single], [2, 1])

    def synthesis(self, reps: int, claim: Claim) -> ProductFormula:
        if claim.start is None or self._is_stock:
            try:
                self.confirm(reps, claim.time)
                return with_reps(self._given, reps)
            except TooLong:
                pass
        steps = [self._single] if len(self._steps) == 1 else [self._single, self._double]
        return RepeatedSteps(self._synthesis, self._hamiltonian, steps, reps)

    def confirm(self, reps: int, time: Any) -> None:
        steps, synthesis = self._steps, self._synthesis
        # Qiskit's symbolic arithmetic drops tiny factors, even once a time is bound.
        is_bound = isinstance(time, ParameterExpression) and not time.parameters
        if self._is_stock and not is_bound:
            return
        if isinstance(synthesis, RepeatedSteps) and synthesis.is_for(self._operator):
            return
        if (size := self._size(reps)) > MAX_ROTATIONS:
            raise TooLong(
                f"formula {self._name} emits about {size:,} rotations, past the limit of "
                f"{MAX_ROTATIONS:,} that are compared with its pattern; the synthesis from "
                f"estimate_steps, with a float for the time, can be certified at any length"
            )
        emitted = self._expand(reps, time)
        if isinstance(time, ParameterExpression) and time.parameters:
            emitted, time = [(p, q, self._slope(angle, time)) for p, q, angle in emitted], 1.0
        if not self._follows(emitted, reps, checked_time(time) * self._scale / reps, steps):
            raise self._irregular(reps)

    def whole_circuit(self, reps: int, time: Any) -> Formula:
        check_size(self._size(reps), MAX_ROTATIONS, "rotations", reps)
        rotations = self._packed(self._deterministic(reps, time))
        if not (duration := checked_time(time) * self._scale):
            if rotations.coeffs.any():
                raise self._not_linear()
            duration = 1.0
        return self._formula_from([rotations.with_coeffs(rotations.coeffs / duration)], [1])

    @cached_property
    def _single(self) -> list[Rotation]:
        return self._listed(1, 1 / self._scale)

    @cached_property
    def _double(self) -> list[Rotation]:
        return self._listed(2, 2 / self._scale)

    @cached_property
    def _steps(self) -> list[Terms]:
        """One step, and two if alternate steps differ, for τ = 1."""
        if self._is_tiled:
            return [self._tiled()]
        steps = [self._packed(self._single)]
        if self._is_stock:
            return steps
        four = self._deterministic(4, 4 / self._scale)
        if not self._follows(self._expand(1, -0.375 / self._scale), 1, -0.375, steps):
            raise self._not_linear()
        if not self._follows(self._double, 2, 1.0, steps):
            steps.append(self._packed(self._double))
        for reps, emitted in (3, self._expand(3, 3 / self._scale)), (4, four):
            if not self._follows(emitted, reps, 1.0, steps):
                raise self._irregular(reps)
        return steps

    def _tiled(self) -> Terms:
        """Return a stock formula's step, which treats alike all terms between the first and last.

        So it is read from three terms, and all the inner ones take the place of the second.
        """
        (terms,) = self._hamiltonian.divided_by(self._scale).parts
        three = SparseObservable.from_sparse_list([("X", [qubit], 1) for qubit in range(3)], 3)
        synthesis = with_reps(self._synthesis, 1)
        pattern = synthesis.expand(PauliEvolutionGate(three, 1.0, "probe", synthesis))
        places = np.split(np.arange(terms.size), [1, terms.size - 1])
        rows, weights, last = [], [], 0
        for _, (qubit,), angle in pattern:
            rows.append(places[qubit] if last <= qubit else places[qubit][::-1])
            weights.append(np.full(len(places[qubit]), angle / 2))
            last = qubit
        step = terms.take(np.concatenate(rows))
        return step.with_coeffs(step.coeffs * np.concatenate(weights))

    def _size(self, reps: int) -> int:
        """About how many rotations ``reps`` steps have. Touching steps may be merged."""
        return self.step_size + (reps - 1) * max(len(self._double) - self.step_size, 1)

    def _formula_from(self, sequences: Sequence[Terms], spans: Sequence[int]) -> Formula:
        stock_error = (2 + 2 * self._order) * UNIT_ROUNDOFF
        angle_error = stock_error if self._is_stock else _THIRD_PARTY_ANGLE_ERROR
        steps = [
            step_from_sequence(self._num_qubits, sequence, span, angle_error)
            for sequence, span in zip(sequences, spans, strict=True)
        ]
        phases = np.concatenate([s.coeffs[s.weights() == 0] for s in sequences])
        is_wrapped = self._has_projectors or getattr(self._synthesis, "_wrap", True)
        wraps = len(phases) if is_wrapped else 0
        order = f" of order {self._order}" if self._name != "LieTrotter" else ""
        formula = Formula(
            self._name + order,
            self._order,
            self._scale,
            self._hamiltonian.divided_by(self._scale).generator(),
            kernel=steps[0],
            leftover=steps[1] if len(steps) > 1 else None,
            phase_rounding=PhaseRounding(len(phases), float(np.abs(phases).sum()), wraps),
        )
        return under_control(formula, list(self._controls))

    def _expand(self, reps: int, time: Any) -> list[Rotation]:
        if not any(part.size for part in self._hamiltonian.parts):
            return []  # Qiskit's own formulas fail on an operator with no terms.
        synthesis = with_reps(self._synthesis, reps)
        rotations = synthesis.expand(PauliEvolutionGate(self._operator, time, "probe", synthesis))
        if len(rotations) > 2 * MAX_ROTATIONS:
            check_size(len(rotations), MAX_ROTATIONS, "rotations", reps)
        return rotations

    def _listed(self, reps: int, time: Any) -> list[Rotation]:
        """Return rotations that the synthesis cannot change afterwards."""
        rotations = self._expand(reps, time)
        return rotations if self._is_stock else [(p, list(q), a) for p, q, a in rotations]

    def _deterministic(self, reps: int, time: Any) -> list[Rotation]:
        first = self._listed(reps, time)
        if not self._is_stock and any(self._listed(reps, time) != first for _ in range(DRAWS)):
            raise ValueError(f"formula must be deterministic, got the random {self._name}")
        return first

    def _packed(self, rotations: list[Rotation]) -> Terms:
        """Return the factors exp(-i c P) as the terms c P."""
        kinds = {type(angle) for _, _, angle in rotations}
        if any(issubclass(kind, ParameterExpression) for kind in kinds):
            rotations = [(p, q, checked_time(angle)) for p, q, angle in rotations]
        elif not all(issubclass(kind, Real) for kind in kinds):
            raise ValueError(f"formula {self._name} must emit real numbers as angles")
        self._has_projectors |= any(p.strip("IXYZ") for p in {p for p, _, _ in rotations})
        terms = pack_labels(rotations, self._num_qubits)
        if not np.isfinite(terms.coeffs).all():
            raise ValueError(f"formula {self._name} must emit finite angles")
        return terms.with_coeffs(terms.coeffs / 2)

    def _slope(self, angle: Any, time: ParameterExpression) -> float:
        """Return angle / time, which must be a number for every value of the time's Parameter."""
        if not (isinstance(angle, ParameterExpression) and angle.parameters):
            if angle != 0:
                raise self._not_linear()
            return 0.0
        (parameter,) = time.parameters
        try:
            slope = float(angle.gradient(parameter)) / float(time.gradient(parameter))
            if float(angle.bind({parameter: 0})) == float(time.bind({parameter: 0})) == 0:
                return slope
        except (TypeError, RuntimeError):
            pass
        raise self._not_linear()

    def _follows(self, emitted: list[Rotation], reps: int, tau: float, steps: list[Terms]) -> bool:
        """Whether ``emitted`` is ``reps`` steps of size τ, once commuting rotations are sorted."""
        count, odd = divmod(reps, len(steps))
        if count and not odd and _is_repetition(emitted, count):
            emitted, count = emitted[: len(emitted) // count], 1  # Repeats need no second look.
        expected = concatenate([steps[-1]] * count + [steps[0]] * odd)
        expected = expected.with_coeffs(tau * expected.coeffs)
        limit = _THIRD_PARTY_ANGLE_ERROR / 2 * np.abs(expected.coeffs).sum()
        return bool(sequence_distance(self._num_qubits, self._packed(emitted), expected) <= limit)

    def _not_linear(self) -> ValueError:
        return ValueError(f"formula must have angles linear in time, got {self._name}")

    def _irregular(self, reps: int) -> IrregularSteps:
        return IrregularSteps(
            f"formula {self._name} does not repeat one step, or one pair of steps, at reps={reps}, "
            f"so its steps cannot be counted; certify can still bound a gate with given reps"
        )
