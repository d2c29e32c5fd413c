"""The qubits that some operators can feel within the run."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._certificates.light_cone.cuts import felt_qubits
from qiskit_bch._forecasts import limits
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace


class Cones(NamedTuple):
    dynamics: Dynamics
    time: float

    def of(self, operators: Iterable[PauliSum], angle: float, workspace: Workspace) -> Indices:
        """Return the qubits that can turn any of the operators by more than about ``angle``.

        Those are all the qubits, if the call cannot spare the work of finding them.
        """
        letters = [letter_matrix(x.terms, x.num_qubits) for x in operators]
        duration = abs(self.time) * self.dynamics.scale
        sources = sparse.vstack(letters, "csr")
        try:
            with workspace.holding_back(limits.SPARE_SHARE * workspace.effort.work):
                return felt_qubits(self.dynamics, sources, duration, angle, workspace)
        except OverBudget:
            return np.arange(self.dynamics.generator.num_qubits)
