"""A synthesis that repeats rotations that were certified, so that none needs to be compared."""

from dataclasses import replace
from typing import Any

from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._arguments import checked_time
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._syntheses.saving import check_loadable
from qiskit_bch._syntheses.synthesis import MAX_ROTATIONS, check_size, with_reps


class RepeatedSteps(ProductFormula):
    """Another package's ``formula``, held to the steps that it was seen to take on ``hamiltonian``.

    ``steps`` has the rotations of one step and, if alternate steps differ, of two, for a step of
    size 1 / ``hamiltonian.scale()``. Any other operator is passed on to ``formula``.
    """

    def __init__(
        self,
        formula: ProductFormula,
        hamiltonian: Hamiltonian,
        steps: list[list[Rotation]],
        reps: int,
    ) -> None:
        options = ("insert_barriers", "_cx_structure", "_wrap", "preserve_order")
        kept = {name.lstrip("_"): vars(formula)[name] for name in options if name in vars(formula)}
        super().__init__(getattr(formula, "order", 1), reps, **kept)
        self.formula, self._hamiltonian, self._steps = formula, hamiltonian, steps

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that rebuild this synthesis."""
        check_loadable(self)
        parts = {"formula": self.formula, "hamiltonian": self._hamiltonian, "steps": self._steps}
        return parts | {"reps": self.reps}

    def is_for(self, operator: HamiltonianLike) -> bool:
        return Hamiltonian.of(operator) == replace(self._hamiltonian, dust=0.0)

    def expand(self, evolution: PauliEvolutionGate) -> list[Rotation]:
        """Return every rotation of the circuit as (letters, qubits, angle), in circuit order."""
        if not self.is_for(evolution.operator):
            return with_reps(self.formula, self.reps).expand(evolution)
        time = evolution.time
        if not (isinstance(time, ParameterExpression) and time.parameters):
            time = checked_time(time)
        tau = time * (self._hamiltonian.scale() / self.reps)
        steps = [[(p, q, angle * tau) for p, q, angle in step] for step in self._steps]
        count, odd = divmod(self.reps, len(steps))
        size = count * len(steps[-1]) + odd * len(steps[0])
        check_size(size, 10 * MAX_ROTATIONS, "rotations", self.reps)
        return steps[-1] * count + steps[0] * odd
