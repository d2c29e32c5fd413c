"""What a user takes from a plan: its circuit, the preparation of its state, and its figures."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import ProductFormula

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._display import Row
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._inputs.states import original_preparation
from qiskit_bch._simulation.states import State


class Output:
    """The formula's own gates. A target that changes them has a subclass."""

    @property
    def ancillas(self) -> int:
        return 0

    @property
    def expected_faults(self) -> float | None:
        return None

    def circuit(self, evolution: Evolution, synthesis: ProductFormula) -> QuantumCircuit:
        return synthesis.synthesize(evolution.gate(synthesis))

    def preparation(self, state: State, claim: Claim) -> QuantumCircuit:
        return original_preparation(state)

    def cost_rows(self, measure: str, amount: int) -> list[Row]:
        return [(measure.replace("_", " "), f"{amount}")]

    def usage_rows(self, claim: Claim) -> list[Row]:
        """Return what to print about running the circuit."""
        return []

    def data(self) -> dict[str, Any]:
        """Return what the command adds to its JSON."""
        return {}
