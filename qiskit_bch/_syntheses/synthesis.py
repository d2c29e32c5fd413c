"""Our formulas as Qiskit syntheses."""

import copy
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import check_choice, checked_count, checked_time, checked_tolerance
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.controlled import control_frame, controlled_gates, under_control
from qiskit_bch._formulas.formula import Formula, FormulaRecipe
from qiskit_bch._formulas.gates.gate import Gate
from qiskit_bch._formulas.recipes import SYMMETRIC_RECIPE, Recipe
from qiskit_bch._formulas.rotations import Repeated, Rotation, rotation_count, rotations_of
from qiskit_bch._judges.steps import fewest_steps
from qiskit_bch._syntheses.controls import Controls, split_controls
from qiskit_bch._syntheses.saving import check_loadable

MAX_ROTATIONS = 5_000_000
MAX_GATES = 20_000_000


class RecipeSynthesis(ProductFormula):
    """Emits one of our formulas as a lean, exact circuit. A plan's synthesis is one of these."""

    tolerance: float | None = None

    def __init__(
        self, recipe: FormulaRecipe, reps: int = 1, *, keep_controls: bool = True, **options: Any
    ) -> None:
        """Without ``keep_controls``, projectors are always written out as Pauli strings."""
        super().__init__(recipe.order, checked_count("reps", reps), **options)
        self._recipe, self._keep_controls = recipe, keep_controls

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that rebuild this synthesis."""
        check_loadable(self)
        settings = super().settings
        del settings["order"]
        return settings | {"recipe": self._recipe, "keep_controls": self._keep_controls}

    def expand(self, evolution: PauliEvolutionGate) -> list[Rotation]:
        """Return every rotation of the circuit as (letters, qubits, angle), in circuit order."""
        pieces, phase_angle = self._pieces(evolution)
        if phase_angle is not None:
            pieces = [Repeated([("", [], phase_angle)], 1), *pieces]
        controls = self._split(evolution.operator)[1]
        projectors = "".join(controls.values())
        rotations: list[Rotation] = []
        for piece, times in pieces:
            rotations += [(projectors + p, [*controls, *q], angle) for p, q, angle in piece] * times
        return rotations

    def synthesize(self, evolution: PauliEvolutionGate) -> QuantumCircuit:
        """Return a circuit equal to the rotations of :meth:`expand`, global phase included."""
        if self.insert_barriers or self._wrap or self._atomic_evolution is not None:
            return super().synthesize(evolution)
        pieces, phase_angle = self._pieces(evolution)
        controls, fountain = self._split(evolution.operator)[1], self._cx_structure == "fountain"
        if controls and phase_angle is not None:
            pieces.append(Repeated([("", [], phase_angle)], 1))
        blocks = [
            (controlled_gates(piece, fountain, [*controls]), times) for piece, times in pieces
        ]
        size = sum(len(gates) * times for gates, times in blocks)
        check_size(size, MAX_GATES, "gates", self._reps_for(evolution))
        if size:
            before, after = control_frame(controls)
            blocks = [(before, 1), *blocks, (after, 1)]
        circuit = circuit_of(blocks, evolution.num_qubits)
        if phase_angle is not None:
            circuit.global_phase = -phase_angle / 2 ** (len(controls) + 1)
        return circuit

    def _current_recipe(self) -> FormulaRecipe:
        return self._recipe

    def _split(self, hamiltonian: HamiltonianLike) -> tuple[Hamiltonian, Controls]:
        if self._keep_controls:
            return split_controls(hamiltonian)
        return Hamiltonian.of(hamiltonian), {}

    def _formula_for(self, hamiltonian: HamiltonianLike) -> Formula:
        uncontrolled, controls = self._split(hamiltonian)
        return under_control(self._current_recipe().build(uncontrolled), [*controls])

    def _reps_for(self, evolution: PauliEvolutionGate) -> int:
        if self.tolerance is None:
            return checked_count("reps", self.reps)
        time, tolerance = checked_time(evolution.time), checked_tolerance(self.tolerance)
        return _certified_reps(self._formula_for(evolution.operator), time, tolerance)

    def _pieces(self, evolution: PauliEvolutionGate) -> tuple[list[Repeated], Any]:
        """Return the rotations, and the angle of the identity term if there is one."""
        time, formula = evolution.time, self._formula_for(evolution.operator)
        if not (isinstance(time, ParameterExpression) and time.parameters):
            time = checked_time(time)
            formula.scaled_time(time)  # Raises if the angles overflow.
        reps = self._reps_for(evolution)
        if isinstance(time, float) and not time:
            return [], None
        check_size(rotation_count(formula, reps), MAX_ROTATIONS, "rotations", reps)
        pieces = rotations_of(formula, time, reps, self._cx_structure == "fountain")
        return pieces, 2 * formula.offset * time if formula.offset else None


class ZassenhausSynthesis(RecipeSynthesis):
    r"""A product formula with commutator corrections, for ``PauliEvolutionGate``.

    With A and B the generators -iH_k of two commuting groups, B first, a step of size τ is

        exp(τA) exp(τB) exp(τ² C₂) ... exp(τ^order C_order),

    where C_n are the Zassenhaus terms. Any number of groups works; they are those of
    :func:`lie_generators`. One step errs by O(τ^(order+1)).

    The plain formula beats Lie–Trotter and loses to Strang. The symmetric one of order 4 corrects
    Strang's formula, and on Ising models it costs no more CX gates per step.

    Args:
        order: From 2 to 6. If ``symmetric``, 4, or 2 for Strang's formula with no correction.
        reps: The number of steps.
        symmetric: Use the symmetric form. It regroups the terms, with the fields outermost.
        tolerance: If given, ``reps`` is ignored: each gate takes the fewest steps that are proved
            to keep its spectral error within this. The gate's time must then be a number.
        insert_barriers: Put a barrier after each rotation.
        cx_structure: ``"chain"`` or ``"fountain"``, for rotations on three or more qubits.
        atomic_evolution: As in ``ProductFormula``. A circuit built with one cannot be certified.
        wrap: Wrap each rotation in a gate of its own.
        preserve_order: If False, group the widest terms first, across the elements of a list.
        atomic_evolution_sparse_observable: As in ``ProductFormula``.

    Example:
        >>> from qiskit.circuit.library import PauliEvolutionGate
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> hamiltonian = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"])
        >>> synthesis = ZassenhausSynthesis(order=4, reps=4, symmetric=True)
        >>> PauliEvolutionGate(hamiltonian, 1.0, synthesis=synthesis).definition.count_ops()["cx"]
        24
    """

    def __init__(
        self,
        order: int = 2,
        reps: int = 1,
        *,
        symmetric: bool = False,
        tolerance: float | None = None,
        insert_barriers: bool = False,
        cx_structure: str = "chain",
        atomic_evolution: Callable[..., None] | None = None,
        wrap: bool = False,
        preserve_order: bool = True,
        atomic_evolution_sparse_observable: bool = False,
    ) -> None:
        check_choice("symmetric", symmetric, (False, True))
        super().__init__(
            _zassenhaus_recipe(order, symmetric, preserve_order),
            reps,
            insert_barriers=insert_barriers,
            cx_structure=cx_structure,
            atomic_evolution=atomic_evolution,
            wrap=wrap,
            preserve_order=preserve_order,
            atomic_evolution_sparse_observable=atomic_evolution_sparse_observable,
        )
        self.symmetric = symmetric
        self.tolerance = None if tolerance is None else checked_tolerance(tolerance)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that rebuild this synthesis."""
        settings = super().settings
        del settings["recipe"], settings["keep_controls"]
        return settings | {
            name: getattr(self, name) for name in ("order", "symmetric", "tolerance")
        }

    def _current_recipe(self) -> Recipe:
        # Qiskit's plugins change these attributes after construction.
        return _zassenhaus_recipe(self.order, self.symmetric, self.preserve_order)


