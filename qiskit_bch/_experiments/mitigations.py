"""What the runtime's Estimator does about noise, under the options that a plan assumes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._noise.calibration import Calibration
from qiskit_bch._noise.gates import NativeGate

_LARGEST_EXPONENT = 50.0  # No number of shots could pay for more.


class Mitigation:
    """Readout is corrected, and nothing else."""

    description = "readout is corrected, and gate noise is not"
    prerequisites: tuple[str, ...] = ()

    def options(self) -> dict[str, Any]:
        return {"resilience_level": 1}

    def calibrations(self, device: Calibration) -> list[Calibration]:
        """Return those under which values must be known, to know the bias."""
        return [device]

    def estimate(self, values: Floats) -> float:
        """Take the values under those calibrations."""
        return float(values[0])

    def widening(self, gates: Sequence[NativeGate], device: Calibration) -> float:
        """Return the factor by which the sampling error grows."""
        return 1.0


class ZeroNoiseExtrapolation(Mitigation):
    """The parabola through the values at 1, 3 and 5 times the noise of each two-qubit gate.

    The runtime's default, an exponential, has an error that no one can foresee near a value of 0.
    """

    description = "zero-noise extrapolation, by a parabola through the noise factors 1, 3 and 5"
    _FACTORS = (1, 3, 5)
    _WEIGHTS = np.array([15, -10, 3]) / 8

    def options(self) -> dict[str, Any]:
        zne = {"noise_factors": self._FACTORS, "extrapolator": "polynomial_degree_2"}
        return {"resilience_level": 2, "resilience": {"zne": zne}}

    def calibrations(self, device: Calibration) -> list[Calibration]:
        return [replace(device, folding=factor, is_twirled=True) for factor in self._FACTORS]

    def estimate(self, values: Floats) -> float:
        return float(self._WEIGHTS @ values)

    def widening(self, gates: Sequence[NativeGate], device: Calibration) -> float:
        return float(np.linalg.norm(self._WEIGHTS))


class ErrorCancellation(Mitigation):
    """All of the noise is cancelled, with a new random circuit for each shot.

    Undoing a Pauli–Lindblad channel with the total rate λ multiplies the spread by exp(2λ).
    """

    description = "probabilistic error cancellation, with a noise model that is taken to be exact"
    prerequisites = (
        "learn the noise of the pubs' layers, and set resilience.layer_noise_model to it",
    )

    def options(self) -> dict[str, Any]:
        # With no overhead, the runtime takes the planned shots, and does not multiply them.
        pec = {"noise_gain": 0, "max_overhead": 1}
        return {
            "resilience_level": 1,
            "resilience": {"pec_mitigation": True, "pec": pec},
            "twirling": {"shots_per_randomization": 1},
        }

    def calibrations(self, device: Calibration) -> list[Calibration]:
        return []

    def widening(self, gates: Sequence[NativeGate], device: Calibration) -> float:
        rate = math.fsum(device.fault_rate(gate.name, gate.qubits) for gate in gates)
        return math.exp(min(2 * rate, _LARGEST_EXPONENT))


MITIGATIONS = {None: Mitigation(), "zne": ZeroNoiseExtrapolation(), "pec": ErrorCancellation()}
