"""Checking a certificate against a simulation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian, HamiltonianLike
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._circuits.certificates import certificate_for
from qiskit_bch._circuits.questions import question_of, question_on
from qiskit_bch._display import Report, Row
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._inputs.layouts import check_bare, form_of
from qiskit_bch._inputs.observables import ObservablesLike
from qiskit_bch._inputs.states import StateLike
from qiskit_bch._inputs.times import TimeLike, multiple_in, times_of_gate
from qiskit_bch._qiskit.gate_certificates import certificate_of
from qiskit_bch._qiskit.plan import Plan
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._qiskit.verification.measurement import (
    RANDOM_STATES,
    measure,
    reference_for,
    vector_qubits,
)
from qiskit_bch._qiskit.verification.reading import Reading
from qiskit_bch._qiskit.verification.reference import Reference
from qiskit_bch._syntheses.probing import check_circuit_size, check_gate
from qiskit_bch._workspace import Workspace, checked_workspace

_SHOWN_ROWS = ("formula", "steps", "time", "bound", "forecast", "norm", "quantity", "prover")
_OWN_SHARE = 0.5  # Of the budget, at least, for the certificate of another circuit than the gate's.
_SOLVER_SHARE, _FINEST_SOLVER = 1e-4, 1e-12  # An ODE solver's accuracy, of the bound.


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Report):
    """A measured error beside its certificate.

    Attributes:
        error: The error measured on Aer.
        exact: True if that is the very quantity that the certificate bounds. If False it is an
            estimate, such as the largest error over some states. The printed result says which.
        holds: Whether the error is within the bound, allowing for the simulation's own inaccuracy.
        certificate: The certificate that was checked. Given a gate and another ``circuit``, it is
            the gate's, so ``holds`` says whether that bound survived compiling. What is printed
            is then the circuit's own certificate.
    """

    error: float
    exact: bool
    holds: bool
    certificate: Certificate
    _kind: str
    _described: Sequence[Row]  # What is proved of the circuit that was run.
    _is_other: bool = False

    @property
    def bound(self) -> float:
        """The proved error."""
        return self.certificate.bound

    def _rows(self) -> Sequence[Row]:
        verdict = "the bound holds" if self.exact else "the bound holds as far as this shows"
        if not self.holds:
            verdict = "THE BOUND FAILS for this circuit"
        if self._is_other and self.holds:
            verdict = "the error is within the bound of the formula given"
            verdict += "" if self.exact else ", as far as this shows"
        elif self._is_other:
            verdict = "THE BOUND FAILS to carry over to this circuit from the formula given"
        return [
            *self._described,
            ("error on Aer", f"{self.error:.3e} ({self._kind})"),
            ("verdict", verdict),
        ]


def verify(
    gate: PauliEvolutionGate | StepEstimate | QuantumCircuit,
    circuit: QuantumCircuit | None = None,
    *,
    states: int | Sequence[Any] = RANDOM_STATES,
    seed: int = 0,
    norm: str | None = None,
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
    time: TimeLike | None = None,
    hamiltonian: HamiltonianLike | None = None,
    evidence: str = "proof",
    prepared: bool = False,
    ancillas: int = 0,
    time_parameter: Parameter | None = None,
    effort: str = "tight",
) -> Verification:
    """Measure on Aer the quantity that a certificate bounds, and compare the two.

    The figure is exact up to 10 qubits, and from a given state up to 20. For every state it is
    otherwise the largest error over some random ones. Past state-vector size it is an estimate,
    from the observable's light cone or from matrix product states.

    Args:
        gate: The evolution, whose synthesis gives the certificate. Or a result of
            :func:`estimate_steps` or :func:`plan_evolution`, which brings its claim and circuit.
            Or your own circuit, with ``hamiltonian`` and ``time``, as in :func:`certify`.
        circuit: A compiled form of the gate, to run instead of its definition. Its layout is
            honoured, and its final measurements are ignored.
        states: How many random states to try. Or your own, in the forms that ``initial_state``
            takes; these are then used at any size.
        seed: For the random states.
        norm: Unless a result brings it, as in :func:`estimate_steps`. The default is spectral.
        observable: Likewise, as in :func:`estimate_steps`.
        initial_state: Likewise, as in :func:`estimate_steps`.
        time: For your own circuit, or a gate whose time is a Parameter, as in :func:`certify`.
        hamiltonian: For your own circuit, as in :func:`certify`.
        evidence: For a gate or a circuit, as in :func:`certify`. The verdict is on the bound alone.
        prepared: For your own circuit, as in :func:`certify`.
        ancillas: Likewise.
        time_parameter: Likewise.
        effort: For the certificate of a gate or a circuit, as in :func:`certify`.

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
    workspace = checked_workspace(effort, evidence)
    form = form_of(prepared, ancillas)
    if isinstance(gate, QuantumCircuit):
        if circuit is not None:
            raise ValueError("circuit= is for a gate or a result; give your own circuit alone")
        question = question_of(
            gate,
            hamiltonian,
            time,
            norm or "spectral",
            observable,
            initial_state,
            form,
            time_parameter,
        )
        reference = reference_for("hamiltonian", hamiltonian, question.claim, time_parameter)
        certificate = certificate_for(question, workspace, evidence)
        reference = _fine_enough(reference, certificate)
        reading = measure(reference, question.circuit, question.claim, states, seed, form)
        return _verification(reading, certificate, with_notes=True)
    check_bare(form, time_parameter)
    if isinstance(gate, StepEstimate):
        if any(each is not None for each in (norm, observable, initial_state, time, hamiltonian)):
            raise ValueError(
                "a result brings its own norm, observable, initial_state and time, and hamiltonian"
            )
        if evidence == "forecast" and gate.forecast is None:
            raise ValueError(
                'this result has no forecast; pass evidence="forecast" when you make it'
            )
        return _of_result(gate, circuit, states, seed, workspace)
    check_gate(gate, hamiltonian)
    times = times_of_gate(gate, time)
    claim = claim_of(gate.operator, times, norm or "spectral", observable, initial_state)
    reference = reference_for("gate", gate.operator, claim)

    def definition() -> QuantumCircuit:
        check_circuit_size(gate)
        return gate.copy().definition

    is_other = circuit is not None and _differs(circuit, definition)
    circuit = definition() if circuit is None else circuit
    if time is not None:  # Make the circuit's Parameter the time itself.
        multiple = float(multiple_in(gate.time))
        circuit = circuit.assign_parameters([each / multiple for each in circuit.parameters])
    reading = measure(reference, circuit, claim, states, seed)
    result = _verification(reading, certificate_of(gate, claim, workspace, evidence))
    return _of_other(result, circuit, gate.operator, workspace) if is_other else result


