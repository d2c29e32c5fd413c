"""A matrix product state that knows how far it is from the state that it stands for."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.work import Budget
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.blocks import PAULIS, Block
from qiskit_bch._certificates.simulation.dense import product_rounding
from qiskit_bch._certificates.simulation.register import String
from qiskit_bch._certificates.states import Amplitudes


class MatrixProductState:
    """Tensors with a left, a physical and a right index, in mixed canonical form.

    The state is never renormalised, and is within ``error`` of the true one in the 2-norm.
    Truncating a bond projects the sites behind it. The later gates of the same sweep act ahead of
    it and commute with that projector, so a sweep's discarded parts are orthogonal: together they
    move the state by the root of the sum of their squared lengths. Sweeps add up.
    """

    def __init__(self, factors: Amplitudes, error: float) -> None:
        self._tensors = [factor.reshape(1, 2, 1) for factor in factors]
        self.error, self._centre = error, 0

    @property
    def largest_bond(self) -> int:
        return max(tensor.shape[2] for tensor in self._tensors)

    def apply(self, blocks: Sequence[Block], cutoff: float, budget: Budget) -> None:
        """Apply blocks in order. A bond may discard a squared length of up to ``cutoff``."""
        queues: list[deque[Block]] = [deque() for _ in self._tensors]
        for block in blocks:
            for site in block.sites:
                queues[site].append(block)

        def ready(site: int, end: int) -> Block | None:
            block = queues[site][0] if queues[site] else None
            if block is None or block.sites[end] != site:
                return None
            return block if all(queues[each][0] is block for each in block.sites) else None

        while starts := [site for site in range(len(queues)) if ready(site, 0)]:
            rightward = abs(starts[0] - self._centre) <= abs(starts[-1] - self._centre)
            site, discarded = 0 if rightward else len(queues) - 1, 0.0
            while 0 <= site < len(queues):
                if (found := ready(site, 0 if rightward else -1)) is None:
                    site += 1 if rightward else -1
                    continue
                for each in found.sites:
                    queues[each].popleft()
                self.error += found.error
                discarded += self._apply(found, rightward, cutoff, budget)
                site = found.sites[-1 if rightward else 0]
            self.error += 1.001 * math.sqrt(discarded)

    def overlap(self, other: "MatrixProductState") -> complex:
        """Return ⟨self|other⟩, to within the sum of the two states' :meth:`reading_error`."""
        environment = np.ones((1, 1))
        for bra, ket in zip(self._tensors, other._tensors, strict=True):
            environment = _extended(environment, bra, ket)
        return complex(environment[0, 0])

    def expectations(self, strings: Sequence[String]) -> list[float]:
        """Return each ⟨ψ|P|ψ⟩ to within :meth:`reading_error`, for letters on rising sites."""
        values, budget = [0.0] * len(strings), Budget()
        for row in sorted(range(len(strings)), key=lambda row: strings[row][1][0]):
            letters, sites = strings[row]
            self._move_centre(sites[0], budget)
            letter_at = dict(zip(sites, letters, strict=True))
            environment = np.eye(len(self._tensors[sites[0]]))
            for site in range(sites[0], sites[-1] + 1):
                tensor = self._tensors[site]
                ket = PAULIS[letter_at[site]] @ tensor if site in letter_at else tensor
                environment = _extended(environment, tensor, ket)
            values[row] = float(np.trace(environment).real)
        return values

    def reading_error(self) -> float:
        return 8 * sum(product_rounding(2 * max(tensor.shape)) for tensor in self._tensors)

    def _apply(self, block: Block, rightward: bool, cutoff: float, budget: Budget) -> float:
        """Return the squared length that is discarded."""
        sites = block.sites if rightward else block.sites[::-1]
        if len(sites) == 1:
            self._tensors[sites[0]] = block.matrix @ self._tensors[sites[0]]
            return 0.0
        self._move_centre(sites[0], budget)
        joined = self._tensors[block.sites[0]]
        for site in block.sites[1:]:
            ahead = self._tensors[site]
            self.error += product_rounding(len(ahead))
            joined = joined.reshape(-1, len(ahead)) @ ahead.reshape(len(ahead), -1)
        left, right = len(self._tensors[block.sites[0]]), self._tensors[block.sites[-1]].shape[2]
        joined, discarded = block.matrix @ joined.reshape(left, -1, right), 0.0
        for site in sites[:-1]:
            if rightward:
                isometry, rest, lost = self._split(joined.reshape(2 * left, -1), cutoff, budget)
                self._tensors[site], left = isometry.reshape(left, 2, -1), len(rest)
            else:
                isometry, rest, lost = self._split(joined.reshape(-1, 2 * right).T, cutoff, budget)
                self._tensors[site], right = isometry.T.reshape(-1, 2, right), len(rest)
            joined, discarded = rest if rightward else rest.T, discarded + lost
        self._tensors[sites[-1]], self._centre = joined.reshape(left, 2, right), sites[-1]
        return discarded

    def _move_centre(self, site: int, budget: Budget) -> None:
        while self._centre != site:
            step = 1 if site > self._centre else -1
            # Going left is going right on the mirrored chain.
            here, ahead = (self._tensors[self._centre + k] for k in (0, step))
            here, ahead = (here, ahead) if step > 0 else (here.T, ahead.T)
            isometry, rest, lost = self._split(here.reshape(2 * len(here), -1), None, budget)
            self.error += math.sqrt(lost) + product_rounding(len(ahead))
            here = isometry.reshape(len(here), 2, -1)
            ahead = (rest @ ahead.reshape(len(ahead), -1)).reshape(len(rest), 2, -1)
            self._tensors[self._centre] = here if step > 0 else here.T
            self._centre += step
            self._tensors[self._centre] = ahead if step > 0 else ahead.T

    def _split(
        self, matrix: Amplitudes, cutoff: float | None, budget: Budget
    ) -> tuple[Amplitudes, Amplitudes, float]:
        """Write a matrix as an isometry times the rest, and measure the squared length left over.

        No solver is trusted: the isometry's own defect is measured too, and counted in ``error``.
        """
        per_entry = limits.QR_WORK if cutoff is None else limits.SVD_WORK
        budget.spend(limits.SPLIT_WORK + matrix.size * per_entry * (min(matrix.shape) + 100))
        if cutoff is None:
            isometry = np.linalg.qr(matrix)[0]
        else:
            try:
                isometry, values, _ = np.linalg.svd(matrix, full_matrices=False)
            except np.linalg.LinAlgError:
                isometry, values, _ = linalg.svd(matrix, False, lapack_driver="gesvd")
            kept = np.count_nonzero(np.cumsum(values[::-1] ** 2) > cutoff)
            isometry = isometry[:, : max(kept, 1)]
        adjoint = isometry.conj().T
        rest, gram = adjoint @ matrix, adjoint @ isometry
        residual = matrix - isometry @ rest
        gram.flat[:: len(gram) + 1] -= 1
        skew = math.sqrt(np.vdot(gram, gram).real) + product_rounding(len(matrix))
        self.error += 6 * skew + 4 * UNIT_ROUNDOFF
        return isometry, rest, float(np.vdot(residual, residual).real)


def _extended(environment: np.ndarray, bra: Amplitudes, ket: Amplitudes) -> Amplitudes:
    carried = (environment @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
    return bra.reshape(-1, bra.shape[2]).conj().T @ carried
