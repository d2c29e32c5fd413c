"""Running a tensor network through several circuits in turn, to be read after each."""

from collections.abc import Iterator, Sequence

from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.simulation.circuit import Circuit
from qiskit_bch._certificates.simulation.networks.blocks import gate_blocks, rotation_blocks
from qiskit_bch._certificates.simulation.networks.state import TreeState
from qiskit_bch._certificates.simulation.networks.tree import Tree
from qiskit_bch._certificates.states import State
from qiskit_bch._progress import progress

_SWEEPS_AT_ONCE = 8


def in_stages(
    circuits: Sequence[Circuit], start: State, tree: Tree, accuracy: float, work: float
) -> Iterator[TreeState]:
    """Yield one and the same state after each circuit, without their phases.

    Raises OverBudget as soon as the work so far predicts that ``work`` will not last.
    """
    assert start.factors is not None
    state = TreeState(tree, start.factors, start.error + sum(each.error for each in circuits))
    stages = [
        rotation_blocks([r for piece, times in each.pieces for r in piece * times], tree)
        for each in circuits
    ]
    stages[0] = [*gate_blocks(start.gates, tree), *stages[0]]
    left, width, budget = sum(map(len, stages)), start.num_qubits, Budget(work)
    cutoff, length = (accuracy / (1 + 2 * left / width)) ** 2 / width, _SWEEPS_AT_ONCE * width
    for blocks in progress(stages, "Evolving the network"):
        for first in range(0, len(blocks), length):
            before, part = budget.spent, blocks[first : first + length]
            state.apply(part, cutoff, budget)
            left -= len(part)
            if (budget.spent - before) * left / len(part) > 2 * (work - budget.spent):
                raise OverBudget("the bonds grow too fast")
        yield state
