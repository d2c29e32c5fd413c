"""The whole density matrix, as the mean of every Pauli string."""

import math
from functools import reduce

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._noise import limits
from qiskit_bch._noise.blocks import Blocks
from qiskit_bch._numerics.threads import serial_blas

_ENTRY_WORK, _BLOCK_WORK = 4, 20_000


def dense_work(blocks: Blocks) -> float:
    wires = len(blocks.qubits)
    if wires > limits.MOST_DENSE_QUBITS:
        return math.inf
    return blocks.variants * (len(blocks.pairs) + 1) * (_BLOCK_WORK + _ENTRY_WORK * 4.0**wires)


def dense_means(blocks: Blocks, letters: sparse.csr_array) -> Floats:
    """Return the means of some strings on the wires, by string and by variant."""
    codes = letters.toarray()
    with serial_blas():
        means = [_state(blocks, variant)[tuple(codes.T)] for variant in range(blocks.variants)]
    return np.transpose(means)


def _state(blocks: Blocks, variant: int) -> Floats:
    state = reduce(np.multiply.outer, blocks.starts[:, variant])
    wires = list(range(state.ndim))  # Of the axes. Those of the latest block stay in front.
    for pair, channel in zip(blocks.pairs.tolist(), blocks.channels[:, variant], strict=True):
        order = [*pair, *(wire for wire in wires if wire not in pair)]
        columns = state.transpose([wires.index(wire) for wire in order]).reshape(16, -1)
        state = (channel @ columns).reshape(state.shape)
        wires = order
    return state.transpose(np.argsort(wires))
