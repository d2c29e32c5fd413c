"""Reading the formula out of any synthesis, from the rotations that it really emits."""

import copy
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, ProductFormula, QDrift, SuzukiTrotter

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Terms, concatenate
from qiskit_bch._arguments import checked_count
from qiskit_bch._formulas.formula import Formula, PhaseRounding
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._formulas.sequences import sequence_distance, step_from_sequence
from qiskit_bch._qiskit.synthesis import (
    MAX_ROTATIONS,
    RecipeSynthesis,
    check_size,
)

# A third party's circuit is compared with its formula in full up to this many rotations.
_CONFIRMED_ROTATIONS = 50_000
_DRAWS = 10  # Expansions that must agree for a formula to count as deterministic.
_THIRD_PARTY_ANGLE_ERROR = 64 * UNIT_ROUNDOFF


class IrregularSteps(ValueError):
    """The circuit is not one step, or one pair of steps, repeated."""


def with_reps(synthesis: ProductFormula, reps: int) -> ProductFormula:
    """Return a copy that takes exactly ``reps`` steps."""
    result = copy.copy(synthesis)
    result.reps = reps
    if isinstance(result, RecipeSynthesis):
        result.tolerance = None
    return result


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
        else (ProductFormula, ("synthesize",))
    )
    for method in methods:
        if getattr(type(synthesis), method) is not getattr(base, method):
            raise ValueError(
                f"formula {name} overrides {method}, so its circuit may not be the rotations that "
                f"a certificate bounds"
            )


def check_gate(gate: PauliEvolutionGate) -> None:
    if not isinstance(gate, PauliEvolutionGate):
        raise TypeError(f"gate must be a PauliEvolutionGate, got {type(gate).__name__}")
    check_certifiable(gate.synthesis)


def check_circuit_size(gate: PauliEvolutionGate) -> None:
    """Refuse before another synthesis builds a huge circuit. Ours check for themselves."""
    if not is_ours(gate.synthesis):
        reps = checked_count("reps", gate.synthesis.reps)
        one_step = _Probe(gate.synthesis, gate.operator).rotations(1, 1.0)
        check_size(reps * one_step.size, MAX_ROTATIONS, "rotations", reps)


def formula_of(synthesis: ProductFormula, hamiltonian: HamiltonianLike) -> Formula:
    """Return the formula that ``synthesis`` emits for ``hamiltonian``, whatever its ``reps``."""
    check_certifiable(synthesis)
    if is_ours(synthesis):
        return synthesis._formula_for(hamiltonian)
    return _Probe(synthesis, hamiltonian).formula()


def confirm(
    synthesis: ProductFormula, hamiltonian: HamiltonianLike, time: float
) -> tuple[str, ...]:
    """Check that a third party's synthesis keeps to its pattern at this very time and ``reps``.

    Returns what is left to assume, if the circuit is too long to check in full.
    """
    if is_ours(synthesis) or _is_stock(synthesis) or not time:
        return ()
    shown = _Probe(synthesis, hamiltonian).confirm(synthesis.reps, time)
    return (f"assumes that the pattern seen at reps={shown} continues",) * (shown < synthesis.reps)


def whole_circuit(synthesis: ProductFormula, hamiltonian: HamiltonianLike, time: float) -> Formula:
    """Return a circuit that has no pattern as one single step, valid for this time alone."""
    probe = _Probe(synthesis, hamiltonian)
    tau = (time or 1.0) * probe.scale / synthesis.reps
    rotations = probe.rotations(synthesis.reps, tau)
    probe.check_deterministic(synthesis.reps)
    return probe.formula_from([rotations.with_coeffs(rotations.coeffs / synthesis.reps)], [1])


def _is_stock(synthesis: ProductFormula) -> bool:
    return type(synthesis) in (LieTrotter, SuzukiTrotter)


