"""The values of some observables under several calibrations, by the best affordable method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._forecasts.parts import pay
from qiskit_bch._noise import limits
from qiskit_bch._noise.blocks import Blocks
from qiskit_bch._noise.calibration import Calibration
from qiskit_bch._noise.dense import dense_means, dense_work
from qiskit_bch._noise.gates import NativeGate, felt_by
from qiskit_bch._noise.propagation import Propagated, propagated
from qiskit_bch._workspace import Workspace

_COMPARED = 3  # Runs, each with twice the strings of the last.
_GROWTH = 2.5  # Of the work, from one of them to the next.
_CONVERGED, _ENOUGH_STRINGS = 0.02, 1000
# A doubt takes so much of what the mean field adds, and of the norm of what was dropped. Both were
# chosen on other problems than the manual reports; see benchmarks/noise.py.
_MEAN_FIELD_SHARE, _LOSS_SHARE = 0.5, 0.03
_MARGIN, _EXACT_MARGIN = 0.1, 0.001  # Of a shift, on top of its doubt.
_SETTLED = 0.2  # Likewise, for the doubt.
_ROUNDING = 1e-10
_NOTHING_LOST = 1e-18  # Of the squared norm.


class Response(NamedTuple):
    """One observable's ``values``: with ideal gates, and then under each calibration.

    Attributes:
        coarser: The same, from half as many strings.
        doubt: About how far the first calibration's shift may be off.
        strings: The most Pauli strings that were kept, or 0 if nothing was dropped.
    """

    values: Floats
    coarser: Floats
    doubt: float = 0.0
    strings: int = 0

    @property
    def shift(self) -> float:
        return abs(float(self.values[1] - self.values[0]))

    @property
    def low(self) -> float:
        return max((1 - self._margin) * self.shift - self.doubt, 0.0)

    @property
    def high(self) -> float:
        return (1 + self._margin) * self.shift + self.doubt + _ROUNDING * np.abs(self.values).max()

    def is_settled_beside(self, shift: float) -> bool:
        return self.doubt <= _SETTLED * shift

    @property
    def _margin(self) -> float:
        return _MARGIN if self.strings else _EXACT_MARGIN


def responses(
    gates: list[NativeGate],
    operators: Sequence[PauliSum],
    calibrations: Sequence[Calibration],
    work: float,
    workspace: Workspace,
) -> list[Response]:
    """Spend about ``work`` on all. Raises OutOfWork if the call cannot pay for the least."""
    letters = [letter_matrix(each.terms, each.num_qubits) for each in operators]
    read = np.unique(np.concatenate([each.indices for each in letters]))
    felt = felt_by(read.tolist(), gates)
    workspace.charge(limits.GATE_WORK * len(gates))
    blocks = Blocks(felt, read, calibrations)
    sums = [(x[:, blocks.qubits], y.coeffs) for x, y in zip(letters, operators, strict=True)]
    if len(read) and dense_work(blocks) <= work:
        workspace.charge(dense_work(blocks))
        means = dense_means(blocks, sparse.vstack([each for each, _ in sums], "csr"))
        rows = np.split(means, np.cumsum([each.size for each in operators])[:-1])
        values = [x.coeffs @ own for x, own in zip(operators, rows, strict=True)]
        return [Response(each, each) for each in values]
    return [_by_propagation(blocks, *each, work / len(sums), workspace) for each in sums]


def _by_propagation(
    blocks: Blocks, letters: sparse.csr_array, coeffs: Floats, work: float, workspace: Workspace
) -> Response:
    """Double the strings until the shift stops changing."""
    if not len(coeffs):
        return Response(*np.zeros((2, blocks.variants)))
    runs: list[Propagated] = []
    limit = limits.FIRST_STRINGS + len(coeffs)
    while True:
        pay(limits.RUN_WORK, workspace)
        runs.append(last := propagated(blocks, letters, coeffs, limit))
        workspace.charge(last.work)
        work -= limits.RUN_WORK + last.work
        if last.loss <= _NOTHING_LOST * (coeffs @ coeffs):
            return Response(last.values, last.values)
        if len(runs) >= _COMPARED:
            found = Response(last.values, runs[-2].values, _doubt(runs, blocks), limit)
            has_converged = limit >= _ENOUGH_STRINGS and found.doubt <= _CONVERGED * found.shift
            if has_converged or _GROWTH * last.work > work or 2 * limit > limits.MOST_STRINGS:
                return found
        limit *= 2


def _doubt(runs: list[Propagated], blocks: Blocks) -> float:
    last = runs[-1]
    shifts = np.array([each.values[1] - each.values[0] for each in runs[-_COMPARED:]])
    change = np.abs(shifts - shifts[-1]).max()
    mean_field = abs(last.dropped[1] - last.dropped[0])
    exposed = math.sqrt(last.loss) * blocks.fault_chance
    return float(change + _MEAN_FIELD_SHARE * mean_field + _LOSS_SHARE * exposed)
