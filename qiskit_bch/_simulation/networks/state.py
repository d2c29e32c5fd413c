"""A tree tensor network that knows how far it is from the state that it stands for."""

import copy
import math
from collections import deque
from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
from scipy import linalg

from qiskit_bch._formulas.rotations import Label
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.dense import product_rounding
from qiskit_bch._simulation.networks.blocks import PAULIS, Block
from qiskit_bch._simulation.networks.tree import Tree
from qiskit_bch._simulation.states import Amplitudes


class TreeState:
    """A tensor for each node, with its qubit's index and then one for each neighbour.

    All but the centre's are isometries towards it. The state is never renormalised, and is within
    ``error`` of the true one in the 2-norm.

    Truncating a bond projects the qubits behind it on the range of their tensors, and discards a
    part outside it. While later gates keep off those qubits, that part stays outside. Neither those
    gates nor their truncations change the tensors behind the bond, so the state, and all that is
    discarded from it later, stay inside. The discarded parts are therefore orthogonal: together
    they move the state by the root of the sum of their squared lengths.
    """

    def __init__(self, tree: Tree, factors: Amplitudes) -> None:
        self._tree, self._centre = tree, 0
        pairs = zip(factors, tree.neighbours, strict=True)
        self._tensors = [factor.reshape([2] + [1] * len(around)) for factor, around in pairs]
        self._error, self._discarded, self._projected = 0.0, 0.0, 0

    @property
    def error(self) -> float:
        return self._error + 1.001 * math.sqrt(self._discarded)

    def copy(self) -> "TreeState":
        """No tensor is changed in place, so the two can share them."""
        other = copy.copy(self)
        other._tensors = list(self._tensors)
        return other

    def apply(self, blocks: Sequence[Block], cutoff: float, budget: Budget) -> None:
        """Apply blocks in order. A bond may discard a squared length of up to ``cutoff``."""
        queues: list[deque[Block]] = [deque() for _ in self._tensors]
        for block in blocks:
            for node in block.path:
                queues[node].append(block)
        nearest_first = sorted(self._tree.sweeps, key=lambda sweep: sweep.index(self._centre))
        for sweep in cycle(nearest_first):
            if not any(queues):
                return
            passed: set[int] = set()
            for node in sweep:
                while queues[node]:
                    block = queues[node][0]
                    ends = {block.path[0], block.path[-1]}
                    is_ready = all(queues[each][0] is block for each in block.path)
                    if not (is_ready and node in ends and passed.isdisjoint(ends)):
                        break
                    for each in block.path:
                        queues[each].popleft()
                    if block.path[0] != node:
                        block = block.reversed()
                    self._apply(block, cutoff, budget)
                passed.add(node)

    def overlap(self, other: "TreeState") -> complex:
        """Return ⟨self|other⟩, to within the sum of the two states' :meth:`reading_error`."""
        return self._contracted(dict(enumerate(other._tensors)), self._tree.inward(self._centre))

    def expectation(self, string: Label) -> float:
        """Return ⟨ψ|P|ψ⟩ to within twice :meth:`reading_error`."""
        letters, qubits = string
        self._move_centre(qubits[0], Budget())
        # Every other branch is an isometry, and drops out.
        paths = [self._tree.path(qubit, self._centre) for qubit in qubits]
        parents = {self._centre: -1} | {a: b for path in paths for a, b in pairwise(path)}
        depths = {node: len(path) - k for path in paths for k, node in enumerate(path)}
        kets = {node: self._tensors[node] for node in parents}
        for letter, qubit in zip(letters, qubits, strict=True):
            kets[qubit] = np.tensordot(PAULIS[letter], kets[qubit], 1)
        return self._contracted(kets, sorted(parents.items(), key=lambda x: -depths[x[0]])).real

    def reading_error(self) -> float:
        return sum(
            2 * t.ndim * product_rounding(max(t.shape)) + _rounding(t) for t in self._tensors
        )

    def _contracted(self, kets: dict[int, Amplitudes], inward: list[tuple[int, int]]) -> complex:
        for node, parent in inward[:-1]:
            bra = self._towards(self._tensors[node], node, parent)
            environment = bra.conj().T @ self._towards(kets[node], node, parent)
            kets[parent] = self._absorbed(environment, kets[parent], parent, node)
        return complex(np.vdot(self._tensors[self._centre], kets[self._centre]))

    def _apply(self, block: Block, cutoff: float, budget: Budget) -> None:
        path = block.path
        if any(self._projected >> node & 1 for node in path):
            self._error, self._discarded, self._projected = self.error, 0.0, 0
        self._error += block.error
        if len(path) == 1:
            self._tensors[path[0]] = np.tensordot(block.matrix, self._tensors[path[0]], 1)
            return
        self._move_centre(path[0], budget)
        # Each tensor's axes become: the path's last bond, its qubit, other bonds, the next bond.
        orders, shapes = [], []
        joined: np.ndarray = np.ones((1, 1))
        for k, node in enumerate(path):
            tensor = self._tensors[node]
            before = [self._axis(node, path[k - 1])] if k else []
            after = [self._axis(node, ahead) for ahead in path[k + 1 : k + 2]]
            own = [axis for axis in range(tensor.ndim) if axis not in before + after]
            orders.append(before + own + after)
            tensor = tensor.transpose(orders[-1])
            shapes.append(tensor.shape[len(before) : tensor.ndim - len(after)])
            width = tensor.shape[0] if before else 1
            if joined.size // width * tensor.size // width > limits.NETWORK_ENTRIES:
                raise OverBudget("a tensor would pass the limit on its size")
            joined = joined.reshape(-1, width) @ tensor.reshape(width, -1)
            self._error += product_rounding(width)
        sizes = [size for shape in shapes for size in (2, math.prod(shape) // 2)]
        qubits_first = [*range(0, len(sizes), 2), *range(1, len(sizes), 2)]
        joined = joined.reshape(sizes).transpose(qubits_first)
        joined = (block.matrix @ joined.reshape(len(block.matrix), -1)).reshape(joined.shape)
        joined = joined.transpose(np.argsort(qubits_first))
        bond: list[int] = []
        for k, (node, ahead) in enumerate(pairwise(path)):
            rows = math.prod([*bond, *shapes[k]])
            isometry, joined, lost = self._split(joined.reshape(rows, -1), cutoff, budget)
            isometry = isometry.reshape(*bond, *shapes[k], -1)
            self._tensors[node], bond = isometry.transpose(np.argsort(orders[k])), [len(joined)]
            self._discarded += lost
            self._projected |= self._tree.behind(node, ahead)
        self._centre = path[-1]
        last = joined.reshape(*bond, *shapes[-1])
        self._tensors[path[-1]] = last.transpose(np.argsort(orders[-1]))

    def _move_centre(self, target: int, budget: Budget) -> None:
        for node, ahead in pairwise(self._tree.path(self._centre, target)):
            tensor, axis = self._tensors[node], self._axis(node, ahead)
            isometry, rest, lost = self._split(self._towards(tensor, node, ahead), None, budget)
            self._error += math.sqrt(lost) + product_rounding(tensor.shape[axis])
            shape = tensor.swapaxes(axis, -1).shape[:-1]
            self._tensors[node] = isometry.reshape(*shape, -1).swapaxes(axis, -1)
            self._tensors[ahead] = self._absorbed(rest, self._tensors[ahead], ahead, node)
        self._centre = target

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
        self._error += 6 * (math.sqrt(np.vdot(gram, gram).real) + _rounding(isometry))
        return isometry, rest, float(np.vdot(residual, residual).real)

    def _axis(self, node: int, neighbour: int) -> int:
        return 1 + self._tree.neighbours[node].index(neighbour)

    def _towards(self, tensor: Amplitudes, node: int, neighbour: int) -> Amplitudes:
        """Return a node's tensor as a matrix whose columns are its bond to a neighbour."""
        tensor = tensor.swapaxes(self._axis(node, neighbour), -1)
        return tensor.reshape(-1, tensor.shape[-1])

    def _absorbed(
        self, matrix: Amplitudes, tensor: Amplitudes, node: int, neighbour: int
    ) -> Amplitudes:
        """Multiply a node's bond to a neighbour by a matrix."""
        axis = self._axis(node, neighbour)
        product = self._towards(tensor, node, neighbour) @ matrix.T
        return product.reshape(*tensor.swapaxes(axis, -1).shape[:-1], -1).swapaxes(axis, -1)


def _rounding(isometry: Amplitudes) -> float:
    """Bound the rounding of a product with an isometry: its rows times its columns, in units."""
    return 6 * (isometry.size + 1) * UNIT_ROUNDOFF
