"""Certificates and step counts for Qiskit's gates and product formulas."""

import copy
from dataclasses import replace

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula, SuzukiTrotter

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._arguments import (
    EFFORTS,
    check_choice,
    checked_count,
    checked_tolerance,
)
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._choosing.steps import fewest_steps
from qiskit_bch._qiskit import probing
from qiskit_bch._qiskit.claims import claim_of
from qiskit_bch._qiskit.observables import ObservablesLike
from qiskit_bch._qiskit.results import StepEstimate
from qiskit_bch._qiskit.states import StateLike


def estimate_steps(
    hamiltonian: HamiltonianLike,
    time: float,
    tolerance: float,
    *,
    formula: ProductFormula | None = None,
    norm: str = "spectral",
    effort: str = "tight",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
) -> StepEstimate:
    """Return the fewest steps that are proved to keep an error within the tolerance.

    With V the circuit and U = exp(-iHt), the error is ‖V - U‖. Given an observable O it is
    ‖V†OV - U†OU‖, given a state ψ it is ‖(V - U)ψ‖, and given both |⟨ψ|V†OV - U†OU|ψ⟩|.

    Args:
        hamiltonian: H, as anything that ``PauliEvolutionGate`` takes.
        time: t, of either sign.
        tolerance: The largest error allowed, global phase included.
        formula: A deterministic ``ProductFormula``; its ``reps`` is ignored. The default is
            ``SuzukiTrotter(order=2)``.
        norm: ``"spectral"`` bounds the error for every input state. ``"frobenius"`` bounds its
            root mean square over random input states.
        effort: ``"tight"``, or ``"fast"`` for a quicker and looser bound, with no simulation.
        observable: Bound only the error of measuring this Hermitian operator, or each of a list.
        initial_state: Bound only the error from this state: a label such as ``"01+r"`` with qubit
            0 rightmost, a ``Statevector``, or a circuit that prepares it from all zeros.

    Raises:
        ValueError: If an argument is invalid, or no number of steps can be certified.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> estimate = estimate_steps(SparsePauliOp(["X", "Z"]), time=1.0, tolerance=1e-3)
        >>> estimate.steps, estimate.bound <= 1e-3
        (19, True)
    """
    claim = claim_of(hamiltonian, time, norm, observable, initial_state)
    time, tolerance = claim.time, checked_tolerance(tolerance)
    check_choice("effort", effort, EFFORTS)
    formula = SuzukiTrotter(order=2) if formula is None else formula
    certifier = Certifier(probing.formula_of(formula, hamiltonian), claim, effort)
    certificate = fewest_steps(certifier, tolerance)
    synthesis = probing.with_reps(formula, certificate.steps)
    assumed = probing.confirm(synthesis, hamiltonian, time)
    certificate = replace(certificate, methods=certificate.methods + assumed)
    return StepEstimate(synthesis, certificate, copy.deepcopy(hamiltonian))


def certify(
    gate: PauliEvolutionGate,
    *,
    norm: str = "spectral",
    effort: str = "tight",
    observable: ObservablesLike | None = None,
    initial_state: StateLike | None = None,
) -> Certificate:
    """Prove a bound on ‖circuit - exp(-iHt)‖ for the circuit that a gate's synthesis emits.

    The bound includes the global phase. It holds for ``gate.definition`` and any exact compilation
    of it; see :func:`exact_pass_manager`.

    Args:
        gate: A gate with a numeric time and a deterministic ``ProductFormula``.
        norm: ``"spectral"`` or ``"frobenius"``, as in :func:`estimate_steps`.
        effort: ``"tight"`` or ``"fast"``.
        observable: As in :func:`estimate_steps`.
        initial_state: As in :func:`estimate_steps`.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> synthesis = SuzukiTrotter(order=2, reps=20)
        >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=synthesis)
        >>> certify(gate).bound < 1e-3
        True
    """
    probing.check_gate(gate)
    claim = claim_of(gate.operator, gate.time, norm, observable, initial_state)
    time, synthesis = claim.time, gate.synthesis
    check_choice("effort", effort, EFFORTS)
    ours = probing.is_ours(synthesis)
    reps = synthesis._reps_for(gate) if ours else checked_count("reps", synthesis.reps)
    try:
        formula = probing.formula_of(synthesis, gate.operator)
        assumed = probing.confirm(synthesis, gate.operator, time)
    except probing.IrregularSteps:
        formula = probing.whole_circuit(synthesis, gate.operator, time)
        return replace(Certifier(formula, claim, effort).certificate(1), steps=reps)
    certificate = Certifier(formula, claim, effort).certificate(reps)
    return replace(certificate, methods=certificate.methods + assumed)
