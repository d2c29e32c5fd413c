"""What a formula's circuit costs, counted on the gates that the synthesis emits."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._formulas.controlled import controlled_gates, controlled_rotations
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.gates import cx_count, sharing_work
from qiskit_bch._numerics.jit import kernel

COSTS = ("two_qubit_gates", "two_qubit_depth", "rotations", "t_gates")

# Depth is followed gate by gate this far, well past the largest circuit that is ever built.
_FOLLOWED_GATES = 50_000_000
_LONG_RUN = 19  # Kernels.
_GATE_WORK = 8_000


class Cost(NamedTuple):
    """The count asked for. Rotations break ties."""

    amount: int
    rotations: int


class Outlook(NamedTuple):
    """The cost and the error of a formula with so many steps, whether guessed or known."""

    steps: int
    cost: Cost
    error: float


class Rate(NamedTuple):
    """What one more step adds to a cost."""

    amount: float
    rotations: float


class Price(NamedTuple):
    """An estimate of the cost as a straight line in the steps, and the ``work`` of finding it."""

    fixed: Cost
    per_step: Rate
    work: float = 0.0

    @classmethod
    def through(cls, costs: Mapping[int, Cost], work: float) -> "Price":
        """Return the line through the costs of two numbers of steps."""
        few, many = sorted(costs)
        pairs = list(zip(costs[few], costs[many], strict=True))
        slopes = [max(last - first, 0) / (many - few) for first, last in pairs]
        fixed = (round(x - slope * few) for x, slope in zip(costs[few], slopes, strict=True))
        return cls(Cost(*fixed), Rate(*slopes), work)

    def at(self, steps: int) -> Cost:
        pairs = zip(self.fixed, self.per_step, strict=True)
        return Cost(*(max(round(fixed + slope * steps), 0) for fixed, slope in pairs))

    def steps_within(self, amount: float) -> float:
        """Return about how many steps cost so much. That is infinite if they are free."""
        slope = self.per_step.amount
        if not slope or amount == math.inf:
            return math.inf
        return (amount - self.fixed.amount) // slope

    def with_steps_of(self, factor: float) -> "Price":
        """Return the price of a formula whose step is so many of these."""
        return Price(self.fixed, Rate(*(factor * slope for slope in self.per_step)))


FREE = Price(Cost(0, 0), Rate(0.0, 0.0))


class _Piece(NamedTuple):
    """Some rotations, and how often they run. Only a depth needs the qubits of their CX gates."""

    rotations: int
    gates: int
    pairs: list[tuple[int, ...]]
    times: int
    search_work: float


class Counted(NamedTuple):
    """A cost, and the work of finding it. The search for shared gates serves any steps."""

    cost: Cost
    listing_work: float
    search_work: float


def circuit_cost(formula: Formula, reps: int, fountain: bool, measure: str) -> Cost:
    return counted_cost(formula, reps, fountain, measure).cost


def counted_cost(formula: Formula, reps: int, fountain: bool, measure: str) -> Counted:
    pieces = _pieces(formula, reps, fountain, measure)
    listing_work = _GATE_WORK * float(sum(each.rotations for each in pieces))
    return Counted(_total(pieces, formula.num_qubits, measure), listing_work, _search_work(pieces))


def circuit_price(formula: Formula, fountain: bool, measure: str) -> Price:
    """With three kernels the piece that repeats shows, so the gates are listed only once."""
    span = formula.kernel.span
    width = formula.num_qubits
    pieces = _pieces(formula, 3 * span, fountain, measure)
    longer = [each._replace(times=_LONG_RUN - 1) if each.times > 1 else each for each in pieces]
    costs = {
        3 * span: _total(pieces, width, measure),
        _LONG_RUN * span: _total(longer, width, measure),
    }
    work = _GATE_WORK * float(sum(each.rotations + each.gates for each in pieces))
    return Price.through(costs, work + _search_work(pieces))


def pricing_work(hamiltonian: Hamiltonian) -> float:
    """Foresee the work of a price: three pieces of two sweeps, with two gates for each letter."""
    return 12.0 * _GATE_WORK * sum(int(part.weights().sum()) for part in hamiltonian.parts)


def _pieces(formula: Formula, reps: int, fountain: bool, measure: str) -> list[_Piece]:
    pieces = []
    for rotations, times in controlled_rotations(formula, 1 / formula.scale, reps, fountain):
        count = 0
        pairs = []
        if measure == "two_qubit_gates" and not formula.controls:
            count = cx_count(rotations, fountain)
        elif measure != "rotations":
            gates = controlled_gates(rotations, fountain, formula.controls)
            pairs = [gate.qubits for gate in gates if gate.name == "cx"]
            count = len(pairs)
        search = sharing_work(rotations) if fountain and measure != "rotations" else 0.0
        pieces.append(_Piece(len(rotations), count, pairs, times, search))
    return pieces


def _search_work(pieces: list[_Piece]) -> float:
    return max((each.search_work for each in pieces), default=0.0)  # The pieces share sweeps.


def _total(pieces: list[_Piece], num_qubits: int, measure: str) -> Cost:
    rotations = sum(piece.rotations * piece.times for piece in pieces)
    if measure == "rotations":
        return Cost(rotations, rotations)
    if measure == "two_qubit_gates":
        return Cost(sum(piece.gates * piece.times for piece in pieces), rotations)
    depth = 0
    depths = np.zeros(num_qubits, np.int64)
    for piece in pieces:
        if piece.pairs:
            followed = min(piece.times, 1 + _FOLLOWED_GATES // len(piece.pairs))
            before = int(depths.max())
            _deepen(depths, np.array(piece.pairs, np.int64), followed)
            depth += (int(depths.max()) - before) * piece.times // followed
    return Cost(depth, rotations)


@kernel
def _deepen(depths: Indices, pairs: Indices, times: int) -> None:
    for _ in range(times):
        for k in range(len(pairs)):
            a, b = pairs[k, 0], pairs[k, 1]
            depths[a] = depths[b] = max(depths[a], depths[b]) + 1
