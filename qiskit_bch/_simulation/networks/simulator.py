"""A state on a chain, a ladder or a lattice with few short loops, as a tensor network."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import labels_of, letters_of
from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotations_of
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.networks.blocks import Block, gate_blocks, rotation_blocks
from qiskit_bch._simulation.networks.state import TreeState
from qiskit_bch._simulation.networks.tree import Tree, best_line
from qiskit_bch._simulation.simulator import Reading, Simulator, Subject
from qiskit_bch._workspace import Effort

_SWEEPS_AT_ONCE = 8
_ROTATION_WORK, _STEP_WORK = 2 * limits.CALL_WORK, 20 * limits.CALL_WORK
_USUAL_WORK = 2 * SECOND
_MARGIN = 1.25  # The work is given up once it is foreseen to pass the budget this many times.


class Network(NamedTuple):
    """exp(i ``phase``) times a state."""

    state: TreeState
    phase: float


class TensorNetworks(Simulator[Network]):
    """The qubits lie on a line if that keeps H's strings short, and otherwise on a tree."""

    name = "tensor networks"
    accuracies = (2e-3, 1e-4, 3e-6, 1e-7)

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        state, generator = subject.state, formula.generator
        if state is None or state.factors is None or subject.norm == "energy":
            return math.inf
        if any(len(gate.qubits) > 2 for gate in state.gates):
            return math.inf
        if subject.operators:  # Loops may then be cut.
            span = generator.terms.weights().max(initial=0)
        else:
            span = best_line(generator)[1]
        return _USUAL_WORK if span <= limits.NETWORK_SPAN else math.inf

    @property
    def can_evolve(self) -> bool:
        return False

    @property
    def entries(self) -> float:
        return 1000 * self.dynamics.generator.num_qubits

    def describe(self) -> str:
        shape = "matrix product" if self._tree.is_line else "tree"
        return f"both sides as {shape} states of {self.dynamics.generator.num_qubits} qubits"

    def holds(self, letters: sparse.csr_array) -> NDArray[np.bool_]:
        spans = self._tree.spans(letters)
        is_short = spans <= limits.NETWORK_SPAN
        if self._has_line:
            return is_short
        return is_short & (spans == np.diff(letters.indptr))  # A detour is a loop's far side.

    def foresee(self, circuit: Circuit) -> float:
        return circuit.size * _ROTATION_WORK + circuit.reps * _STEP_WORK + circuit.listing_work

    def run(self, circuits: Sequence[Circuit], budget: Budget) -> Iterator[Network]:
        start = self.subject.state
        assert start is not None
        assert start.factors is not None
        budget.spend(sum(map(self.foresee, circuits)) / 4)  # For listing the blocks.
        stages = [self._sweeps(circuit) for circuit in circuits]
        stages[0].insert(0, gate_blocks(start.gates, self._tree))
        left, width = sum(len(blocks) for stage in stages for blocks in stage), start.num_qubits
        budget.require(left * limits.SPLIT_WORK)
        cutoff = (self.accuracy / (1 + 2 * left / width)) ** 2 / width
        state, phase = TreeState(self._tree, start.factors), 0.0
        for circuit, stage in zip(circuits, stages, strict=True):
            for blocks in progress(stage, "Evolving the network"):
                before = budget.spent
                state.apply(blocks, cutoff, budget)
                left -= len(blocks)
                if 2 * len(blocks) >= width:  # Bonds seldom shrink, so the rest is as slow.
                    budget.require((budget.spent - before) * left / len(blocks) / _MARGIN)
            phase += circuit.phase
            yield Network(state.copy(), phase)

    def values(self, side: Network) -> Reading:
        state = side.state.copy()  # Reading moves the centre.
        labels = [labels_of(each.terms) for each in self.subject.operators]
        place = np.argsort(self._tree.sweeps[0])
        strings = sorted({x for each in labels for x in each}, key=lambda x: (place[x[1][0]], x))
        value_of = {string: state.expectation(string) for string in strings}
        error = state.error * (2 + state.error) + 2 * state.reading_error()
        readings = []
        for operator, own in zip(self.subject.operators, labels, strict=True):
            value = float(operator.coeffs @ [value_of[string] for string in own])
            loss = (error + 2 * len(own) * UNIT_ROUNDOFF) * operator.one_norm()
            readings.append(Reading.of(value, loss))
        return Reading.joined(readings)

    def distances(self, ours: Network, exact: Network, budget: Budget) -> Reading:
        first, second = ours.state, exact.state
        overlap = np.exp(1j * (ours.phase - exact.phase)) * second.overlap(first)
        if self.subject.up_to_phase:
            overlap = abs(overlap)
        square = max((first.overlap(first) + second.overlap(second) - 2 * overlap).real, 0)
        reading = 6 * (first.reading_error() + second.reading_error())
        distance = math.sqrt(square)
        losses = first.error + second.error + math.sqrt(square + reading) - distance
        return Reading.of(distance, losses)

    def _sweeps(self, circuit: Circuit) -> list[list[Block]]:
        """Return a circuit's blocks in short lists, after each of which the work is foreseen."""
        formula, length = circuit.formula, _SWEEPS_AT_ONCE * circuit.formula.num_qubits
        for strings in formula.strings():
            spans = self._tree.spans(letter_matrix(strings.terms, formula.num_qubits))
            if spans.max(initial=0) > limits.NETWORK_SPAN:
                raise OverBudget("a string of the circuit spans too many tensors")
        sweeps = []
        for rotations, times in rotations_of(formula, circuit.time, circuit.reps, False):
            blocks = rotation_blocks(rotations, self._tree)
            sweeps += [blocks[k : k + length] for k in range(0, len(blocks), length)] * times
        return sweeps

    @cached_property
    def _has_line(self) -> bool:
        return best_line(self.dynamics.generator)[1] <= limits.NETWORK_SPAN

    @cached_property
    def _tree(self) -> Tree:
        generator = self.dynamics.generator
        if self._has_line:
            return Tree.line(best_line(generator)[0])
        seeds = np.concatenate([letters_of(each.terms)[1] for each in self.subject.operators])
        return Tree.around(letter_matrix(generator.terms, generator.num_qubits), np.unique(seeds))
