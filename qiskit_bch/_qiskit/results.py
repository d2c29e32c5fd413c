"""A formula with its certified number of steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._display import Report, Row
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._syntheses.probing import check_circuit_size


@dataclass(frozen=True, repr=False)
class StepEstimate(Report):
    """A number of steps that is proved to meet a tolerance, or forecast to if you asked for that.

    Attributes:
        certificate: The proof.
    """

    _synthesis: ProductFormula
    certificate: Certificate
    _evolution: Evolution

    @property
    def synthesis(self) -> ProductFormula:
        """The formula with that many ``reps``, ready for ``PauliEvolutionGate``."""
        if self.certificate._claim.driven:
            raise ValueError(
                "no PauliEvolutionGate can hold a hamiltonian that depends on time_parameter, so "
                "there is no synthesis; use .circuit()"
            )
        return self._synthesis

    @property
    def steps(self) -> int:
        """The number of steps."""
        return self.certificate.steps

    @property
    def bound(self) -> float:
        """The proved error at that number of steps."""
        return self.certificate.bound

    @property
    def forecast(self) -> Forecast | None:
        """With ``evidence="forecast"``, the error to expect, which is no proof. Otherwise None."""
        return self.certificate.forecast

    def circuit(self) -> QuantumCircuit:
        """Build the evolution in plain gates, with no state preparation and no measurement.

        For a range or a list of times, the circuit's one Parameter is the time.
        """
        gate = self._gate()
        check_circuit_size(gate)
        return self._synthesis.synthesize(gate)

    def _gate(self) -> PauliEvolutionGate:
        return self._evolution.gate(self._synthesis)

    def _rows(self) -> Sequence[Row]:
        sections = self.certificate._sections()
        return [sections.steps, *sections.error, *sections.formula, *sections.details]