def _of_result(
    result: StepEstimate,
    circuit: QuantumCircuit | None,
    states: Any,
    seed: int,
    workspace: Workspace,
) -> Verification:
    evolution, claim = result._evolution, result._evolution.claim
    reference = reference_for("result", evolution.operator, claim, evolution.parameter)
    reference = _fine_enough(reference, result.certificate)
    if isinstance(result, Plan) and result._output.ancillas:
        width = reference.num_qubits + result._output.ancillas
        if width > vector_qubits(claim):
            raise ValueError(
                f"result has {width} qubits with its ancillas, past the limit of "
                f"{vector_qubits(claim)}: their adders leave no light cone or chain to simulate"
            )
    is_other = circuit is not None and _differs(circuit, result.circuit)
    circuit = result.circuit() if circuit is None else circuit
    found = _verification(measure(reference, circuit, claim, states, seed), result.certificate)
    return _of_other(found, circuit, evolution.operator, workspace) if is_other else found


def _fine_enough(reference: Reference, certificate: Certificate) -> Reference:
    error = certificate.bound
    if certificate.forecast is not None:
        error = min(error, certificate.forecast.high)
    accuracy = max(_SOLVER_SHARE * error, _FINEST_SOLVER)
    return replace(reference, accuracy=accuracy)


def _differs(circuit: QuantumCircuit, build: Callable[[], QuantumCircuit]) -> bool:
    with suppress(ValueError):  # The formula's own circuit may be too large to build.
        own = build()
        return len(own) != len(circuit) or own.layout != circuit.layout or own != circuit
    return True


def _of_other(
    result: Verification,
    circuit: QuantumCircuit,
    hamiltonian: HamiltonianLike,
    workspace: Workspace,
) -> Verification:
    """A formula's certificate does not describe another circuit, so show that one's own."""
    claim, cause = result.certificate._claim, "its hamiltonian depends on the time"
    if not claim.driven:
        try:
            question = question_on(circuit, Hamiltonian.of(hamiltonian), claim)
            own = certificate_for(question, workspace.reserve(_OWN_SHARE))
            rows = _rows_of(own, with_notes=True)
            return replace(result, _described=rows, _is_other=True)
        except ValueError as refusal:
            cause = str(refusal)
    rows = [("bound", f"none for this circuit: {cause}"), ("quantity", claim.in_words())]
    return replace(result, _described=rows, _is_other=True)


def _verification(
    reading: Reading, certificate: Certificate, with_notes: bool = False
) -> Verification:
    return Verification(
        error=reading.error,
        exact=reading.exact,
        holds=bool(reading.error <= certificate.bound + reading.noise),
        certificate=certificate,
        _kind=reading.kind,
        _described=_rows_of(certificate, with_notes),
    )


def _rows_of(certificate: Certificate, with_notes: bool) -> list[Row]:
    shown = (*_SHOWN_ROWS, "note") if with_notes else _SHOWN_ROWS
    return [row for row in certificate._rows() if row[0] in shown]
