"""Checking a certificate against a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._display import Report, Row
from qiskit_bch._qiskit.certify import certify
from qiskit_bch._qiskit.probing import check_gate
from qiskit_bch._qiskit.verification.measurement import RANDOM_STATES, Measurement


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification(Report):
    """A measured error beside its certificate.

    Attributes:
        error: The error measured on Aer.
        exact: True if that is the spectral error. If False it is the largest over some states,
            and so a lower estimate of the spectral error.
        holds: Whether the error is within the bound, allowing for the simulator's own rounding.
        certificate: The gate's certificate, in the spectral norm.
    """

    error: float
    exact: bool
    holds: bool
    certificate: Certificate

    @property
    def bound(self) -> float:
        """The proved error."""
        return self.certificate.bound

    def _rows(self) -> Sequence[Row]:
        kind = "the exact spectral error" if self.exact else "a lower estimate, from some states"
        verdict = "the bound holds" + ("" if self.exact else " on these states")
        verdict = verdict if self.holds else "THE BOUND FAILS for this circuit"
        measured = [("error on Aer", f"{self.error:.3e} ({kind})"), ("verdict", verdict)]
        return [*self.certificate._rows()[:5], *measured]


def verify(
    gate: PauliEvolutionGate,
    circuit: QuantumCircuit | None = None,
    *,
    states: int | Sequence[Any] = RANDOM_STATES,
    seed: int = 0,
) -> Verification:
    """Measure ‖circuit - exp(-iHt)‖ on Aer, global phase included, and compare it with the bound.

    Up to 10 qubits this is the exact spectral error. Up to 24 it is the largest error over random
    states, which is a lower estimate.

    Args:
        gate: The evolution, whose synthesis gives the certificate.
        circuit: A compiled form of the gate, to run instead of its definition. Its layout is
            honoured, and its final measurements are ignored.
        states: How many random states to try. Or your own, each a vector, a ``Statevector`` or
            anything that makes one; these are then used at any size.
        seed: For the random states.

    Raises:
        ValueError: Past 24 simulated qubits, or 5e11 amplitude updates.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> result = verify(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0))
        >>> round(result.error, 4), result.holds
        (0.7992, True)
    """
    check_gate(gate)
    measurement = Measurement(gate, circuit, states, seed)
    certificate, error = certify(gate), measurement.error()
    holds = bool(error <= certificate.bound + measurement.noise)
    return Verification(error=error, exact=measurement.exact, holds=holds, certificate=certificate)
