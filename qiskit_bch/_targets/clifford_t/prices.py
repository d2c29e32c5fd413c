"""What a formula costs in T gates while formulas are compared. No rotation is synthesised yet."""

from typing import NamedTuple

from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._targets.clifford_t.program import Program
from qiskit_bch._targets.costs import Cost, Price

_ROTATION_WORK = 15_000


class TPrices(NamedTuple):
    """Every rotation is priced at one ``precision``, as its T count hardly changes with that."""

    ancillas: int
    precision: float

    def cost(self, formula: Formula, time: float, reps: int) -> Cost:
        size = Program.of(formula, time, reps, self.ancillas).size()
        return Cost(round(size.t_gates(self.precision)), int(size.rotations))

    def price(self, formula: Formula) -> Price:
        """This time makes no angle a multiple of π/4, as the user's might for some steps."""
        few, many = 3 * formula.kernel.span, 19 * formula.kernel.span
        costs = [self.cost(formula, 1 / formula.scale, reps) for reps in (few, many)]
        work = 2 * _ROTATION_WORK * rotation_count(formula, few)
        return Price.through((few, many), (costs[0], costs[1]), work)
