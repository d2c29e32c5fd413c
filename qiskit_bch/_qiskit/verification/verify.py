"""Checking a certificate against a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._display import Report, Row
from qiskit_bch._qiskit.claims import claim_of
from qiskit_bch._qiskit.gate_certificates import certificate_of
from qiskit_bch._qiskit.observables import ObservablesLike
from qiskit_bch._qiskit.probing import check_circuit_size, check_gate
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._qiskit.states import StateLike
from qiskit_bch._qiskit.times import TimeLike, multiple_in, times_of_gate
from qiskit_bch._qiskit.verification.measurement import RANDOM_STATES, measure, reference_for
from qiskit_bch._qiskit.verification.reading import Reading

_SHOWN_ROWS = ("formula", "steps", "time", "bound", "norm", "quantity", "prover")
_SOLVER_SHARE, _FINEST_SOLVER = 1e-4, 1e-12  # An ODE solver's accuracy, of the bound.


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Report):
    """A measured error beside its certificate.

    Attributes:
        error: The error measured on Aer.
        exact: True if that is the very quantity that the certificate bounds. If False it is an
            estimate, such as the largest error over some states. The printed result says which.
        holds: Whether the error is within the bound, allowing for the simulation's own inaccuracy.
        certificate: The certificate that was checked.
    """

    error: float
    exact: bool
    holds: bool
    certificate: Certificate
    _kind: str

    @property
    def bound(self) -> float:
        """The proved error."""
        return self.certificate.bound

    def _rows(self) -> Sequence[Row]:
        verdict = "the bound holds" if self.exact else "the bound holds as far as this shows"
        if not self.holds:
            verdict = "THE BOUND FAILS for this circuit"
        shown = [row for row in self.certificate._rows() if row[0] in _SHOWN_ROWS]
        return [*shown, ("error on Aer", f"{self.error:.3e} ({self._kind})"), ("verdict", verdict)]


def verify(
    gate: PauliEvolutionGate | StepEstimate,
    circuit: QuantumCircuit | None = None,
    *,
    states: int | Sequence[Any] = RANDOM_STATES,
    seed: int = 0,
    norm: str | None = None,
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time: TimeLike | None = None,
) -> Verification:
    """Measure on Aer the quantity that a certificate bounds, and compare the two.

    The figure is exact up to 10 qubits, and from a given state up to 20. For every state it is
    otherwise the largest error over some random ones. Past state-vector size it is an estimate,
    from the observable's light cone or from matrix product states.

    Args:
        gate: The evolution, whose synthesis gives the certificate. Or a result of
            :func:`estimate_steps` or :func:`plan_evolution`, which brings its claim and circuit.
        circuit: A compiled form of the gate, to run instead of its definition. Its layout is
            honoured, and its final measurements are ignored.
        states: How many random states to try. Or your own, in the forms that ``initial_state``
            takes; these are then used at any size.
        seed: For the random states.
        norm: For a gate, as in :func:`estimate_steps`. The default is ``"spectral"``.
        observable: For a gate, as in :func:`estimate_steps`.
        initial_state: For a gate, as in :func:`estimate_steps`.
        time: For a gate whose time is a Parameter, as in :func:`certify`.

    Raises:
        ValueError: For the whole operator past 24 qubits, or past 5e11 amplitude updates.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> result = verify(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0))
        >>> round(result.error, 4), result.holds
        (0.7992, True)
    """
    if circuit is not None and not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be a QuantumCircuit, got {type(circuit).__name__}")
    if isinstance(gate, StepEstimate):
        if any(each is not None for each in (norm, observable, initial_state, time)):
            raise ValueError("a result brings its own norm, observable, initial_state and time")
        evolution, claim = gate._evolution, gate._evolution.claim
        reference = reference_for("result", evolution.operator, claim, evolution.parameter)
        reference = replace(reference, accuracy=max(_SOLVER_SHARE * gate.bound, _FINEST_SOLVER))
        circuit = gate.circuit() if circuit is None else circuit
        return _verification(measure(reference, circuit, claim, states, seed), gate.certificate)
    check_gate(gate)
    times = times_of_gate(gate, time)
    claim = claim_of(gate.operator, times, norm or "spectral", observable, initial_state)
    reference = reference_for("gate", gate.operator, claim)
    if circuit is None:
        check_circuit_size(gate)
        circuit = gate.copy().definition
    if time is not None:  # Make the circuit's Parameter the time itself.
        multiple = float(multiple_in(gate.time))
        circuit = circuit.assign_parameters([each / multiple for each in circuit.parameters])
    reading = measure(reference, circuit, claim, states, seed)
    return _verification(reading, certificate_of(gate, claim, "tight"))


def _verification(reading: Reading, certificate: Certificate) -> Verification:
    return Verification(
        error=reading.error,
        exact=reading.exact,
        holds=bool(reading.error <= certificate.bound + reading.noise),
        certificate=certificate,
        _kind=reading.kind,
    )
