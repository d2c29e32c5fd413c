"""How far a backend's noise moves an observable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._algebra.pauli.letters import placed_on
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._display import Report, Row, first_few
from qiskit_bch._inputs.layouts import ends_of
from qiskit_bch._inputs.observables import ObservablesLike, pauli_sums_of, width_of
from qiskit_bch._noise import limits
from qiskit_bch._noise.calibration import CAUTION, Calibration, Qubits
from qiskit_bch._noise.gates import NativeGate, gates_of
from qiskit_bch._noise.response import Response, responses
from qiskit_bch._targets.device.gate_set import DEAD, target_of
from qiskit_bch._workspace import checked_workspace

_UNSETTLED = "it has not settled: the simulation dropped enough to change the shift"
_SHOWN_GATES = 4


@dataclass(frozen=True, repr=False, kw_only=True)
class NoiseForecast(Report):
    """What a backend's calibration leads us to expect. It is an estimate, and no bound.

    With several observables, each figure is the largest among them.

    Attributes:
        shift: The size of the difference between the noisy value and the ideal one.
        low: The lower end of a likely range for it, if the calibration is right.
        high: The upper end.
        settled: Whether the shift had stopped changing as the simulation grew.
    """

    shift: float
    low: float
    high: float
    settled: bool
    _largest: Response
    _offset: float
    _notes: tuple[str, ...]

    def _rows(self) -> list[Row]:
        ideal, noisy = self._offset + self._largest.values
        method = "simulating all the gates that the observable can feel"
        if self._largest.strings:
            method = (
                f"carrying its {self._largest.strings:,} largest Pauli strings through the gates"
            )
        likely = f"likely {self.low:.3e} to {self.high:.3e}"
        notes = self._notes if self.settled else (_UNSETTLED, *self._notes)
        return [
            ("shift by noise", f"{self.shift:.3e}, {likely} (an estimate, not a bound)"),
            ("value", f"about {ideal:.4g} with ideal gates, and {noisy:.4g} with noise"),
            ("forecast by", method),
            *(("caution", note) for note in notes),
        ]


def forecast_noise(
    circuit: QuantumCircuit,
    observable: ObservablesLike,
    backend: BackendV2 | Target,
    *,
    effort: str = "tight",
) -> NoiseForecast:
    """Estimate how far a backend's gate noise moves an observable's value.

    The noise is that of Aer's ``NoiseModel.from_backend``, without the readout error that an
    Estimator corrects. Qubits relax during gates and delays, but not while they wait with no delay.
    A real device can decay twice as fast as its calibration says, or half as fast.

    Args:
        circuit: In the backend's own gates and qubits. It starts from all zeros, and any
            measurements at its end are left out.
        observable: One or several, as an Estimator takes them. They act on all the circuit's
            qubits, as after ``apply_layout``, or else on the fewer qubits from before its layout.
        backend: The device, with error rates in its ``Target``.
        effort: ``"fast"``, ``"tight"`` or ``"thorough"``: up to about 2 s, 10 s or 3 minutes.

    Raises:
        ValueError: If the backend has no calibration or cannot run the circuit as it is, or if the
            circuit or the observables are too large.

    Example:
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> circuit = QuantumCircuit(2)
        >>> for _ in range(20):
        ...     _ = circuit.cx(0, 1)
        >>> 0 < forecast_noise(circuit, "IZ", GenericBackendV2(2, seed=0)).shift < 0.2
        True
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be a QuantumCircuit, got {type(circuit).__name__}")
    workspace = checked_workspace(effort)
    calibration = Calibration.checked(target_of(backend))
    operators, offsets = _on_the_circuit(observable, circuit)
    gates = gates_of(circuit, calibration.target)
    work = workspace.allowance(limits.FORECAST_WORK)
    if not workspace.effort.is_tight:
        work *= limits.FAST_SHARE
    found = responses(gates, operators, [calibration], work, workspace)
    largest = int(np.argmax([each.shift for each in found]))
    ceilings = [2 * each.one_norm() for each in operators]
    high = max(min(each.high, most) for each, most in zip(found, ceilings, strict=True))
    shift = min(found[largest].shift, high)
    return NoiseForecast(
        shift=shift,
        low=min(max(each.low for each in found), shift),
        high=high,
        settled=all(each.is_settled_beside(shift) for each in found),
        _largest=found[largest],
        _offset=offsets[largest],
        _notes=(*_notes_on_rates(gates, calibration), CAUTION),
    )


def _on_the_circuit(observable: Any, circuit: QuantumCircuit) -> tuple[list[PauliSum], list[float]]:
    width = width_of(observable)
    operators, offsets = pauli_sums_of(observable, width)
    if width == circuit.num_qubits:
        return operators, offsets
    ends = np.array(ends_of(circuit, width, "observable").outputs)
    return [placed_on(each, ends, circuit.num_qubits) for each in operators], offsets


def _notes_on_rates(gates: list[NativeGate], calibration: Calibration) -> list[str]:
    used = dict.fromkeys((gate.name, gate.qubits) for gate in gates if gate.ideal is not None)
    rates = {key: calibration.error(*key) for key in used}
    by_remark: dict[str, list[tuple[str, Qubits]]] = {
        "dead gates, which leave no signal": [x for x in used if (rates[x] or 0.0) >= DEAD],
        "gates with no error rate, which only relax here": [
            (name, qubits)
            for name, qubits in used
            if len(qubits) == 2 and rates[name, qubits] is None
        ],
    }
    notes = []
    for remark, keys in by_remark.items():
        if keys:
            shown = first_few([f"{name} on {qubits}" for name, qubits in keys], _SHOWN_GATES)
            notes.append(f"the circuit has {remark}: {shown}")
    return notes
