"""The target that the keywords ``cost``, ``backend`` and ``ancillas`` name."""

from typing import Any, NamedTuple

from qiskit import providers, transpiler

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._arguments import check_choice, checked_ancillas
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._syntheses.controls import Controls
from qiskit_bch._targets.all_to_all import AllToAll
from qiskit_bch._targets.clifford_t.target import CliffordT
from qiskit_bch._targets.costs import COSTS
from qiskit_bch._targets.device.target import OnDevice
from qiskit_bch._targets.target import Target


class Hardware(NamedTuple):
    measure: str = "two_qubit_gates"
    backend: providers.BackendV2 | transpiler.Target | None = None
    ancillas: int = 0

    @classmethod
    def checked(
        cls, cost: Any, backend: Any, ancillas: Any, choices: tuple[str, ...] = COSTS
    ) -> "Hardware":
        check_choice("cost", cost, choices)
        return cls(cost, backend, checked_ancillas(ancillas, cost))

    @property
    def takes_controls(self) -> bool:
        """Whether controls can be added to a formula's gates. A router needs Pauli strings."""
        return self.backend is None or self.measure == "t_gates"

    def target(self, hamiltonian: Hamiltonian, claim: Claim, controls: Controls) -> Target:
        """Raises ValueError if the machine cannot hold the evolution."""
        if self.measure == "t_gates":
            return CliffordT(hamiltonian, claim, controls, self.backend, self.ancillas)
        if self.backend is not None:
            return OnDevice(hamiltonian, claim, self.measure, self.backend)
        return AllToAll(claim, self.measure)
