"""Running circuits from a state on a tree of qubits, and comparing the outputs."""

import math

import numpy as np

from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import Circuit
from qiskit_bch._certificates.simulation.networks.blocks import gate_blocks, rotation_blocks
from qiskit_bch._certificates.simulation.networks.state import TreeState
from qiskit_bch._certificates.simulation.networks.tree import Tree
from qiskit_bch._certificates.states import State
from qiskit_bch._progress import progress


def run(
    circuit: Circuit, start: State, tree: Tree, accuracy: float, work: float
) -> TreeState | None:
    """Evolve to about ``accuracy``, leaving out the circuit's phase.

    Return None as soon as the work so far predicts that ``work`` will not last.
    """
    assert start.factors is not None
    state = TreeState(tree, start.factors, start.error + circuit.error)
    pieces = [(gate_blocks(start.gates, tree), 1)]
    pieces += [(rotation_blocks(piece, tree), times) for piece, times in circuit.pieces]
    left = sum(len(blocks) * times for blocks, times in pieces)
    sweeps = 1 + 2 * left / start.num_qubits
    cutoff, budget = (accuracy / sweeps) ** 2 / start.num_qubits, Budget(work)
    if left * limits.SPLIT_WORK > work:
        return None
    try:
        for blocks, times in pieces:
            for _ in progress(range(times if blocks else 0), "Evolving the network"):
                before = budget.spent
                state.apply(blocks, cutoff, budget)
                left -= len(blocks)
                if times > 1 and (budget.spent - before) * left / len(blocks) > work - budget.spent:
                    return None
    except OverBudget:
        return None
    return state if state.error < limits.USELESS_LOSS else None


def distance(ours: TreeState, phase: float, exact: TreeState) -> tuple[float, float]:
    """Return ‖exp(i phase) ours - exact‖, and a bound on that figure's error."""
    overlap = np.exp(1j * phase) * exact.overlap(ours)
    square = max((ours.overlap(ours) + exact.overlap(exact) - 2 * overlap).real, 0)
    reading = 6 * (ours.reading_error() + exact.reading_error())
    losses = ours.error + exact.error + math.sqrt(square + reading) - math.sqrt(square)
    return math.sqrt(square), losses


def value_error(state: TreeState) -> float:
    """Bound the error of the expectation value of a Pauli string."""
    return state.error * (2 + state.error) + 2 * state.reading_error()