class _Probe:
    def __init__(self, synthesis: ProductFormula, operator: HamiltonianLike) -> None:
        # A deep copy, so that probing leaves any state of the user's synthesis alone.
        self._synthesis, self._operator = copy.deepcopy(synthesis), operator
        self._hamiltonian = Hamiltonian.of(operator)
        self._num_qubits, self.scale = self._hamiltonian.num_qubits, self._hamiltonian.scale()
        self._name, self._order = type(synthesis).__name__, 1
        self._has_projectors = False
        if _is_stock(synthesis):
            self._order = checked_count("order", synthesis.order)
            if isinstance(operator, SparsePauliOp) and synthesis.preserve_order:
                # The same rotations, without Qiskit's detour through dense labels.
                self._operator = SparseObservable.from_sparse_pauli_op(operator)
            terms = sum(part.size for part in self._hamiltonian.parts)
            if 2 * terms * 5 ** (min(self._order, 40) // 2 - 1) > MAX_ROTATIONS:
                raise ValueError(
                    f"order={self._order} makes one step of this hamiltonian pass the limit of "
                    f"{MAX_ROTATIONS:,} rotations"
                )
        elif isinstance(order := getattr(synthesis, "order", None), int):
            self._order = max(order, 1)

    def formula(self) -> Formula:
        if _is_stock(self._synthesis):
            return self.formula_from([self.rotations(1, 1.0)], [1])
        single, double = self._steps()
        return self.formula_from(
            *(([single], [1]) if double is None else ([double, single], [2, 1]))
        )

    def formula_from(self, sequences: Sequence[Terms], spans: Sequence[int]) -> Formula:
        stock = _is_stock(self._synthesis)
        angle_error = (2 + 2 * self._order) * UNIT_ROUNDOFF if stock else _THIRD_PARTY_ANGLE_ERROR
        steps = [
            step_from_sequence(self._num_qubits, sequence, span, angle_error)
            for sequence, span in zip(sequences, spans, strict=True)
        ]
        phases = np.concatenate([s.coeffs[s.weights() == 0] for s in sequences])
        wraps = len(phases) * bool(self._has_projectors or getattr(self._synthesis, "_wrap", True))
        order = f" of order {self._order}" if self._name != "LieTrotter" else ""
        return Formula(
            self._name + order,
            self._order,
            self.scale,
            self._hamiltonian.divided_by(self.scale).generator(),
            kernel=steps[0],
            leftover=steps[1] if len(steps) > 1 else None,
            phase_rounding=PhaseRounding(len(phases), float(np.abs(phases).sum()), wraps),
        )

    def confirm(self, reps: int, time: float) -> int:
        single, double = self._steps()
        shown = min(reps, max(4 + reps % 2, _CONFIRMED_ROTATIONS // max(single.size, 1)))
        if not self._follows(
            self.rotations(shown, time * self.scale / reps), shown, single, double
        ):
            raise self._irregular(reps)
        return shown

    def check_deterministic(self, reps: int) -> None:
        first = self._expand(reps, 1.0)
        if any(self._expand(reps, 1.0) != first for _ in range(_DRAWS)):
            raise ValueError(f"formula must be deterministic, got the random {self._name}")

    def _expand(self, reps: int, tau: float) -> list[Rotation]:
        if not any(part.size for part in self._hamiltonian.parts):
            return []  # Qiskit's own formulas fail on an operator with no terms.
        synthesis = with_reps(self._synthesis, reps)
        gate = PauliEvolutionGate(self._operator, tau * reps / self.scale, "probe", synthesis)
        rotations = synthesis.expand(gate)
        return rotations if _is_stock(synthesis) else [(p, list(q), a) for p, q, a in rotations]

    def rotations(self, reps: int, tau: float) -> Terms:
        """Return the factors exp(-i τ c P) of ``reps`` steps of size τ, as the terms c P."""
        rotations = self._expand(reps, tau)
        if len(rotations) > MAX_ROTATIONS:
            raise ValueError(
                f"formula {self._name} emits {len(rotations):,} rotations for reps={reps}, "
                f"past the limit of {MAX_ROTATIONS:,}"
            )
        if not all(isinstance(angle, Real) for _, _, angle in rotations):
            raise ValueError(f"formula {self._name} must emit real numbers as angles")
        self._has_projectors |= any(letters.strip("IXYZ") for letters, _, _ in rotations)
        terms = pack_labels(rotations, self._num_qubits)
        if not np.isfinite(terms.coeffs).all():
            raise ValueError(f"formula {self._name} must emit finite angles")
        return terms.with_coeffs(terms.coeffs / (2 * tau))

    def _steps(self) -> tuple[Terms, Terms | None]:
        """Return one step, and two if alternate steps differ."""
        self.check_deterministic(4)
        single = self.rotations(1, 1.0)
        if not self._same(single, self.rotations(1, -0.375)):
            raise ValueError(f"formula must have angles linear in time, got {self._name}")
        two = self.rotations(2, 1.0)
        double = None if self._follows(two, 2, single, None) else two
        for reps in (3, 4):
            if not self._follows(self.rotations(reps, 1.0), reps, single, double):
                raise self._irregular(reps)
        return single, double

    def _follows(self, emitted: Terms, reps: int, single: Terms, double: Terms | None) -> bool:
        pattern = (
            [single] * reps if double is None else [double] * (reps // 2) + [single] * (reps % 2)
        )
        return self._same(emitted, concatenate(pattern))

    def _same(self, a: Terms, b: Terms) -> bool:
        limit = _THIRD_PARTY_ANGLE_ERROR / 2 * np.abs(b.coeffs).sum()
        return bool(sequence_distance(self._num_qubits, a, b) <= limit)

    def _irregular(self, reps: int) -> IrregularSteps:
        return IrregularSteps(
            f"formula {self._name} does not repeat one step, or one pair of steps, at reps={reps}, "
            f"so its steps cannot be counted; certify can still bound a gate with given reps"
        )
