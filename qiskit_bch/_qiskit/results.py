"""A formula with its certified number of steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula

from qiskit_bch._algebra.pauli.hamiltonian import HamiltonianLike
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._display import Report, Row
from qiskit_bch._qiskit.probing import check_circuit_size


@dataclass(frozen=True, repr=False)
class StepEstimate(Report):
    """A number of steps that is proved to meet a tolerance.

    Attributes:
        synthesis: The formula with that many ``reps``, ready for ``PauliEvolutionGate``.
        certificate: The proof.
    """

    synthesis: ProductFormula
    certificate: Certificate
    _hamiltonian: HamiltonianLike

    @property
    def steps(self) -> int:
        """The number of steps."""
        return self.certificate.steps

    @property
    def bound(self) -> float:
        """The proved error at that number of steps."""
        return self.certificate.bound

    def circuit(self) -> QuantumCircuit:
        """Build the evolution in plain gates, with no state preparation and no measurement."""
        gate = PauliEvolutionGate(
            self._hamiltonian, self.certificate.time, "evolution", self.synthesis
        )
        check_circuit_size(gate)
        return self.synthesis.synthesize(gate)

    def _rows(self) -> Sequence[Row]:
        return self.certificate._rows()
