"""The two-qubit gates of each formula's circuits, as well as they are known for a whole curve."""

from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._targets.target import FEW_STEPS
from qiskit_bch._workspace import Workspace


class PriceList:
    """A circuit has about the same gates at every time, so what was built once is remembered."""

    def __init__(self, problem: Problem, workspace: Workspace) -> None:
        self._problem = problem
        self._workspace = workspace
        self._known: dict[tuple[object, int], int] = {}

    def gates(self, entry: Entry, steps: int) -> int:
        if (entry.recipe, steps) not in self._known:
            self._known[entry.recipe, steps] = self._estimate(entry, steps)
        return self._known[entry.recipe, steps]

    def learn(self, entry: Entry, steps: int, gates: int) -> None:
        self._known[entry.recipe, steps] = gates

    def _estimate(self, entry: Entry, steps: int) -> int:
        """Over the first steps a light cone still grows, and the price's straight line is poor."""
        assert entry.price is not None
        if steps > FEW_STEPS or not self._workspace.left:
            return entry.price.at(steps).amount
        formula = self._problem.priced_formula(entry.recipe).static
        return self._problem.target.short_price(formula, entry.price, steps, self._workspace)
