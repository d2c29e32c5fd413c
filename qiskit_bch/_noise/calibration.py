"""What a ``Target``'s error rates mean. It is the same as in Aer's ``NoiseModel.from_backend``.

A gate's qubits relax for its duration. Before that they are depolarised by just so much that the
two together have the gate's error, which is an average infidelity.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._noise import transfer

Qubits = tuple[int, ...]

CAUTION = (
    "a real device can decay twice as fast as its calibration says, or half as fast; crosstalk, "
    "drift and unscheduled idling are left out"
)
_NO_CHANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Calibration:
    """The noise of a device, or of a variant of it.

    Attributes:
        improvement: Divides the error and the duration of every gate.
        folding: How many times over each two-qubit gate suffers its noise.
        is_twirled: Whether random Pauli gates leave only the Pauli part of that noise.
    """

    target: Target
    improvement: float = 1.0
    folding: int = 1
    is_twirled: bool = False
    _channels: dict[tuple[str, Qubits], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def checked(cls, target: Target) -> "Calibration":
        names = [name for name in target.operation_names if name != "measure"]
        listed = (each for name in names for each in target[name].values())
        if not any(getattr(each, "error", None) for each in listed):
            raise ValueError(
                "backend has no calibration: its target gives no error rate for any gate, so "
                "there is no noise to forecast"
            )
        return cls(target)

    def after(self, name: str, qubits: Qubits) -> Floats:
        """Return the channel that follows a gate."""
        if (name, qubits) not in self._channels:
            channel = self._channel(name, qubits)
            if len(qubits) == 2:
                if self.is_twirled:
                    channel = np.diag(np.diag(channel))
                channel = np.linalg.matrix_power(channel, self.folding)
            self._channels[name, qubits] = channel
        return self._channels[name, qubits]

    def idling(self, qubit: int, duration: float) -> Floats:
        listed = self.target.qubit_properties
        properties = listed[qubit] if listed else None
        t1 = getattr(properties, "t1", None) or math.inf
        t2 = getattr(properties, "t2", None) or math.inf
        return transfer.relaxation(duration / self.improvement, t1, t2)

    def error(self, name: str, qubits: Qubits) -> float | None:
        return self._listed(name, qubits, "error")

    def fault_rate(self, name: str, qubits: Qubits) -> float:
        """Return -ln of the chance that a gate has no fault."""
        return -math.log(max(transfer.process_fidelity(self.after(name, qubits)), _NO_CHANCE))

    def readout_contrast(self, qubit: int) -> float:
        """Return the factor by which readout shrinks a qubit's letter."""
        return abs(1 - 2 * (self.error("measure", (qubit,)) or 0.0))

    def _channel(self, name: str, qubits: Qubits) -> Floats:
        duration = self._listed(name, qubits, "duration") or 0.0
        each = [self.idling(qubit, duration) for qubit in qubits]
        relaxation = each[0] if len(each) == 1 else transfer.side_by_side(*each)
        size = 2 ** len(qubits)
        fidelity = (size * transfer.process_fidelity(relaxation) + 1) / (size + 1)
        error = min((self.error(name, qubits) or 0.0) / self.improvement, size / (size + 1))
        if name == "reset" or error <= 1 - fidelity or size * fidelity <= 1:
            return relaxation
        depolarised = size * (error - (1 - fidelity)) / (size * fidelity - 1)
        kept = np.full(size**2, 1 - min(depolarised, size**2 / (size**2 - 1)))
        kept[0] = 1
        return relaxation * kept

    def _listed(self, name: str, qubits: Qubits, what: str) -> float | None:
        """A gate that is listed under the qubits ``None`` is on all of them."""
        by_qubits: Any = self.target.get(name, {})
        values = (getattr(by_qubits.get(key), what, None) for key in (qubits, None))
        value = next((each for each in values if each is not None), None)
        if value is not None and not 0 <= value < math.inf:
            raise ValueError(f"backend gives {name} on {qubits} the {what} {value}")
        return value
