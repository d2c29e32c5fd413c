"""What running a circuit adds to each observable's error: a bias, and the spread of a shot."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_bch._algebra.pauli.letters import letter_matrix, placed_on
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._experiments.mitigations import Mitigation
from qiskit_bch._noise import limits
from qiskit_bch._noise.calibration import Calibration
from qiskit_bch._noise.gates import gates_of
from qiskit_bch._noise.response import Response, responses
from qiskit_bch._workspace import Workspace

_LEAST_CONTRAST = 1e-6


class Effect(NamedTuple):
    """By observable. The ``noise`` may be off by about its ``doubt``."""

    noise: Floats
    doubt: Floats
    spread: Floats


class Apparatus:
    """Ideal gates, and ideal readout.

    Each Pauli string's variance is taken at its largest, which is 1. A sum's is ``crowding`` times
    that of unrelated strings.
    """

    def __init__(self, operators: Sequence[PauliSum]) -> None:
        self.operators = operators

    def effect(
        self,
        circuit: Callable[[], QuantumCircuit],
        crowding: float,
        work: float,
        workspace: Workspace,
    ) -> Effect:
        nothing = np.zeros(len(self.operators))
        return Effect(nothing, nothing, np.sqrt(self.variances(crowding)))

    def variances(self, crowding: float) -> Floats:
        squares = np.array([each.coeffs @ each.coeffs for each in self.operators])
        is_sum = [each.size > 1 for each in self.operators]
        return np.where(is_sum, crowding * squares, squares)

    def improved(self, factor: float) -> "Apparatus":
        """Return it with gates that err so many times less."""
        return self


class NoisyApparatus(Apparatus):
    def __init__(
        self, operators: Sequence[PauliSum], device: Calibration, mitigation: Mitigation
    ) -> None:
        super().__init__(operators)
        self._device = device
        self._mitigation = mitigation
        self._calibrations = mitigation.calibrations(device)

    def effect(
        self,
        circuit: Callable[[], QuantumCircuit],
        crowding: float,
        work: float,
        workspace: Workspace,
    ) -> Effect:
        native = circuit()
        workspace.charge(limits.GATE_WORK * len(native.data))  # For writing it.
        gates = gates_of(native, self._device.target)
        ends = np.array(native.layout.final_index_layout())
        operators = [placed_on(each, ends, native.num_qubits) for each in self.operators]
        variances = self.variances(crowding) + [self._readout_variance(x) for x in operators]
        spread = self._mitigation.widening(gates, self._device) * np.sqrt(variances)
        if not self._calibrations:
            nothing = np.zeros(len(operators))
            return Effect(nothing, nothing, spread)
        found = responses(gates, operators, self._calibrations, work, workspace)
        noise = np.array([self._bias(each) for each in found])
        # Mitigation removes as much of the doubt as it does of the shift.
        shares = [min(bias / (x.shift or 1.0), 1.0) for bias, x in zip(noise, found, strict=True)]
        return Effect(noise, np.array([each.doubt for each in found]) * shares, spread)

    def improved(self, factor: float) -> "Apparatus":
        device = replace(self._device, improvement=factor)
        return NoisyApparatus(self.operators, device, self._mitigation)

    def _bias(self, response: Response) -> float:
        """A truncated simulation may find a small one by chance, so the coarser one counts too."""
        runs = response.values, response.coarser
        biases = [self._mitigation.estimate(values[1:]) - values[0] for values in runs]
        return float(np.sqrt(np.mean(np.square(biases))))

    def _readout_variance(self, operator: PauliSum) -> float:
        """Correcting readout divides each string by the contrast of its qubits."""
        letters = letter_matrix(operator.terms, operator.num_qubits)
        contrasts = [self._device.readout_contrast(qubit) for qubit in letters.indices.tolist()]
        by_string = np.multiply.reduceat(np.append(contrasts, 1.0), letters.indptr[:-1])
        return float(operator.coeffs**2 @ (np.maximum(by_string, _LEAST_CONTRAST) ** -2 - 1))
