"""Our own formulas, each named by a recipe that applies to any Hamiltonian."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._formulas.folding import folded_step
from qiskit_bch._formulas.formula import Formula, Layer, Step
from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._formulas.zassenhaus import plain_step, symmetric_steps
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget

_WORK = 20 * SECOND

LIE = "Lie"
SYMMETRIC_ZASSENHAUS = "symmetric Zassenhaus 4"
PLAIN_ZASSENHAUS = {f"Zassenhaus {order}": order for order in range(2, 7)}
ORDER_OF = {
    LIE: 1,
    SYMMETRIC_ZASSENHAUS: 4,
    **PLAIN_ZASSENHAUS,
    **{name: splitting.order for name, splitting in SPLITTINGS.items()},
}


class Recipe(NamedTuple):
    """Keys of ``ORDER_OF``, ``GROUPINGS`` and ``ORDERINGS``.

    A ``folded`` splitting moves the fields into the bonds' blocks, where that costs no CX gate.
    """

    method: str
    grouping: str = "in order"
    ordering: str = "forward"
    folded: bool = False

    @property
    def order(self) -> int:
        return ORDER_OF[self.method]

    @property
    def arrangement(self) -> str:
        words = f"{self.grouping}; {self.ordering}"
        return f"{words}; fields folded" if self.folded else words

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return build_formula(self, hamiltonian)


# With the fields outermost, the correction lies on the couplings' own pairs of qubits.
SYMMETRIC_RECIPE = Recipe(SYMMETRIC_ZASSENHAUS, "widest first", "narrowest first")


def build_formula(recipe: Recipe, hamiltonian: Hamiltonian, work: float = _WORK) -> Formula:
    """Raises OverBudget if the corrections take more than ``work`` to derive, or are too many."""
    return _built(recipe, hamiltonian, _WORK if recipe.method in SPLITTINGS else work)


@lru_cache(maxsize=32)  # Qiskit expands one gate several times, and a plan revisits recipes.
def _built(recipe: Recipe, hamiltonian: Hamiltonian, work: float) -> Formula:
    traceless, offset = hamiltonian.without_identity()
    scale = traceless.scale()
    unit = traceless.divided_by(scale)
    generator = unit.generator()
    groups = ORDERINGS[recipe.ordering](GROUPINGS[recipe.grouping](unit))
    method, order = recipe.method, ORDER_OF[recipe.method]
    lie = Step(tuple(Layer.of(group) for group in groups))
    formula = Formula(method, order, scale, generator, lie, offset=offset)
    if method == LIE or len(groups) <= 1:
        return formula
    if method in SPLITTINGS:
        if recipe.folded and (folded := folded_step(SPLITTINGS[method], generator, groups)):
            return replace(formula, frame=folded[0], kernel=folded[1])
        return replace(formula, kernel=SPLITTINGS[method].step(groups))
    algebra = PauliAlgebra(unit.num_qubits, Budget(work))
    try:
        if method in PLAIN_ZASSENHAUS:
            return replace(formula, kernel=plain_step(algebra, generator, groups, order))
        frame, double, single = symmetric_steps(algebra, generator, groups)
    except OverBudget as cause:
        raise OverBudget(
            f"order={order} is too high for this hamiltonian of {generator.size:,} terms: {cause}"
        ) from None
    return replace(formula, kernel=double, leftover=single, frame=frame)
