"""Certificates and step counts for Qiskit's gates and product formulas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import (
    EFFORTS,
    NORMS,
    check_choice,
    checked_count,
    checked_time,
    checked_tolerance,
)
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.certifier import Certifier
from qiskit_bch._choosing.steps import fewest_steps
from qiskit_bch._display import Report, Row
from qiskit_bch._qiskit import probing


@dataclass(frozen=True, repr=False)
class StepEstimate(Report):
    """The fewest steps that are proved to meet a tolerance.

    Attributes:
        synthesis: The formula with that many ``reps``, ready for ``PauliEvolutionGate``.
        certificate: The proof.
    """

    synthesis: ProductFormula
    certificate: Certificate

    @property
    def steps(self) -> int:
        """The number of steps."""
        return self.certificate.steps

    @property
    def bound(self) -> float:
        """The proved error at that number of steps."""
        return self.certificate.bound

    def _rows(self) -> Sequence[Row]:
        return self.certificate._rows()


def estimate_steps(
    hamiltonian: HamiltonianLike,
    time: float,
    tolerance: float,
    *,
    formula: ProductFormula | None = None,
    norm: str = "spectral",
    effort: str = "tight",
) -> StepEstimate:
    """Return the fewest steps for which ‖circuit - exp(-iHt)‖ ≤ tolerance is proved.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign.
        tolerance: The largest error allowed, global phase included.
        formula: A deterministic ``ProductFormula``; its ``reps`` is ignored. The default is
            ``SuzukiTrotter(order=2)``.
        norm: ``"spectral"`` bounds the error for every input state. ``"frobenius"`` bounds its
            root mean square over random input states.
        effort: ``"tight"``, or ``"fast"`` for a quicker and looser bound.

    Raises:
        ValueError: If an argument is invalid, or no number of steps can be certified.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> estimate = estimate_steps(SparsePauliOp(["X", "Z"]), time=1.0, tolerance=1e-3)
        >>> estimate.steps, estimate.bound <= 1e-3
        (19, True)
    """
    time, tolerance = checked_time(time), checked_tolerance(tolerance)
    check_choice("norm", norm, NORMS)
    check_choice("effort", effort, EFFORTS)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    certifier = Certifier(probing.formula_of(formula, hamiltonian), time, norm, effort)
    certificate = fewest_steps(certifier, tolerance)
    synthesis = probing.with_reps(formula, certificate.steps)
    assumed = probing.confirm(synthesis, hamiltonian, time)
    return StepEstimate(synthesis, replace(certificate, methods=certificate.methods + assumed))


def certify(
    gate: PauliEvolutionGate, *, norm: str = "spectral", effort: str = "tight"
) -> Certificate:
    """Prove a bound on ‖circuit - exp(-iHt)‖ for the circuit that a gate's synthesis emits.

    The bound includes the global phase. It holds for ``gate.definition`` and any exact compilation
    of it; see :func:`exact_pass_manager`.

    Args:
        gate: A gate with a numeric time and a deterministic ``ProductFormula``.
        norm: ``"spectral"`` or ``"frobenius"``, as in :func:`estimate_steps`.
        effort: ``"tight"`` or ``"fast"``.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> synthesis = SuzukiTrotter(order=2, reps=20)
        >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=synthesis)
        >>> certify(gate).bound < 1e-3
        True
    """
    check_gate(gate)
    time, synthesis = checked_time(gate.time), gate.synthesis
    check_choice("norm", norm, NORMS)
    check_choice("effort", effort, EFFORTS)
    ours = probing.is_ours(synthesis)
    reps = synthesis._reps_for(gate) if ours else checked_count("reps", synthesis.reps)
    try:
        formula = probing.formula_of(synthesis, gate.operator)
        assumed = probing.confirm(synthesis, gate.operator, time)
    except probing.IrregularSteps:
        formula = probing.whole_circuit(synthesis, gate.operator, time)
        return replace(Certifier(formula, time, norm, effort).certificate(1), steps=reps)
    certificate = Certifier(formula, time, norm, effort).certificate(reps)
    return replace(certificate, methods=certificate.methods + assumed)


def check_gate(gate: PauliEvolutionGate) -> None:
    if not isinstance(gate, PauliEvolutionGate):
        raise TypeError(f"gate must be a PauliEvolutionGate, got {type(gate).__name__}")
    probing.check_certifiable(gate.synthesis)
