"""A circuit as channels on pairs of qubits, under several calibrations at once."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._noise import limits, transfer
from qiskit_bch._noise.calibration import Calibration, Qubits
from qiskit_bch._noise.gates import NativeGate

_DUST = 1e-14  # Rounding would make a Clifford gate branch.


class MeanField(NamedTuple):
    """Each letter's mean if the qubits forgot their correlations after every block.

    Attributes:
        before: By block, by its two wires, and by variant.
        at_end: By wire and by variant.
    """

    before: Floats
    at_end: Floats


class Blocks:
    """Variant 0 has ideal gates, and each other has one of the calibrations.

    Attributes:
        qubits: The device's qubit for each wire.
        pairs: The two wires of each block.
        channels: By block and by variant.
        starts: Each letter's mean before the first block, by wire and by variant.
    """

    def __init__(
        self, gates: Sequence[NativeGate], read: Indices, calibrations: Sequence[Calibration]
    ) -> None:
        """The qubits that are ``read`` get wires, whether or not a gate meets them."""
        self.qubits = np.array(sorted({*read.tolist(), *(q for x in gates for q in x.qubits)}), int)
        self.variants = 1 + len(calibrations)
        fuser = _Fuser(calibrations)
        for gate in gates:
            fuser.add(gate)
        self.starts = np.tile(transfer.ZERO, (len(self.qubits), self.variants, 1))
        for qubit, channel in fuser.finish().items():
            self.starts[np.searchsorted(self.qubits, qubit)] = channel @ transfer.ZERO
        self.pairs = np.searchsorted(self.qubits, np.array(fuser.pairs, int).reshape(-1, 2))
        self.channels = np.array(fuser.channels).reshape(-1, self.variants, 16, 16)
        self.channels[np.abs(self.channels) < _DUST] = 0

    @cached_property
    def fault_chance(self) -> float:
        """About how likely any fault is, under the first calibration."""
        ideal, noisy = self.channels[:, 0], self.channels[:, 1]
        fidelities = np.sum(ideal * noisy, axis=(1, 2)) / np.sum(ideal * ideal, axis=(1, 2))
        return float(1 - fidelities.prod())

    @cached_property
    def mean_field(self) -> MeanField:
        means = self.starts.copy()
        before = np.empty((len(self.pairs), 2, self.variants, 4))
        for number, (first, second) in enumerate(self.pairs.tolist()):
            before[number] = means[first], means[second]
            product = means[first, :, :, None] * means[second, :, None, :]
            after = (self.channels[number] @ product.reshape(-1, 16, 1)).reshape(-1, 4, 4)
            after[:, 0, 0] = 1  # Or the rounding of the traces would double at each block.
            means[first] = after[:, :, 0]
            means[second] = after[:, 0, :]
        return MeanField(before, means)


class _Fuser:
    """A block ends on a two-qubit gate, in whose axes few Pauli strings are needed."""

    def __init__(self, calibrations: Sequence[Calibration]) -> None:
        self.pairs: list[Qubits] = []
        self.channels: list[Floats] = []
        self._calibrations = calibrations
        self._nothing = np.tile(np.eye(4), (1 + len(calibrations), 1, 1))
        self._waiting: defaultdict[int, Floats] = defaultdict(lambda: self._nothing)
        self._latest: dict[int, int] = {}
        self._noises: dict[tuple[str, Qubits], Floats] = {}

    def add(self, gate: NativeGate) -> None:
        channel = self._noisy(gate)
        if len(gate.qubits) == 1:
            self._waiting[gate.qubits[0]] = channel @ self._waiting[gate.qubits[0]]
            return
        first, second = gate.qubits
        waiting = (self._waiting.pop(qubit, self._nothing) for qubit in gate.qubits)
        channel = channel @ transfer.side_by_side(*waiting)
        if first in self._latest and self._latest[first] == self._latest.get(second):
            self._extend(self._latest[first], first, channel)
            return
        if len(self.pairs) * len(self._nothing) >= limits.MOST_CHANNELS:
            raise ValueError(
                f"circuit has over {len(self.pairs):,} runs of gates on a pair of qubits that the "
                f"observable can feel, which is the limit for a forecast of noise"
            )
        self._latest[first] = self._latest[second] = len(self.pairs)
        self.pairs.append(gate.qubits)
        self.channels.append(channel)

    def finish(self) -> dict[int, Floats]:
        """Let the last blocks take what follows them. Return it for the qubits that have none."""
        for qubit in self._waiting.keys() & self._latest.keys():
            channel = transfer.side_by_side(self._waiting.pop(qubit), self._nothing)
            self._extend(self._latest[qubit], qubit, channel)
        return self._waiting

    def _extend(self, number: int, first: int, channel: Floats) -> None:
        if self.pairs[number][0] != first:
            channel = transfer.with_qubits_exchanged(channel)
        self.channels[number] = channel @ self.channels[number]

    def _noisy(self, gate: NativeGate) -> Floats:
        if gate.ideal is None:
            noises = [each.idling(gate.qubits[0], gate.seconds) for each in self._calibrations]
            return np.array([np.eye(4), *noises])
        key = gate.name, gate.qubits
        if key not in self._noises:
            noises = [each.after(*key) for each in self._calibrations]
            self._noises[key] = np.array([np.eye(len(gate.ideal)), *noises])
        return self._noises[key] @ gate.ideal
