"""The blocks of basis states that H and a circuit both conserve, as a basis."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.formula import Formula, mirrored
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.bases import reach
from qiskit_bch._simulation.bases.basis import Piece, SparseHermitian
from qiskit_bch._simulation.bases.blocks import Blocks, Restricted
from qiskit_bch._simulation.bases.planes import Leaks, PlaneProduct, PlaneRotations
from qiskit_bch._simulation.bases.runs import Bits, Run, runs_of_layers, runs_of_step, runs_of_sum
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._workspace import Workspace

_FRAME, _UNFRAME = "frame", "inverse frame"
# Units of work: for an entry of a sparse matrix, and for a run's entries, once and on each state.
_ENTRY_COST = 2.5
_RUN_COST, _STATE_COST = 200_000, 60


class Space(NamedTuple):
    """Which blocks to find: that of the basis state ``bits``, or all of them if it is None.

    An entry connects two states if it is above ``weak``. All the blocks must cover the ``qubits``
    that the circuit acts on, even those where H's terms cancel.
    """

    bits: tuple[int, ...] | None
    weak: float
    max_states: int
    qubits: tuple[int, ...]


class ConservedBlocks:
    """``sector`` has the places of the states in H's own blocks, which a circuit may join."""

    def __init__(self, blocks: Blocks, generator: PauliSum, own_states: Bits) -> None:
        self._blocks, self.sizes = blocks, blocks.sizes
        self.sector = blocks.places(own_states)
        self.step_work = 2.0 * generator.size * (_RUN_COST + _STATE_COST * len(blocks.states))
        self._matrices: dict[PauliSum, Restricted] = {}
        self._rotations: dict[Hashable, PlaneRotations] = {}  # Of one formula, as they are large.

    @classmethod
    def of(cls, formula: Formula, space: Space, workspace: Workspace) -> "ConservedBlocks":
        """Raises OverBudget if the blocks are too large, or too costly to find."""
        basis = workspace.shared(_found, formula.generator, space, (), None, workspace)
        if basis is not None:
            try:
                basis._rotations_of(formula.static, 4 * space.weak)
            except Leaks:
                # A step repeats its runs with other weights, and the heaviest connects the most.
                runs = [run for part in _parts(formula.static) for run in _runs(part, formula)]
                runs.sort(key=lambda run: np.abs(run.coeffs).sum())
                distinct = {(run.flips.tobytes(), run.phases.tobytes()): run for run in runs}
                links, own = [*distinct.values()], basis._blocks.states
                basis = workspace.shared(_found, formula.generator, space, links, own, workspace)
        if basis is None:
            raise OverBudget("the conserved blocks are too large")
        return basis

    def hermitian(self, x: PauliSum, block: int) -> SparseHermitian:
        whole = self._restricted(x)
        rows = slice(*self._blocks.starts[block : block + 2])
        return SparseHermitian(whole.matrix[rows, rows], whole.noise + whole.leak)

    def measured(self, x: PauliSum) -> SparseHermitian:
        """Return an operator on the only block. What leaves it has no expectation value there."""
        whole = self._restricted(x)
        return SparseHermitian(whole.matrix, whole.noise)

    def product_work(self, x: PauliSum, columns: Indices) -> Floats:
        entries = np.diff(self._restricted(x).matrix.indptr[self._blocks.starts])
        return 4 * limits.CALL_WORK + _ENTRY_COST * (entries + 4 * self.sizes) * columns

    def pieces(self, circuit: Circuit) -> list[Piece]:
        formula, tau = circuit.formula, circuit.tau
        if formula.static is not formula:  # A drive's steps all differ.
            steps = (runs_of_layers(layers) for layers, _ in circuit.repeats)
            return [Piece(PlaneProduct(PlaneRotations(self._blocks, x), tau), 1) for x in steps]
        rotations = self._rotations_of(formula)
        pieces = [
            Piece(PlaneProduct(rotations[step], tau, 2 * step.deviation), count)
            for step, count in formula.runs(circuit.reps)
        ]
        if formula.frame:
            pieces.insert(0, Piece(PlaneProduct(rotations[_FRAME, formula.frame], tau), 1))
            pieces.append(Piece(PlaneProduct(rotations[_UNFRAME, formula.frame], tau), 1))
        return pieces

    def _restricted(self, x: PauliSum) -> Restricted:
        if x not in self._matrices:
            self._matrices[x] = self._blocks.restricted(runs_of_sum(x))
        return self._matrices[x]

    def _rotations_of(
        self, formula: Formula, weak: float = np.inf
    ) -> dict[Hashable, PlaneRotations]:
        parts = _parts(formula)
        if not all(part in self._rotations for part in parts):
            self._rotations = {
                part: PlaneRotations(self._blocks, _runs(part, formula), weak) for part in parts
            }
        return self._rotations


def _parts(formula: Formula) -> list[Hashable]:
    if not formula.frame:
        return [*formula.distinct_steps]
    return [*formula.distinct_steps, (_FRAME, formula.frame), (_UNFRAME, formula.frame)]


def _runs(part: Hashable, formula: Formula) -> list[Run]:
    for step in formula.distinct_steps:
        if part is step:
            return runs_of_step(step, formula.num_qubits)
    is_inverse = part == (_UNFRAME, formula.frame)
    return runs_of_layers(mirrored(formula.frame) if is_inverse else formula.frame)


def _found(
    generator: PauliSum,
    space: Space,
    circuit: Sequence[Run],
    own_states: Bits | None,
    workspace: Workspace,
) -> ConservedBlocks | None:
    """Return the blocks that H and some more runs connect, or None if that takes too much."""
    links, budget = [*runs_of_sum(generator), *circuit], workspace.budget(reach.SEARCH_WORK)
    try:
        if space.bits is None:
            blocks = Blocks(*reach.all_sectors(space.qubits, links, space.weak, budget))
        else:
            sector = reach.sector_of(space.bits, links, space.weak, budget, space.max_states)
            blocks = Blocks(sector.states, np.zeros(len(sector.states), np.int64))
    except OverBudget:
        return None
    return ConservedBlocks(blocks, generator, blocks.states if own_states is None else own_states)