def _zassenhaus_recipe(order: int, symmetric: bool, preserve_order: bool) -> Recipe:
    checked_count("order", order)
    if symmetric:
        check_choice("order, with symmetric=True,", order, (2, 4))
        return SYMMETRIC_RECIPE if order == 4 else SYMMETRIC_RECIPE._replace(method="Strang")
    check_choice("order", order, (2, 3, 4, 5, 6))
    return Recipe(f"Zassenhaus {order}", "in order" if preserve_order else "widest first")


@lru_cache(maxsize=8)  # Qiskit expands one gate several times.
def _certified_reps(formula: Formula, time: float, tolerance: float) -> int:
    return fewest_steps(Certifier(formula, Claim(time)), tolerance).steps


def circuit_of(blocks: list[tuple[list[Gate], int]], num_qubits: int) -> QuantumCircuit:
    """Return the circuit that runs each list of gates its number of times."""
    circuit = QuantumCircuit(num_qubits)
    for gates, times in blocks:
        if not gates:
            continue
        block = QuantumCircuit(num_qubits)
        for name, qubits, params in gates:
            getattr(block, name)(*params, *qubits)
        for _ in range(times):
            circuit.compose(block, inplace=True)
    return circuit


def with_reps(synthesis: ProductFormula, reps: int) -> ProductFormula:
    """Return a copy that takes exactly ``reps`` steps."""
    result = copy.copy(synthesis)
    result.reps = reps
    if isinstance(result, RecipeSynthesis):
        result.tolerance = None
    return result


def check_size(size: int, limit: int, unit: str, reps: int) -> None:
    if size > limit:
        raise ValueError(
            f"reps={reps} makes a circuit of {size:,} {unit}, past the limit of {limit:,}"
        )
